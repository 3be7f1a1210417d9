"""Figures that come out the same whatever the user's Matplotlib settings, and leave them alone."""

import contextlib
import io
import threading
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

_SETTINGS: dict[Any, Any] = {
    **{key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"},
    # By name, since a font that is put into the list `font.sans-serif` joins the defaults too.
    "font.family": ["DejaVu Sans"],
    "text.parse_math": False,  # a label may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
# Settings are global. Two threads could each restore what the other had set.
_one_at_a_time = threading.RLock()


@contextlib.contextmanager
def own_style() -> Iterator[None]:
    """Set the user's settings aside. Matplotlib reads them both as it builds and as it draws."""
    with _one_at_a_time:
        # Setting them all would slow every frame.
        changed = {key: own for key, own in _SETTINGS.items() if mpl.rcParams[key] is not own}
        with mpl.rc_context(changed):
            yield


@contextlib.contextmanager
def own_figure(
    width_in: float, height_in: float, settings: Mapping[Any, Any] | None = None
) -> Iterator[Figure]:
    """Yield a figure that lays itself out. Draw it and save it inside the block."""
    with own_style(), warnings.catch_warnings():
        mpl.rcParams.update(settings or {})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def png_of(figure: Figure, dpi: int) -> bytes:
    """Return a figure as a PNG file."""
    figure.savefig(file := io.BytesIO(), format="png", backend="agg", dpi=dpi)
    return file.getvalue()


def pdf_of(figure: Figure) -> bytes:
    """Return a figure as a PDF file, which holds no date."""
    undated = {"CreationDate": None}
    figure.savefig(file := io.BytesIO(), format="pdf", backend="pdf", metadata=undated)
    return file.getvalue()
