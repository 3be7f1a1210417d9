"""One episode of a policy or an `Agent`, watched slot by slot."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from uavmec_gym._env.simulator import Simulator
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._env.world import world_of
from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym.benchmarks._run.agent import Agent, begin, has_several_agents, make_env
from uavmec_gym.benchmarks._store.stored import dotted, order_change
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._batches.worlds import WeakWorld, playing
from uavmec_gym.policies._user_code.digests import extension_digests

Controller = Policy | Agent
Watch = Callable[[UAVMECEnv, int], None]  # gets the world and its slot, from 0 to the last


class RefusalError(InputError):
    """An agent's environment does not play the episode that the others play."""


class Played(NamedTuple):
    """The world after an episode, the time that the controller's own calls took, and its length."""

    world: UAVMECEnv
    deciding_s: float
    slots: int


def play(
    controller: Controller,
    scenario: Scenario,
    seed: int,
    watch: Watch,
    *,
    record: bool = False,
    slots: int | None = None,
) -> Played:
    """Play an episode, or only until it has reached `slots`."""
    last_slot = min(slots or scenario.time.slots, scenario.time.slots)
    if isinstance(controller, Agent):
        with own_env(controller, scenario, record) as env, playing(WeakWorld(world_of(env))):
            return _play_agent(controller, env, _Referee(env, scenario, seed, watch), last_slot)
    world, timed = UAVMECEnv(scenario, record=record), _Timed(controller)
    controller.reset(seed=seed)
    observation, _ = world.reset(seed=seed)
    watch(world, 0)
    with playing(WeakWorld(world)):
        for slot in range(1, last_slot + 1):
            observation, _, terminated, _, _ = world.step(timed(observation))
            watch(world, slot)
            if terminated:
                break
    return Played(world, timed.total_s, slot)


@contextlib.contextmanager
def own_env(agent: Agent, scenario: Scenario, record: bool = False) -> Iterator[Any]:
    """Yield a new environment of an agent's, or refuse one of another scenario."""
    env = make_env(agent, scenario, record)
    _check_scenario(world_of(env).scenario, scenario)
    with contextlib.closing(env):
        yield env


def _play_agent(agent: Agent, env: Any, referee: "_Referee", last_slot: int) -> Played:
    timed = _Timed(begin(agent, env, referee.seed))
    observation, _ = env.reset(seed=referee.seed)
    referee.check_start()
    while referee.slot < last_slot and not referee.is_over:
        observation, _, terminated, truncated, _ = env.step(timed(observation))
        if has_several_agents(env):
            terminated = not env.agents or all(terminated[n] or truncated[n] for n in terminated)
            truncated = any(truncated.values())
        referee.check_step(bool(terminated or truncated), bool(truncated))
    return Played(referee.world, timed.total_s, referee.slot)


class _Timed:
    """Adds up the wall time of a function's calls."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function, self.total_s = function, 0.0

    def __call__(self, observation: Any) -> Any:
        began_s = time.perf_counter()
        action = self._function(observation)
        self.total_s += time.perf_counter() - began_s
        return action


class _Referee:
    """Sees every slot of the world behind an agent's wrappers, whatever they show of it."""

    def __init__(self, env: Any, scenario: Scenario, seed: int, watch: Watch) -> None:
        self.world, self.seed, self.slot, self.is_over = world_of(env), seed, 0, False
        self._scenario, self._watch = scenario, watch
        self._has_started, self._was_restarted = False, False
        # A copy of the environment, made to look ahead, must not copy this object with it.
        simulator_of(self.world).watchers.append(lambda simulator: self._see(simulator))

    def _see(self, simulator: Simulator) -> None:
        if (self._has_started and self.is_over) or simulator is not simulator_of(self.world):
            return
        slot = int(simulator.batch.clock["slot"].item())
        self._was_restarted |= self._has_started and slot == 0
        is_asked = self._has_started or not _changes(self.world.scenario, self._scenario)
        if is_asked and not self._was_restarted:
            self.slot, self.is_over = slot, not simulator.slots_left.item()
            self._watch(self.world, slot)

    def check_start(self) -> None:
        """Refuse a reset that began any episode but the one asked for."""
        self._has_started = True
        _check_scenario(self.world.scenario, self._scenario)
        if (found := simulator_of(self.world).batch.episode["seed"].item()) != self.seed:
            raise RefusalError(
                f"its environment began the episode of seed {found}, not {self.seed}. "
                "A wrapper must pass the seed of reset on."
            )

    def check_step(self, has_ended: bool, is_truncated: bool) -> None:
        """Refuse an episode that ended before its world did."""
        slots = self._scenario.time.slots
        if not self.is_over and (has_ended or self._was_restarted):
            how = "truncated" if is_truncated else "ended" if has_ended else "was reset"
            raise RefusalError(
                f"its environment {how} after {self.slot:,} of {slots:,} slots on seed "
                f"{self.seed}. Leave out the time limit, or the wrapper that ends episodes early."
            )


def _check_scenario(found: Scenario, asked: Scenario) -> None:
    if changes := _changes(found, asked):
        raise RefusalError(
            f"its environment changed the scenario: {'; '.join(changes[:3])}. "
            "Pass scenario= on as it is, and give the comparison the keys that you want."
        )


def _changes(found: Scenario, asked: Scenario) -> list[str]:
    """Return how a scenario differs. Another copy of an extension's class is no difference."""
    if found == asked:
        return []
    if change := order_change(found.extensions, asked.extensions):
        return [f"its {change}"]
    own, wanted = (dotted(each.model_dump(mode="json")) for each in (found, asked))
    if keys := [key for key in own | wanted if own.get(key) != wanted.get(key)]:
        return [f"{k} is {shown(own.get(k))}, not {shown(wanted.get(k))}" for k in keys]
    if site_of(found).digest != site_of(asked).digest:
        return ["its data differ"]
    own, wanted = extension_digests(found), extension_digests(asked)
    return [f"extension {name} has other code" for name in own if own[name] != wanted[name]]
