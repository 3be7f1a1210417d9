"""Extensions among random scenario keys, under hostile actions and with hostile results."""

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from hooked import VALUE_HOOKS, assert_same, hooked
from soak import check_case
from support import hostile, make, play, random_scenario
from uavmec_gym import InputError, Scenario, State
from uavmec_gym.policies import POLICY_NAMES

pytestmark = pytest.mark.filterwarnings("ignore:this objective is best met")


def slow_after(count, cases):
    return [pytest.param(c, marks=[pytest.mark.slow] * (n >= count)) for n, c in enumerate(cases)]


def fitting_hooks(scenario):
    return [h for h in VALUE_HOOKS if h != "device_ghz" or not scenario.objective.has_utility]


@pytest.mark.parametrize("seed", slow_after(12, range(40)))
def test_hooks_that_return_what_they_get_change_nothing(seed):
    scenario = random_scenario(np.random.default_rng(seed))
    scenario = Scenario.load(
        scenario, time={"slots_per_epoch": 3, "slot_s": scenario.time.epoch_s / 3}
    )

    def looking(world, value):  # so that it runs twice
        assert world.choice.shape == (1, scenario.device_count)
        return value

    hooks = dict.fromkeys(fitting_hooks(scenario), looking if seed % 2 else lambda _, value: value)
    hooks |= {"after_slot": lambda _: None, "is_over": lambda world: world.slot < 0}
    envs = [make(scenario, record=True, extensions=each) for each in ([], [hooked(**hooks)])]
    assert_same(*(play(env, hostile(env, np.random.default_rng(seed)), seed) for env in envs))
    for key, plain in envs[0].record().items():
        assert plain.tobytes() == envs[1].record()[key].tobytes(), key


@pytest.mark.parametrize("first_seed", slow_after(1, range(0, 60, 20)))
def test_shipped_extensions_break_no_rule(first_seed):
    assert sum(check_case(seed, extended=True) for seed in range(first_seed, first_seed + 20)) > 0


@pytest.mark.parametrize("name", POLICY_NAMES)
def test_every_policy_plays_under_shipped_extensions(name):
    assert sum(check_case(seed, name, extended=True) for seed in range(100, 106)) > 0


def spoiled(rng, value, is_wild):
    """Return a value with extreme numbers in it: those that it may have, or any."""
    value = np.array(value)
    numbers = value.view(np.float64) if value.dtype.names else value
    factors = [0, -0.0, 1e-320, 1e-150, 1e-9, 0.5, 1]
    factors += [-1, 2, 1e9, 1e300, np.inf, np.nan] * is_wild
    with np.errstate(all="ignore"):
        numbers *= np.where(rng.random(numbers.shape) < 0.3, rng.choice(factors), 1)
        numbers += is_wild * rng.choice([0, 1, 1e12]) * (rng.random(numbers.shape) < 0.1)
    return value


@pytest.mark.parametrize("hook", slow_after(4, VALUE_HOOKS))
def test_no_result_of_a_hook_breaks_the_world(hook):
    steps, refusals = 0, []
    for seed in range(14):
        rng = np.random.default_rng(seed)
        scenario = random_scenario(rng)
        if hook not in fitting_hooks(scenario):
            continue
        members = {hook: lambda _, value, rng=rng, seed=seed: spoiled(rng, value, seed % 2)}
        env = make(scenario, record=True, extensions=[hooked(**members)])
        act, is_over = hostile(env, rng), True
        for _ in range(60):
            try:
                if is_over:
                    observation, _ = env.reset(seed=seed)
                observation, reward, is_over, _, _ = env.step(act(observation))
            except InputError as error:
                refusals.append(str(error))
                is_over = True
                continue
            steps += 1
            assert observation in env.observation_space
            assert np.isfinite(reward)
    assert steps > 20
    assert refusals
    assert all(each.startswith(f"extension 'hooked', hook {hook}: it gave") for each in refusals)


def test_an_episode_does_not_go_on_after_a_hook_has_failed():
    def after_slot(world):
        world["level"][:] = np.where(world.slot == 1, np.nan, 0)

    env = make("slotted", extensions=[hooked(level=State("world"), after_slot=after_slot)])
    env.reset(seed=0)
    env.step(action := env.action_space.sample())
    with pytest.raises(InputError, match="hook after_slot: it wrote level = nan"):
        env.step(action)
    with pytest.raises(ResetNeeded):
        env.step(action)
    env.reset(seed=0)
    env.step(action)
