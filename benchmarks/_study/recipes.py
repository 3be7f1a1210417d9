"""How an agent is trained: by `train` or by a user's trainer, with no file left to read."""

import contextlib
import csv
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import uavmec_gym
from uavmec_gym._data.rows.text import read_bytes
from uavmec_gym._errors import InputError, check_choice, shown, unknown
from uavmec_gym._scenario.files import portable
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._scenario.setting import main_metric
from uavmec_gym._storage import digest
from uavmec_gym.benchmarks._run.lineup import Entrant, entrant_for
from uavmec_gym.benchmarks._run.local.this_process import like_a_worker
from uavmec_gym.benchmarks._store.stored import PolicyEntry
from uavmec_gym.benchmarks._study.plan import Variant
from uavmec_gym.benchmarks._study.trainer import SEEDS_APART, TrainingRun, entrant_of, validate
from uavmec_gym.policies._by_name import POLICY_NAMES, identify, make_policy, names_user_code
from uavmec_gym.policies._learned.agent_file import FILE_NAME
from uavmec_gym.policies._user_code.digests import code_digest, extension_digests
from uavmec_gym.policies._user_code.specs import Loan, lent, load_named

_PICKLED_POLICY = "policy.pickle"
_POLICY_KEYS = ("partner", "imitate")
_DOUBTS = (UserWarning, RuntimeWarning)
_SET_BY_THE_STUDY = {
    "seed": "the plan's runs are the seeds",
    "scenario": "every agent trains on the plan's scenario",
    "extensions": "every agent trains with the plan's extensions",
    **dict.fromkeys(("out", "resume", "progress"), "the study sees to it"),
}

Tell = Callable[[float], object]  # gets the share that is done


class Learned(NamedTuple):
    """What a run has left in its folder."""

    policy: str  # the file to play
    curve: list[tuple[int, float]]
    metric: str  # of the curve
    doubts: list[str]


@dataclass
class Ours:
    """A run of `train`."""

    scenario: Scenario
    keys: dict[str, Any]
    steps: int
    metric: str
    loans: dict[str, Loan]  # the code and the trained policies that the keys name

    def seed(self, run: int) -> int:
        """Return a run's seed. `train` draws its episodes' seeds from far above it."""
        return run

    def entrant(self, file: Path, entry: PolicyEntry) -> Entrant:
        """Return a finished run's agent, with the plan's partner: the run's path may be old."""
        agent = make_policy(file, self.scenario, partner=self.keys.get("partner"))
        return entrant_for(agent, entry, self.scenario)

    def learn(self, run: int, folder: Path, tell: Tell) -> Learned:
        """Train in an empty folder."""
        from uavmec_gym.train import train

        options: dict[str, Any] = {"scenario": self.scenario, "seed": run, "progress": False}
        # The keys' paths must work without their files, so that the run still records them.
        with like_a_worker(), lent(self.loans), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            train(folder, _on_steps=lambda n: tell(n / max(self.steps, 1)), **options, **self.keys)
        with (folder / "curve.csv").open(encoding="utf-8") as file:
            curve = [(int(row["steps"]), float(row["agent"])) for row in csv.DictReader(file)]
        doubts = {str(w.message): None for w in caught if issubclass(w.category, _DOUBTS)}
        policy = FILE_NAME if (folder / FILE_NAME).exists() else "model.zip"
        return Learned(policy, curve, self.metric, list(doubts))


@dataclass
class Theirs:
    """A run of a user's trainer."""

    scenario: Scenario
    trainer: Callable[..., Any]
    parameters: dict[str, Any]

    def seed(self, run: int) -> int:
        """Return a run's seed."""
        return SEEDS_APART * (run + 1)

    def entrant(self, file: Path, entry: PolicyEntry) -> Entrant:
        """Return a finished run's policy, which only a worker unpickles."""
        return Entrant(entry, read_bytes(file))

    def learn(self, run: int, folder: Path, tell: Tell) -> Learned:
        """Train in an empty folder."""
        curve: dict[int, float] = {}
        total = self.parameters.get("steps")

        def note(steps: int, value: float) -> None:
            curve[steps] = value
            tell(steps / total if isinstance(total, int) and total > 0 else 0)

        with like_a_worker():
            given = TrainingRun(self.scenario, self.seed(run), folder, note)
            entry, pickled = entrant_of(self.trainer(given, **self.parameters), self.scenario)
            validate(pickled)  # a policy that cannot play is a failed run, and stops no other
        (folder / _PICKLED_POLICY).write_bytes(pickled)
        return Learned(_PICKLED_POLICY, [*curve.items()], main_metric(self.scenario), entry.doubts)


Recipe = Ours | Theirs


def recipe_for(variant: Variant, scenario: Scenario) -> tuple[Recipe, str]:
    """Return a checked recipe, and a hash of all that decides what it learns but the seed."""
    is_theirs = "trainer" in variant.keys | variant.varied
    recipe, identity = (_theirs if is_theirs else _ours)(variant, scenario)
    keys = scenario.model_dump(mode="json", exclude_none=True)
    for group in (each for each in keys.values() if isinstance(each, dict) and "file" in each):
        group["file"] = ""  # data files may move: their values count instead
    world = [keys, site_of(scenario).digest, list(extension_digests(scenario).items())]
    return recipe, digest(ascii(_canonical([uavmec_gym.__version__, world, identity])).encode())


def _canonical(value: Any) -> Any:
    """Return a value as it is in every process, whatever the order of its tables."""
    if isinstance(value, Mapping):
        return sorted(ascii(_canonical(pair)) for pair in value.items())
    if isinstance(value, list | tuple):
        return [_canonical(each) for each in value]
    return value if value is None or isinstance(value, str | int | float) else code_digest(value)


def _theirs(variant: Variant, scenario: Scenario) -> tuple[Recipe, Any]:
    parameters = _with_varied(variant.keys, variant.varied)
    trainer = spec = parameters.pop("trainer")
    if isinstance(spec, str) and names_user_code(spec):
        trainer, module = load_named(portable(spec), "trainer")
        spec = [spec.rpartition(":")[2], module.digest]
    if not callable(trainer):
        raise InputError(f"trainer must name a function, like mine.py:fit, not {shown(trainer)}")
    takes = inspect.signature(trainer)
    if all(each.kind is not each.VAR_KEYWORD for each in takes.parameters.values()):
        for key in parameters:
            check_choice("parameter of the trainer", key, list(takes.parameters)[1:])
    try:
        takes.bind(None, **parameters)
    except TypeError as error:
        raise InputError(f"a trainer is called with a run and its agent's keys: {error}") from None
    # Its policy is kept as a pickle, which another version of Python cannot run.
    return Theirs(scenario, trainer, parameters), [spec, parameters, sys.version_info[:2]]


def _ours(variant: Variant, scenario: Scenario) -> tuple[Recipe, Any]:
    from uavmec_gym.train import train  # says so if the extra is missing
    from uavmec_gym.train._run import check

    takes = [name for name in inspect.signature(train).parameters if not name.startswith("_")]
    varied = {
        key if key.partition(".")[0] in takes else f"hyperparameters.{key}": value
        for key, value in variant.varied.items()
    }
    keys = _with_varied(variant.keys, varied)
    _check_keys(keys, [*(key for key in takes if key not in _SET_BY_THE_STUDY), "vary", "trainer"])
    loans: dict[str, Loan] = {}
    digests: dict[str, str] = {}

    def locate(text: str) -> str:
        if names_user_code(text):
            where, _, name = portable(text).rpartition(":")
            text = f"{Path(where).resolve() if where.endswith('.py') else where}:{name}"
            loans[text] = Loan.of(text)
            digests[text] = f"{name} {load_named(text)[1].digest}"
        return text

    keys = _with_texts(keys, locate)
    for key in _POLICY_KEYS:
        spec = os.fspath(given) if isinstance(given := keys.get(key, ""), os.PathLike) else given
        if not isinstance(spec, str):
            raise InputError(f"{key} must be a policy's name or path, not {shown(spec)}")
        if spec and spec.lower() not in POLICY_NAMES and spec not in loans:
            agent = make_policy(portable(spec), scenario)
            keys[key] = path = str(Path(portable(spec)).resolve())
            loans[path], digests[path] = Loan(agent), identify(path).digest
    with like_a_worker():  # making a model seeds the global generators
        settings = check(scenario=scenario, **keys)
    if "algo" not in keys and settings.algo != (meant := variant.agent.lower()) and _is_algo(meant):
        raise InputError(f'it would train {settings.algo}, the default. Add algo = "{meant}".')
    metric = main_metric(scenario, settings.scored_by)
    # By their values, so that writing a default out changes nothing.
    filled = keys | {"steps": settings.steps, "hyperparameters": settings.hyperparameters}
    identity = _with_texts(filled, lambda text: digests.get(text, text))
    return Ours(scenario, keys, settings.steps, metric, loans), identity


def _is_algo(name: str) -> bool:
    from uavmec_gym.train._setup.run_settings import new_settings

    with contextlib.suppress(InputError):
        return bool(new_settings({"algo": name}))
    return False


def _check_keys(keys: Mapping[str, Any], known: list[str]) -> None:
    for key in (key for key in keys if key not in known):
        if key in _SET_BY_THE_STUDY:
            raise InputError(f"leave out {key}: {_SET_BY_THE_STUDY[key]}")
        advice = "A hyperparameter goes into a table: hyperparameters = { gamma = 0.9 }."
        raise InputError(f"{unknown('key', key, known)} {advice}")
    if not isinstance(values := keys.get("hyperparameters", {}), Mapping):
        raise InputError(f"hyperparameters must be a table of keys, not {shown(values)}")


def _with_varied(keys: Mapping[str, Any], varied: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of some keys, with values put in at dotted keys."""
    merged: dict[str, Any] = _with_texts(keys, str)
    for dotted, value in varied.items():
        *groups, name = dotted.split(".")
        table: Any = merged
        for group in groups:
            table = table.setdefault(group, {}) if isinstance(table, dict) else None
        if not isinstance(table, dict) or name in table:
            raise InputError(f"{dotted} is varied, so it cannot also be given a value")
        table[name] = value
    return merged


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of tables and lists, with each text in them changed."""
    if isinstance(value, Mapping):
        return {_with_texts(k, change): _with_texts(each, change) for k, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_with_texts(each, change) for each in value)
    return change(value) if isinstance(value, str) else value
