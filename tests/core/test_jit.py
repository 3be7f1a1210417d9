"""The kernel cache, tried on a kernel small enough to compile at once."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import python

CALLER = """
from uavmec_gym._core.jit import entry
from callee import amount

@entry
def add(x):
    return x + amount()

print(add(1))
"""
CALLEE = "from uavmec_gym._core.jit import kernel\n@kernel\ndef amount():\n    return {}\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(10))

    def run(cache=tmp_path / "cache", alone=True):
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python(tmp_path / "caller.py", env=variables)
        if alone:
            next(iter(cache.rglob("notice")), tmp_path / "none").unlink(missing_ok=True)
        return done.stdout.strip(), "compiling" in done.stderr

    return run


def test_one_of_several_processes_compiles_and_a_changed_callee_is_noticed(run, tmp_path):
    with ThreadPoolExecutor() as pool:
        together = list(pool.map(lambda _: run(alone=False), range(3)))
    next(tmp_path.rglob("notice")).unlink()
    assert sorted(together) == [("11", False), ("11", False), ("11", True)]
    (tmp_path / "callee.py").write_text(CALLEE.format(20))
    assert run() == ("21", True)


def test_it_runs_where_no_cache_can_be_written(run, tmp_path):
    assert run(cache=tmp_path / "callee.py" / "not a folder") == ("11", True)
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    run()
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert run() == ("11", True)
    assert run() == ("11", False)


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


def test_without_the_compiler_the_error_says_why():
    code = "import uavmec_gym; uavmec_gym.UAVMECEnv().reset()"
    done = python("-c", code, env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert "InputError: uavmec-gym cannot run with NUMBA_DISABLE_JIT" in done.stderr
