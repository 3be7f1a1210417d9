"""Whether a Stable-Baselines3 model needs its observations scaled, and by which statistics.

A `.zip` does not hold those of `VecNormalize`. It does hold the last observation that the model
saw and, under `VecNormalize` or off-policy, one from the environment itself.
"""

import pickle
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uavmec_gym._core.records import CLOCK_UNITS, Array
from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._errors import InputError, cause_of
from uavmec_gym.policies._learned.last_seen import LastSeen, last_seen

_FILE_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")
_UNKNOWN = (
    "{} may have been trained on scaled or altered observations, as under VecNormalize. "
    "No statistics were found, so it gets them as they are."
)


class Scaling(NamedTuple):
    """What `VecNormalize` does to an observation."""

    mean: Array
    deviation: Array
    clip: float

    def __call__(self, observation: Array) -> Array:
        """Return the observation that the model is to see."""
        scaled: Array = np.clip((observation - self.mean) / self.deviation, -self.clip, self.clip)
        return scaled.astype(np.float32)


class Verdict(NamedTuple):
    """The scaling to apply, if any, and what remains in doubt."""

    scaling: Scaling | None = None
    doubt: str = ""


def scaling_of(normaliser: Any) -> Scaling | None:
    """Return a `VecNormalize`'s present scaling, or None if it leaves observations alone."""
    if not normaliser.norm_obs:
        return None
    moments = normaliser.obs_rms
    if isinstance(moments, dict):
        raise InputError("VecNormalize over a Dict space is not supported: scale in the agent")
    deviation = np.sqrt(moments.var + normaliser.epsilon)
    return Scaling(moments.mean.copy(), deviation, normaliser.clip_obs)


def statistics_files(model: Path) -> list[Path]:
    """Return the files that may hold a `.zip`'s statistics: its own, or else its folder's."""
    # Stable-Baselines3's `CheckpointCallback` puts the word before the number of steps.
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", model.stem)
    own = [model.with_name(f"{stem}.pkl") for stem in (f"{model.stem}_vecnormalize", checkpoint)]
    if checkpoint == model.stem:
        own.pop()
    beside = [model.with_name(name) for name in _FILE_NAMES]
    # RL Zoo keeps them in a subfolder that is named after the environment.
    zoo = sorted(model.parent.glob(f"UAVMEC-*/{_FILE_NAMES[0]}"))
    named = [model.parent / model.stem / _FILE_NAMES[0]]
    found = ([path for path in paths if path.is_file()] for paths in (own, beside + named, zoo))
    return next(filter(None, found), [])


def judge(data: Mapping[str, Any], name: str, model: Path, is_ours: bool) -> Verdict:
    """Return how to scale for a model, or refuse one whose statistics cannot be found.

    Args:
        data: What Stable-Baselines3 saves of the model.
        name: The model, for messages.
        model: Its `.zip`.
        is_ours: Whether its observations are those of one of our ids, with no wrapper between.
    """
    last = last_seen(data)
    found = {path: _read(path, data) for path in statistics_files(model)}
    for scaling, theirs in filter(None, found.values()):
        if scaling and _gives(scaling, (theirs, last.original), last.seen):
            return Verdict(scaling)
    if (need := _need(data, last, is_ours)) == "no":
        return Verdict()
    fitting = [(path, each[0]) for path, each in found.items() if each]
    if len(fitting) == 1 and (fitting[0][1] or last.seen is None):
        return Verdict(fitting[0][1], _shared_doubt(model, fitting[0][0], need))
    tried = f" (not, or not only, in {', '.join(map(str, found))})" if found else ""
    advice = f"Save them as {model.stem}_vecnormalize.pkl or {_FILE_NAMES[0]} beside it."
    return _without_statistics(name, need, f"{tried}. {advice}")


def judge_live(model: Any, name: str, is_ours: bool) -> Verdict:
    """Return what is in doubt about a live model, which its own `VecNormalize` scales."""
    last = last_seen(data := vars(model))
    if normaliser := model.get_vec_normalize_env():
        return Verdict(doubt=_doubt_of_normaliser(model, name, normaliser, is_ours))
    if model.get_env() is not None and last.is_known:
        if last.seen is None:  # the user has just given it one, whose wrappers may scale
            doubt = f"{_UNKNOWN.format(name)} Load it without env=, which erases what would tell."
            return Verdict(doubt="" if last.original is None else doubt)
        if hasattr(model, "logger"):  # it has learned in this environment
            last = last._replace(original=None)
    advice = "Load it with env=VecNormalize.load(...), or give the path of its .zip."
    return _without_statistics(name, _need(data, last, is_ours), f". {advice}")


def _without_statistics(name: str, need: str, ending: str) -> Verdict:
    if need == "yes":
        raise InputError(
            f"{name} was trained under VecNormalize, and its statistics were not found{ending}"
        )
    return Verdict(doubt=_UNKNOWN.format(name) if need == "perhaps" else "")


def _doubt_of_normaliser(model: Any, name: str, normaliser: Any, is_ours: bool) -> str:
    theirs = getattr(normaliser, "old_obs", None)  # it has none until its first reset
    if is_ours and theirs is not None and not _counts_slots(theirs).all():
        return f"{name} has a wrapper inside its VecNormalize that alters what it observes."
    if not (normaliser.norm_obs and model.num_timesteps):
        return ""
    if normaliser.obs_rms.count < 1:
        return f"{name} is trained, but its VecNormalize is new. Use VecNormalize.load(...)."
    if (last := last_seen(vars(model))).is_known and last.original is None:
        return f"{name} was trained without VecNormalize, but is scaled by that of its environment."
    return ""


def _need(data: Mapping[str, Any], last: LastSeen, is_ours: bool) -> str:
    """Return whether a model needs scaling: "yes", "no", "perhaps" or "if found"."""
    seen, original, is_known = last
    if not is_known and original is None:
        return "perhaps"
    is_off_policy = "buffer_size" in data  # these keep an original without `VecNormalize` too
    if seen is None:  # it is untrained, or was loaded with an environment
        if original is None:
            return "no" if data.get("num_timesteps") else "if found"
        return "perhaps" if is_off_policy else "yes"
    is_altered = is_ours and not _counts_slots(seen).all()
    if original is None or _is_unscaled(seen, original):
        return "perhaps" if is_altered else "no"
    if not (is_ours and _counts_slots(original).all()):
        return "perhaps"
    is_in_space = (seen >= data["observation_space"].low).all()
    return "yes" if is_altered or not is_in_space else "perhaps"


def _counts_slots(observations: Array) -> Array:
    """Return whether each observation begins, as those of every id do, with a count of slots."""
    slots = np.asarray(observations, float)[..., 0] * CLOCK_UNITS["slots_left"]
    counts: Array = (slots >= 0) & (slots == slots.round())
    return counts


def _is_unscaled(seen: Any, original: Any) -> bool:
    """Return whether what a model saw holds a number that scaling would not have left.

    That is a count of slots, or one that an observation from the environment itself has too.
    Zero and the largest size prove nothing, since centring and clipping give them.
    """
    if isinstance(seen, dict):  # `VecNormalize` may scale only some keys
        parts = original if isinstance(original, dict) else {}
        return all(_is_unscaled(part, parts.get(key)) for key, part in seen.items())
    if not np.issubdtype(seen.dtype, np.floating) or np.array_equal(seen, original):
        return True
    is_telling = (seen != 0) & (np.abs(seen) < np.abs(seen).max())
    if (is_telling[..., 0] & _counts_slots(seen)).all():
        return True
    return np.shape(original) == seen.shape and bool((is_telling & (seen == original)).any())


def _gives(scaling: Scaling, originals: tuple[Any, ...], seen: Array | None) -> bool:
    """Return whether the statistics are those of the very step at which the model was saved."""
    if seen is None:
        return False
    alike = (each for each in originals if np.shape(each) == seen.shape)
    return any(np.allclose(scaling(each), seen, atol=1e-5) for each in alike)


def _read(path: Path, data: Mapping[str, Any]) -> tuple[Scaling | None, Array] | None:
    """Return a file's scaling and last observation, or None if it is for another space."""
    try:
        normaliser = pickle.loads(read_bytes(path))
        if normaliser.observation_space != data["observation_space"]:
            return None
        return scaling_of(normaliser), normaliser.old_obs
    except InputError:
        raise
    except Exception as error:
        cause = cause_of(error)
        raise InputError(f"{path} holds no VecNormalize, or is damaged ({cause})") from None


def _shared_doubt(model: Path, statistics: Path, need: str) -> str:
    is_general = statistics.name in _FILE_NAMES
    if not (is_general and (need == "perhaps" or len(list(model.parent.glob("*.zip"))) > 1)):
        return ""
    return (
        f"{model} is scaled by {statistics}, which was saved at another step, "
        "and may belong to another model in its folder."
    )
