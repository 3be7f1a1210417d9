import io
import pickle
import shutil
import zipfile

import cloudpickle
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC

from support import ROOT, SHORT, make, play, python
from uavmec_gym import InputError
from uavmec_gym.policies import LS, Edge, make_policy
from uavmec_gym.policies._by_name import build, identify
from uavmec_gym.policies._user_code.specs import Loan, lent

PLAIN_CLASS = """
import numpy as np
from neighbour_of_mine import LEVEL

class Mine:
    def __init__(self, env):
        self.size = 278
    def __call__(self, observation):
        return np.full(self.size, LEVEL)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text(PLAIN_CLASS, encoding="utf-8-sig")
    (tmp_path / "my_policy_module.py").write_text(PLAIN_CLASS)
    (tmp_path / "neighbour_of_mine.py").write_text("LEVEL = 0.5")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "spec", ["random.py:Mine", pytest.param("my_policy_module:Mine", marks=pytest.mark.slow)]
)
def test_a_users_class_loads_and_travels_without_its_file(folder, spec):
    env = make()
    policy = make_policy(spec, env)
    assert policy(env.reset(seed=0)[0]).tolist() == [0.5] * 278
    (folder / "sent").write_bytes(cloudpickle.dumps((policy, env.reset(seed=0)[0])))
    code = "import pickle, sys; p, o = pickle.load(open(sys.argv[1], 'rb')); print(p(o)[0])"
    assert python("-I", "-c", code, folder / "sent").stdout.strip() == "0.5"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("tjct", "Did you mean 'tjcct'"),
        ("random.py", "name the class"),
        ("random.py:Mime", "Did you mean 'Mine'"),
        ("missing.py:Mine", "no policy file"),
        ("no_such_module:Mine", "No module named"),
        ("broken.py:Mine", r"ZeroDivisionError.*broken\.py, line 1"),
        ("cut.zip", "not a whole .zip"),
        ("other.zip", "not a Stable-Baselines3 model"),
        ("cut.npz", "damaged"),
        ("missing.zip", "missing.zip"),
        (".", "not a training run"),
    ],
)
def test_mistakes_name_their_cause(folder, spec, message):
    (folder / "broken.py").write_text("1 / 0")
    for name in ("cut.zip", "cut.npz"):
        (folder / name).write_bytes(
            (ROOT / "tests" / "stored" / "agent-v1-shared.npz").read_bytes()[:999]
        )
    with zipfile.ZipFile(folder / "other.zip", "w") as archive:
        archive.writestr("notes.txt", "")
    with pytest.raises(InputError, match=message):
        make_policy(spec, make())


def test_an_agent_file_never_unpickles(tmp_path):
    np.savez(tmp_path / "a.npz", header=np.array([io.StringIO], object))
    with pytest.raises(InputError, match="allow_pickle"):
        make_policy(tmp_path / "a.npz", make())


@pytest.mark.parametrize(
    ("algorithm", "env_id", "options"),
    [
        (PPO, "UAVMEC-v0", {}),
        (SAC, "UAVMEC-Flight-v0", {"buffer_size": 10}),
        (MaskablePPO, "UAVMEC-Offload-v0", {}),
    ],
)
def test_a_model_scores_the_same_as_a_policy_as_in_its_own_id(algorithm, env_id, options, tmp_path):
    own, whole = make("congested", env_id, **SHORT), make("congested", **SHORT)
    model = algorithm("MlpPolicy", own, seed=1, **options)
    model.save(tmp_path / "model.zip")

    def act(observation):
        masks = {"action_masks": own.action_masks()} if algorithm is MaskablePPO else {}
        return model.predict(observation, deterministic=True, **masks)[0]

    policy = pickle.loads(pickle.dumps(make_policy(tmp_path / "model.zip", whole)))
    assert play(whole, policy).metrics == play(own, act).metrics
    with pytest.raises(InputError, match="that it was trained on"):
        make_policy(tmp_path / "model.zip", make(uavs={"count": 2}))


class Sampler:
    def __init__(self, env):
        self.env = env

    def reset(self):
        self.slots = []

    def __call__(self, observation):
        self.slots.append(self.env.unwrapped.view(observation).slot)
        return self.env.action_space.sample()


def test_a_class_gets_an_environment_whose_samples_follow_the_seed():
    env = make(**SHORT)
    first, second = (play(env, build(Sampler, env.scenario)).rewards for _ in range(2))
    assert first == second
    assert sum(first) > 0


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("header", lambda h: np.frombuffer(h.tobytes().replace(b"masked_argmax", b"tanh"), "u1")),
        ("pairs.1.weight", lambda weight: weight[:, 1:]),
        ("moves.0.bias", lambda bias: bias * np.nan),
    ],
)
def test_an_agent_file_that_contradicts_itself_is_refused(name, change, tmp_path):
    arrays = dict(np.load(ROOT / "tests" / "stored" / "agent-v1-shared.npz"))
    np.savez(tmp_path / "a.npz", **{**arrays, name: change(arrays[name])})
    with pytest.raises(InputError, match=r"damaged|finite"):
        make_policy(tmp_path / "a.npz", make())


def test_an_agent_of_format_1_has_a_seed_and_steps_only_by_its_own_checkpoint(tmp_path):
    run = shutil.copytree(ROOT / "tests" / "stored" / "run-v1", tmp_path / "run")
    shutil.copy(run / "agent.npz", tmp_path / "copy.npz")
    shutil.copy(ROOT / "tests" / "stored" / "agent-v1-shared.npz", run / "early.npz")
    for path in (run, run / "agent.npz", run / "model.zip"):
        assert identify(path)[3:] == (0, 128)
    for path in (tmp_path / "copy.npz", run / "early.npz"):
        assert identify(path)[3:] == (None, None)


def test_a_loan_stands_for_its_very_path_and_only_meanwhile():
    env = make()
    with lent({"/runs/a": Loan(LS(env)), "/runs/A": Loan(Edge(env))}):
        first, again, other = (make_policy(f"/runs/{name}", env) for name in "aaA")
    assert (type(first), type(other), first is again) == (LS, Edge, False)
    with pytest.raises(InputError, match="unknown policy"):
        make_policy("/runs/a", env)
