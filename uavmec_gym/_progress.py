"""Progress on standard error."""

from rich import progress as bars
from rich.console import Console


def progress_bar(*, visible: bool = True) -> bars.Progress:
    """Return a progress display on standard error."""
    return bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        disable=not visible,
        redirect_stdout=False,
    )
