"""Candidate decisions, written as actions and judged by the core's own admission."""

from typing import NamedTuple

from uavmec_gym._core import action as layout
from uavmec_gym._core import admission, battery, objective, utility
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import LOCAL, WAIT, Array, Record, Scene
from uavmec_gym._core.scene import SceneArrays, scene_of, trade_in

_CRUMB = 1e-5  # of a server's CPU or spare energy


class Evaluation(NamedTuple):
    """What `View.evaluate` finds. All but `gain` are (..., devices), for each oldest task.

    Attributes:
        started: Whether the task starts, anywhere.
        place: Where it ends up: a server, `LOCAL`, `DROP` or `WAIT`; `WAIT` without a task.
        delay_s: From its arrival to its finish. This and the energies are 0 unless it starts.
        device_energy_j: For its upload and for what its device computes.
        server_energy_j: For what its server computes.
        gain: (...) what the step pays under `reward="gain"`, flight aside.
    """

    started: Array
    place: Array
    delay_s: Array
    device_energy_j: Array
    server_energy_j: Array
    gain: Array


class Candidates(NamedTuple):
    """Checked decisions, each (candidates, devices)."""

    place: Array
    cpu_ghz: Array  # without rows for even shares
    keep: Array  # without rows for whole tasks


class Desk(NamedTuple):
    """Working arrays."""

    action: Array  # ends as the last candidate's
    stock: Array  # the servers, as the tasks so far have left them
    sharers: Array  # (servers,)
    report: Array  # (1,)


@inline
def _kept_share(asked: Candidates, c: int, i: int) -> float:
    return layout.exact_share(asked.keep[c, i], 1.0) if len(asked.keep) else 0.0


@inline
def _count_sharers(devices: Array, asked: Candidates, c: int, sharers: Array) -> None:
    sharers[:] = 0
    for i in range(len(devices)):
        stays = _kept_share(asked, c, i) == 1 and utility.can_keep(devices[i])
        if asked.place[c, i] >= 0 and devices[i].queue_length and not stays:
            sharers[asked.place[c, i]] += 1


@inline
def _has_crumbs(rules: Record, shown: Record, left: Record) -> bool:
    """Return whether so little is left that rounding would decide if a task starts.

    With a deadline, a task would be late on that anyway.
    """
    if rules.has_deadlines:
        return False
    can_run_out = battery.has_battery(shown) and rules.capacitance > 0
    is_empty = can_run_out and left.spare_kj <= _CRUMB * shown.spare_kj
    return bool(is_empty or left.free_ghz <= _CRUMB * shown.cpu_ghz)


@spliced
def _write(scene: Scene, shown: Array, asked: Candidates, c: int, i: int, desk: Desk) -> None:
    """Write a device's decision into the action."""
    rules, j = scene.rules, asked.place[c, i]
    if j < 0:
        layout.write_place(rules, desk.action, i, j)
    else:
        server = shown[j]
        if server.cpu_ghz == 0 or _has_crumbs(rules, server, scene.servers[j]):
            share = 0.0
        elif len(asked.cpu_ghz):
            share = layout.exact_share(asked.cpu_ghz[c, i] / server.cpu_ghz, 1.0)
        else:  # rounded down, so that the last sharer is not cut
            share = layout.exact_share(1.0, server.free_ghz / server.cpu_ghz / desk.sharers[j])
        is_dear = rules.has_market and objective.dear_is_better(rules, trade_in(scene, i, j))
        shares = (share, 1.0 if is_dear else 0.0, _kept_share(asked, c, i))
        layout.write_offer(rules, desk.action, i, j, shares)


@spliced
def _admit(scene: Scene, c: int, i: int, desk: Desk, out: Evaluation) -> None:
    """Enter what the rules make of a device's part of the action."""
    rules, device = scene.rules, scene.devices[i]
    choice = admission.first_allowed(scene, desk.action, i, desk.report[0])
    out.place[c, i] = choice.place
    if choice.place >= LOCAL:
        if choice.place == LOCAL:
            effect = objective.local_effect(rules, device)
        else:
            trade = admission.split_trade(scene, i, choice.place, choice.kept_share)
            effect = objective.weighed_effect(rules, trade, choice.cpu_ghz, choice.price_per_ghz)
            admission.reserve(scene.servers[choice.place], trade, choice.cpu_ghz)
        out.started[c, i], out.delay_s[c, i] = True, effect.delay_s
        out.device_energy_j[c, i], out.server_energy_j[c, i] = effect.device_j, effect.server_j
        out.gain[c] += objective.gain(rules, device, effect)


@entry
def evaluate(arrays: SceneArrays, asked: Candidates, desk: Desk, out: Evaluation) -> None:
    """Fill zeroed results, and leave the scene as it is.

    Each server admits such an action's tasks in device order, and no server affects another.
    """
    rules, clock, devices, shown, upload_s, extra_delay_s = scene_of(arrays)
    scene = Scene(rules, clock, devices, desk.stock, upload_s, extra_delay_s)
    for c in range(len(asked.place)):
        desk.action[: len(devices) * rules.action_row_size] = 0
        for j in range(len(shown)):
            desk.stock[j] = shown[j]
        _count_sharers(devices, asked, c, desk.sharers)
        for i in range(len(devices)):
            if devices[i].queue_length:
                _write(scene, shown, asked, c, i, desk)
                _admit(scene, c, i, desk, out)
            else:
                out.place[c, i] = WAIT
