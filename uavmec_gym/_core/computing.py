"""Tasks from their start until they release their CPU."""

import math

from uavmec_gym._core import accounts, admission, objective, queues, utility
from uavmec_gym._core.jit import inline, kernel, spliced
from uavmec_gym._core.objective import Effect
from uavmec_gym._core.records import (
    DROP,
    DROPPED,
    LOCAL,
    NONE,
    OFFLOADED,
    RAN_LOCALLY,
    Array,
    Choice,
    Record,
    World,
)

_LinkTimes = tuple[float, float]  # the upload, and the extra delay


@inline
def carry_out(world: World, i: int, choice: Choice, report: Record) -> None:
    """Drop or start a device's oldest task, on the terms that were allowed."""
    if choice.place == DROP:
        world.episode.dropped += 1
        outcome = DROPPED
        if len(world.started):
            world.started[i].place = DROP
    else:
        if choice.place == LOCAL:
            device = world.scene.devices[i]
            _hold_device(world, i, device.gigacycles / device.cpu_ghz)
            effect, link_s = objective.local_effect(world.scene.rules, device), (0.0, 0.0)
        else:
            effect, link_s = _offload(world, i, choice)
        accounts.count_start(world, i, choice.place, effect, report)
        _log_start(world, i, choice, effect, link_s)
        _note_start(world, i, choice, effect, link_s)
        outcome = RAN_LOCALLY if choice.place == LOCAL else OFFLOADED
    queues.remove(world, i, NONE, outcome)


@inline
def _hold_device(world: World, i: int, duration_s: float) -> None:
    held = utility.slots_held(world.scene.rules, duration_s)
    world.queues[i].cpu_free_slot = int(world.scene.clock.slot) + held
    world.scene.devices[i].cpu_wait_s = held * world.scene.rules.slot_s


@spliced
def _offload(world: World, i: int, choice: Choice) -> tuple[Effect, _LinkTimes]:
    """Take what a task needs of its server and its device."""
    rules, slot, j = world.scene.rules, int(world.scene.clock.slot), choice.place
    server, load = world.scene.servers[j], world.loads[j]
    trade = admission.split_trade(world.scene, i, j, choice.kept_share)
    has_channels = server.idle_channels < math.inf
    if has_channels or not server.has_queue:  # at a queue, a job holds nothing but its channel
        job = world.jobs[j, load.jobs]
        held_s = trade.upload_s if server.has_queue else utility.service_s(trade, choice.cpu_ghz)
        job.release_slot = slot + utility.slots_held(rules, held_s)
        job.cpu_ghz, job.device = choice.cpu_ghz, i
        job.channel_slot = slot + utility.slots_held(rules, trade.upload_s) if has_channels else 0
        load.jobs += 1
        load.next_release_slot = min(load.next_release_slot, job.channel_slot or job.release_slot)
    if choice.kept_share > 0:
        _hold_device(world, i, trade.kept_s)
    effect = objective.trade_effect(trade, choice.cpu_ghz, choice.price_per_ghz)
    admission.reserve(server, trade, choice.cpu_ghz)
    return effect, (trade.upload_s, trade.extra_s)


@spliced
def _note_start(world: World, i: int, choice: Choice, effect: Effect, link_s: _LinkTimes) -> None:
    if len(world.started):
        started, device = world.started[i], world.scene.devices[i]
        started.slot, started.place = int(world.scene.clock.slot), choice.place
        started.size_mbit, started.gigacycles = device.size_mbit, device.gigacycles
        started.cpu_ghz = device.cpu_ghz if choice.place == LOCAL else choice.cpu_ghz
        started.kept_share, started.delay_s = choice.kept_share, effect.delay_s
        started.upload_s, started.extra_delay_s = link_s
        started.device_energy_j, started.server_energy_j = effect.device_j, effect.server_j


@spliced
def _log_start(world: World, i: int, choice: Choice, effect: Effect, link_s: _LinkTimes) -> None:
    scene, serial = world.scene, world.pool[world.queues[i].oldest].serial
    if serial < len(world.log):
        logged = world.log[serial]
        logged.server, logged.cpu_ghz, logged.price_per_ghz, logged.kept_share = choice
        if logged.server == LOCAL:
            logged.cpu_ghz = scene.devices[i].cpu_ghz
        logged.size_mbit, logged.gigacycles = (
            scene.devices[i].size_mbit,
            scene.devices[i].gigacycles,
        )
        logged.start_s = scene.clock.slot * scene.rules.slot_s
        logged.upload_s, logged.extra_delay_s = link_s
        logged.finish_s = logged.arrival_s + effect.delay_s
        logged.device_utility = utility.device_utility(effect.terms)
        logged.server_utility = utility.server_utility(effect.terms)


@kernel
def release(server: Record, load: Record, jobs: Array, slot: int, horizon: int) -> None:
    """Free what a server's finished jobs and uploads held, and note its next such slot."""
    running, held_ghz, next_slot = 0, 0.0, horizon
    for index in range(load.jobs):
        job = jobs[index]
        if 0 < job.channel_slot <= slot:
            server.idle_channels += 1
            job.channel_slot = 0
        if job.release_slot > slot:
            held_ghz += job.cpu_ghz
            next_slot = min(next_slot, job.channel_slot or job.release_slot)
            jobs[running] = job
            running += 1
    load.jobs, load.next_release_slot = running, next_slot
    if not server.has_queue:
        server.idle_cores = server.cores - running
        server.free_ghz = max(server.cpu_ghz - held_ghz, 0.0)  # anew, so rounding never adds up


@inline
def work_off(rules: Record, server: Record) -> None:
    """Let a slot pass at a server's queue."""
    server.backlog_s = max(server.backlog_s - rules.slot_s, 0.0) if rules.carries_over else 0.0
