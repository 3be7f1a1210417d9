"""What the agents of one kind do, given their views: arrays of (worlds, agents, size)."""

from collections.abc import Callable

import numpy as np

from uavmec_gym._core.action import row_size
from uavmec_gym._core.records import Array
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import action_columns
from uavmec_gym.policies._envs.local_views import device_size, uav_size
from uavmec_gym.policies._learned.agent_file import AgentFile, Normaliser
from uavmec_gym.policies._learned.local.seats import Seat, seats_for


def local_actors(file: AgentFile, scenario: Scenario) -> dict[str, Callable[[Array], Array]]:
    """Return the actor of each kind of agent that a file has."""
    header = file.header
    if header.output == "tanh":
        shapes = shapes_of(scenario, str(header.agents))
        return {kind: _Steerer(file, kind, *shape[1:]) for kind, shape in shapes.items()}
    widths = {"devices": row_size(scenario.server_count, scenario.tasks.divisible), "uavs": 2}
    seats = seats_for(scenario, str(header.agents), header.splits)
    return {kind: _Chooser(file, kind, seat, widths[kind]) for kind, seat in seats.items()}


def shapes_of(scenario: Scenario, agents: str) -> dict[str, tuple[int, int, int]]:
    """Return each kind's count, the size of its view, and that of its action with controls."""
    sizes = {"devices": device_size(scenario), "uavs": uav_size(scenario)}
    return {
        kind: (len(columns), sizes[kind], columns.shape[1])
        for kind, columns in action_columns(scenario).items()
        if agents in (kind, "all")
    }


class _Chooser:
    """Takes the most likely of a seat's choices, and sets no control."""

    def __init__(self, file: AgentFile, kind: str, seat: Seat, width: int) -> None:
        self._network = file.network(kind, seat.inputs, seat.per_row + seat.overall)
        self._seat, self._width = seat, width

    def __call__(self, views: Array) -> Array:
        seat, flat = self._seat, views.reshape(-1, views.shape[2])
        actions = np.zeros((len(flat), self._width), np.float32)
        if len(deciding := np.flatnonzero(seat.is_deciding(flat))):
            own = flat[deciding]
            outputs = self._network(seat.rows(own), deciding // seat.count)
            logits = np.where(seat.possible(own), np.hstack(seat.parts(outputs)), -np.inf)
            actions[deciding] = seat.actions(own, logits.argmax(axis=1))
        return actions.reshape(*views.shape[:2], self._width)


class _Steerer:
    """Gives every number of an agent's action, its controls too."""

    def __init__(self, file: AgentFile, kind: str, inputs: int, outputs: int) -> None:
        self._network = file.network(kind, inputs, outputs)
        self._normalise = Normaliser(file, 1, inputs, prefix=f"{kind}.")

    def __call__(self, views: Array) -> Array:
        actions: Array = np.tanh(self._network(self._normalise(views), None))
        return actions
