"""The problem in PettingZoo's parallel API."""

from typing import TYPE_CHECKING, Any

from uavmec_gym._lazy import require_extra

if TYPE_CHECKING:
    from uavmec_gym._scenario.model import ScenarioSource
    from uavmec_gym.policies._envs.pettingzoo_env import UAVMECParallelEnv


def parallel_env(
    scenario: "ScenarioSource" = "paper",
    *,
    agents: str = "uavs",
    rewards: str = "shared",
    partner: Any = "tjcct",
    device_prefix: str = "device",
    **options: Any,
) -> "UAVMECParallelEnv":
    """Return a PettingZoo parallel environment in which UAVs, devices or both are the agents.

    Args:
        scenario: A preset's name, a TOML or JSON file, or a `Scenario`.
        agents: `"uavs"` (a step is an epoch), `"devices"` or `"all"` (a step is a slot).
        rewards: `"shared"`, or `"individual"` for each agent's own part.
        partner: The policy, or its name, that decides what the agents do not.
        device_prefix: What the devices' names begin with. Some libraries reserve `device`.
        **options: The arguments of `UAVMECEnv`.
    """
    require_extra("multiagent", "parallel_env")
    from uavmec_gym.policies._envs.pettingzoo_env import UAVMECParallelEnv

    return UAVMECParallelEnv(scenario, agents, rewards, device_prefix, partner=partner, **options)
