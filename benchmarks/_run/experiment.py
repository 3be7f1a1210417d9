"""What is asked for: an experiment, or a request of several."""

from dataclasses import dataclass
from functools import cached_property

from uavmec_gym._env.single import UAVMECEnv
from uavmec_gym._errors import whole_number
from uavmec_gym._scenario.model import Scenario, site_of
from uavmec_gym._seeds import FIRST_TRAINING_SEED
from uavmec_gym._storage import digest, versions
from uavmec_gym.benchmarks._bound import check_coverage
from uavmec_gym.benchmarks._run.episodes import Bounder, Job, curve_slots, terms_of
from uavmec_gym.benchmarks._run.lineup import Entrant
from uavmec_gym.benchmarks._store.stored import BOUND, Header, Index, Manifest
from uavmec_gym.policies._user_code.digests import extension_digests
from uavmec_gym.policies._user_code.packing import packed

_MOST_SEEDS = 100_000


def seed_range(count: int, first: int) -> range:
    """Return the seeds to evaluate on, which training never uses."""
    count = whole_number("the number of seeds", count, 1, _MOST_SEEDS)
    first = whole_number("the first seed", first, 0, FIRST_TRAINING_SEED - count)
    return range(first, first + count)


@dataclass(frozen=True)
class Experiment:
    """Policies on the same seeds of one scenario."""

    scenario: Scenario
    entrants: list[Entrant]
    seeds: range
    bound: bool = False

    def __post_init__(self) -> None:
        UAVMECEnv(self.scenario)  # refuses one past the memory limit now, not in every worker
        if self.bound:
            check_coverage(self.scenario)

    @cached_property
    def manifest(self) -> Manifest:
        """The experiment as it is stored."""
        manifest = Manifest(
            scenario=self.scenario.model_dump(mode="json", exclude_none=True),
            data_digest=site_of(self.scenario).digest,
            policies=[entrant.entry for entrant in self.entrants],
            seeds=list(self.seeds),
            bound=self.bound,
            curve_times_s=[slot * self.scenario.time.slot_s for slot in curve_slots(self.scenario)],
            versions=versions("scipy"),
            extensions=extension_digests(self.scenario),
            terms=terms_of(self.scenario),
        )
        manifest.request = digest(manifest.model_dump_json().encode())
        return manifest

    def jobs(self) -> list[tuple[Job, bytes]]:
        """Return every job with its pickled player: seed by seed, and the slow bounds last."""
        # Neighbours share kernels. Taken from both ends, they keep two workers compiling at once.
        last = len(self.entrants) - 1
        order = sorted(range(last + 1), key=lambda index: min(index, last - index))
        jobs = [
            (Job(entrant.entry.label, seed, seed == self.seeds[0]), entrant.pickled)
            for seed in self.seeds
            for entrant in (self.entrants[index] for index in order)
            if entrant.pickled
        ]
        if self.bound:
            bounder = packed(Bounder(self.scenario, bool(self.scenario.objective)))
            jobs += [(Job(BOUND, seed, False), bounder) for seed in self.seeds]
        return jobs


@dataclass(frozen=True)
class Request:
    """What one command runs. Each part has a subfolder of its name; a benchmark's is ""."""

    kind: str
    parts: dict[str, Experiment]
    suite_version: int | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def manifest(self) -> Header:
        """The `experiment.json` of the top folder."""
        return self.parts[""].manifest if "" in self.parts else self.index

    @cached_property
    def index(self) -> Index:
        """The list of the parts."""
        requests = [(name, part.manifest.request) for name, part in self.parts.items()]
        request = digest(repr(requests).encode())
        return Index(
            kind=self.kind,
            request=request,
            parts=list(self.parts),
            suite_version=self.suite_version,
            notes=list(self.notes),
        )
