"""Whether a task that cannot start now should give way to those behind it."""

from uavmec_gym._core import objective, utility
from uavmec_gym._core.jit import inline
from uavmec_gym._core.records import Array, Record, Scene
from uavmec_gym._core.scene import trade_in
from uavmec_gym.policies._planning import rents
from uavmec_gym.policies._planning.deals import in_time_locally, places_left

_FEW = 0.6  # tasks behind, or load on a device, below which waiting holds up next to nothing


@inline
def gives_way(scene: Scene, patience: float, stock: Array, i: int) -> bool:
    """Return whether to drop a device's oldest task. Without patience, it holds up no other."""
    device, rules = scene.devices[i], scene.rules
    if not patience:
        return bool(device.queue_length > 1)
    stake = objective.size_reward(rules, device.size_mbit, device.gigacycles) - rules.weight_missed
    stake += objective.utility_weight(rules) / 2
    # Those behind it age as it does, and a device catches up only in slots without an arrival.
    loss_per_s = 2 * stake / device.deadline_s - rules.weight_delay_s
    behind = device.queue_length - spare_turns(rules)
    loss = loss_per_s * max(device.waited_s, rules.slot_s) * behind
    if behind < _FEW:
        return False
    return not (loss <= patience * stake * spare_turns(rules) and _has_hope(scene, stock, i))


@inline
def later_gain(rules: Record, device: Record) -> float:
    """Return what a task would gain by waiting for its own CPU, if that can spare it; else 0."""
    load = rents.tasks_per_device_s(rules) * rules.mean_gigacycles / device.cpu_ghz
    can_wait = device.cpu_wait_s > 0 and device.queue_length == 1 and not rules.task_must_run
    if not (can_wait and load < _FEW and in_time_locally(device)):
        return 0.0
    gain = objective.gain(rules, device, objective.local_effect(rules, device))
    if objective.utility_weight(rules):
        gain *= 1 - device.cpu_wait_s / (device.deadline_s - device.waited_s)
    return float(max(gain + rules.weight_delay_s * device.cpu_wait_s, 0.0))


@inline
def spare_turns(rules: Record) -> float:
    """Return the share of slots in which a device gets no task."""
    return float(max(1 - rents.tasks_per_device_s(rules) * rules.slot_s, 0.0))


@inline
def _has_hope(scene: Scene, stock: Array, i: int) -> bool:
    """Return whether a task waits for something busy that would do, or for a UAV to come."""
    device, rules = scene.devices[i], scene.rules
    if in_time_locally(device):
        return bool(device.cpu_wait_s > 0) or _waits_for_server(scene, stock, i)
    is_cut_off = rules.uav_count > 0 and device.deadline_s - device.waited_s > 2 * rules.epoch_s
    for upload_s in scene.upload_s[i]:
        is_cut_off &= upload_s >= rules.upload_cap_s
    return is_cut_off or _waits_for_server(scene, stock, i)


@inline
def _waits_for_server(scene: Scene, stock: Array, i: int) -> bool:
    for j in range(len(scene.servers)):
        server, trade = stock[j], utility.behind(trade_in(scene, i, j), 0.0)
        is_busy = places_left(server) < 1 or server.free_ghz < server.cpu_ghz / 2
        needed_ghz = utility.least_cpu_ghz(trade, trade.deadline_s - scene.rules.slot_s)
        if needed_ghz <= server.cpu_ghz and (is_busy or server.backlog_s > 0):
            return True
    return False
