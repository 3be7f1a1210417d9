"""The code that runs, the code that is hashed and the code on disk are the same."""

import importlib
import os
import shutil
import sys
import textwrap
from pathlib import Path

import pytest

from support import make, play, python
from uavmec_gym import InputError
from uavmec_gym.benchmarks import compare
from uavmec_gym.benchmarks._run.lineup import enter
from uavmec_gym.policies import make_policy

pytestmark = pytest.mark.usefixtures("ran", "no_figures")
POLICY = """
from uavmec_gym.policies import Policy
{top}

class Mine(Policy):
    def __init__(self, env):
        super().__init__(env)
        {init}

    def act(self, view):
        {act}
        return view.action(drop=range(helper.count()))
"""
HELPER = "COUNT = {}\ndef count():\n    return COUNT\n"
WAYS = {
    "at the top": ({"top": "import helper"}, "helper.py"),
    "in a method": ({"act": "import helper"}, "helper.py"),
    "from a package": ({"top": "from kit import helper"}, "kit/helper.py"),
    "from a package in a method": ({"act": "from kit import helper"}, "kit/helper.py"),
    "by a computed name": ({"top": "helper = __import__('hel' + 'per')"}, "helper.py"),
    "through sys.path": (
        {"top": "import sys; sys.path.insert(0, __file__[:-9] + 'lib'); import helper"},
        "lib/helper.py",
    ),
}


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text))
    os.utime(path, (1e9, 1e9))  # so that stale bytecode would pass for fresh


def write_policy(folder, **lines):
    write(f"{folder}/policy.py", POLICY.format(**{"top": "", "init": "", "act": "", **lines}))
    return f"{folder}/policy.py:Mine"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    for name in ("helper", "policy", "ring"):
        sys.modules.pop(name, None)


@pytest.fixture
def dropped(small):
    """Return what the policy drops with a helper whose count is given."""
    env = make(small)

    def with_count(count):
        return play(env, lambda o: env.view(o).action(drop=range(count))).metrics["dropped"]

    assert with_count(1) < with_count(5)
    return with_count


@pytest.fixture
def run(small):
    def scores(policies, **options):
        results = compare(policies, small, seeds=1, progress=False, **options)
        return [row["dropped"] for row in results.episodes]

    return scores


@pytest.mark.parametrize("way", WAYS)
def test_each_policy_runs_its_own_helper_as_it_is_on_disk(way, run, dropped, small):
    lines, helper = WAYS[way]
    specs = [write_policy(folder, **lines) for folder in ("v1", "v2")]
    write(f"v1/{helper}", HELPER.format(1))
    write(f"v2/{helper}", HELPER.format(5))
    path = list(sys.path)
    assert run(specs, out="out") == [dropped(1), dropped(5)]
    assert (sys.path, "helper" in sys.modules) == (path, False)
    write(f"v1/{helper}", HELPER.format(5))
    assert play(make(small), make_policy(specs[0], small)).metrics["dropped"] == dropped(5)
    with pytest.raises(InputError, match=r"v1/policy\.py:Mine has changed"):
        run(specs, out="out")


@pytest.mark.parametrize("spec", ["policy:Mine", "policy.py:Mine"])
def test_a_module_that_was_imported_before_its_edit_is_not_used(spec, run, dropped, monkeypatch):
    write_policy(".", top="import helper")
    write("helper.py", HELPER.format(1))
    monkeypatch.syspath_prepend(Path.cwd())
    before = importlib.import_module("policy").helper
    write("helper.py", HELPER.format(5))
    assert run([spec]) == [dropped(5)]
    assert sys.modules["helper"] is before


def test_what_a_policy_puts_in_its_helper_reaches_the_worker(run, dropped):
    spec = write_policy("v", init="import helper; helper.COUNT = 5", act="import helper")
    write("v/helper.py", "import ring\n" + HELPER.format(1))
    write("v/ring.py", "import helper, functools\n@functools.cache\ndef once(): ...")
    assert run([spec]) == [dropped(5)]


def test_a_file_that_a_module_reads_is_read_again(run, dropped):
    spec = write_policy("v", top="import helper")
    write("v/helper.py", HELPER.format("int(open('count').read())"))
    for count in (1, 5):
        write("count", str(count))
        assert run([spec]) == [dropped(count)]


@pytest.mark.slow
def test_classes_that_the_script_has_imported_need_no_files(small, dropped, monkeypatch):
    write_policy("src", top="import helper", act="import ring")
    write("src/ring.py", "")
    write("src/helper.py", HELPER.format(1))
    write(
        "src/locked.py",
        "import threading, policy\nLOCK = threading.Lock()\n"
        "class Mine(policy.Mine):\n    def begin(self): LOCK.locked()",
    )
    monkeypatch.syspath_prepend("src")
    mine, locked = (importlib.import_module(name) for name in ("policy", "locked"))
    mine.helper.COUNT = 5
    with pytest.warns(UserWarning, match="as their files are") as caught:
        entrants = enter({"a": mine.Mine, "b": locked.Mine}, small)
    assert len(caught) == 1
    for entrant in entrants:
        Path(entrant.entry.label).write_bytes(entrant.pickled)
    del sys.modules["locked"]
    shutil.rmtree("src")
    code = """
from uavmec_gym.benchmarks._run.episodes import Job
from uavmec_gym.benchmarks._run.tasks import Host
for label in "ab":
    episode = Job(label, 0, False).work(open(label, "rb").read(), Host())
    print(episode.error or episode.metrics["dropped"])
"""
    assert python("-c", code).stdout.split() == [str(dropped(5)), str(dropped(1))]
