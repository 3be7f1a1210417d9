"""Episodes of several controllers on one seed, turned into one picture."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uavmec_gym._core.records import Array, Batch
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._points import as_xy, points_of
from uavmec_gym._render.files import as_figure, as_gif
from uavmec_gym._render.frames import Frames, caption
from uavmec_gym._render.panel import heights_of, shows_heights
from uavmec_gym._scenario.model import Scenario

# An episode is looked at this often at most, so memory does not grow with its length.
_MOST_LOOKS = 120
_NOT_DRAWN = ("upload_s", "motion", "pool", "wake_slot", "awake", "best_score", "log")


class Player(NamedTuple):
    """A controller's episode. Playing it calls a function with the world at each slot."""

    title: str
    play: Callable[[Callable[[UAVMECEnv, int], None]], object]


def animation(scenario: Scenario, players: Sequence[Player], on_work: Callable[[], None]) -> bytes:
    """Return a GIF of the players' episodes. `on_work` is called for each episode and frame."""
    frames = Frames(scenario, [player.title for player in players])
    looks = [_looks(scenario, player, on_work) for player in players]

    def draw(*worlds: Batch) -> Array:
        on_work()
        return frames.draw(worlds)

    count = max(map(len, looks))  # an episode that has ended stays as it was
    return as_gif(map(draw, *(each + each[-1:] * (count - len(each)) for each in looks)), count)


def trajectory_figure(
    scenario: Scenario, players: Sequence[Player], on_work: Callable[[], None], kind: str
) -> bytes:
    """Return a file of the players' trajectories. `on_work` is called for each episode."""
    records, captions = [], []
    for player in players:
        looks = _looks(scenario, player, on_work)
        devices = as_xy(np.array([points_of(look.devices[0]) for look in looks]))
        slots = np.array([look.clock["slot"].item() for look in looks], int)
        flown = looks[-1].path[0, 0, :, : slots[-1] // scenario.time.slots_per_epoch + 1]
        records.append({"uav_xy_m": as_xy(flown.T), "device_xy_m": devices})
        if shows_heights(scenario):
            heights_m = np.array([heights_of(look, scenario) for look in looks])
            records[-1] |= {"height_slots": slots, "uav_height_m": heights_m}
        captions.append(caption(scenario, looks[-1]))
    return as_figure(scenario, [player.title for player in players], captions, records, kind)


def slots_shown(scenario: Scenario) -> list[int]:
    """Return the slots at which an episode is looked at."""
    slots = scenario.time.slots
    return [*range(0, slots, math.ceil(slots / _MOST_LOOKS)), slots]


def _looks(scenario: Scenario, player: Player, on_work: Callable[[], None]) -> list[Batch]:
    """Play an episode, and return what is drawn of its world at the slots shown and its last."""
    shown = set(slots_shown(scenario))
    looks: dict[int, Batch] = {}

    def watch(world: UAVMECEnv, slot: int) -> None:
        if slot == 0:  # a wrapper may play a little, and begin again
            looks.clear()
        if (is_last := not simulator_of(world).slots_left.item()) or slot in shown:
            arrays = simulator_of(world).batch._asdict()
            # The flown part of a path never changes, so the last one serves every look.
            unused = _NOT_DRAWN if is_last else (*_NOT_DRAWN, "path")
            drawn = {n: (a[:0] if n in unused else a).copy() for n, a in arrays.items()}
            looks[slot] = Batch(**drawn)

    player.play(watch)
    on_work()
    return [look._replace(path=looks[max(looks)].path) for look in looks.values()]
