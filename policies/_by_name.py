"""Policies by name or by file."""

import copy
import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavmec_gym._core.records import Array
from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._env.view import View, snapshot_of
from uavmec_gym._errors import InputError, shown, unknown
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._storage import digest
from uavmec_gym.policies._base import Policy, scenario_of
from uavmec_gym.policies._baselines.greedy import Greedy, Lyapunov, Lyapunov2
from uavmec_gym.policies._baselines.simple import LS, Edge, Nearest, Random
from uavmec_gym.policies._baselines.variants import ECRAS, GCOS, PAS, STCS
from uavmec_gym.policies._learned.agent_file import FILE_NAME
from uavmec_gym.policies._learned.origin import seed_and_steps
from uavmec_gym.policies._learned.scaling import statistics_files
from uavmec_gym.policies._learned.trained import (
    SHIPPED,
    load_trained,
    read_agent,
    stable_baselines_policy,
)
from uavmec_gym.policies._learned.zip_actor import ZipActor, doubt_bare_predict, is_live_model
from uavmec_gym.policies._tjcct.method import TJCCT
from uavmec_gym.policies._user_code.specs import load_named, on_loan


def _shipped(name: str) -> Callable[..., Policy]:
    return lambda env, **options: _load_agent(SHIPPED / f"{name}.npz", env, **options)


_BUILT_IN: dict[str, Callable[..., Policy]] = {
    "tjcct": TJCCT,
    "ls": LS,
    "ecras": ECRAS,
    "pas": PAS,
    "gcos": GCOS,
    "stcs": STCS,
    "random": Random,
    "nearest": Nearest,
    "greedy": Greedy,
    "lyapunov": Lyapunov,
    "ppo": _shipped("ppo"),
    "generalist": _shipped("generalist"),
    "edge": Edge,
    "lyapunov2": Lyapunov2,
    "generalist2": _shipped("generalist2"),
}
POLICY_NAMES = tuple(_BUILT_IN)


class Identity(NamedTuple):
    """How results name a policy, and tell it from others."""

    label: str
    digest: str  # changes with the policy's code or weights; empty for a built-in one
    agent: str = ""  # shared by training runs that differ only in their seed; else empty
    training_seed: int | None = None
    training_steps: int | None = None  # so far


def make_policy(policy: str | os.PathLike[str], env: Any, **options: Any) -> Policy:
    """Return a policy for an environment or scenario.

    Args:
        policy: One of `POLICY_NAMES`, a training run's folder, an `agent.npz`,
            a Stable-Baselines3 `.zip`, `file.py:Class` or `module:Class`. The last three run code,
            as does an agent with such a partner or a network of its own: load only what you trust.
        env: An environment or scenario.
        **options: Passed to the policy's class.
    """
    spec = _as_text(policy)
    if spec.lower() in _BUILT_IN:
        return _BUILT_IN[spec.lower()](env, **options)
    if names_user_code(spec):
        return _from_user_code(spec, env, **options)
    if spec in on_loan and not options:
        agent: Policy = copy.deepcopy(on_loan[spec].thing)
        return agent
    if _names_an_agent(spec):
        return _load_agent(Path(spec), env, **options)
    raise _not_found(spec)


def _from_user_code(spec: str, env: Any, **options: Any) -> Policy:
    found, loaded = load_named(spec)
    if not callable(found):
        raise InputError(f"{spec} must be a policy's class here, not {shown(found)}")
    with loaded.code.active():  # it may unpickle a network whose class is in a neighbour
        return build(found, env, **options)


def _load_agent(path: Path, env: Any, partner: Any = None) -> Policy:
    """Return a trained agent. `partner` replaces the one that it was trained with."""
    return load_trained(path, env, lambda own: policy_from(partner or own, scenario_of(env)))


def identify(policy: str | os.PathLike[str]) -> Identity:
    """Return the identity of whatever `make_policy` takes."""
    spec = _as_text(policy)
    if spec.lower() in _BUILT_IN:
        return Identity(spec.lower(), "")
    if names_user_code(spec):
        return Identity(spec.rpartition(":")[2], load_named(spec)[1].digest)
    if not _names_an_agent(spec):
        raise _not_found(spec)
    return _identify_agent(spec)


def _identify_agent(spec: str) -> Identity:
    content, file = read_agent(path := Path(spec))
    if file is None:
        statistics = b"".join(map(read_bytes, statistics_files(path)))
        return Identity(path.resolve().name, digest(content + statistics))
    header = file.header
    seed, steps = seed_and_steps(path, content, file) or (None, None)
    agent = f"{header.name} #{header.settings_digest[:4]}"
    partner = _partner_digest(header.partner) if header.env != "UAVMEC-v0" else ""
    return Identity(_run_name(spec), digest(content + partner.encode()), agent, seed, steps)


def _partner_digest(spec: str) -> str:
    """Return a hash of the files of the partner that an agent names; empty if it is built in."""
    if spec.lower() in _BUILT_IN:
        return ""
    return identify(spec).digest if names_user_code(spec) else digest(read_agent(Path(spec))[0])


def _run_name(spec: str) -> str:
    """Return a run's folder name, also where the spec names a file inside it."""
    path = Path(spec).resolve()
    return path.parent.name if path.name in (FILE_NAME, "model.zip") else path.name


def _names_an_agent(spec: str) -> bool:
    return spec.lower().endswith((".zip", ".npz")) or os.path.isdir(spec)  # noqa: PTH112


def _as_text(policy: object) -> str:
    if not isinstance(policy, str | os.PathLike):
        raise InputError(f"a policy must be a name or a path, not {shown(policy)}")
    return os.fsdecode(policy)


def names_user_code(spec: str) -> bool:
    """Return whether a spec is `file.py:name` or `module:name`."""
    source, _, name = spec.rpartition(":")
    return bool(source) and name.isidentifier() and not os.path.exists(spec)  # noqa: PTH110


def _not_found(spec: str) -> InputError:
    if spec.endswith(".py"):
        return InputError(f"name the class in {spec}, as in {spec}:MyPolicy")
    return InputError(
        f"{unknown('policy', spec, POLICY_NAMES)} Or give a training run's folder, "
        "a Stable-Baselines3 .zip, file.py:Class or module:Class."
    )


class _Wrapped(Policy):
    """Any function of an observation, or any object with `predict`, as a `Policy`."""

    def __init__(self, inner: Any, env: Any) -> None:
        super().__init__(env)
        self._inner = inner
        self.own_env: UAVMECEnv | None = None

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if self.own_env:  # many a first policy samples this space
            self.own_env.action_space.seed(int(self.rng.integers(2**63)))
        if reset := getattr(self._inner, "reset", None):
            restart(reset, seed)

    def act(self, view: View) -> Array:
        observation = snapshot_of(view).observation()
        if callable(self._inner):
            return np.asarray(self._inner(observation))
        return np.asarray(self._inner.predict(observation, deterministic=True)[0])


def restart(reset: Callable[..., Any], seed: int | None) -> None:
    """Call a user's `reset`, with the seed if it takes one."""
    parameters = inspect.signature(reset).parameters.values()
    takes_seed = any(each.name == "seed" or each.kind is each.VAR_KEYWORD for each in parameters)
    reset(**({"seed": seed} if takes_seed else {}))


def build(make: Callable[..., Any], env: Any, **options: Any) -> Policy:
    """Return the policy that a user's class makes. It always gets an environment to look at."""
    own_env = UAVMECEnv(env) if isinstance(env, Scenario) else None
    policy = as_policy(make(own_env or env, **options), env)
    if isinstance(policy, _Wrapped):
        policy.own_env = own_env
    return policy


def as_policy(thing: Any, env: Any) -> Policy:
    """Return a `Policy` itself, or one around a function or an object with `predict`."""
    if isinstance(thing, Policy):
        return thing
    if not (callable(thing) or hasattr(thing, "predict")):
        raise InputError(f"{shown(thing)} is no policy: it has neither __call__ nor predict")
    if is_live_model(thing):
        doubt_bare_predict(thing)
    return _Wrapped(thing, env)


def policy_from(thing: Any, scenario: Scenario) -> Policy:
    """Return the policy for a name, path, class, function, model or other object."""
    if isinstance(thing, str | os.PathLike):
        return make_policy(thing, scenario)
    if is_live_model(thing):
        partner = functools.partial(make_policy, env=scenario)
        return stable_baselines_policy(ZipActor.of_model(thing), thing, scenario, partner)
    return (build if inspect.isclass(unwrapped(thing)) else as_policy)(thing, scenario)


def unwrapped(thing: Any) -> Any:
    """Return the class or function inside a `functools.partial`, or the thing itself."""
    return thing.func if isinstance(thing, functools.partial) else thing
