"""The UAVs' heights over time, in a strip under each trajectory figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from uavmec_gym._core.records import Array
from uavmec_gym._render import ground
from uavmec_gym._render.trajectories import end_style, path_style, write_number
from uavmec_gym._scenario.model import Scenario


def draw_heights(
    strips: Sequence[Axes], scenario: Scenario, records: Sequence[Mapping[str, Array]]
) -> None:
    """Draw each record's `uav_height_m` at its `height_slots`, all to one scale."""
    top_m = 1.1 * max(np.max(record["uav_height_m"]) for record in records)
    slot_s, scale = scenario.time.slot_s, 0.8 * ground.crowd_scale(scenario.uavs.count, 8)
    for axes, record in zip(strips, records, strict=True):
        times_s = record["height_slots"] * slot_s
        for u, heights_m in enumerate(record["uav_height_m"].T):
            axes.plot(times_s, heights_m, **path_style(u))
            axes.plot(times_s[-1], heights_m[-1], clip_on=False, **end_style(u, scale))
            at = len(times_s) * (u + 1) // (scenario.uavs.count + 1)
            write_number(axes, u, np.array([times_s[at], heights_m[at]]), 0, scale)
        axes.set(xlim=(0, scenario.time.slots * slot_s), ylim=(0, top_m))
        axes.set(xlabel="time (s)", ylabel="height (m)")
        axes.locator_params(axis="y", nbins=4)
