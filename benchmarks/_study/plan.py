"""A study's plan, as its file has it."""

import contextlib
import itertools
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from uavmec_gym._data.rows.text import read_bytes, read_text
from uavmec_gym._errors import InputError, shown, unknown, whole_number
from uavmec_gym._scenario import files
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.overrides import as_overrides
from uavmec_gym.benchmarks._run.experiment import seed_range
from uavmec_gym.benchmarks._run.labels import check_labels, value_text
from uavmec_gym.benchmarks._run.sweep import Sweep
from uavmec_gym.benchmarks._store.stored import names_data_file
from uavmec_gym.benchmarks._study.trainer import SEEDS_APART
from uavmec_gym.policies._user_code.specs import forget_loaded, load_extension

PlanSource = str | os.PathLike[str] | Mapping[str, Any]

_KEYS = (
    *("scenario", "extensions", "set", "runs", "seeds", "first_seed"),
    *("baselines", "sweep", "agents"),
)
_MOST_RUNS, _MOST_IN_ALL = 1000, 100_000


class Variant(NamedTuple):
    """An agent at one choice of its varied values."""

    agent: str
    label: str  # the agent's, then any varied value
    keys: dict[str, Any]
    varied: dict[str, Any]  # by dotted key

    def run_label(self, run: int, runs: int) -> str:
        """Return what one of its runs is called among the episodes."""
        return self.label if runs == 1 else f"{self.label} (run {run})"


class Plan:
    """A plan's keys, checked as far as that takes no agent's code."""

    def __init__(self, source: PlanSource) -> None:
        self.name = "" if isinstance(source, Mapping) else _file(source).stem
        keys = dict(source) if isinstance(source, Mapping) else _read(Path(source))
        self.home = Path.cwd() if isinstance(source, Mapping) else Path(source).absolute().parent
        if others := [key for key in keys if key not in _KEYS]:
            is_scenarios = str(others[0]).partition(".")[0] in Scenario.model_fields
            advice = " A scenario's keys go under [set]." if is_scenarios else ""
            raise InputError(f"{unknown('key of a plan', others[0], _KEYS)}{advice}")
        self.runs = whole_number("runs", keys.get("runs", 3), 1, _MOST_RUNS)
        self.seeds = seed_range(keys.get("seeds", 30), keys.get("first_seed", 0))
        if self.seeds.stop > SEEDS_APART:
            raise InputError(f"a study evaluates on seeds below {SEEDS_APART:,}: training is above")
        self.baselines = _baselines(keys.get("baselines", []))
        check_labels(list(agents := _table("agents", keys.get("agents", {}))))
        self.variants = [each for pair in agents.items() for each in _variants(*pair)]
        if not (self.variants or self.baselines):
            raise InputError("a plan needs baselines, or an agent such as [agents.PPO]")
        forget_loaded()
        with self.at_home():
            self.sweep, self.scenarios = _scenarios(keys)
        whole_number("the number of all runs", self.run_count, 0, _MOST_IN_ALL)

    @property
    def run_count(self) -> int:
        """How many training runs the plan has."""
        return self.runs * len(self.variants) * len(self.scenarios)

    def labels(self) -> Iterator[str]:
        """Yield every name that results give to an agent, a variant or a run."""
        yield from {variant.agent for variant in self.variants if variant.varied}
        for variant in self.variants:
            yield from {variant.label, *(variant.run_label(n, self.runs) for n in range(self.runs))}

    @contextlib.contextmanager
    def at_home(self) -> Iterator[None]:
        """Find files and modules beside the plan. What those print is no result."""
        with contextlib.chdir(self.home), contextlib.redirect_stdout(sys.stderr):
            yield

    def tag(self, value: Any) -> dict[str, Any]:
        """Return the column that tells one swept value's rows from the others'."""
        return {self.sweep.key: value} if self.sweep else {}

    def at(self, value: Any) -> str:
        """Return the words that name a swept value after an agent."""
        return f" at {self.sweep.key} = {value}" if self.sweep else ""


def _file(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a plan is a file or a dictionary, not {shown(source)}")
    return Path(source)


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path)
    own, raw = [word for word in text.split() if not word.isascii()], read_bytes(path)
    if own and own[0].encode() not in raw and own[0].encode("cp1252", "replace") in raw:
        message = f"{path} is not UTF-8. If {own[0]} is not what you wrote, save it as UTF-8."
        warnings.warn(message, stacklevel=5)
    return files.read(path) if text.strip() else {}


def _table(name: str, value: Any) -> dict[str, Any]:
    if not (isinstance(value, Mapping) and all(isinstance(key, str) for key in value)):
        raise InputError(f"{name} must be a table of keys, not {shown(value)}")
    return dict(value)


def _values(name: str, values: Any) -> list[Any]:
    if not (isinstance(values, list | tuple | range) and values):
        raise InputError(f"{name} must be a list of values, not {shown(values)}")
    return list(values)


def _flat(name: str, table: Any) -> dict[str, Any]:
    """Return a table by dotted keys, which TOML nests unless they are quoted."""
    flat: dict[str, Any] = {}
    for key, value in _table(name, table).items():
        is_nested = isinstance(value, Mapping) and value and not key.endswith("columns")
        inner = _flat(name, {f"{key}.{k}": v for k, v in value.items()}) if is_nested else {}
        for dotted, each in (inner or {key: value}).items():
            if dotted in flat:
                raise InputError(f"{name} has {dotted} twice")
            flat[dotted] = each
    return flat


def _baselines(given: Any) -> list[Any]:
    things = list(given.values()) if isinstance(given, Mapping) else given
    if isinstance(things, list | tuple) and all(isinstance(e, str | os.PathLike) for e in things):
        return [f"{k}={v}" for k, v in given.items()] if isinstance(given, Mapping) else list(given)
    raise InputError(f'baselines must be a list like ["ls", "greedy"], not {shown(given)}')


def _variants(label: str, table: Any) -> Iterator[Variant]:
    keys = _table(f"agents.{label}", table)
    if misplaced := sorted(keys.keys() & {"runs", "seeds", "baselines"}):
        raise InputError(f"{misplaced[0]} belongs at the top of the plan, not under agents.{label}")
    name = f"agents.{label}.vary"
    vary = {k: _values(f"{name}.{k}", v) for k, v in _flat(name, keys.pop("vary", {})).items()}
    whole_number(f"the choices of {name}", math.prod(map(len, vary.values())), 1, _MOST_RUNS)
    for values in itertools.product(*vary.values()):
        varied = dict(zip(vary, values, strict=True))
        words = [f"{key.rpartition('.')[2]}={value_text(value)}" for key, value in varied.items()]
        yield Variant(label, " ".join([label, *words]), keys, varied)


def _scenarios(keys: dict[str, Any]) -> tuple[Sweep | None, dict[Any, Scenario]]:
    """Return the sweep if there is one, and the scenario for each of its values or for None."""
    fixed, swept = _flat("set", keys.get("set", {})), _flat("sweep", keys.get("sweep", {}))
    if not isinstance(named := keys.get("extensions", []), list | tuple):
        raise InputError(
            f'extensions must be a list like ["blockage", "mine.py:Solar"], not {shown(named)}. '
            "Their parameters go under [set], as extensions.NAME.PARAMETER."
        )
    extensions = [load_extension(each) if isinstance(each, str) else each for each in named]
    source = keys.get("scenario", "paper")

    def load(settings: dict[str, Any]) -> Scenario:
        overrides = as_overrides((key, _as_path(key, value)) for key, value in settings.items())
        if extensions:
            overrides["extensions"] = [extensions, overrides.get("extensions")]
        return Scenario.load(_as_path(".file", source), **overrides)

    if not swept:
        return None, {None: load(fixed)}
    if len(swept) > 1:
        raise InputError(f"a plan can sweep one key, not {' and '.join(swept)}")
    [(key, values)] = swept.items()
    if key in fixed:
        raise InputError(f"{key} is swept, so it cannot also be under [set]")
    sweep = Sweep(key, ((v, load(fixed | {key: v})) for v in _values(f"sweep.{key}", values)))
    return sweep, sweep.scenarios


def _as_path(key: str, value: Any) -> Any:
    """Return a file's path as a scenario's own file would give it, and other values as they are."""
    return files.portable(value) if names_data_file(key) and isinstance(value, str) else value
