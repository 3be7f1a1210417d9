"""Progress on standard error, or under a notebook's cell."""

from typing import Any

from rich import progress as bars
from rich.console import Console
from rich.live import Live

_NOTEBOOK_WIDTH, _NOTEBOOK_UPDATES_PER_S = 96, 2


def progress_bar(*, visible: bool = True) -> bars.Progress:
    """Return a progress display."""
    console = Console(stderr=True)
    kind: type[bars.Progress] = bars.Progress
    if console.is_jupyter:  # there, standard error is set in red, like a warning
        console = Console(force_jupyter=False, force_terminal=False, width=_NOTEBOOK_WIDTH)
        kind = _NotebookProgress
    return kind(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=console,
        disable=not visible,
        redirect_stdout=False,
    )


class _NotebookProgress(bars.Progress):
    """Rich's own way needs ipywidgets, and leaves nothing in a saved notebook."""

    def __init__(self, *columns: bars.ProgressColumn, **options: Any) -> None:
        super().__init__(*columns, **options)
        self.live = _CellOutput(
            console=self.console,
            get_renderable=self.get_renderable,
            refresh_per_second=_NOTEBOOK_UPDATES_PER_S,
        )

    def stop(self) -> None:
        self.live.stop()  # without the empty line that Rich adds


class _CellOutput(Live):
    """One output of plain text, which is replaced as it changes."""

    _text = ""
    _output: Any = None

    def refresh(self) -> None:
        from IPython.display import DisplayHandle

        with self._lock:
            lines = self.console.render_lines(self.get_renderable(), pad=False)
            text = "\n".join("".join(part.text for part in line) for line in lines)
            if text == self._text:
                return
            self._text, is_first = text, self._output is None
            self._output = self._output or DisplayHandle()  # type: ignore[no-untyped-call]
            show = self._output.display if is_first else self._output.update
            show({"text/plain": text}, raw=True)
