"""What a scenario's extensions ask of a run: its network, its reward, and a hash of their code."""

import warnings
from collections.abc import Sequence

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import InputError
from uavmec_gym._hooks.chain import has_hook, shipped
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import reward_kind
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym.policies import Random
from uavmec_gym.policies._learned.additions import additions_of
from uavmec_gym.policies._user_code.digests import extension_digests
from uavmec_gym.train._vec_env import FLIGHT, WHOLE

Code = list[dict[str, str]]  # for each scenario, hashes by the extension's name


def code_of(scenarios: Sequence[Scenario]) -> Code:
    """Return hashes of the user's own extensions. Ours, like the model, outlast an upgrade."""
    ours = shipped().values()
    return [
        {n: code for n, code in extension_digests(s).items() if type(s.extensions[n]) not in ours}
        for s in scenarios
    ]


def needs_mlp(scenarios: Sequence[Scenario], form: str) -> str:
    """Return the controls and observed states of a form, in words. Not all networks use them."""
    return next(filter(None, (additions_of(each, form).described for each in scenarios)), "")


def check_network(scenarios: Sequence[Scenario], form: str, network: str, imitates: bool) -> None:
    """Refuse a network that cannot use a form's controls and states, or is given two sets."""
    if network != "mlp" and (needed := needs_mlp(scenarios, form)):
        if network == "local":
            env = FLIGHT if form == "uavs" else WHOLE
            who = f"with ppo or mappo, agents {form}"
            advice = f"Use --algo matd3 or maddpg, or train one agent, with --algo ppo --env {env}"
        elif imitates:
            who, advice = "imitate needs the shared network, which", "Leave it out, for network mlp"
        else:
            who, advice = "the shared network", "Use --network mlp"
        raise InputError(f"{who} cannot use {needed} that extensions add. {advice}.")
    found = [additions_of(each, form).described or "none" for each in scenarios]
    if len(set(found)) > 1:
        raise InputError(
            "train needs scenarios with the same controls and observed states, in one order. "
            f"These have: {'; '.join(found)}"
        )


def has_fixed_tasks(scenario: Scenario) -> bool:
    """Return whether no action can change how many tasks there are, as `gain` assumes."""
    return not has_hook(scenario.extensions, "arrivals", "is_over")


def doubt_gain(scenarios: Sequence[Scenario]) -> None:
    """Warn if `gain` may have another best policy than the objective."""
    if any(each.objective.missed and not has_fixed_tasks(each) for each in scenarios):
        warnings.warn(
            "with the hook arrivals or is_over, actions can change how many tasks there are, so "
            "the reward gain may have another best policy than the objective",
            stacklevel=4,
        )


def terms_unit(scenario: Scenario, reward: str) -> float:
    """Return roughly how much reward one task puts at stake through extensions' terms.

    A term can be of any size, so one episode of random play measures it. One that stays 0 counts 1.
    """
    weights = {term: w for term, w in (scenario.objective.model_extra or {}).items() if w}
    if not weights or reward_kind(scenario, reward) not in ("objective", "gain"):
        return 0.0
    env, policy = UAVMECEnv(scenario), Random(scenario)
    observation, info = env.reset(seed=FIRST_TRAINING_SEED)
    policy.reset(FIRST_TRAINING_SEED)
    sizes, is_over = dict.fromkeys(weights, 0.0), False
    while not is_over:
        observation, _, is_over, _, info = env.step(policy(observation))
        sizes = {term: size + abs(info["terms"][term]) for term, size in sizes.items()}
    tasks = max(info["metrics"]["generated"], 1)
    return float(sum(abs(weights[term]) * (size / tasks or 1) for term, size in sizes.items()))
