"""A training run's settings, with their defaults and checks."""

import json
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from uavmec_gym._data.rows.text import read_text
from uavmec_gym._errors import InputError, check_choice, shown, whole_number
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._scenario.setting import (
    LIMIT_KEYS,
    REWARD_KINDS,
    REWARDS,
    limited_servers,
    reward_kind,
)
from uavmec_gym._storage import digest
from uavmec_gym.policies import POLICY_NAMES, make_policy
from uavmec_gym.train._own.values import Layer, described
from uavmec_gym.train._setup.extended import (
    check_network,
    code_of,
    has_fixed_tasks,
    needs_mlp,
)
from uavmec_gym.train._vec_env import FLIGHT, NEEDS_NO_PARTNER, OFFLOAD, WHOLE

PARALLEL = "parallel_env"  # stands for an id where there are several agents
IDS_BY_ALGORITHM = {
    "ppo": (WHOLE, FLIGHT, OFFLOAD),
    "a2c": (WHOLE, FLIGHT, OFFLOAD),
    "sac": (WHOLE, FLIGHT),
    "td3": (WHOLE, FLIGHT),
    "ddpg": (WHOLE, FLIGHT),
    "dqn": (OFFLOAD,),
    "maskableppo": (OFFLOAD,),
}
MOST_STEPS = 10**12
_CONTINUOUS_ALGORITHMS = ("maddpg", "matd3")
_CENTRAL_ALGORITHMS = ("mappo", *_CONTINUOUS_ALGORITHMS)
_AGENTS_ALGORITHMS = ("ppo", *_CENTRAL_ALGORITHMS)
# What a user may add to `mlp`, as it is when nothing is added.
OWN_KEYS: dict[str, Any] = {"normalize": True, "policy_kwargs": {}, "wrappers": []}


@dataclass(frozen=True)
class Settings:
    """All that decides what a run learns, apart from its scenarios."""

    algo: str
    env: str
    network: str
    reward: str
    partner: str
    imitate: str | None
    steps: int
    seed: int
    hyperparameters: dict[str, Any]
    agents: str | None
    normalize: bool = True
    policy_kwargs: dict[str, Any] = field(default_factory=dict)  # with a hash for any code
    wrappers: list[Any] = field(default_factory=list)  # likewise
    # The same two with their code, which a run's folder does not hold.
    keywords: dict[str, Any] = field(default_factory=dict, compare=False)
    layers: list[Layer] = field(default_factory=list, compare=False)

    def stored(self) -> dict[str, Any]:
        """Return what `run.json` keeps. Unused additions are left out, so that hashes stay."""
        kept = {each.name: getattr(self, each.name) for each in fields(self) if each.compare}
        return {k: v for k, v in kept.items() if k not in OWN_KEYS or v != OWN_KEYS[k]}

    @property
    def is_continuous(self) -> bool:
        """Whether several agents give their actions' numbers, and do not choose among options."""
        return self.algo in _CONTINUOUS_ALGORITHMS

    @property
    def has_seats(self) -> bool:
        """Whether several agents each choose among options."""
        return bool(self.agents) and not self.is_continuous

    @property
    def can_normalize(self) -> bool:
        """Whether the network reads observations themselves, and not features made of them."""
        return self.network == "mlp" or self.is_continuous

    @property
    def name(self) -> str:
        """A short description, the same for every seed."""
        parts = {WHOLE: self.network, FLIGHT: "flight", OFFLOAD: "offload", PARALLEL: self.agents}
        return f"{self.algo}-{parts[self.env]}"

    @property
    def form(self) -> str:
        """The id, or the kind of agents, that is trained."""
        return self.agents or self.env

    @property
    def scored_by(self) -> str:
        """The reward that the run is meant to raise. `gain` only pays the objective earlier."""
        return "objective" if self.reward == "gain" else self.reward

    def rated_by(self, scenarios: Sequence[Scenario]) -> str | None:
        """Return the reward that the shared network's options serve, if not the paper's."""
        is_papers = all(
            reward_kind(each, self.reward) in REWARDS and each.carry_over and not any(_extras(each))
            for each in scenarios
        )
        return None if is_papers or self.network != "shared" else self.scored_by

    def digest(self, scenarios: Sequence[Scenario]) -> str:
        """Return a hash that is the same for runs that differ only in their seed."""
        worlds = [(each.to_toml(), site_of(each).digest) for each in scenarios]
        parts = [{**self.stored(), "seed": 0}, worlds, *filter(None, code_of(scenarios))]
        return digest(json.dumps(parts, sort_keys=True).encode())


def default_reward(scenarios: Sequence[Scenario]) -> str:
    """Return a new run's reward. A miss is paid for late, so discounting would favour it."""
    can_put_off = (each.objective.missed and not each.tasks.must_run for each in scenarios)
    if any(can_put_off) and all(map(has_fixed_tasks, scenarios)):
        return "gain"
    return "objective" if any(each.objective for each in scenarios) else "system"


def new_settings(given: dict[str, Any], scenarios: Sequence[Scenario] = ()) -> Settings:
    """Return checked settings, with the defaults for some scenarios where none was given."""
    algo = str(given.get("algo", "ppo")).lower()
    check_choice("algo", algo, (*IDS_BY_ALGORITHM, *_CENTRAL_ALGORITHMS))
    agents = given.get("agents", "uavs" if algo in _CENTRAL_ALGORITHMS else None)
    if agents is None:
        network = _network(given, algo, env := _env(given, algo), scenarios)
    else:
        _check_agents(given, algo, agents)
        env, network = PARALLEL, "local"
    check_choice("reward", reward := given.get("reward", default_reward(scenarios)), REWARD_KINDS)
    if "partner" in given and env == WHOLE:
        raise InputError(NEEDS_NO_PARTNER)
    is_slotwise = bool(scenarios) and not any(each.carry_over for each in scenarios)
    defaults = _defaults(algo, agents or ("shared" if network == "shared" else env), is_slotwise)
    own = dict(given.get("hyperparameters", {}))
    if algo == "sac" and "target_entropy" in own:  # only a learned coefficient has a target
        defaults["ent_coef"] = f"auto_{defaults['ent_coef']}"
    steps = given.get("steps", defaults.pop("steps"))
    keywords, layers = given.get("policy_kwargs", {}), given.get("wrappers", [])
    settings = Settings(
        algo=algo,
        env=env,
        network=network,
        reward=reward,
        partner=anchored(given.get("partner", "tjcct")),
        imitate=anchored(given["imitate"]) if "imitate" in given else None,
        steps=whole_number("steps", steps, 0 if "imitate" in given else 1, MOST_STEPS),
        seed=whole_number("seed", given.get("seed", 0), 0, 2**32 - 1),
        hyperparameters=defaults | {key: plain(value) for key, value in own.items()},
        agents=agents,
        normalize=given.get("normalize", True),
        policy_kwargs=described(keywords),
        wrappers=described(layers),
        keywords=keywords,
        layers=layers,
    )
    if not isinstance(settings.normalize, bool):
        raise InputError(f"normalize must be true or false, not {shown(settings.normalize)}")
    if "normalize" in given and not settings.can_normalize:
        raise InputError(f"{settings.name} keeps no statistics, so normalize has no meaning for it")
    return settings


def plain(value: Any) -> Any:
    """Return a hyperparameter as it reads back from `run.json`."""
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _env(given: dict[str, Any], algo: str) -> str:
    env: str = given.get("env", IDS_BY_ALGORITHM[algo][0])
    check_choice("env", env, (WHOLE, FLIGHT, OFFLOAD))
    if env not in IDS_BY_ALGORITHM[algo] and not given.get("wrappers"):  # they may change actions
        raise InputError(
            f"{algo} cannot take the actions of {env}: use {' or '.join(IDS_BY_ALGORITHM[algo])}"
        )
    return env


def _check_agents(given: dict[str, Any], algo: str, agents: str) -> None:
    check_choice("agents", agents, ("uavs", "devices", "all"))
    if algo not in _AGENTS_ALGORITHMS:
        raise InputError(f"agents train with {', '.join(_AGENTS_ALGORITHMS)}, not with {algo}")
    for key in ("env", "network", "imitate", "wrappers"):
        if given.get(key):
            raise InputError(f"{key} is for a single agent: leave it out with agents or {algo}")
    if agents == "all" and "partner" in given:
        raise InputError("agents all leaves nothing for a partner to do")


def _network(given: dict[str, Any], algo: str, env: str, scenarios: Sequence[Scenario]) -> str:
    can_share = algo in ("ppo", "a2c") and env == WHOLE
    own = [key for key in OWN_KEYS if key in given]
    would_share = can_share and ("imitate" in given or not (own or needs_mlp(scenarios, env)))
    network: str = given.get("network", "shared" if would_share else "mlp")
    check_choice("network", network, ("shared", "mlp"))
    if network == "shared" and not can_share:
        raise InputError(f"the shared network is for ppo and a2c on {WHOLE}: use network mlp")
    for key in own:
        if network == "shared" and given[key] not in ({}, []):
            raise InputError(f"{key} is for network mlp, not for the shared network or imitate")
    if "imitate" in given and network != "shared":
        raise InputError(f"imitate needs the shared network: ppo or a2c on {WHOLE}")
    return network


def _defaults(algo: str, table: str, is_slotwise: bool) -> dict[str, Any]:
    tables = tomllib.loads(read_text(Path(__file__).parent.with_name("hyperparameters.toml")))
    if algo in _CONTINUOUS_ALGORITHMS:
        group = "continuous"
    else:
        group = "agents" if table in tables["agents"] else algo
    general = {key: value for key, value in tables[group].items() if not isinstance(value, dict)}
    slotwise = tables["slotwise"].get(group, {}) if is_slotwise else {}
    return {**general, **tables[group].get(table, {}), **slotwise.get(table, {})}


def anchored(policy: str | os.PathLike[str]) -> str:
    """Return a policy's spec in a form that still works from another folder."""
    spec = os.fsdecode(policy)
    file = spec.rpartition(":")[0] if ".py:" in spec else spec
    is_path = spec not in POLICY_NAMES and os.path.exists(file)  # noqa: PTH110
    return str(Path(file).resolve()) + spec.removeprefix(file) if is_path else spec


def _extras(scenario: Scenario) -> list[Any]:
    """Return what a scenario adds to the paper's spaces."""
    return [scenario.tasks.divisible, *(limited_servers(scenario, key) for key in LIMIT_KEYS)]


def check_scenarios(settings: Settings, scenarios: Sequence[Scenario]) -> None:
    """Refuse scenarios that the run cannot train on, and policies that it cannot load."""
    if len({(s.device_count, s.server_count, s.uavs.count) for s in scenarios}) != 1:
        raise InputError("train needs scenarios with equal numbers of devices, stations and UAVs")
    if any(_extras(each) != _extras(scenarios[0]) for each in scenarios):
        raise InputError(
            "train needs scenarios with the same spaces: they must agree on which servers have "
            "a battery, a limit on channels or a queue, and on tasks.divisible"
        )
    if settings.form in (FLIGHT, "uavs", "all") and not scenarios[0].uavs.count:
        flier = f"agents {settings.agents}" if settings.agents else FLIGHT
        raise InputError(f"{flier} needs a scenario with at least one UAV")
    network = "mlp" if settings.is_continuous else settings.network
    check_network(scenarios, settings.form, network, bool(settings.imitate))
    for policy in filter(None, (settings.partner, settings.imitate)):
        make_policy(policy, scenarios[0])
