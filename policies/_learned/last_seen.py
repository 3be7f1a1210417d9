"""The last observations that a Stable-Baselines3 model keeps, in two private attributes.

Nothing public tells whether a model was trained under `VecNormalize`, and these do. Where they are
missing, as they would be if renamed, `scaling.py` takes the answer to be in doubt and warns.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

_NAMES = ("_last_obs", "_last_original_obs")


class LastSeen(NamedTuple):
    """Either observation may be None."""

    seen: Any  # by the model
    original: Any  # from the environment itself, kept under `VecNormalize` or off-policy
    is_known: bool


def last_seen(data: Mapping[str, Any]) -> LastSeen:
    """Return what a model's attributes hold, or what its `.zip` has saved of them."""
    seen, original = map(data.get, _NAMES)
    return LastSeen(seen, original, all(name in data for name in _NAMES))
