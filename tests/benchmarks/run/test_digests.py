"""An extension's hash follows its code, and nothing else."""

import importlib
import pickle
import shutil
import sys
from pathlib import Path

import cloudpickle
import pytest

import uavmec_gym
from support import python
from uavmec_gym import InputError, Scenario
from uavmec_gym._cli.options import load_scenario
from uavmec_gym.policies._user_code.digests import extension_digests

CELL = """
import dataclasses, functools, logging, threading
import numba, numpy as np
from uavmec_gym import Extension, State

LOSS, TABLE, UNUSED = 2.0, np.array([1.0, 3.0]), 0
NAMES, LOCK, LOG = {"a", "b", "c", "d"}, threading.Lock(), logging.getLogger("walls")

@dataclasses.dataclass
class Wall:
    thickness: float

WALL = Wall(0.25)

@functools.cache
def far(depth=4):
    return far(depth - 1) if depth else 5.0

@numba.njit
def compiled(x):
    return x + 6.0

def scaled(factor):
    return lambda self, world, watts: watts * factor

class Base(Extension):
    def rate_mbps(self, world, rate):
        return rate / 7.0

class Walls(Base):
    clear_m: float = 80.0
    seen = State("device", unit=8.0)
    power_w = scaled(0.5)

    @property
    def _near(self):
        return 9.0

    @staticmethod
    def _steep():
        return [x * 10.0 for x in TABLE]

    def gain(self, world, gain):
        assert NAMES and LOCK and LOG and compiled and "x" in {"x", "y", "z"}
        return np.minimum(gain, 1) / LOSS / far() / WALL.thickness
"""
EDITS = {"2.0": "2.5", "3.0": "3.5", "0.25": "1", "=4": "=3", "5.0": "1", "6.0": "1", "7.0": "1"}
EDITS |= {"8.0": "1", "9.0": "1", "10.0": "1", "(0.5)": "(1)", "minimum": "maximum", '"d"': '"e"'}
EDITS |= {"/ LOSS": "* LOSS"}
FILE = """
from pathlib import Path
from uavmec_gym import Extension
import helper

HERE, LOSS = Path(__file__).parent, 2

class Walls(Extension):
    clear_m: float = 80.0

    def gain(self, world, gain):
        import late
        return gain / helper.LOSS / LOSS if HERE else gain

thick = Walls(clear_m=5)
"""


def digest_of(extension):
    (found,) = extension_digests(Scenario(extensions=[extension])).values()
    return found


def in_cell(text, name="__main__"):
    exec(text, namespace := {"__name__": name} if name else {})
    return namespace["Walls"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a").mkdir()
    for name, text in {"walls": FILE, "helper": "LOSS = 3", "late": ""}.items():
        Path(f"a/{name}.py").write_text(text)
    yield
    for name in ("walls", "helper"):
        sys.modules.pop(name, None)


def from_option(spec):
    return extension_digests(load_scenario("paper", None, [spec]))["walls"]


@pytest.mark.parametrize("name", ["__main__", None])
def test_a_cell_goes_by_what_its_class_reaches(name):
    first = digest_of(in_cell(CELL, name))
    edited = {digest_of(in_cell(CELL.replace(*edit), name)) for edit in EDITS.items()}
    assert len(edited - {first}) == len(EDITS)
    kind = in_cell("\n\n# moved\n" + CELL.replace("3.0]), 0", "3.0]), 1"), name)
    assert digest_of(kind(clear_m=1)) == first


def test_a_global_may_be_a_large_graph():
    graph = (
        "ROADS = [[] for _ in range(3000)]\nfor i, r in enumerate(ROADS): r += ROADS[i - 2 : i + 3]"
    )
    cell = f"{CELL}{graph}\nNAMES = ROADS"
    assert digest_of(in_cell(cell)) == digest_of(in_cell(cell)) != digest_of(in_cell(cell + "[5]"))


def test_pickling_changes_no_hash():
    kind = in_cell(CELL.replace("threading.Lock()", "1").replace("@functools.cache", ""))
    before = digest_of(kind)
    assert digest_of(pickle.loads(cloudpickle.dumps(kind()))) == before


@pytest.mark.slow
def test_another_process_gets_the_same_hash(tmp_path):
    end = (
        "from uavmec_gym import Scenario\nfrom uavmec_gym.policies._user_code import digests as c\n"
    )
    end += "print(c.extension_digests(Scenario(extensions=[Walls]))['walls'])"
    (script := tmp_path / "script.py").write_text(CELL + end)
    assert python(str(script)).stdout.strip() == digest_of(in_cell(CELL))


@pytest.mark.usefixtures("files")
def test_a_file_goes_by_its_modules_wherever_it_is(monkeypatch):
    seen = [from_option("a/walls.py:Walls")]
    shutil.copytree("a", "b")
    assert from_option("b/walls.py:thick") == seen[0]
    monkeypatch.chdir("b")
    assert from_option("walls:Walls") == seen[0]
    monkeypatch.syspath_prepend(Path.cwd())
    module = importlib.import_module("walls")
    assert digest_of(module.Walls) == seen[0]
    for name in ("walls", "helper", "late"):
        Path(f"{name}.py").write_text(Path(f"{name}.py").read_text() + "\nLOSS = 4")
        seen.append(from_option("walls.py:Walls"))
    seen.append(digest_of(module.Walls))  # the old code, which must not pass for the new
    module.helper.LOSS = 5
    seen.append(digest_of(module.Walls))
    assert len(set(seen)) == 6


def test_ours_go_by_the_version_and_a_missing_class_is_refused(monkeypatch):
    before = digest_of("blockage")
    monkeypatch.setattr(uavmec_gym, "__version__", "99")
    assert digest_of("blockage") != before
    with pytest.raises(InputError, match="needs its class"):
        digest_of({"walls": {}})


@pytest.mark.usefixtures("files")
def test_the_option_keeps_its_order_and_set_wins():
    def clear_m(spec, *settings):
        scenario = load_scenario("mine.toml", list(settings), ["rician", f"a/walls.py:{spec}"])
        assert list(scenario.extensions) == ["walls", "rician"]
        return scenario.extensions["walls"].clear_m

    Path("mine.toml").write_text("channel.fading = false\n[extensions.walls]\nclear_m = 7")
    assert (clear_m("Walls"), clear_m("thick")) == (7, 5)
    assert clear_m("thick", "extensions.walls.clear_m=9") == 9


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ("blokage", "Did you mean.*blockage"),
        ("a/walls.py", "name the class in"),
        ("no.py:Walls", "no extension file no.py"),
        ("nowhere:Walls", "cannot load extension nowhere:Walls"),
        ("a/walls.py:thik", "thick"),
        ("a/walls.py:LOSS", "must be a subclass of uavmec_gym.Extension"),
        ("a/walls.py:Walls a/walls.py:thick", "given twice"),
    ],
)
def test_a_bad_option_says_why(specs, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", None, specs.split())
