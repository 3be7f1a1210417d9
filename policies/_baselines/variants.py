"""The four baselines that each swap one of TJCCT's parts."""

from uavmec_gym.policies._baselines.best_response import BestResponse
from uavmec_gym.policies._baselines.pricing import EqualShares, PostedPrices
from uavmec_gym.policies._tjcct.flight import StraightFlight
from uavmec_gym.policies._tjcct.method import TJCCT
from uavmec_gym.policies._tjcct.part_types import Flight


class ECRAS(TJCCT):
    """TJCCT with `EqualShares` for its allocation. A reconstruction of the paper's baseline."""

    _default_allocation = EqualShares


class PAS(TJCCT):
    """TJCCT with `PostedPrices` for its allocation. A reconstruction of the paper's baseline."""

    _default_allocation = PostedPrices


class GCOS(TJCCT):
    """TJCCT with `BestResponse` for its offloading. A reconstruction of the paper's baseline."""

    _default_offloading = BestResponse


class STCS(TJCCT):
    """TJCCT with `StraightFlight` for its flight. A reconstruction of the paper's baseline."""

    def _default_flight(self, solver: str) -> Flight:
        return StraightFlight(self.scenario)
