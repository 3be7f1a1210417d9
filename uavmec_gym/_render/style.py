"""Figures that come out the same whatever the user's Matplotlib settings, and leave them alone."""

import colorsys
import contextlib
import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {
    **{key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"},
    # By name, since a font that is put into the list `font.sans-serif` joins the defaults too.
    "font.family": ["DejaVu Sans"],
    "text.parse_math": False,  # a label may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "uavmec",  # or else its ids are random
    "savefig.dpi": 200,
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# Okabe and Ito's palette for readers with colour blindness, with three darker ones for its yellow.
_COLOURS = (
    *("#000000", "#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"),
    *("#882255", "#332288", "#999933"),
)
_MARKERS = "osD^vPX*<>d"
_DASHES_IN_TURN = 6  # no factor in common with the number of markers, so that all pairs come up
GOLDEN = 0.618034  # its multiples' fractions lie far apart
_LINE_LENGTH, _MOST_LINES = 28, 4
# Settings are global. Two threads could each restore what the other had set.
_one_at_a_time = threading.RLock()


@contextlib.contextmanager
def own_style(settings: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """Set the user's settings aside. Matplotlib reads them both as it builds and as it draws."""
    with _one_at_a_time:
        # Setting them all would slow every frame.
        changed = {key: own for key, own in _SETTINGS.items() if mpl.rcParams[key] is not own}
        with mpl.rc_context({**changed, **(settings or {})}):
            yield


class OwnFigure(Figure):
    """A figure that keeps our style whenever it is drawn or saved, and that a notebook shows."""

    settings: Mapping[Any, Any] | None = None

    @contextlib.contextmanager
    def styled(self) -> Iterator[None]:
        """Put the figure's settings in force."""
        with own_style(self.settings), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            yield

    def draw(self, renderer: RendererBase) -> None:
        with self.styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with self.styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Notebooks know how to show a figure only once pyplot has made one."""
        return png_of(self, dpi=110)


@contextlib.contextmanager
def own_figure(
    width_in: float, height_in: float, settings: Mapping[Any, Any] | None = None
) -> Iterator[OwnFigure]:
    """Yield a figure that lays itself out. Fill it inside the block."""
    with own_style(settings):
        figure = OwnFigure(figsize=(width_in, height_in), layout="constrained")
        figure.settings = settings
        with figure.styled():
            yield figure


def file_of(figure: Figure, kind: str, dpi: int | None = None) -> bytes:
    """Return an `OwnFigure` as a `png`, `pdf`, `svg` or `jpg` file, the same on every run."""
    options: dict[str, Any] = {"backend": "agg"}
    if kind in _UNDATED:
        options = {"backend": kind, "metadata": _UNDATED[kind]}
    figure.savefig(file := io.BytesIO(), format=kind, dpi=dpi, **options)
    return file.getvalue()


def png_of(figure: Figure, dpi: int) -> bytes:
    """Return a figure as a PNG file."""
    return file_of(figure, "png", dpi)


def series_style(index: int) -> dict[str, Any]:
    """Return the keywords of a line. No two indices have both the same marker and dashes."""
    rounds = index // (_DASHES_IN_TURN * len(_MARKERS))
    return {
        "color": colour(index),
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": dashes(index % _DASHES_IN_TURN + _DASHES_IN_TURN * rounds),
        "linewidth": 1.2,
        "markersize": 4.5,
        "markerfacecolor": "white" if index % 2 else None,
        "zorder": 3 if index else 4,
    }


def colour(index: int) -> str:
    """Return a colour of the palette, and past its end a new hue."""
    if index < len(_COLOURS):
        return _COLOURS[index]
    return to_hex(colorsys.hls_to_rgb((0.6 + index * GOLDEN) % 1, 0.3 + 0.08 * (index % 3), 0.7))


def dashes(index: int) -> Any:
    """Return a line style: solid, dashed, a dash and a dot, dotted, then ever more dots."""
    return ("-", "--", "-.", ":")[index] if index < 4 else (0, (6, 1.5, *(1, 1.5) * (index - 2)))


def wrapped(label: str, length: int = _LINE_LENGTH) -> str:
    """Return a user's label in a few short lines. Only a very long one loses its middle."""
    words = "".join(c if c.isprintable() else " " for c in label).split(" ")
    words = [word.replace("=", "= ", 1) if len(word) > length else word for word in words]
    lines = textwrap.wrap(" ".join(words), length)
    if len(lines) > _MOST_LINES:
        lines[1 : 2 - _MOST_LINES] = [f"{lines[1][: length - 1]}…"]
    return "\n".join(lines)
