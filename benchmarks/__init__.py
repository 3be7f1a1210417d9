"""Comparisons of policies on the same seeds, and the distance to the optimum."""

from typing import TYPE_CHECKING

from uavmec_gym._lazy import lazy_attributes

if TYPE_CHECKING:
    from uavmec_gym.benchmarks._bound import upper_bound
    from uavmec_gym.benchmarks._results import Results
    from uavmec_gym.benchmarks._run.agent import Agent
    from uavmec_gym.benchmarks._run.compare import compare
    from uavmec_gym.benchmarks._store.statistics import Estimate
    from uavmec_gym.benchmarks._study.results import StudyResults, study
    from uavmec_gym.benchmarks._study.trainer import TrainingRun
    from uavmec_gym.benchmarks._suite.results import SuiteResults, suite

__all__ = [
    "Agent",
    "Estimate",
    "Results",
    "StudyResults",
    "SuiteResults",
    "TrainingRun",
    "compare",
    "study",
    "suite",
    "upper_bound",
]

if not TYPE_CHECKING:
    __getattr__ = lazy_attributes(
        __name__,
        Agent="_run.agent",
        Estimate="_store.statistics",
        Results="_results",
        StudyResults="_study.results",
        SuiteResults="_suite.results",
        TrainingRun="_study.trainer",
        compare="_run.compare",
        study="_study.results",
        suite="_suite.results",
        upper_bound="_bound",
    )
