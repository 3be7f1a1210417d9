"""A partner as a spec's JSON holds it: by a name that `make_policy` takes."""

import sys
from typing import Any

from uavmec_gym._env.curriculum import class_as_json
from uavmec_gym._specs import as_json, not_json
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines.greedy import Greedy
from uavmec_gym.policies._baselines.simple import LS, Edge, Nearest, Random
from uavmec_gym.policies._batches.overrides import is_built_in, is_unchanged
from uavmec_gym.policies._batches.rules import has_own_prices
from uavmec_gym.policies._batches.tjcct import has_compiled_parts
from uavmec_gym.policies._by_name import POLICY_NAMES
from uavmec_gym.policies._tjcct.method import TJCCT


@as_json.register
def _name_of_class(kind: type) -> Any:
    if is_built_in(kind) and kind.__name__.lower() in POLICY_NAMES:
        return kind.__name__.lower()
    module = sys.modules.get(kind.__module__)
    can_be_imported = kind.__module__ != "__main__" and getattr(module, "__file__", None)
    is_policy = hasattr(kind, "predict") or any("__call__" in vars(base) for base in kind.__mro__)
    if not (is_policy and can_be_imported and getattr(module, kind.__name__, None) is kind):
        return class_as_json(kind)
    return f"{kind.__module__}:{kind.__name__}"


@as_json.register
def _name_of_policy(policy: Policy) -> Any:
    if not (is_built_in(type(policy)) and is_unchanged(policy) and _is_as_named(policy)):
        raise not_json(policy)
    return _name_of_class(type(policy))


def _is_as_named(policy: Policy) -> bool:
    """Return whether its class's name would make just this policy. Agents' weights may differ."""
    if isinstance(policy, TJCCT):
        fresh = type(policy)(policy.scenario)
        return has_compiled_parts(policy) and _choices(policy) == _choices(fresh)
    if isinstance(policy, Greedy):
        return not has_own_prices(policy)
    return isinstance(policy, LS | Nearest | Edge | Random)


def _choices(policy: TJCCT) -> list[object]:
    return [policy.local_first, *map(type, (policy.allocation, policy.offloading, policy.flight))]
