"""A slot cut into stages, between which Python calls hooks. The rules are those of the core."""

import math
from typing import NamedTuple

import numpy as np

from uavmec_gym._core import accounts, admission, draws, observation, queues, radio, slot
from uavmec_gym._core import action as layout
from uavmec_gym._core.jit import entry, inline, spliced
from uavmec_gym._core.records import (
    FLOAT,
    INT,
    LOCAL,
    NONE,
    WAIT,
    Array,
    Batch,
    Record,
    Scene,
    Setting,
    World,
    fields,
)

READ, REWIND, CHOOSE, DECIDE, OPEN, PROPOSE, ENQUEUE, ATTEND, RATES, UPLOADS, FINISH, SHOW = range(
    12
)
DRAWN_GAIN, GAIN, RATE, EXTRA_DELAY, UPLOAD = range(5)  # the second axis of `links`

# The built-in values of what hooks may change for one slot.
DRAWN_DEVICE = fields(cpu_ghz=FLOAT, power_w=FLOAT, size_mbit=FLOAT, gigacycles=FLOAT)
DRAWN_SERVER = fields(cpu_ghz=FLOAT, height_m=FLOAT)
ARRIVAL = fields(size_mbit=FLOAT, cycles_per_bit=FLOAT, deadline_s=FLOAT)
CHOICE = fields(place=INT, kept_share=FLOAT)
CONTROL = fields(low=FLOAT, high=FLOAT, default=FLOAT, default_action=FLOAT, is_uav=INT)


class Extra(NamedTuple):
    """What a batch with extensions holds beside its `Batch`. No type depends on them."""

    meanings: Array  # (controls,); the first axis of the others counts the worlds
    controls: Array
    actions: Array  # clipped, and as hooks have changed them
    devices: Array
    servers: Array
    arrivals: Array
    links: Array  # (worlds, 5, devices, servers)
    choices: Array
    is_over: Array


@spliced
def _world(setting: Setting, batch: Batch, extra: Extra, terms: Array, b: int) -> World:
    """Return a world whose rules go by the radio's time and the extra delay, each by itself."""
    uploads, delays = extra.links[b, UPLOAD], extra.links[b, EXTRA_DELAY]
    rules, clock = setting.rules[0], batch.clock[b, 0]
    scene = Scene(rules, clock, batch.devices[b], batch.servers[b], uploads, delays)
    return slot.world_around(scene, batch, terms, b)


@inline
def _read(clock: Record, given: Array, action: Array, meanings: Array, controls: Array) -> None:
    for index in range(len(given)):
        action[index] = layout.clipped(given[index])
    for index in range(len(controls)):
        meaning, value = meanings[index], action[len(action) - len(controls) + index]
        if clock.slots_to_move == 0 or not meaning.is_uav:
            share = (value + 1) / 2
            real = min(
                max(meaning.low * (1 - share) + meaning.high * share, meaning.low), meaning.high
            )
            # An action is rounded to float32, and the default must come back exactly.
            controls[index] = meaning.default if value == meaning.default_action else real


@inline
def _rewind(devices: Array, drawn: Array, links: Array) -> None:
    for i in range(len(devices)):
        devices[i].cpu_ghz, devices[i].power_w = drawn[i].cpu_ghz, drawn[i].power_w
        devices[i].size_mbit, devices[i].gigacycles = drawn[i].size_mbit, drawn[i].gigacycles
        for j in range(links.shape[2] if devices[i].queue_length else 0):
            links[GAIN, i, j], links[EXTRA_DELAY, i, j] = links[DRAWN_GAIN, i, j], 0.0


@inline
def _choose(scene: Scene, action: Array, choices: Array) -> None:
    for i in range(len(choices)):
        choices[i].place, choices[i].kept_share = WAIT, 0.0
        if scene.devices[i].queue_length:
            row, kept = (
                layout.device_row(scene.rules, action, i),
                admission.kept_share(scene, action, i),
            )
            place = layout.next_choice(scene.rules, row, WAIT)
            while place >= 0 and not _reaches(scene, i, place) and kept < 1:
                place = layout.next_choice(scene.rules, row, place)
            if (place >= 0 and kept == 1) or (place == WAIT and scene.rules.task_must_run):
                place = LOCAL
            choices[i].place = place
            choices[i].kept_share = kept if place >= 0 else 1.0 * (place == LOCAL)


@inline
def _reaches(scene: Scene, i: int, j: int) -> bool:
    return radio.in_range(scene.rules, scene.devices[i], scene.servers[j])


@inline
def _clear_starts(started: Array) -> None:
    started.view(np.float64)[:] = 0.0
    for each in started:
        each.place = WAIT


@spliced
def _open(setting: Setting, batch: Batch, extra: Extra, b: int, world: World) -> None:
    """Go on to the next slot, with built-in values for all but positions and spare energy."""
    scene, drawn_devices, drawn_servers = world.scene, extra.devices[b], extra.servers[b]
    if scene.clock.slot == NONE:
        slot.begin(setting, batch, b, world)
    else:
        _restore(scene, world.loads, drawn_devices, drawn_servers)
        slot.move_devices(world, batch.motion[b])
    now = int(scene.clock.slot) + 1
    slots_left = 0 if extra.is_over[b] else scene.rules.slots - now
    slot.open_slot(setting, world, batch.motion[b], now, slots_left)
    for i in range(len(drawn_devices)):
        device = scene.devices[i]
        drawn_devices[i].cpu_ghz, drawn_devices[i].power_w = device.cpu_ghz, device.power_w
        extra.choices[b, i].place, extra.choices[b, i].kept_share = WAIT, 0.0
        if world.wake_slot[i] <= now:
            slot.show_wait(world, i, now)
            queues.show_oldest(world, i, now)
    for j in range(len(drawn_servers)):
        server = scene.servers[j]
        drawn_servers[j].cpu_ghz, drawn_servers[j].height_m = server.cpu_ghz, server.height_m


@inline
def _restore(scene: Scene, loads: Array, drawn_devices: Array, drawn_servers: Array) -> None:
    for i in range(len(drawn_devices)):
        device = scene.devices[i]
        device.cpu_ghz, device.power_w = drawn_devices[i].cpu_ghz, drawn_devices[i].power_w
    for j in range(len(drawn_servers)):
        server = scene.servers[j]
        server.height_m = drawn_servers[j].height_m
        if server.cpu_ghz != drawn_servers[j].cpu_ghz:
            server.cpu_ghz = server.free_ghz = drawn_servers[j].cpu_ghz
            loads[j].next_release_slot = 0  # so that what is free is counted anew


@inline
def _propose(world: World, arrivals: Array) -> None:
    now = int(world.scene.clock.slot)
    for i in range(len(arrivals)):
        arrives = world.queues[i].next_arrival_slot == now
        if arrives:
            queues.draw_next_arrival(world, i, now)
        size_mbit, arrivals[i].cycles_per_bit, arrivals[i].deadline_s = queues.random_task(
            world, i, now
        )
        arrivals[i].size_mbit = size_mbit if arrives and world.scene.devices[i].present else 0.0


@inline
def _enqueue(world: World, arrivals: Array) -> None:
    now = int(world.scene.clock.slot)
    for i in range(len(arrivals) if world.scene.clock.slots_left else 0):
        task = arrivals[i]
        if task.size_mbit > 0 and world.scene.devices[i].present:
            queues.enqueue(world, i, now, (task.size_mbit, task.cycles_per_bit, task.deadline_s))
            world.wake_slot[i] = now
        else:
            world.episode.skipped += task.size_mbit > 0


@inline
def _draw_gains(world: World, drawn: Array, links: Array) -> None:
    scene, now = world.scene, int(world.scene.clock.slot)
    links[:] = 0.0
    for i in range(len(drawn)):
        device = scene.devices[i]
        drawn[i].size_mbit, drawn[i].gigacycles = device.size_mbit, device.gigacycles
        for j in range(len(scene.servers) if device.queue_length else 0):
            if _reaches(scene, i, j):
                key = radio.link_key(world.episode.seed, now, i, j)
                gain = radio.link_gain(scene.rules, device, scene.servers[j], key)
                links[DRAWN_GAIN, i, j] = links[GAIN, i, j] = gain


@inline
def _set_rates(scene: Scene, links: Array) -> None:
    links[RATE] = 0.0
    for i in range(len(scene.devices)):
        device = scene.devices[i]
        for j in range(len(scene.servers) if device.queue_length else 0):
            if _reaches(scene, i, j):
                snr = radio.snr_at(scene.rules, device.power_w, links[GAIN, i, j])
                links[RATE, i, j] = radio.rate_mbps(scene.rules, scene.servers[j], snr)


@inline
def _set_uploads(scene: Scene, links: Array, observed_s: Array) -> None:
    """Write the radio's time for the rules, and add the extra delay for the observation."""
    cap_s = scene.rules.upload_cap_s
    observed_s[:] = 0.0
    for i in range(len(scene.devices)):
        for j in range(len(scene.servers) if scene.devices[i].queue_length else 0):
            rate_mbps = abs(links[RATE, i, j]) if _reaches(scene, i, j) else 0.0
            upload_s = radio.time_to_send(scene.rules, scene.devices[i], rate_mbps)
            observed_s[i, j] = min(upload_s + links[EXTRA_DELAY, i, j], cap_s)
            links[UPLOAD, i, j] = upload_s if observed_s[i, j] < cap_s else cap_s


@entry
def run(
    setting: Setting,
    batch: Batch,
    extra: Extra,
    scales: Array,
    actions: Array,
    out: slot.Output,
    worlds: Array,
    stages: Array,
) -> None:
    """Run some stages in each of the listed worlds."""
    for b in worlds:
        world, report = _world(setting, batch, extra, out.terms, b), out.report[b]
        scene, action, links = world.scene, extra.actions[b], extra.links[b]
        for stage in stages:
            if stage == READ:
                _read(scene.clock, actions[b], action, extra.meanings, extra.controls[b])
            elif stage == REWIND:
                _rewind(scene.devices, extra.devices[b], links)
            elif stage == CHOOSE:
                _choose(scene, action, extra.choices[b])
            elif stage == DECIDE:
                _clear_starts(world.started)
                slot.act(batch, b, world, action, report)
            elif stage == OPEN:
                _open(setting, batch, extra, b, world)
            elif stage == PROPOSE:
                _propose(world, extra.arrivals[b])
            elif stage == ENQUEUE:
                _enqueue(world, extra.arrivals[b])
            elif stage == ATTEND:
                slot.attend_devices(world, batch.awake[b], int(scene.clock.slot), False)
                _draw_gains(world, extra.devices[b], links)
            elif stage == RATES:
                _set_rates(scene, links)
            elif stage == UPLOADS:
                _set_uploads(scene, links, batch.upload_s[b])
            elif stage == FINISH and scene.clock.slot:
                accounts.count_missed(world, report)
            elif stage == SHOW:
                out.reward[b] = accounts.reward(report)
                observation.encode(scene.rules, batch, b, scales, out.observation[b])


@entry
def draw(
    episodes: Array, clocks: Array, worlds: Array, name: int, is_normal: bool, out: Array
) -> None:
    """Fill a row for each listed world with the draws of its seed and slot under a name."""
    for row in range(len(worlds)):
        b = worlds[row]
        key = draws.key_for(episodes[b].seed, draws.EXTENSION_DRAW, int(clocks[b, 0].slot), name)
        for index in range(out.shape[1] if is_normal else 0):
            out[row, index] = draws.normal_pair(draws.child(key, index)).real
        for index in range(0 if is_normal else out.shape[1]):
            out[row, index] = draws.uniform(key, index)


@entry
def first_outside(values: Array, low: float, high: float) -> int:
    """Return the index of the first value that is NaN, infinite or past a limit, or `NONE`."""
    is_inside = True
    for index in range(len(values)):  # without a branch, so that several are taken at once
        is_inside &= (
            (values[index] >= low) & (values[index] <= high) & (abs(values[index]) < math.inf)
        )
    for index in range(0 if is_inside else len(values)):
        if not (low <= values[index] <= high and math.isfinite(values[index])):
            return index
    return NONE
