"""`Agent`: anything that acts in one of our environments, as an entrant in a comparison."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import gymnasium
import numpy as np

from uavmec_gym._errors import InputError, shown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._by_name import restart
from uavmec_gym.policies._learned.adapters import spaces_by_id
from uavmec_gym.policies._learned.zip_actor import ZipActor, is_live_model

_MASK_NAMES = ("action_masks", "action_mask", "masks", "mask")


class Agent:
    """An agent with the environment that it plays in, for wherever a policy is compared.

    Every form of the problem meets the same world on a seed, so its score stands beside any
    policy's. An environment that changes the scenario or the seed, or ends early, is refused.

    Args:
        act: Maps that environment's observation to its action, a dict to a dict for several
            agents, or has `predict`. With an argument `action_masks`, it gets the environment's.
        env: An id, or a function that takes `scenario=` and `record=` and returns any of our
            environments, behind any Gymnasium or PettingZoo wrappers.
        reset: Called before each episode, with `seed=` if it takes it. By default, `act.reset`.
    """

    def __init__(
        self, act: Any, env: str | Callable[..., Any], *, reset: Callable[..., Any] | None = None
    ) -> None:
        if inspect.ismethod(act) and act.__name__ == "predict":
            act = act.__self__
        if inspect.isclass(act) or not (callable(act) or hasattr(act, "predict")):
            raise InputError(f"act must be a function or have predict, not {shown(act)}")
        if not (isinstance(env, str) or callable(env)):
            raise InputError(
                f"env must be an id or a function that makes an environment, not {shown(env)}: "
                "each episode needs a new one, of the scenario that is compared on"
            )
        if not (reset is None or callable(reset)):
            raise InputError(f"reset must be a function, not {shown(reset)}")
        self.act, self.env, self.reset = act, env, reset

    def __repr__(self) -> str:
        return f"Agent({shown(self.act)}, {shown(self.env)})"


def make_env(agent: Agent, scenario: Scenario, record: bool = False) -> Any:
    """Return a new environment for an agent. Agents that take turns are made to act at once."""
    if isinstance(agent.env, str):
        return gymnasium.make(agent.env, scenario=scenario, record=record)
    env = agent.env(scenario=scenario, record=record)
    if hasattr(env, "agent_iter"):
        from pettingzoo.utils.conversions import aec_to_parallel

        return aec_to_parallel(env)
    return env


def ready_to_send(agent: Agent, env: Any, scenario: Scenario) -> Agent:
    """Return an agent that needs nothing of this process. `env` is one of its own."""
    ready = copy.copy(agent)
    if isinstance(agent.env, str):  # a worker knows no id that the user's script registered
        ready.env = functools.partial(gymnasium.make, gymnasium.spec(agent.env.rpartition(":")[2]))
    if is_live_model(agent.act):
        ready.act = actor = ZipActor.of_model(agent.act, _spaces_of(env)[0][0])
        for spaces in _spaces_of(env):
            if spaces != actor.spaces:
                raise InputError(
                    "the model has the spaces {} and {}, but its environment has {} and {} in "
                    "this scenario".format(*actor.spaces, *spaces)
                )
        is_ours = actor.spaces in map(tuple, spaces_by_id(scenario).values())
        actor.find_scaling(agent.act, is_ours and not _alters_observations(env))
    return ready


def has_several_agents(env: Any) -> bool:
    """Return whether an environment has PettingZoo's parallel API, rather than Gymnasium's."""
    return not isinstance(env, gymnasium.Env)


def _spaces_of(env: Any) -> list[tuple[Any, Any]]:
    if has_several_agents(env):
        return [(env.observation_space(n), env.action_space(n)) for n in env.possible_agents]
    return [(env.observation_space, env.action_space)]


def _alters_observations(env: Any) -> bool:
    while isinstance(env, gymnasium.Wrapper) and not isinstance(env, gymnasium.ObservationWrapper):
        env = env.env
    return isinstance(env, gymnasium.ObservationWrapper) or has_several_agents(env)


def begin(agent: Agent, env: Any, seed: int) -> Callable[[Any], Any]:
    """Reset an agent, and return its function from observation to action for one episode."""
    act, masks = agent.act, _masks_of(env)
    if reset := agent.reset or getattr(act, "reset", None):
        restart(reset, seed)
    if isinstance(act, ZipActor):
        act.begin()
        if has_several_agents(env):  # they share its weights
            return lambda seen: {name: act(each, None, name) for name, each in seen.items()}
        return lambda seen: act(seen, masks() if masks and act.takes_masks else None)
    function = _Predictor(act.predict) if hasattr(act, "predict") else act
    takes = _parameters(getattr(act, "predict", None) or getattr(act, "forward", act))
    if masks and (name := next((each for each in _MASK_NAMES if each in takes), None)):
        return lambda seen: function(seen, **{name: masks()})
    return function


def _masks_of(env: Any) -> Any:
    if has_several_agents(env) or not env.has_wrapper_attr("action_masks"):
        return getattr(env, "action_masks", None)
    return env.get_wrapper_attr("action_masks")


def _parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):  # compiled code may have no signature
        return {}


class _Predictor:
    """Calls `predict` as Stable-Baselines3 would, with those arguments that it takes."""

    def __init__(self, predict: Callable[..., Any]) -> None:
        self._predict, self._takes = predict, _parameters(predict)
        self._state, self._is_first = None, True

    def __call__(self, observation: Any, **masks: Any) -> Any:
        starts = np.array([self._is_first])
        known = {"state": self._state, "episode_start": starts, "deterministic": True}
        given = {name: value for name, value in known.items() if name in self._takes}
        answer, self._is_first = self._predict(observation, **given, **masks), False
        if isinstance(answer, tuple) and len(answer) == 2 and (given or answer[1] is None):
            answer, self._state = answer
        return answer
