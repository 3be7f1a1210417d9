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


@inline
def carry_out(world: World, i: int, choice: Choice, report: Record) -> None:
    """Drop or start a device's oldest task, on the terms that were allowed."""
    if choice.place == DROP:
        world.episode.dropped += 1
        outcome = DROPPED
    else:
        if choice.place == LOCAL:
            device = world.scene.devices[i]
            _hold_device(world, i, device.gigacycles / device.cpu_ghz)
            effect, upload_s = objective.local_effect(world.scene.rules, device), 0.0
        else:
            effect, upload_s = _offload(world, i, choice)
        accounts.count_start(world, i, choice.place, effect, report)
        _log_start(world, i, choice, effect, upload_s)
        outcome = RAN_LOCALLY if choice.place == LOCAL else OFFLOADED
    queues.remove(world, i, NONE, outcome)


@inline
def _hold_device(world: World, i: int, duration_s: float) -> None:
    held = utility.slots_held(world.scene.rules, duration_s)
    world.queues[i].cpu_free_slot = int(world.scene.clock.slot) + held
    world.scene.devices[i].cpu_wait_s = held * world.scene.rules.slot_s


@spliced
def _offload(world: World, i: int, choice: Choice) -> tuple[Effect, float]:
    """Take what a task needs of its server and its device. Returns its effect and upload time."""
    rules, slot, j = world.scene.rules, int(world.scene.clock.slot), choice.place
    server, load = world.scene.servers[j], world.loads[j]
    trade = admission.split_trade(world.scene, i, j, choice.kept_share)
    job = world.jobs[j, int(server.cores - server.idle_cores)]
    job.release_slot = slot + utility.slots_held(rules, utility.service_s(trade, choice.cpu_ghz))
    job.cpu_ghz, job.device, job.channel_slot = choice.cpu_ghz, i, 0
    if server.idle_channels < math.inf:
        job.channel_slot = slot + utility.slots_held(rules, trade.upload_s)
    load.next_release_slot = min(load.next_release_slot, job.channel_slot or job.release_slot)
    if choice.kept_share > 0:
        _hold_device(world, i, trade.kept_s)
    effect = objective.trade_effect(trade, choice.cpu_ghz, choice.price_per_ghz)
    admission.reserve(server, choice.cpu_ghz, effect.server_j)
    return effect, trade.upload_s


@spliced
def _log_start(world: World, i: int, choice: Choice, effect: Effect, upload_s: float) -> None:
    scene, serial = world.scene, world.pool[world.queues[i].oldest].serial
    if serial < len(world.log):
        logged = world.log[serial]
        logged.server, logged.cpu_ghz, logged.price_per_ghz, logged.kept_share = choice
        if logged.server == LOCAL:
            logged.cpu_ghz = scene.devices[i].cpu_ghz
        logged.start_s, logged.upload_s = scene.clock.slot * scene.rules.slot_s, upload_s
        logged.finish_s = logged.arrival_s + effect.delay_s
        logged.device_utility = utility.device_utility(effect.terms)
        logged.server_utility = utility.server_utility(effect.terms)


@kernel
def release(server: Record, jobs: Array, slot: int, horizon: int) -> int:
    """Free what a server's finished jobs and uploads held, and return its next such slot."""
    running, held_ghz, next_slot = 0, 0.0, horizon
    for index in range(int(server.cores - server.idle_cores)):
        job = jobs[index]
        if 0 < job.channel_slot <= slot:
            server.idle_channels += 1
            job.channel_slot = 0
        if job.release_slot > slot:
            held_ghz += job.cpu_ghz
            next_slot = min(next_slot, job.channel_slot or job.release_slot)
            jobs[running] = job
            running += 1
    server.idle_cores = server.cores - running
    server.free_ghz = max(server.cpu_ghz - held_ghz, 0.0)  # from scratch, so rounding never adds up
    return next_slot
