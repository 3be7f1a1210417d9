"""What we use of other libraries' internals works, and so does what happens without it.

`test_workers.py` and the study's tests have the uses that need real workers.
"""

import enum
import math
import sys
import threading
import time
import traceback
from types import SimpleNamespace

import pytest
from joblib.externals import loky

from uavmec_gym.benchmarks import compare
from uavmec_gym.benchmarks._run.local import loky_internals
from uavmec_gym.policies import LS
from uavmec_gym.policies._user_code import cloudpickle_internals
from uavmec_gym.policies._user_code.packing import packed, unpacked
from uavmec_gym.policies._user_code.specs import load_named

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
OWN = """LEVEL = 1
def level():
    return LEVEL
def fail():
    return [1 / n for n in (1, 0)]
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    return load_named(f"{tmp_path}/own.py:level")[1].module


def test_classes_unpickle_as_new_ones():
    class Plain:
        size = 3

    kinds = [Plain, enum.Enum("Colour", "RED"), type(None), LS]
    with unpacked(packed(kinds)) as copies:
        assert [a is b for a, b in zip(kinds, copies, strict=True)] == [False, False, True, True]
        assert (copies[0].size, copies[1].RED.value) == (3, 1)


def test_a_module_and_its_functions_share_their_globals(own):
    with unpacked(packed(own)) as copy:
        copy.LEVEL = 2
        assert (copy.level(), own.level()) == (2, 1)


@pytest.mark.usefixtures("ran")
@pytest.mark.parametrize("internal", ["_CLASS_ID", "_GLOBALS"])
def test_without_cloudpickles_internals_a_policy_plays_and_the_results_say_so(
    internal, own, small, monkeypatch
):
    class Mine(LS):
        def begin(self):
            assert own.level() == 1

    monkeypatch.setattr(cloudpickle_internals, internal, "renamed")
    with pytest.warns(UserWarning, match="With cloudpickle"):
        results = compare([Mine, "ls"], small, seeds=1, progress=False)
    assert results.difference("Mine", "ls").mean == 0
    assert "Mine: With cloudpickle" in str(results)


def test_a_traceback_names_the_users_file(own):
    with unpacked(packed(own.fail)) as fail, pytest.raises(ZeroDivisionError) as raised:
        fail()
    frames = traceback.extract_tb(raised.tb)[1:]
    assert {(each.filename, each.lineno) for each in frames} == {(own.__file__, 5)}


def test_lokys_memory_limit_is_lifted_if_it_is_there(monkeypatch):
    executor = loky.process_executor
    monkeypatch.setattr(executor, "_MAX_MEMORY_LEAK_SIZE", 1)  # which fails if it has gone
    with monkeypatch.context() as patch:
        patch.delattr(loky, "process_executor")
        patch.setitem(sys.modules, executor.__name__, None)
        loky_internals.lift_memory_limit()
    assert executor._MAX_MEMORY_LEAK_SIZE == 1
    loky_internals.lift_memory_limit()
    assert math.isinf(executor._MAX_MEMORY_LEAK_SIZE)


def test_a_death_in_other_words_is_a_failure():
    assert loky_internals.was_asked_to_stop(RuntimeError("The exit codes are {SIGTERM(-15)}"))
    assert not loky_internals.was_asked_to_stop(RuntimeError("The exit codes are -15"))


def test_a_task_on_dask_stops_once_nobody_waits_for_it(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from uavmec_gym.benchmarks._run.cluster import _tell

    def work():
        try:
            for _ in range(3000):
                _tell("topic", 0, 0.5)
                sys.dask_test.has_told.set()
                time.sleep(0.01)
        except SystemExit:
            sys.dask_test.has_stopped.set()

    events = SimpleNamespace(has_told=threading.Event(), has_stopped=threading.Event())
    monkeypatch.setattr(sys, "dask_test", events, raising=False)  # a pickle would copy a global
    options = {"host": "127.0.0.1", "local_directory": str(tmp_path), "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, processes=False, protocol="tcp://", **options) as client:
        future = client.submit(work)
        assert events.has_told.wait(30)
        future.cancel()
        assert events.has_stopped.wait(30)


@pytest.mark.parametrize("state", [None, SimpleNamespace(tasks={}), SimpleNamespace(tasks=[])])
def test_without_a_dask_workers_state_progress_is_still_told(state, monkeypatch):
    distributed, told = pytest.importorskip("distributed"), []
    from uavmec_gym.benchmarks._run.cluster import _tell

    worker = SimpleNamespace(state=state, get_current_task=lambda: "key")
    worker.log_event = lambda *event: told.append(event)
    monkeypatch.setattr(distributed, "get_worker", lambda: worker)
    _tell("topic", 3, 0.5)
    assert told == [("topic", (3, 0.5))]
