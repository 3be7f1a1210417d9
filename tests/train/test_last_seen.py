"""What Stable-Baselines3's private attributes tell of scaling, and what we do without them."""

import numpy as np
import pytest
from quick_runs import SMALL
from stable_baselines3 import A2C
from stable_baselines3.common.vec_env import VecNormalize

from support import make, play
from uavmec_gym.policies._by_name import policy_from
from uavmec_gym.policies._learned import last_seen
from uavmec_gym.train import make_vec_env


@pytest.fixture(scope="module")
def model():
    return A2C("MlpPolicy", VecNormalize(make_vec_env(2, SMALL)), seed=10**6).learn(10)


def test_a_model_keeps_what_it_saw_and_its_first_original(model):
    seen, original, is_known = last_seen.last_seen(vars(model))
    assert is_known
    np.testing.assert_array_equal(seen, model.env.normalize_obs(model.env.get_original_obs()))
    np.testing.assert_array_equal(original[0], make(SMALL).reset(seed=10**6)[0])


def test_without_them_statistics_still_apply_and_the_doubt_is_said(model, tmp_path, monkeypatch):
    def actions(thing):
        return play(make(SMALL), policy_from(thing, SMALL)).actions

    expected = actions(model)
    model.save(path := tmp_path / "model.zip")
    monkeypatch.setattr(last_seen, "_NAMES", ("_renamed", "_renamed_too"))
    for unscaled in (path, A2C.load(path)):
        with pytest.warns(UserWarning, match="may have been trained on scaled"):
            policy_from(unscaled, SMALL)
    model.env.save(tmp_path / "model_vecnormalize.pkl")
    np.testing.assert_equal([actions(path), actions(model)], [expected] * 2)
