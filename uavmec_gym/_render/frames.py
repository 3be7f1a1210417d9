"""Frames of running episodes, as RGB arrays."""

import math
from collections.abc import Sequence

import numpy as np

from uavmec_gym._core.records import Array, Batch
from uavmec_gym._env.metrics import measure
from uavmec_gym._render.panel import Panel, legend_handles
from uavmec_gym._render.sheet import Sheet
from uavmec_gym._render.style import own_style
from uavmec_gym._scenario.model import Scenario


class Frames:
    """Draws worlds of one scenario side by side. What never changes is drawn only once."""

    @own_style()
    def __init__(self, scenario: Scenario, titles: Sequence[str] = ("",)) -> None:
        self._scenario = scenario
        self._sheet = sheet = Sheet(scenario, titles, legend_handles(scenario))
        self._panels = [Panel(axes, scenario) for axes in sheet.maps]
        self._captions = [sheet.add_caption(axes) for axes in sheet.maps]
        sheet.canvas.draw()
        self._background = sheet.canvas.copy_from_bbox(sheet.figure.bbox)

    @own_style()
    def draw(self, batches: Sequence[Batch]) -> Array:
        """Return a new (height, width, 3) picture of one batch of one world for each title."""
        canvas, figure = self._sheet.canvas, self._sheet.figure
        canvas.restore_region(self._background)
        for panel, text, batch in zip(self._panels, self._captions, batches, strict=True):
            panel.update(batch)
            text.set_text(caption(self._scenario, batch))
            for artist in (*panel.moving, text):
                figure.draw_artist(artist)
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def caption(scenario: Scenario, batch: Batch) -> str:
    """Return the clock and the objective so far."""
    time = scenario.time
    decimals = max(math.ceil(-math.log10(time.slot_s)), 0)
    now_s = batch.clock["slot"].item() * time.slot_s
    name = "objective" if scenario.objective else "system utility"
    value = measure(batch, scenario)["objective"].item()
    is_early = batch.clock["slots_left"].item() == 0 and batch.clock["slot"].item() < time.slots
    return f"{'ended at ' * is_early}{now_s:,.{decimals}f} s     {name} {value:z,.1f}"
