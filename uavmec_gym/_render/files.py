"""Pictures as the bytes of files."""

import io
import itertools
from collections.abc import Iterator, Mapping, Sequence

from PIL import Image

from uavmec_gym._core.records import Array
from uavmec_gym._render.heights import draw_heights
from uavmec_gym._render.sheet import Sheet
from uavmec_gym._render.style import file_of, own_style
from uavmec_gym._render.trajectories import draw_trajectories, legend_handles
from uavmec_gym._scenario.model import Scenario

_FRAME_MS, _LAST_FRAME_MS = 100, 2000
_COLOURS = 255  # one more stands for an unchanged pixel
_NEAR_WHITE = 248
_DASHES_LENGTH = 3.5  # of a line in the legend, in font sizes


def as_gif(frames: Iterator[Array], count: int) -> bytes:
    """Return `count` frames as a looping GIF that rests on the last."""
    first, file = next(frames), io.BytesIO()
    palette = _palette(first)  # its legend holds every colour
    # With one palette and no dither, pixels that stay the same are stored once.
    images = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in itertools.chain([first], frames)
    )
    durations_ms = [_FRAME_MS] * (count - 1) + [_LAST_FRAME_MS]
    next(images).save(
        file, "GIF", save_all=True, append_images=images, duration=durations_ms, loop=0
    )
    return file.getvalue()


def _palette(frame: Array) -> Image.Image:
    palette = Image.fromarray(frame).quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    # Pillow matches colours coarsely, and would give the background to a near white.
    levels = palette.getpalette() or []
    palette.putpalette([255 if level > _NEAR_WHITE else level for level in levels])
    return palette


@own_style()
def as_figure(
    scenario: Scenario,
    titles: Sequence[str],
    captions: Sequence[str],
    records: Sequence[Mapping[str, Array]],
    kind: str,
) -> bytes:
    """Return the trajectory figures of some episodes, side by side."""
    has_heights = all("height_slots" in record for record in records)
    sheet = Sheet(scenario, titles, legend_handles(scenario), has_heights, _DASHES_LENGTH)
    if has_heights:
        draw_heights(sheet.strips, scenario, records)
    for axes, text, record in zip(sheet.maps, captions, records, strict=True):
        draw_trajectories(axes, scenario, record)
        sheet.add_caption(axes, text)
    return file_of(sheet.figure, kind)
