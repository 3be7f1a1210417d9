"""What each server is worth to the tasks that it meets, as a policy learns it in an episode.

A task that finds no room is seldom missed: it often runs on its own device. So what holding a
server keeps from later tasks is their lead over that, and not their whole gain.
"""

import math

from uavmec_gym._core import objective, utility
from uavmec_gym._core.jit import inline, kernel
from uavmec_gym._core.records import FLOAT, Array, Record, Scene, fields
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_left
from uavmec_gym.policies._planning import search

# A server's virtual queue, its spare energy when that was last brought up to date, and the sums
# of the leads and upload times of the tasks that it has met, with their number.
MEMORY = fields(length=FLOAT, spare_kj=FLOAT, leads=FLOAT, uploads_s=FLOAT, count=FLOAT)

_WAITED = 0.05  # a task that has waited is seen again and again, so counts for less
_KEPT = 0.98  # of the past, at each task


@inline
def other_worth(rules: Record) -> float:
    """Return roughly what a typical task gains by being served, apart from its utility."""
    served = objective.size_reward(rules, rules.mean_mbit, rules.mean_gigacycles)
    return float(max(served - rules.weight_missed, 0.0))


@inline
def gross_worth(rules: Record, server: Record) -> float:
    """Return roughly what a typical task gains by being served, and not missed."""
    income = rules.weight_system_utility * server.weight if rules.has_market else 0.0
    return float(max(0.5 * objective.utility_weight(rules) + income, 0.0)) + other_worth(rules)


@inline
def task_worth(rules: Record, server: Record, memory: Record) -> float:
    """Return a server's mean lead, or the gross worth if nothing has been learned."""
    if memory.count > 0:
        return float(memory.leads / memory.count)
    return gross_worth(rules, server)


@kernel
def learn(arrays: SceneArrays, undecided: Array, stock: Array, rents: Array, memory: Array) -> None:
    """Note what some tasks would gain at each server, were it idle. Overwrites stock and rents."""
    scene = scene_of(arrays)
    rents.view(FLOAT)[:] = 0.0
    for j in range(len(scene.servers)):
        stock[j] = scene.servers[j]
        idle = stock[j]
        idle.free_ghz, idle.backlog_s = idle.cpu_ghz, 0.0
        idle.idle_cores = idle.idle_channels = 1.0
        for i in undecided:
            if scene.upload_s[i, j] < scene.rules.upload_cap_s:
                lead = _lead(scene, stock, rents[j], i, j)
                weight = _WAITED if scene.devices[i].waited_s > 0 else 1.0
                kept = 1 - weight * (1 - _KEPT)
                memory[j].leads = kept * memory[j].leads + weight * lead
                memory[j].uploads_s = kept * memory[j].uploads_s + weight * scene.upload_s[i, j]
                memory[j].count = kept * memory[j].count + weight


@inline
def _lead(scene: Scene, stock: Array, no_rents: Record, i: int, j: int) -> float:
    device, trade = scene.devices[i], trade_left(scene, stock, i, j)
    local = search.local_gain(scene.rules, device)
    best = fallback = local if local > 0 else 0.0
    slow_ghz = min(2 * utility.least_cpu_ghz(trade, min(trade.deadline_s, 1e9)), stock[j].cpu_ghz)
    for cpu_ghz in (stock[j].cpu_ghz, max(slow_ghz, trade.core_ghz / 4)):
        best = max(
            best, search.rate_splits(scene.rules, device, trade, stock[j], no_rents, cpu_ghz).net
        )
    return best - fallback if best - fallback < math.inf else 0.0
