"""What `env.render()` does."""

from uavmec_gym._core.records import Array, Batch
from uavmec_gym._render.frames import Frames
from uavmec_gym._render.window import open_window
from uavmec_gym._scenario.model import Scenario


class Viewer:
    """Returns frames for `"rgb_array"`, and shows them in a window for `"human"`."""

    def __init__(self, scenario: Scenario, render_mode: str, frames_per_s: float) -> None:
        self._frames = Frames(scenario)
        self._is_human = render_mode == "human"
        self._window = open_window(frames_per_s) if self._is_human else None

    def render(self, batch: Batch) -> Array | None:
        """Draw the present slot of a batch of one world."""
        if not self._is_human:
            return self._frames.draw([batch])
        if self._window and self._window.is_open:
            self._window.show(self._frames.draw([batch]))
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()
