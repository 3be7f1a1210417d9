"""One slot of the simulation, for every world of a batch."""

from typing import NamedTuple

import numpy as np

from uavmec_gym._core import (
    accounts,
    admission,
    computing,
    flight,
    mobility,
    observation,
    population,
    queues,
    radio,
)
from uavmec_gym._core.geometry import position
from uavmec_gym._core.jit import entry, spliced
from uavmec_gym._core.records import NONE, WAIT, Array, Batch, Plan, Record, Scene, Setting, World


class Output(NamedTuple):
    """What one call hands back. The first axis counts the worlds."""

    observation: Array
    reward: Array
    report: Array  # zeroed by the caller
    terms: Array  # likewise; without an objective, one record that nothing is written to


@spliced
def _world(setting: Setting, batch: Batch, terms: Array, b: int) -> World:
    rules, clock, upload_s = setting.rules[0], batch.clock[b, 0], batch.upload_s[b]
    scene = Scene(rules, clock, batch.devices[b], batch.servers[b], upload_s, upload_s[:0])
    return world_around(scene, batch, terms, b)


@spliced
def world_around(scene: Scene, batch: Batch, terms: Array, b: int) -> World:
    """Return world b of a batch, given its scene."""
    return World(
        scene,
        batch.episode[b],
        batch.queues[b],
        batch.wake_slot[b],
        batch.pool[b],
        batch.jobs[b],
        batch.loads[b],
        batch.started[b],
        batch.log[b],
        terms[b if scene.rules.has_objective else 0],
    )


@spliced
def begin(setting: Setting, batch: Batch, b: int, world: World) -> None:
    """Draw the episode of a world that holds nothing but its seed."""
    rules, episode = world.scene.rules, world.episode
    devices, servers = world.scene.devices, world.scene.servers
    population.draw_devices(rules, episode.seed, devices, world.queues, batch.motion[b])
    population.draw_servers(setting, episode.seed, servers)
    mobility.sample_tracks(episode.seed, len(setting.tracks), batch.motion[b])
    for device in devices:
        episode.fastest_ghz = max(episode.fastest_ghz, device.cpu_ghz)
    for server in servers:
        episode.fastest_ghz = max(episode.fastest_ghz, server.cpu_ghz)
    episode.pool_free = NONE
    plan = Plan(batch.path[b, 0], batch.landed[b, 0])
    for u in range(rules.uav_count):
        uav, load = servers[rules.station_count + u], world.loads[rules.station_count + u]
        plan.path[u, 0] = position(uav)  # it may have been drawn
        flight.keep_reserve(rules, plan, int(np.int64(0)), u, uav, load, 0.0)


@spliced
def act(batch: Batch, b: int, world: World, action: Array, report: Record) -> None:
    """Start tasks, and at an epoch's end move the UAVs."""
    _decide(world, action, batch.awake[b, : world.episode.awake], batch.best_score[b], report)
    if world.scene.clock.slots_to_move == 0:
        _move_uavs(batch, b, world, action, report)


@spliced
def _decide(world: World, action: Array, order: Array, best_score: Array, report: Record) -> None:
    """Carry out what the rules allow of an action's choices for tasks."""
    for i in order[: admission.rank_devices(world.scene, action, order, best_score)]:
        choice = admission.first_allowed(world.scene, action, i, report)
        if choice.place != WAIT:
            computing.carry_out(world, i, choice, report)


@spliced
def _move_uavs(batch: Batch, b: int, world: World, action: Array, report: Record) -> None:
    rules = world.scene.rules
    epoch = flight.next_epoch(rules, world.scene.clock)
    plan = Plan(batch.path[b, 0], batch.landed[b, 0])
    draft = Plan(batch.path[b, 1], batch.landed[b, 1])
    uavs, loads = world.scene.servers[rules.station_count :], world.loads[rules.station_count :]
    joules, corrections = flight.fly(rules, plan, draft, epoch, uavs, loads, action)
    report.flight_corrections += corrections
    accounts.count_flight(world, joules, report)


@spliced
def move_devices(world: World, motion: Array) -> None:
    """At an epoch's end, move the devices that follow no tracks."""
    rules, clock = world.scene.rules, world.scene.clock
    if clock.slots_to_move == 0 and not rules.has_tracks:
        epoch = flight.next_epoch(rules, clock)
        mobility.wander(rules, world.episode.seed, epoch, world.scene.devices, motion)


@spliced
def open_slot(setting: Setting, world: World, motion: Array, slot: int, slots_left: int) -> None:
    """Set the clock, release finished tasks, and follow the data files."""
    rules, clock, devices, servers, _, _ = world.scene
    clock.slot, clock.slots_left = slot, slots_left
    clock.slots_to_move = clock.slots_to_move - 1 if clock.slots_to_move else rules.last_in_epoch
    for j in range(len(servers)):
        if world.loads[j].next_release_slot <= slot:
            computing.release(servers[j], world.loads[j], world.jobs[j], slot, rules.slots)
        if rules.has_queues:
            computing.work_off(rules, servers[j])
    if rules.has_tracks:
        mobility.follow_tracks(rules, slot, setting.tracks, setting.present_slots, devices, motion)
    if clock.slots_left:
        queues.add_listed_tasks(world, slot, setting.task_rows, motion)


@spliced
def attend_devices(world: World, awake: Array, slot: int, draws_links: bool) -> None:
    """Bring new tasks, let old ones expire, and if asked draw the links of those that wait."""
    count = 0
    for i in range(len(awake)):  # without a branch, which the processor could not predict
        awake[count] = i
        count += world.wake_slot[i] <= slot
    world.episode.awake = count
    for i in awake[:count]:
        device, queue = world.scene.devices[i], world.queues[i]
        if queue.next_arrival_slot == slot and world.scene.clock.slots_left:
            queues.draw_next_arrival(world, i, slot)
            if device.present:
                queues.enqueue(world, i, slot, queues.random_task(world, i, slot))
        show_wait(world, i, slot)
        if device.queue_length or device.size_mbit:
            if world.scene.clock.slots_left:
                queues.expire(world, i, slot)
            queues.show_oldest(world, i, slot)
            if draws_links:
                _draw_links(world, i, slot)
        is_busy = device.queue_length > 0 or device.cpu_wait_s > 0
        world.wake_slot[i] = slot + 1 if is_busy else queue.next_arrival_slot


@spliced
def show_wait(world: World, i: int, slot: int) -> None:
    """Show the time until a device's CPU is idle."""
    slots = max(world.queues[i].cpu_free_slot - slot, 0)
    world.scene.devices[i].cpu_wait_s = slots * world.scene.rules.slot_s


@spliced
def _draw_links(world: World, i: int, slot: int) -> None:
    rules, _, devices, servers, upload_s, _ = world.scene
    if not devices[i].queue_length:
        upload_s[i] = 0.0
        return
    for j in range(len(servers)):
        key = radio.link_key(world.episode.seed, slot, i, j)
        upload_s[i, j] = radio.upload_s(rules, devices[i], servers[j], key)


@spliced
def _advance(
    setting: Setting, batch: Batch, scales: Array, actions: Array, out: Output, b: int
) -> None:
    """Step world b, or open its first slot if it was just cleared. Finished worlds rest."""
    world, report = _world(setting, batch, out.terms, b), out.report[b]
    clock = world.scene.clock
    if clock.slot == NONE or clock.slots_left:
        if clock.slot == NONE:
            begin(setting, batch, b, world)
        else:
            act(batch, b, world, actions[b], report)
            move_devices(world, batch.motion[b])
        slot = int(clock.slot) + 1
        open_slot(setting, world, batch.motion[b], slot, world.scene.rules.slots - slot)
        attend_devices(world, batch.awake[b], slot, True)
        if world.scene.rules.has_objective and clock.slot:
            accounts.count_missed(world, report)
    out.reward[b] = accounts.reward(report)
    observation.encode(world.scene.rules, batch, b, scales, out.observation[b])


@entry
def check(actions: Array, worlds: Array, _row: int) -> int:
    """Return 1 if some worlds' actions are not all finite."""
    finite = True
    for b in worlds:
        action = actions[b]
        for index in range(len(action)):
            finite &= np.isfinite(action[index])
    return 0 if finite else 1


@entry
def advance(
    setting: Setting,
    batch: Batch,
    scales: Array,
    actions: Array,
    out: Output,
    is_checked: bool,
    worlds: Array,
    row: int,
) -> int:
    """Advance the listed worlds. If an action is not finite, change nothing and return 1."""
    if not is_checked and check(actions, worlds, row):
        return 1
    for b in worlds:
        _advance(setting, batch, scales, actions, out, b)
    return 0


@entry
def observe(rules: Array, batch: Batch, scales: Array, observations: Array) -> None:
    """Write every world's observation, and change nothing else."""
    for b in range(len(observations)):
        observation.encode(rules[0], batch, b, scales, observations[b])
