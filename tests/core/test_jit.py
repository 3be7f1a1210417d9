"""The kernel cache, tried on a kernel small enough to compile at once."""

import ctypes
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from support import python
from uavmec_gym._core import jit, linking

CALLER = """
from uavmec_gym._core.jit import entry
from callee import amount

@entry
def add(x):
    return x + amount()

print(add(1))
"""
CALLEE = "from uavmec_gym._core.jit import kernel\n@kernel\ndef amount():\n    return {}\n"
EVERY_KIND = """
import numba, numpy as np
from uavmec_gym._core.jit import entry, inline, kernel, spliced
from uavmec_gym._core.sharing import in_threads, new_tally

@inline
def ratio(a, b):
    return a / b

@spliced
def rest(values):
    return values[1:]

@kernel
def first(values):
    return ratio(rest(values)[0], 2)

@entry
def inner(values):
    return first(values) + ratio(1, ratio(1, 0))

@entry
def outer(values, out, worlds, row):
    for b in worlds:
        out[b] += inner(values)
    return 0

out = np.zeros(4)
{}
print(out.sum(), inner(np.arange(3.0)), first(np.arange(3.0)))
"""
SERIAL = "outer(np.arange(3.0), out, np.arange(4), 0)"
THREADED = "in_threads(outer)(np.arange(3.0), out, np.arange(4), new_tally(3))"
RESULTS = "2.0 0.5 0.5"
# Each leaves Numba itself working, as a later release would.
SHORTCUTS_GONE = {
    "library": "del core.codegen.JITCodeLibrary",
    "_nrt": "del core.cpu.CPUTargetOptions.__mro__[1]._nrt",
    "wrapper": "del core.cpu.CPUTargetOptions.__mro__[1].no_cpython_wrapper",
    "version": "del numba.version_info",
    "pipeline": "core.compiler.Compiler = type('Compiler', (), {'__init__': lambda self: None})",
    "entry point": "old = core.dispatcher.Dispatcher.disable_compile\n"
    "core.registry.CPUDispatcher.disable_compile = lambda self, value: old(self, value)",
}
CACHE_GONE = {
    "locator": "del core.caching._CacheLocator",
    "signature": "core.caching.Cache.__init__ = lambda self, function, more: None",
    "saving": "del core.compiler.CompileResult._reduce",
    "loading": "del core.caching.IndexDataCacheFile.load",
    "attribute": "core.dispatcher.Dispatcher._cache = "
    "property(lambda self: core.caching.NullCache(), lambda self, cache: None)",
}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(10))

    def run(cache=tmp_path / "cache", alone=True, preexec_fn=None, **settings):
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python(tmp_path / "caller.py", env=variables | settings, preexec_fn=preexec_fn)
        run.said = done.stderr.splitlines()
        if alone:
            next(iter(cache.rglob("notice")), tmp_path / "none").unlink(missing_ok=True)
        return done.stdout.strip(), "compiling" in done.stderr

    return run


@pytest.mark.slow
def test_one_of_several_processes_compiles_and_a_changed_callee_is_noticed(run, tmp_path):
    with ThreadPoolExecutor() as pool:
        together = list(pool.map(lambda _: run(alone=False), range(3)))
    next(tmp_path.rglob("notice")).unlink()
    assert sorted(together) == [("11", False), ("11", False), ("11", True)]
    (tmp_path / "callee.py").write_text(CALLEE.format(20))
    assert run() == ("21", True)


@pytest.mark.slow
def test_it_runs_where_no_cache_can_be_written(run, tmp_path):
    assert run(cache=tmp_path / "callee.py" / "not a folder") == ("11", True)
    assert not list(tmp_path.rglob("*.nbi"))
    assert "cannot be written" in run.said[0]


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    run()
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert run() == ("11", True)
    assert run() == ("11", False)


@pytest.mark.slow
def test_a_constant_two_imports_away_in_another_folder_is_noticed(run, tmp_path):
    for name in ("pack", "pack/near", "pack/far"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()
    (tmp_path / "pack/near/kernel.py").write_text(CALLER.replace("callee", "pack.near.callee"))
    callee = "from pack.far.values import AMOUNT\n" + CALLEE.format("AMOUNT")
    (tmp_path / "pack/near/callee.py").write_text(callee)
    (tmp_path / "caller.py").write_text("import pack.near.kernel")
    for amount in (10, 20):
        (tmp_path / "pack/far/values.py").write_text(f"AMOUNT = {amount}")
        assert run() == (str(amount + 1), True)


@pytest.mark.slow
def test_without_the_compiler_the_error_says_why():
    code = "import uavmec_gym; uavmec_gym.UAVMECEnv().reset()"
    done = python("-c", code, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert "InputError: uavmec-gym cannot run with NUMBA_DISABLE_JIT" in done.stderr


@pytest.mark.slow
def test_a_kernel_is_marked_while_it_is_compiled_and_not_while_it_is_loaded(run, tmp_path):
    spy = "from uavmec_gym._core import notices\nmarked = notices.marked\n"
    spy += "notices.marked = lambda name: print(name) or marked(name)\n"
    (tmp_path / "caller.py").write_text(spy + CALLER)
    assert [run()[0], run()[0]] == ["__main__.add\n11", "11"]
    assert not list(tmp_path.rglob("*.busy"))


def obey_permissions():
    """Take from root, in a child, its power to write where it may not."""
    drop_capability, override_permissions = 24, 1
    if os.geteuid() == 0:
        ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="permissions")
def test_a_cache_that_one_run_warmed_is_read_where_it_cannot_be_written(run, tmp_path):
    probe = "import os; print(os.access(os.environ['NUMBA_CACHE_DIR'], os.W_OK))"
    (tmp_path / "caller.py").write_text(EVERY_KIND.format(SERIAL) + probe)
    assert run() == (RESULTS + "\nTrue", True)
    for path in (tmp_path / "cache", *(tmp_path / "cache").rglob("*")):
        path.chmod(0o555)
    assert run(preexec_fn=obey_permissions) == (RESULTS + "\nFalse", False)
    assert not run.said


def changed_numba(change):
    return f"import numba\nfrom numba import core\n{change}\n{EVERY_KIND.format(SERIAL)}"


def quick(names, name):
    return [pytest.param(each, marks=() if each == name else pytest.mark.slow) for each in names]


@pytest.mark.parametrize("name", quick(SHORTCUTS_GONE | CACHE_GONE, "_nrt"))
def test_other_insides_of_numba_give_plain_compilation_and_one_notice(run, tmp_path, name):
    if name in ("library", "pipeline") and numba.version_info.short not in linking._TESTED_VERSIONS:
        pytest.skip("this Numba does without that shortcut anyway")
    (tmp_path / "caller.py").write_text(changed_numba((SHORTCUTS_GONE | CACHE_GONE)[name]))
    assert run()[0] == RESULTS
    (notice,) = (line for line in run.said if "later runs reuse it" not in line)
    assert "the plain way" in notice
    assert ("shortcuts" in notice) == (name in SHORTCUTS_GONE)


@pytest.mark.slow
def test_unoptimised_code_runs_in_threads_too_with_one_notice(run, tmp_path):
    (tmp_path / "caller.py").write_text(EVERY_KIND.format(THREADED))
    assert run(NUMBA_OPT="0")[0] == RESULTS
    (notice,) = run.said
    assert "NUMBA_OPT is 0" in notice


@pytest.mark.slow
def test_settings_that_change_the_code_have_caches_of_their_own(run, tmp_path):
    for settings in ({}, {"NUMBA_OPT": "1"}, {"NUMBA_LOOP_VECTORIZE": "0"}):
        assert run(**settings) == ("11", True)
    assert run(NUMBA_NUM_THREADS="1") == ("11", False)


def test_a_fault_of_the_kernel_is_not_blamed_on_numba(capsys):
    halve = jit.kernel(lambda x: x / 2)
    with pytest.raises(numba.TypingError):
        halve("a word")
    assert halve(3) == 1.5
    assert not jit._Marked.is_plain
    assert not capsys.readouterr().err
