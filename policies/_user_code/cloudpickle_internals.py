"""Two things that cloudpickle has no public way to do.

If a release lacks what one rests on, code is pickled as cloudpickle alone would, with a warning.
"""

import inspect
import warnings
from typing import Any

import cloudpickle

from uavmec_gym.policies._learned.zip_actor import DoubtWarning

_CLASS_ID, _GLOBALS = "class_tracker_id", "globals_ref"


def as_new_class(reduced: tuple[Any, ...]) -> tuple[Any, ...]:
    """Change how a class is pickled by value, so that it always unpickles as a new one.

    In the process that pickled it, cloudpickle would take the original and replace its methods
    with copies, which no longer see the script's globals.
    """
    make, arguments, *rest = reduced
    call = inspect.signature(make).bind(*arguments)
    if _CLASS_ID not in call.arguments:
        _warn("an episode that is played in this process may change your classes")
        return reduced
    call.arguments[_CLASS_ID] = None
    return make, call.args, *rest


def share_globals(pickler: Any, namespace: dict[str, Any], stand_in: object) -> None:
    """Give the functions of a namespace, as their globals, what `stand_in` unpickles as."""
    if isinstance(stand_ins := getattr(pickler, _GLOBALS, None), dict):
        stand_ins[id(namespace)] = stand_in
    else:
        _warn("your functions may not see a global that is set through their module")


def _warn(effect: str) -> None:
    message = f"With cloudpickle {cloudpickle.__version__}, {effect}. Install cloudpickle 3.1."
    warnings.warn(message, DoubtWarning, stacklevel=3)
