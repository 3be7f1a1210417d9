"""`policy_kwargs` and wrappers: as given, as `run.json` keeps them, and as they are used."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from uavmec_gym._errors import InputError, shown, unknown
from uavmec_gym.policies._by_name import names_user_code, unwrapped
from uavmec_gym.policies._user_code.digests import code_digest
from uavmec_gym.policies._user_code.specs import load_named

# The keys whose values may be a bare name of PyTorch's, which runs none of the user's code.
_TORCH_CLASSES: dict[str, dict[str, type]] = {
    key: {n: c for n, c in vars(module).items() if isinstance(c, type) and base in c.__mro__[1:]}
    for key, module, base in (
        ("activation_fn", torch.nn.modules.activation, torch.nn.Module),
        ("optimizer_class", torch.optim, torch.optim.Optimizer),
    )
}
_CODE_KEYS = {"code", "hash"}


class Named(NamedTuple):
    """A value that `run.json` cannot hold, such as a class. It can be given to `train` again."""

    thing: Any
    name: str
    digest: str


class Layer(NamedTuple):
    """A wrapper, with its keywords."""

    make: Named
    keywords: dict[str, Any]


def policy_keywords(given: Any) -> dict[str, Any]:
    """Return `policy_kwargs` with the code that they name loaded."""
    keywords = _table("policy_kwargs", given)
    for key, classes in _TORCH_CLASSES.items():
        if isinstance(value := keywords.get(key), Named) and classes.get(value.name) is value.thing:
            keywords[key] = value.name
    return keywords


def layers(given: Any) -> list[Layer]:
    """Return wrappers with the code that they name loaded."""
    is_list = isinstance(given, list | tuple) and not isinstance(given, Layer)
    return [_layer(each) for each in (given if is_list else [given])]


def _layer(given: Any) -> Layer:
    if isinstance(given, Layer):
        return given
    make, keywords = given, dict[str, Any]()
    if isinstance(given, Mapping) and len(given) == 1:
        ((make, keywords),) = given.items()
    if not (isinstance(loaded := _loaded(make), Named) and callable(loaded.thing)):
        raise InputError(
            "a wrapper must be a class, a function, file.py:Class or module:Class, or a table of "
            f'one with its keywords, like {{"file.py:Class" = {{size = 4}}}}, not {shown(given)}'
        )
    return Layer(loaded, _table(f"the keywords of the wrapper {loaded.name}", keywords))


def _table(what: str, given: Any) -> dict[str, Any]:
    if not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{what} must be a table of names and values, not {shown(given)}")
    return {key: _loaded(value) for key, value in given.items()}


def _loaded(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str) and names_user_code(value):
        thing, module = load_named(value, "code")
        is_file = value.rpartition(":")[0].endswith(".py")
        return Named(thing, value.rpartition(":")[2], module.digest) if is_file else _named(thing)
    if value is None or isinstance(value, Named | str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(_loaded, value))
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: _loaded(each) for key, each in value.items()}
    return _named(value)


def _named(thing: Any) -> Named:
    name = getattr(unwrapped(thing), "__name__", type(thing).__name__)
    return Named(thing, name, code_digest(thing))


def described(value: Any) -> Any:
    """Return loaded values as JSON, with a name and a hash for each piece of code."""
    if isinstance(value, Named):
        return {"code": value.name, "hash": value.digest}
    if isinstance(value, Layer):
        return described(value.make) | {"keywords": described(value.keywords)}
    if isinstance(value, dict):
        return {key: described(each) for key, each in value.items()}
    return [described(each) for each in value] if isinstance(value, list | tuple) else value


def code_in(stored: Any) -> list[str]:
    """Return the names of the code that described values stand for."""
    if isinstance(stored, dict):
        return [str(stored["code"])] if stored.keys() >= _CODE_KEYS else code_in([*stored.values()])
    return [name for each in stored for name in code_in(each)] if isinstance(stored, list) else []


def _used(value: Any) -> Any:
    if isinstance(value, Named):
        return value.thing
    if isinstance(value, dict):
        return {key: _used(each) for key, each in value.items()}
    return type(value)(map(_used, value)) if isinstance(value, list | tuple) else value


def for_policy(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the `policy_kwargs` for Stable-Baselines3."""
    used: dict[str, Any] = _used(keywords)
    for key, classes in _TORCH_CLASSES.items():
        if isinstance(name := used.get(key), str):
            if name not in classes:
                raise InputError(f"{unknown(key, name, classes)} Or give file.py:Class.")
            used[key] = classes[name]
    return used


def for_env(layer: Layer) -> Any:
    """Return the function that puts a wrapper around an environment."""
    return functools.partial(layer.make.thing, **_used(layer.keywords))
