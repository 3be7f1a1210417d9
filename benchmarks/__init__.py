"""Comparisons of policies on the same seeds, and the distance to the optimum."""

from typing import TYPE_CHECKING

from uavmec_gym._lazy import lazy_attributes

if TYPE_CHECKING:
    from uavmec_gym.benchmarks._bound import upper_bound
    from uavmec_gym.benchmarks._results import Results
    from uavmec_gym.benchmarks._run.agent import Agent
    from uavmec_gym.benchmarks._run.compare import compare
    from uavmec_gym.benchmarks._store.statistics import Estimate
    from uavmec_gym.benchmarks._suite.results import SuiteResults, suite

__all__ = ["Agent", "Estimate", "Results", "SuiteResults", "compare", "suite", "upper_bound"]

if not TYPE_CHECKING:
    __getattr__ = lazy_attributes(
        __name__,
        Agent="_run.agent",
        Estimate="_store.statistics",
        Results="_results",
        SuiteResults="_suite.results",
        compare="_run.compare",
        suite="_suite.results",
        upper_bound="_bound",
    )
