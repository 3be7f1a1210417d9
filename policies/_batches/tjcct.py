"""Batches of TJCCT and its variants."""

from collections.abc import Sequence

import numpy as np

from uavmec_gym._core.records import POINT, REPORT, SERVER, Array
from uavmec_gym.policies._base import policy_generator
from uavmec_gym.policies._baselines.best_response import BestResponse
from uavmec_gym.policies._baselines.pricing import EqualShares, PostedPrices
from uavmec_gym.policies._batches import tjcct_kernel
from uavmec_gym.policies._batches.base import Copies, PolicyBatch, batch_of
from uavmec_gym.policies._batches.compiled import CompiledBatch
from uavmec_gym.policies._batches.overrides import is_unchanged
from uavmec_gym.policies._planning.deals import DEAL
from uavmec_gym.policies._tjcct.bargaining import Bargaining
from uavmec_gym.policies._tjcct.flight import ConvexFlight, StraightFlight
from uavmec_gym.policies._tjcct.matching import Matching
from uavmec_gym.policies._tjcct.method import TJCCT
from uavmec_gym.policies._tjcct.method_kernel import STARTED

_ALLOCATIONS: dict[type, int] = {
    Bargaining: tjcct_kernel.BARGAINING,
    EqualShares: tjcct_kernel.EQUAL_SHARES,
    PostedPrices: tjcct_kernel.POSTED_PRICES,
}


class PartsInTurn(Copies):
    """For parts of a user's own. TJCCT's flight follows the tasks that were really started."""

    def tasks(self, observations: Array, worlds: Array) -> Array:
        """Let each policy's allocation and offloading decide."""
        actions = self.blank_actions()
        for b in worlds.tolist():
            actions[b] = self.policies[b]._tasks_only(observations[b])
        return actions

    def add_flight(self, observations: Array, actions: Array, worlds: Array) -> None:
        """Let each policy's flight decide."""
        for b in worlds.tolist():
            self.policies[b]._add_flight(observations[b], actions[b])


class BuiltInParts(CompiledBatch):
    """For parts that are all ours, and unchanged."""

    kernel = tjcct_kernel.decide

    def __init__(self, policy: TJCCT, size: int) -> None:
        super().__init__(scenario := policy.scenario, size)
        devices, servers, uavs = scenario.device_count, scenario.server_count, scenario.uavs.count
        matches, room, each = (
            type(policy.offloading) is Matching,
            2 * devices,
            self._for_each_thread,
        )
        self._generators = [policy.rng] * size  # until each world is given a seed
        self._own = tjcct_kernel.State(
            allocation=_ALLOCATIONS[type(policy.allocation)],
            matches=matches,
            optimises_flight=type(policy.flight) is ConvexFlight,
            local_first=bool(policy.local_first),
            is_first=self.is_first,
            posted=np.zeros((size, servers)),
            luck=np.zeros((size, 0 if matches else devices)),
            needs_luck=np.ones(size, bool),
            started=np.zeros((size, room), STARTED),
            started_count=np.zeros(size, np.int64),
            places=each(np.zeros(devices, np.int64)),
            assigned=each(np.zeros(devices, np.int64)),
            order=each(np.zeros(devices, np.int64)),
            seeking=each(np.zeros(devices, bool)),
            by_device=each(np.zeros((2, devices))),
            by_pair=each(np.zeros((3, devices, servers))),
            by_server=each(np.zeros((2, servers))),
            deals=each(np.zeros((devices, servers), DEAL)),
            stock=each(np.zeros(servers, SERVER)),
            report=each(np.zeros(1, REPORT)),
            los=each(np.zeros(room)),
            points=each(np.zeros(uavs, POINT)),
            values=each(np.zeros(uavs)),
        )

    def reset(self, worlds: Array, seeds: Sequence[int | None]) -> None:
        """Also give each world its own draws."""
        super().reset(worlds, seeds)
        for b, seed in zip(worlds.tolist(), seeds, strict=True):
            if seed is not None and not self._own.matches:
                self._generators[b], self._own.needs_luck[b] = policy_generator(seed), True

    def state(self, worlds: Array) -> tuple[tjcct_kernel.State]:
        """Draw what best responses need, and make room for a slot's started tasks."""
        state = self._own
        if not state.matches:
            for b in worlds[state.needs_luck[worlds]].tolist():
                self._generators[b].random(out=state.luck[b])
            state.needs_luck[worlds] = False
        if state.started_count.max() + self.scenario.device_count > state.started.shape[1]:
            wider = {name: np.tile(getattr(state, name), 2) for name in ("started", "los")}
            self._own = state._replace(**wider)  # type: ignore[arg-type]
        return (self._own,)


def has_compiled_parts(policy: TJCCT) -> bool:
    """Return whether the batch's kernel does just what a policy's three parts would."""
    flight, parts = policy.flight, (policy.allocation, policy.offloading, policy.flight)
    return (
        type(policy.allocation) in _ALLOCATIONS
        and type(policy.offloading) in (Matching, BestResponse)
        and type(flight) in (StraightFlight, ConvexFlight)
        and getattr(flight, "_reference", None) is None  # CVXPY's solver
        and all(part.scenario == policy.scenario and is_unchanged(part) for part in parts)
    )


@batch_of.register
def _tjcct_batch(policy: TJCCT, size: int) -> PolicyBatch:
    return (BuiltInParts if has_compiled_parts(policy) else PartsInTurn)(policy, size)
