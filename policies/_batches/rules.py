"""Batches of `ls`, `nearest`, `edge`, `greedy` and `lyapunov`."""

import numpy as np

from uavmec_gym._core.records import SERVER, Array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym.policies._baselines.greedy import Greedy, Lyapunov
from uavmec_gym.policies._baselines.greedy_kernel import new_ledger
from uavmec_gym.policies._baselines.simple import LS, Edge, Nearest
from uavmec_gym.policies._batches import rules_kernel
from uavmec_gym.policies._batches.base import Copies, PolicyBatch, batch_of
from uavmec_gym.policies._batches.compiled import CompiledBatch
from uavmec_gym.policies._planning.worth import MEMORY


class _SimpleBatch(CompiledBatch):
    kernel = rules_kernel.simple

    def __init__(self, scenario: Scenario, size: int, rule: int) -> None:
        super().__init__(scenario, size)
        self._state = (rule, self._for_each_thread(np.zeros(scenario.server_count, SERVER)))


class _GreedyBatch(CompiledBatch):
    kernel = rules_kernel.greedy

    def __init__(self, scenario: Scenario, size: int, prices_energy: bool, factors: Array) -> None:
        super().__init__(scenario, size)
        servers = scenario.server_count
        ledgers = self.for_threads(new_ledger(scenario.device_count, servers, scenario.uavs.count))
        memory = np.zeros((size, servers), MEMORY)
        self._state = (
            rules_kernel.GreedyState(factors, prices_energy, self.is_first, memory),
            ledgers,
        )


@batch_of.register
def _simple_batch(policy: LS | Nearest | Edge, size: int) -> PolicyBatch:
    rules = {LS: rules_kernel.LOCALLY, Nearest: rules_kernel.TO_NEAREST, Edge: rules_kernel.TO_EDGE}
    rule = next(rule for kind, rule in rules.items() if isinstance(policy, kind))
    return _SimpleBatch(policy.scenario, size, rule)


def has_own_prices(policy: Greedy) -> bool:
    """Return whether energy was given a price by hand, in the one array that a slot keeps."""
    return not isinstance(policy, Lyapunov) and bool(policy._ledger.joule_prices.any())


@batch_of.register
def _greedy_batch(policy: Greedy, size: int) -> PolicyBatch:
    if has_own_prices(policy):
        return Copies(policy, size)
    return _GreedyBatch(policy.scenario, size, isinstance(policy, Lyapunov), policy._factors)
