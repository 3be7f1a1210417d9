"""A window that shows frames. It uses Tk itself, so Matplotlib's backend does not matter."""

import io
import logging
import time
from typing import TYPE_CHECKING

from PIL import Image

from uavmec_gym._core.records import Array

if TYPE_CHECKING:
    import tkinter

_log = logging.getLogger("uavmec_gym")
_NO_WINDOW = (
    'render_mode="human" needs %s (%s), so nothing is shown. '
    'Use render_mode="rgb_array" or `uavmec render`, which need no window.'
)


class Window:
    """Shows frames at a steady rate, until the program or the user closes it."""

    def __init__(self, root: "tkinter.Tk", frames_per_s: float) -> None:
        import tkinter

        self._root, self._frames_per_s = root, frames_per_s
        self._root.title("uavmec-gym")
        self._root.resizable(width=False, height=False)
        self._root.protocol("WM_DELETE_WINDOW", self.close)
        self._image = tkinter.PhotoImage(master=self._root)
        tkinter.Label(self._root, image=self._image, borderwidth=0).pack()
        self._due_s = 0.0
        self.is_open = True

    def show(self, frame: Array) -> None:
        """Wait until the next frame is due, and show it."""
        encoded = io.BytesIO()
        Image.fromarray(frame).save(encoded, "PPM")
        time.sleep(max(self._due_s - time.monotonic(), 0.0))
        self._due_s = time.monotonic() + 1 / self._frames_per_s
        self._image.configure(data=encoded.getvalue())
        self._root.update()

    def close(self) -> None:
        """Close the window, unless it is closed already."""
        if self.is_open:
            self.is_open = False
            self._root.destroy()


def open_window(frames_per_s: float) -> Window | None:
    """Return a window, or say why there is none.

    This is no error, because Gymnasium's checker tries every render mode, also on a server.
    """
    try:
        import tkinter  # some Pythons are built without it
    except ImportError as error:
        _log.warning(_NO_WINDOW, "tkinter", error)
        return None
    try:
        return Window(tkinter.Tk(), frames_per_s)
    except tkinter.TclError as error:
        _log.warning(_NO_WINDOW, "a display", error)
        return None
