"""Fairness among devices."""

from typing import Any

from numpy.typing import NDArray

from uavmec_gym import Extension, State, Term, World

Array = NDArray[Any]


class FairService(Extension):
    """Jain's index of the megabits that each device has had served; 0 before any.

    The term `service_fairness` is the index's change, so an episode's sum is its final index.
    """

    offloaded_only: bool = False  # count only the bits that servers have run

    served_mbit = State("device")
    served_share = State("device", observed=True)  # over the mean of all devices
    service_fairness = Term()

    def after_slot(self, world: World) -> None:
        served_mbit, started = world["served_mbit"], world.started
        before = _jain(served_mbit)
        served_mbit += started["size_mbit"] * (1 - self.offloaded_only * started["kept_share"])
        world["service_fairness"][:] = _jain(served_mbit) - before
        mean_mbit = served_mbit.mean(axis=1, keepdims=True).clip(1e-100)
        world["served_share"][:] = served_mbit / mean_mbit


def _jain(values: Array) -> Array:
    index: Array = values.mean(axis=1) ** 2 / (values**2).mean(axis=1).clip(1e-200)
    return index
