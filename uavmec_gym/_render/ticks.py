"""Ticks that name no impossible value, and ticks for training steps."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator, EngFormatter


def count_steps(axes: Axes) -> None:
    """Write the numbers along the bottom as 50k and 1.5M."""
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


class TicksWithin(AutoLocator):
    """The usual ticks, without those in a margin that lies outside of a range."""

    def __init__(self, least: float, most: float) -> None:
        super().__init__()
        self._least, self._most = least, most

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        slack = 1e-9 * abs(vmax - vmin)  # ticks are sums of rounded steps
        ticks = super().tick_values(vmin, vmax)
        return [tick for tick in ticks if self._least - slack <= tick <= self._most + slack]
