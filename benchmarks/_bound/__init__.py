"""An upper bound on an episode's reward, by Lagrangian relaxation. docs/bound.md has the proof."""

from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._errors import InputError, check_memory
from uavmec_gym._scenario.model import Scenario, ScenarioSource
from uavmec_gym._scenario.setting import REWARDS, limited_servers
from uavmec_gym.benchmarks._bound.hindsight import look_back
from uavmec_gym.benchmarks._bound.menu import menu_bytes
from uavmec_gym.benchmarks._bound.rents import bound_at, find_rents

__all__ = ["upper_bound"]

_BYTES_PER_HOST_SLOT = 384  # rents, their running sums, and the state of their search
_BYTES_PER_TASK = 1024  # the log, and its copies in a record and in hindsight


def upper_bound(scenario: ScenarioSource, seed: int, reward: str | None = None) -> float:
    """Return a total reward that no sequence of actions can pass on one seed.

    Args:
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        seed: The seed that `reset` is given.
        reward: By default the scenario's objective, or system utility if it has none.
            `"system"` and `"service"` choose that utility instead.
    """
    if seed is None:
        raise InputError("the bound is that of one episode, so it needs a seed")
    env = UAVMECEnv(scenario, reward=reward, record=True)
    check_coverage(env.scenario, env.reward_kind)
    _check_size(env.scenario, most_tasks=simulator_of(env).batch.log.size)
    past = look_back(env, seed)
    return bound_at(past, *find_rents(past))


def check_coverage(scenario: Scenario, reward: str = "objective") -> None:
    """Refuse a scenario that the proof does not cover."""
    if scenario.extensions:
        raise InputError(
            f"the upper bound does not cover extensions: {', '.join(scenario.extensions)}"
        )
    if queued := limited_servers(scenario, "queue"):
        group = "uavs" if queued[0] >= scenario.server_count - scenario.uavs.count else "stations"
        raise InputError(f"the upper bound does not cover {group}.queue = true")
    seeks_delay = reward not in REWARDS and scenario.objective.weights["delay_s"] > 0
    if seeks_delay and scenario.tasks.deadline_s == "unlimited":
        raise InputError(
            'there is no upper bound with tasks.deadline_s = "unlimited" '
            "and objective.delay_s above 0"
        )


def _check_size(scenario: Scenario, most_tasks: int) -> None:
    host_slots = (scenario.server_count + scenario.device_count) * scenario.time.slots
    size_bytes = _BYTES_PER_HOST_SLOT * host_slots + _BYTES_PER_TASK * most_tasks
    size_bytes += menu_bytes(most_tasks, scenario.server_count, scenario.tasks.divisible)
    check_memory("the upper bound", size_bytes, "Use fewer devices, servers, tasks or slots.")
