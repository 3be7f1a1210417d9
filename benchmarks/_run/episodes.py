"""What a worker does: play one episode, or bound one seed."""

import contextlib
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import uavmec_gym
from uavmec_gym._core.records import Array
from uavmec_gym._env.record import charge_kj
from uavmec_gym._env.single import UAVMECEnv, simulator_of
from uavmec_gym._hooks.chain import has_hook, present
from uavmec_gym._hooks.fit import declared_terms
from uavmec_gym._points import as_xy, points_of
from uavmec_gym._result_names import CHARGES
from uavmec_gym._scenario.model import Scenario
from uavmec_gym._scenario.setting import REWARDS, reward_kind, reward_metric
from uavmec_gym._seeds import seed_generators
from uavmec_gym.benchmarks._run.playing import Controller, RefusalError, play
from uavmec_gym.benchmarks._run.tasks import Host, check_release, one_at_a_time, printable
from uavmec_gym.benchmarks._store.stored import FLOOR, Episode
from uavmec_gym.policies._baselines.simple import LS
from uavmec_gym.policies._user_code.packing import unpacked

PAPER_METRICS = ("system_utility", "processing_rate_ghz", "mean_delay_s", "completion_ratio")
_CURVE_POINTS = 30
_WARM_UP_SLOTS = 100
_MOST_TRACKED_DEVICE_SLOTS = 10_000_000
_MOST_TRACK_POINTS = 200

Probe = Callable[[UAVMECEnv, Any], dict[str, float]]

_warmed_up: set[int] = set()  # hashes of players


class Job(NamedTuple):
    """One episode to run."""

    label: str
    seed: int
    wants_tracks: bool
    version: str = uavmec_gym.__version__

    @property
    def is_long(self) -> bool:
        """A worker takes longer to start than an episode to play."""
        return False

    def work(self, pickled: bytes, host: Host) -> Episode:
        """Play on a fresh copy of the player. Errors are returned."""
        try:
            check_release(self.version)
            with one_at_a_time:
                if hash(pickled) not in _warmed_up:
                    with host.setting(), fresh(pickled, self.seed) as spare:
                        spare.warm_up(self.seed)
                    _warmed_up.add(hash(pickled))
                with host.setting(), fresh(pickled, self.seed) as player:
                    episode: Episode = player.play(self)
                    return episode
        except host.stops:
            raise
        except RefusalError as error:
            return self.failed(str(error)).model_copy(update={"is_refused": True})
        except (Exception, SystemExit, KeyboardInterrupt):
            return self.failed(traceback.format_exc())

    def failed(self, error: str) -> Episode:
        """Return the record of a job that gave no result."""
        return Episode(policy=self.label, seed=self.seed, error=printable(error))


@contextlib.contextmanager
def fresh(pickled_player: bytes, seed: int) -> Iterator[Any]:
    """Yield a player that no earlier episode has touched, nor the generators it may draw from."""
    with unpacked(pickled_player) as player:
        seed_generators(seed)
        yield player


def curve_slots(scenario: Scenario) -> list[int]:
    """Return the counts of slots after which the metrics so far are noted."""
    slots = scenario.time.slots
    return sorted({-(-slots * point // _CURVE_POINTS) for point in range(1, _CURVE_POINTS + 1)})


def terms_of(scenario: Scenario) -> list[str]:
    """Return the metrics that a scenario's extensions add."""
    return declared_terms(present(scenario.extensions).values())


@dataclass
class Player:
    """A policy or agent in its scenario. A probe measures more at the end, from the record."""

    scenario: Scenario
    controller: Controller
    probe: Probe | None = None

    def warm_up(self, seed: int) -> None:
        """Play a few slots, so that loading kernels does not count as decision time."""
        play(self.controller, self.scenario, seed, lambda *_: None, slots=_WARM_UP_SLOTS)

    def play(self, job: Job) -> Episode:
        """Play one episode."""
        scenario, notes = self.scenario, _Notes(self.scenario, job.wants_tracks)
        played = play(self.controller, scenario, job.seed, notes.take, record=bool(self.probe))
        probed = self.probe(played.world, self.controller) if self.probe else {}
        return Episode(
            policy=job.label,
            seed=job.seed,
            metrics={**notes.metrics, **probed},
            decision_time_us=1e6 * played.deciding_s / played.slots,
            curves=notes.curves(),
            tracks=notes.tracks(),
            **notes.of_extensions(),
        )


class _Notes:
    """What a report shows of an episode's course. Slot 0 begins it anew."""

    def __init__(self, scenario: Scenario, wants_tracks: bool) -> None:
        self._time = time = scenario.time
        self.metrics: dict[str, float] = {}  # the latest
        self._curve_slots, self._slot = curve_slots(scenario), 0
        objective = ["objective"] if scenario.objective else []
        self._curved = (*PAPER_METRICS, *objective, *terms_of(scenario))
        is_small = time.slots * scenario.device_count <= _MOST_TRACKED_DEVICE_SLOTS
        self._tracks = wants_tracks and is_small
        self._epochs = _spread(time.epochs)
        has_heights = scenario.uavs.count > 0 and has_hook(scenario.extensions, "height_m")
        self._height_slots = _spread(time.slots) if has_heights else set()
        self._points: dict[int, dict[str, float]] = {}
        self._uavs: dict[int, Array] = {}
        self._devices: dict[int, Array] = {}
        self._heights_m: dict[int, list[float]] = {}

    def take(self, world: UAVMECEnv, slot: int) -> None:
        if slot == 0:
            for notes in (self._points, self._uavs, self._devices, self._heights_m):
                notes.clear()
        self._slot, is_last = slot, not simulator_of(world).slots_left.item()
        if is_last or slot in self._curve_slots:
            self.metrics = world.metrics()
            self._points[slot] = {n: self.metrics[n] for n in self._curved} | _charges_kj(world)
        if self._tracks:
            self._take_places(world, slot, is_last)

    def _take_places(self, world: UAVMECEnv, slot: int, is_last: bool) -> None:
        batch = simulator_of(world).batch
        epoch, into_epoch = divmod(slot, self._time.slots_per_epoch)
        if is_last or (into_epoch == 0 and epoch in self._epochs):
            self._uavs[epoch] = batch.path[0, 0, :, epoch].copy()
            self._devices[epoch] = points_of(batch.devices[0])
        if self._height_slots and (is_last or slot in self._height_slots):
            heights_m = batch.servers["height_m"][0, -world.scenario.uavs.count :]
            self._heights_m[slot] = heights_m.round(1).tolist()

    def curves(self) -> dict[str, list[float]]:
        """Return the metrics so far. After an early end they stay as they were."""
        points = [self._points[min(slot, self._slot)] for slot in self._curve_slots]
        return {name: [point[name] for point in points] for name in points[0]}

    def of_extensions(self) -> dict[str, Any]:
        """Return those fields of an `Episode` that only some extensions fill."""
        early = self._slot if self._slot < self._time.slots else None
        fields = {"ended_at_slot": early, "uav_height_m": self._heights_m}
        return {name: value for name, value in fields.items() if value}

    def tracks(self) -> dict[str, Any]:
        """Return the positions, rounded to what a figure can show."""
        kept = {"uav_xy_m": self._uavs, "device_xy_m": self._devices}
        points = {name: np.array(list(by_epoch.values())) for name, by_epoch in kept.items()}
        return {name: as_xy(each).round(1).tolist() for name, each in points.items() if len(each)}


def _spread(last: int) -> set[int]:
    """Return as many numbers from 0 to `last` as a figure can show."""
    return set(np.linspace(0, last, min(last + 1, _MOST_TRACK_POINTS)).round().astype(int).tolist())


def _charges_kj(world: UAVMECEnv) -> dict[str, float]:
    """Return the mean charge of each kind of server that has batteries."""
    stations = world.scenario.server_count - world.scenario.uavs.count
    kinds = zip(CHARGES, np.split(charge_kj(simulator_of(world).batch)[0], [stations]), strict=True)
    return {name: float(kj.mean()) for name, kj in kinds if np.isfinite(kj).any()}


@dataclass
class Bounder:
    """Stands in for a policy, and scores the upper bound.

    That is on each utility, or else on the objective, with what `ls` scores as its other end.
    """

    scenario: Scenario
    of_objective: bool

    def warm_up(self, seed: int) -> None:
        """Do nothing: the bound is not timed."""

    def play(self, job: Job) -> Episode:
        """Bound one seed."""
        from uavmec_gym.benchmarks._bound import upper_bound  # few workers need its kernels

        scenario, seed = self.scenario, job.seed
        if self.of_objective:
            local = play(LS(scenario), scenario, seed, lambda *_: None).world.metrics()
            bound = upper_bound(scenario, seed, reward_kind(scenario, None))
            bounds = {"objective": bound, FLOOR: local["objective"]}
        else:
            bounds = {reward_metric(kind): upper_bound(scenario, seed, kind) for kind in REWARDS}
        return Episode(policy=job.label, seed=seed, metrics=bounds)
