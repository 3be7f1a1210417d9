"""Episodes of several controllers on one seed, played in step and turned into a picture."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from uavmec_gym._core.records import Array, Batch
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._points import as_xy, points_of
from uavmec_gym._render.files import as_gif, as_png
from uavmec_gym._render.frames import Frames, caption

# An episode is looked at this often at most, so memory does not grow with its length.
_MOST_LOOKS = 120


class Player(NamedTuple):
    """A controller with an environment of its own."""

    title: str
    env: UAVMECEnv
    act: Callable[[Array], Array]


def animation(players: Sequence[Player], seed: int, on_slot: Callable[[], None]) -> bytes:
    """Return a GIF of the players' episodes."""
    scenario = players[0].env.scenario
    frames, slots = Frames(scenario, [p.title for p in players]), _slots_shown(scenario.time.slots)
    return as_gif(map(frames.draw, _play(players, seed, slots, on_slot)), len(slots))


def trajectory_figure(players: Sequence[Player], seed: int, on_slot: Callable[[], None]) -> bytes:
    """Return a PNG of the players' trajectories."""
    scenario, tracks = players[0].env.scenario, []
    for batches in _play(players, seed, _slots_shown(scenario.time.slots), on_slot):
        tracks.append(as_xy(points_of(batches[0].devices[0])))  # no action moves a device
    records = [
        {"uav_xy_m": as_xy(b.path[0, 0].T), "device_xy_m": np.array(tracks)} for b in batches
    ]
    captions = [caption(scenario, batch) for batch in batches]
    return as_png(scenario, [player.title for player in players], captions, records)


def _slots_shown(slots: int) -> list[int]:
    return [*range(0, slots, math.ceil(slots / _MOST_LOOKS)), slots]


def _play(
    players: Sequence[Player], seed: int, slots: list[int], on_slot: Callable[[], None]
) -> Iterator[list[Batch]]:
    """Yield every player's world at each of the listed slots."""
    observations, now = [player.env.reset(seed=seed)[0] for player in players], 0
    for slot in slots:
        for _ in range(now, slot):
            observations = [
                player.env.step(player.act(observation))[0]
                for player, observation in zip(players, observations, strict=True)
            ]
            on_slot()
        now = slot
        yield [simulator_of(player.env).batch for player in players]
