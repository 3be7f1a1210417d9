"""Which hyperparameters an algorithm takes, and which values."""

import inspect
import math
import numbers
import re
import warnings
from typing import Any

from uavmec_gym._errors import InputError, check_choice, shown, unknown, whole_number

_IMITATION_KEYS = ("steps", "epochs", "batch_size", "learning_rate", "smoothing")
OUR_KEYS = {"num_envs", "net_arch", "anneal", "log_std_init", "noise", "individual_rewards"}
OUR_KEYS |= {f"imitation_{key}" for key in _IMITATION_KEYS}
# Set by the run, or not understood by the stored agent.
_FIXED_KEYS = {"policy", "env", "policy_kwargs", "seed", "device", "verbose", "tensorboard_log"}
_FIXED_KEYS |= {"use_sde", "sde_sample_freq", "use_sde_at_warmup", "action_noise"}
_FIXED_KEYS |= {"optimize_memory_usage"}

_FIXED_KEYWORDS = {"observation_space", "action_space", "lr_schedule", "use_sde"}
_FIXED_KEYWORDS |= {"full_std", "use_expln", "squash_output", "clip_mean"}  # all need `use_sde`
_AGENTS_KEYWORDS = ("net_arch", "activation_fn", "optimizer_class", "optimizer_kwargs", "n_critics")

_MOST = 10**9
_LEAST_COUNTS = {"num_envs": 1, "n_epochs": 1, "imitation_epochs": 1, "train_freq": 1}
_LEAST_COUNTS |= {"learning_starts": 0, "gradient_steps": -1}
_SWITCHES = {"anneal", "normalize_advantage", "use_rms_prop", "individual_rewards"}
_SWITCHES |= {"ortho_init", "share_features_extractor", "normalize_images"}
_SHARES = ("gamma", "gae_lambda", "tau", "imitation_smoothing", "exploration_fraction")
_RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys((*_SHARES, "exploration_initial_eps", "exploration_final_eps"), (0, 1)),
    "log_std_init": (-20, 2),
    "target_entropy": (-_MOST, _MOST),
    "max_grad_norm": (0, math.inf),
}
_MAY_BE_NONE = ("clip_range_vf", "target_kl")


def check(values: dict[str, Any], algo: str, model_class: Any, has_own_rewards: bool) -> None:
    """Refuse keys that the algorithm does not have, and values that cannot be meant."""
    parameters = inspect.signature(model_class).parameters
    own = {key for key in parameters if not key.startswith("_") and "buffer_" not in key[1:]}
    allowed = (own | OUR_KEYS) - _FIXED_KEYS
    if not has_own_rewards:
        allowed.remove("individual_rewards")
    if algo in ("maddpg", "matd3"):
        allowed = {key for key in allowed if not key.startswith(("imitation_", "log_std_"))}
    for key, value in values.items():
        if key == "policy_kwargs":
            raise InputError("policy_kwargs is an argument of its own: --policy-kwarg KEY=VALUE")
        if key not in allowed:
            raise unknown(f"{algo} hyperparameter", key, sorted(allowed))
        if not _is_special(key, value, algo):
            _check_value(key, value, values["num_envs"])
    if "target_entropy" in values and not isinstance(values["ent_coef"], str):
        warnings.warn("target_entropy has no effect while ent_coef is a number", stacklevel=3)


def check_policy_keywords(keywords: dict[str, Any], policy_class: Any, has_agents: bool) -> None:
    """Refuse `policy_kwargs` that a policy does not have, or that would come to nothing."""
    allowed = [k for k in inspect.signature(policy_class).parameters if k not in _FIXED_KEYWORDS]
    if has_agents:
        allowed = [key for key in allowed if key in _AGENTS_KEYWORDS]
        allowed += [key for key in _AGENTS_KEYWORDS[:-1] if key not in allowed]
    for key in keywords:
        check_choice("key of policy_kwargs", key, allowed)
    if "n_critics" in keywords:
        whole_number("n_critics", keywords["n_critics"], 1, 100)
    for key in keywords.keys() & {"log_std_init", *_SWITCHES}:
        _check_value(key, keywords[key], None)
    if isinstance(layers := keywords.get("net_arch", [1]), dict):
        parts = ("pi", "qf" if "n_critics" in allowed else "vf")
        if layers.keys() != set(parts):
            raise InputError(
                f"a table for net_arch needs {' and '.join(parts)}, not {shown(layers)}"
            )
    for widths in layers.values() if isinstance(layers, dict) else [layers]:
        if widths != [] or has_agents:
            _check_value("net_arch", list(widths) if isinstance(widths, tuple) else widths, None)


def for_model(values: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords for Stable-Baselines3's class."""
    theirs = {key: value for key, value in values.items() if key not in OUR_KEYS}
    theirs |= {key: None for key in _MAY_BE_NONE if isinstance(theirs.get(key), str)}
    return {key: tuple(v) if isinstance(v, list) else v for key, v in theirs.items()}


def _is_special(key: str, value: Any, algo: str) -> bool:
    """Return whether a value is one of the words that may stand for a number."""
    if key in _MAY_BE_NONE:
        return str(value).lower() == "none"  # TOML, and so the command, has only the word
    if key == "ent_coef" and algo == "sac" and isinstance(value, str):
        found = re.fullmatch(r"auto(?:_((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?", value)
        if not (found and 0 < float(found[1] or 1) <= _MOST):
            raise InputError(
                f"ent_coef must be a number, auto or like auto_0.1, not {shown(value)}"
            )
        return True
    return key == "target_entropy" and isinstance(value, str) and value == "auto"


def _check_value(key: str, value: Any, num_envs: Any) -> None:
    if key == "net_arch":
        for width in value if isinstance(value, list) and value else [None]:
            whole_number("each width in the list net_arch", width, 1, 4096)
    elif key == "train_freq" and isinstance(value, list):
        _check_frequency(value, num_envs)
    elif key in _SWITCHES:
        if not isinstance(value, bool):
            raise InputError(f"{key} must be true or false, not {shown(value)}")
    elif key in _LEAST_COUNTS or key.endswith(("_steps", "_interval", "_delay", "_size")):
        whole_number(key, value, _LEAST_COUNTS.get(key, 1), _MOST)
    else:
        low, high = _RANGES.get(key, (0, _MOST))
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            raise InputError(f"{key} must be a number from {low:,} to {high:,}, not {shown(value)}")


def _check_frequency(value: list[Any], num_envs: Any) -> None:
    if value[1:] not in (["step"], ["episode"]):
        raise InputError(f'train_freq must be like 4, [4, "step"] or [1, "episode"], not {value}')
    whole_number("train_freq", value[0], 1, _MOST)
    if value[1] == "episode" and num_envs != 1:
        raise InputError("a train_freq in episodes needs the hyperparameter num_envs=1")
