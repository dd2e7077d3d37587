"""Each of the five methods read alone: when it trips, what it names, and how large it says the ice is."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.methods.suite import NAMES
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State, Status
from ice_sim_bridge.closed_loop import monitored_flight
from ice_sim_bridge.scenario import ActuatorFault, Control, IceShape, Scenario, WingIce
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.truth import causes
from ice_sim_bridge.validate.calibrated import Flight, fly_all, with_calibration
from ice_sim_bridge.validate.campaign.cases import Case
from ice_sim_bridge.validate.markdown import table
from ice_sim_bridge.validate.workers import Workers

_ONSET_S, _GROW_S, _FULL_FOR_S = 135.0, 100.0, 50.0  # Rotondo's ramp
_DEADLINE_S = 60.0  # from the onset
_LEAST_RUNNING = 0.5  # of a healthy flight: a method that hardly ran proves nothing
_SEVERITIES = {"uio_bank": "severity", "mmae": "wing"}
_OTHER_SHAPES: tuple[IceShape, ...] = ("sorensen", "wenz", "x8_tables", "ntnu_rime", "drag_18", "drag_47", "lift_only")


def _ice(shape: IceShape) -> Scenario:
    return Scenario(duration_s=_ONSET_S + _GROW_S + _FULL_FOR_S, ice=(WingIce(_ONSET_S, _GROW_S, shape=shape),))


def _fault(control: Control, scale: float) -> Case:
    flight = Scenario(
        duration_s=_ONSET_S + _DEADLINE_S, faults=(ActuatorFault(_ONSET_S, control=control, scale=scale),)
    )
    return Case(f"alone_{control}", f"{control.capitalize()} × {scale}", (flight,))


HEALTHY = Case("alone_healthy", "Healthy, 10 minutes", (Scenario(duration_s=600.0),))
ROTONDO = Case("alone_rotondo", "Rotondo's ice", (_ice("rotondo"),), cold=True, tracks_severity=True)
OTHER_ICE = Case("alone_shapes", "Seven other shapes of ice", tuple(map(_ice, _OTHER_SHAPES)), cold=True)
CASES = (HEALTHY, ROTONDO, OTHER_ICE, _fault("throttle", 0.7), _fault("elevator", 0.6), _fault("aileron", 0.6))


class Alone(NamedTuple):
    """One method in one flight."""

    ran: bool
    false_trip: bool  # while nothing was wrong
    named: bool  # its first name was right and in time
    misnamed: bool  # at any time
    errors: list[float]  # of each severity that it gave since the ice began
    verdicts: int  # since the onset


def read_alone(case: Case, scenario: Scenario, statuses: Iterable[Status]) -> dict[str, Alone]:
    """Severity is compared with the truth if the case tracks it, and otherwise with the verdict's."""
    cause, onset_s = next(((cause, episode.start_s) for cause, episode in causes(scenario)), (None, math.inf))
    ratios: dict[str, list[float]] = {name: [] for name in NAMES}
    names: dict[str, dict[State, float]] = {name: {} for name in NAMES}
    errors: dict[str, list[float]] = {name: [] for name in NAMES}
    before = since = 0
    for status in statuses:
        healthy = status.time_s < onset_s
        before, since = before + healthy, since + (not healthy)
        severity = scenario.severity(status.time_s) if case.tracks_severity else status.severity
        for found in (found for found in status.evidence if found.method in NAMES):
            if healthy and found.test_ratio is not None:
                ratios[found.method].append(found.test_ratio)
            if found.suggests:
                names[found.method].setdefault(found.suggests, status.time_s)
            given = found.values.get(_SEVERITIES.get(found.method, ""))
            if scenario.ice and not healthy and given is not None and severity is not None:
                errors[found.method].append(given - severity)
    return {
        name: Alone(
            len(ratios[name]) > _LEAST_RUNNING * before,
            max(ratios[name], default=0.0) > 1.0,
            any(first is cause and 0 <= at_s - onset_s <= _DEADLINE_S for first, at_s in [*names[name].items()][:1]),
            any(named is not cause or at_s < onset_s for named, at_s in names[name].items()),
            errors[name],
            since,
        )
        for name in NAMES
    }


def measure(flight: Flight) -> dict[str, Alone]:
    scenario = flight.scenario
    statuses = monitored_flight(Simulation(scenario, flight.aircraft), Monitor(flight.known))
    return read_alone(flight.case, scenario, statuses)


def report(results: Sequence[tuple[Flight, dict[str, Alone]]]) -> str:
    """Two Markdown tables."""
    named, sized = [], []
    for case in CASES:
        runs = [run for flight, run in results if flight.case.name == case.name]
        if not runs:
            continue
        by_method = {name: [run[name] for run in runs] for name in NAMES}
        cell, counted = (_tripped, "tripped") if case is HEALTHY else (_named, f"named in {_DEADLINE_S:g} s (misnamed)")
        named.append((case.title, counted, *map(cell, by_method.values())))
        if case.flights[0].ice:
            against = "truth" if case.tracks_severity else "verdict"
            sized += [(case.title, name, against, *_accuracy(by_method[name])) for name in _SEVERITIES]
    sizes = ("Case", "Severity of", "Against the", "Given, % of the time", "RMS error", "In the worst run")
    return f"{table(('Case', 'Runs', *NAMES), named)}\n\n{table(sizes, sized)}"


def _tripped(runs: Sequence[Alone]) -> str:
    return f"{sum(run.false_trip for run in runs)}/{sum(run.ran or run.false_trip for run in runs)}"


def _named(runs: Sequence[Alone]) -> str:
    return f"{sum(run.named and not run.false_trip for run in runs)}/{len(runs)} ({sum(run.misnamed for run in runs)})"


def _accuracy(runs: Sequence[Alone]) -> tuple[str, str, str]:
    errors = [error for run in runs for error in run.errors]
    if not errors:
        return "0", "–", "–"
    worst = max(_rms(run.errors) for run in runs if run.errors)
    return f"{100.0 * len(errors) / sum(run.verdicts for run in runs):.0f}", f"{_rms(errors):.3f}", f"{worst:.3f}"


def _rms(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def score_methods(aircraft: Sequence[Aircraft], seeds: range, workers: Workers) -> str:
    flights = [Flight(case, one, seed, "none") for case in CASES for one in aircraft for seed in seeds]
    return report(fly_all(measure, with_calibration(flights, workers), workers))
