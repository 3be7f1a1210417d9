"""Progress on standard error, or under a notebook's cell."""

import threading
from collections.abc import Iterable
from typing import Any

from rich import progress as bars
from rich.console import Console, RenderableType
from rich.text import Text

from uavmec_gym._core import notices

_NOTEBOOK_WIDTH, _NOTEBOOK_INTERVAL_S = 96, 0.5


def progress_bar(*, visible: bool = True) -> bars.Progress:
    """Return a progress display."""
    console = Console(stderr=True, quiet=not visible)  # Rich 13 ends a hidden bar with a new line
    kind = _Progress
    if visible and console.is_jupyter:  # there, standard error is set in red, like a warning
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


class _Progress(bars.Progress):
    """Bars, and under them the kernels that they are waiting for."""

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        if not self.finished and (kernels := notices.being_compiled()):
            yield Text(f"compiling {', '.join(kernels)}")


class _NotebookProgress(_Progress):
    """One output of plain text, which is replaced as time goes on.

    Rich's own way needs ipywidgets, and leaves nothing in a saved notebook.
    """

    def start(self) -> None:
        from IPython.display import DisplayHandle

        self._output: Any = DisplayHandle()  # type: ignore[no-untyped-call]
        self._show(self._output.display)
        self._is_over = threading.Event()
        self._updater = threading.Thread(target=self._keep_updating, daemon=True)
        self._updater.start()

    def stop(self) -> None:
        self._is_over.set()
        self._updater.join()
        self._show(self._output.update)

    def _keep_updating(self) -> None:
        while not self._is_over.wait(_NOTEBOOK_INTERVAL_S):
            self._show(self._output.update)

    def _show(self, send: Any) -> None:
        lines = self.console.render_lines(self.get_renderable(), pad=False)
        text = "\n".join("".join(part.text for part in line) for line in lines)
        send({"text/plain": text}, raw=True)
