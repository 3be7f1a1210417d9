"""A policy that does the part of the problem that an agent leaves to it."""

from uavmec_gym._errors import InputError
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._batches.base import Copies, PolicyBatch, batch_of
from uavmec_gym.policies._batches.overrides import is_unchanged
from uavmec_gym.policies._batches.tjcct import PartsInTurn
from uavmec_gym.policies._tjcct.method import TJCCT


def partner_batch(policy: Policy, scenario: Scenario, size: int) -> PolicyBatch:
    """Return a policy as the partner in so many worlds.

    One world uses the policy itself, which spares it the long compilation of the batch's kernel.
    """
    if policy.scenario != scenario:
        raise InputError("the partner was made for another scenario: give its name or class")
    if size > 1 and is_unchanged(policy):
        return batch_of(policy, size)
    has_parts = isinstance(policy, TJCCT) and is_unchanged(policy, TJCCT, "act", "__call__")
    return (PartsInTurn if has_parts else Copies)(policy, size)
