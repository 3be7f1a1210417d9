"""TJCCT, its baselines and learned agents, and the parts to build more from."""

from uavmec_gym._core.records import DROP, LOCAL, WAIT
from uavmec_gym.policies._base import Policy
from uavmec_gym.policies._baselines.best_response import BestResponse
from uavmec_gym.policies._baselines.greedy import DemandFlight, Greedy, Lyapunov, Lyapunov2
from uavmec_gym.policies._baselines.pricing import EqualShares, PostedPrices
from uavmec_gym.policies._baselines.simple import LS, Edge, Nearest, Random
from uavmec_gym.policies._baselines.variants import ECRAS, GCOS, PAS, STCS
from uavmec_gym.policies._batches import rules as _rules  # noqa: F401 (they register with batch_of)
from uavmec_gym.policies._batches import tjcct as _tjcct_batches  # noqa: F401
from uavmec_gym.policies._by_name import POLICY_NAMES, make_policy
from uavmec_gym.policies._envs.flight import FlightEnv
from uavmec_gym.policies._envs.offload.env import OffloadEnv
from uavmec_gym.policies._tjcct.bargaining import Bargaining
from uavmec_gym.policies._tjcct.flight import ConvexFlight, StraightFlight
from uavmec_gym.policies._tjcct.matching import Matching
from uavmec_gym.policies._tjcct.method import TJCCT
from uavmec_gym.policies._tjcct.part_types import Allocation, Flight, Offloading

__all__ = [
    "DROP",
    "ECRAS",
    "GCOS",
    "LOCAL",
    "LS",
    "PAS",
    "POLICY_NAMES",
    "STCS",
    "TJCCT",
    "WAIT",
    "Allocation",
    "Bargaining",
    "BestResponse",
    "ConvexFlight",
    "DemandFlight",
    "Edge",
    "EqualShares",
    "Flight",
    "FlightEnv",
    "Greedy",
    "Lyapunov",
    "Lyapunov2",
    "Matching",
    "Nearest",
    "OffloadEnv",
    "Offloading",
    "Policy",
    "PostedPrices",
    "Random",
    "StraightFlight",
    "make_policy",
]
