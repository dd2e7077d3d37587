"""The benchmark's jobs: calibrate, replay, and replay with ice laid over the flight."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from statistics import median
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.learning.calibrate import calibrate
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State, Status
from ice_detection.signals import Sample
from ice_sim_bridge.inject.flight import RecordedFlight, in_cold_wet_air
from ice_sim_bridge.inject.needs import DragIce
from ice_sim_bridge.scenario import Episode, WingIce
from ice_sim_bridge.validate.flights.folder import Flight, Fold, Part, folds, frames_of_part, read_log, samples_of
from ice_sim_bridge.validate.flights.outcome import Outcome, judge
from ice_sim_bridge.validate.workers import Job, Workers
from ice_sim_bridge.validate.workers import Result as Done

_FIRST_ONSET_S = 20.0  # after the controls are first logged in the air
_LARGEST_LAYER = 0.2  # the severity that one entry of ice may have
_LARGEST_SEVERITY = 1.0


class Ice(NamedTuple):
    """In cold wet air. With no drag, it is Rotondo's ice at the smallest severity that the replay stated."""

    drag_mps2: float | None
    grow_s: float
    within_s: float
    every_s: float


QUICK, SLOW, SMALLEST = Ice(1.0, 30.0, 45.0, 5.0), Ice(0.85, 100.0, 60.0, 10.0), Ice(None, 30.0, 60.0, 10.0)


@dataclass
class Result:
    flight: Flight
    folds: list[Fold]
    no_file: Outcome = field(default_factory=Outcome)
    with_file: Outcome | None = None
    problems: list[str] = field(default_factory=list)
    injected: dict[Ice, list[Outcome]] = field(default_factory=dict)

    @property
    def smallest_severity(self) -> float | None:
        """With the file, as a report states it."""
        stated = self.with_file.smallest_severities if self.with_file else []
        return median(stated) if stated else None


class _Replay(NamedTuple):
    flight: Flight
    files: tuple[tuple[Part, Aircraft], ...]


class _Injection(NamedTuple):
    flight: Flight
    scored: Part
    aircraft: Aircraft
    ice: Ice
    severity: float | None


def run(
    folders: Sequence[Sequence[Flight]], workers: Workers, other_days: bool = False, inject: Sequence[str] | None = ()
) -> list[Result]:
    """Ice is laid over the flights labelled `pitot`, and those whose names match `inject`; over none if it is None."""
    results = {one: Result(one, folds(one, folder, other_days)) for folder in folders for one in folder}
    sources = dict.fromkeys(fold.sources for result in results.values() for fold in result.folds)
    calibrated = dict(_shown(workers, "calibrating", _calibration, sources))
    files: dict[Flight, tuple[tuple[Part, Aircraft], ...]] = {}
    for flight, result in results.items():
        own = [(fold.scored, calibrated[fold.sources]) for fold in result.folds]
        result.problems += [f"no file: {made}" for _, made in own if isinstance(made, str)][:1]
        files[flight] = () if result.problems else tuple(own)  # type: ignore[arg-type]
    longest_first = sorted(results, key=lambda flight: -flight.path.stat().st_size)
    replays = [_Replay(flight, files[flight]) for flight in longest_first]
    for replay, outcomes in _shown(workers, "replaying", _replay, replays):
        results[replay.flight].no_file, results[replay.flight].with_file = outcomes

    injections = [
        _Injection(flight, scored, aircraft, ice, results[flight].smallest_severity)
        for flight in longest_first
        for scored, aircraft in files[flight]
        for ice in _ice_for(flight, inject)
    ]
    for injection, found in _shown(workers, "injecting", _injection, injections):
        result = results[injection.flight]
        outcomes_so_far = result.injected.setdefault(injection.ice, [])
        if not isinstance(found, str):
            outcomes_so_far += found
        elif found not in result.problems:
            result.problems.append(found)
    return list(results.values())


def _shown(
    workers: Workers, label: str, work: Callable[[Job], Done], jobs: Collection[Job]
) -> Iterator[tuple[Job, Done]]:
    return iter(tqdm(workers.map(work, jobs), label, len(jobs), leave=False, disable=None))


def _ice_for(flight: Flight, patterns: Sequence[str] | None) -> tuple[Ice, ...]:
    if patterns is None:
        return ()
    return (QUICK,) * flight.pitot + (SLOW, SMALLEST) * any(fnmatch(flight.name, pattern) for pattern in patterns)


def _calibration(sources: tuple[Part, ...]) -> Aircraft | str:
    flights = [flight for part in sources for flight in frames_of_part(part)]
    try:
        return calibrate(flights).aircraft
    except InputError as error:
        return str(error)


def _statuses(samples: Iterable[Sample], aircraft: Aircraft | None, phase_s: float) -> Iterator[Status]:
    """The monitor gets the phase that the stamps had in flight, as in a replay."""
    update = Monitor(aircraft).update
    if not phase_s:
        return filter(None, map(update, samples))
    shifted = (Sample(time_s + phase_s, signal, values) for time_s, signal, values in samples)
    return (replace(status, time_s=status.time_s - phase_s) for status in filter(None, map(update, shifted)))


def _replay(job: _Replay) -> tuple[Outcome, Outcome | None]:
    (samples, phase_s), label = read_log(job.flight.path), (job.flight.state, job.flight.onset_s)
    with_file = Outcome()
    for scored, aircraft in job.files:
        with_file.add(judge(_statuses(samples, aircraft, phase_s), *label, (scored.start_s, scored.end_s)))
    return judge(_statuses(samples, None, phase_s), *label), with_file if job.files else None


def _injection(job: _Injection) -> list[Outcome] | str:
    """An outcome for each onset whose whole window lies in the scored part, or why there can be none."""
    ice, healthy = job.ice, Part(job.flight.path, end_s=job.flight.healthy_until_s)
    if ice.drag_mps2 is None and not (job.severity and job.severity <= _LARGEST_SEVERITY):
        return f"no smallest ice of {_LARGEST_SEVERITY:g} or less is stated, so none was injected"
    try:
        recorded = RecordedFlight(in_cold_wet_air(samples_of(healthy)))
    except InputError as error:
        return f"no ice can be injected: {error}"
    first_s = max(recorded.span_s[0] + _FIRST_ONSET_S, job.scored.start_s)
    last_s = min(recorded.span_s[1], job.scored.end_s) - ice.within_s
    outcomes = []
    for onset_s in np.arange(first_s, last_s, ice.every_s).tolist():
        samples = recorded.inject(*_layers(ice, job.severity or 0.0, onset_s), until_s=onset_s + ice.within_s).samples
        statuses = _statuses(samples, job.aircraft, read_log(healthy.path)[1])
        outcomes.append(judge(statuses, State.ICING, onset_s, (job.scored.start_s, math.inf), first_name_only=True))
    return outcomes


def _layers(ice: Ice, severity: float, onset_s: float) -> list[Episode]:
    if ice.drag_mps2 is not None:
        return [DragIce(onset_s, ice.grow_s, drag_mps2=ice.drag_mps2)]
    count = math.ceil(severity / _LARGEST_LAYER)
    return [WingIce(onset_s, ice.grow_s, severity=severity / count)] * count
