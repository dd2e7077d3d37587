"""What the pitch dither buys: how well it measures the lift slope, and what that does for the verdict."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.excitation import Excitation, ExcitationConfig, Outcome, Phase
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import Evidence, Status
from ice_sim_bridge.closed_loop import monitored_flight
from ice_sim_bridge.plant.derivatives import clean_derivatives, ice_factors
from ice_sim_bridge.scenario import ActuatorFault, IceShape, Route, Scenario, Weather, WingIce
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.truth import causes
from ice_sim_bridge.validate import intervals
from ice_sim_bridge.validate.calibrated import Flight, fly_all, with_calibration
from ice_sim_bridge.validate.campaign.cases import Case
from ice_sim_bridge.validate.campaign.score import Score, Scorer
from ice_sim_bridge.validate.markdown import table
from ice_sim_bridge.validate.workers import Workers

_GLIDER = "motor_glider"
_LEG = Route(altitude_m=80.0, leg_s=1e5)  # at one speed, more drag and less thrust look the same
_MANOEUVRES = {
    "none": ExcitationConfig(),
    "climb": ExcitationConfig(enabled=True),
    "dither": ExcitationConfig(enabled=True, dither=True),
}

# The slope's flights: a dither, a change of the wing or none, and a second dither.
_DITHERS_S = (15.0, 125.0)
_READ_AFTER_S = 13.0  # the last measurement of a dither can come this late
_PAIR = Scenario(duration_s=300.0, route=_LEG)
SLOPE_CASES = (
    Case("slope_clean", "Clean wing", (_PAIR,)),
    Case("slope_iced", "15 % of the slope lost", (replace(_PAIR, ice=(WingIce(110.0, 10.0, shape="lift_only"),)),)),
)

# The verdict's flights. The onsets fall at each stage between two of the monitor's requests.
_ONSETS_S = (240.0, 270.0, 300.0, 330.0)
_GROW_S, _LASTS_S = 100.0, 340.0


def _ice(shape: IceShape) -> tuple[Scenario, ...]:
    return tuple(
        Scenario(duration_s=t + _LASTS_S, route=_LEG, ice=(WingIce(t, _GROW_S, shape=shape),)) for t in _ONSETS_S
    )


_FADING = tuple(
    Scenario(duration_s=t + _LASTS_S, route=_LEG, faults=(ActuatorFault(t, _GROW_S, control="throttle", scale=0.85),))
    for t in _ONSETS_S
)
VERDICT_CASES = (
    Case("dither_healthy", "Healthy, 10 minutes", (Scenario(duration_s=600.0, route=_LEG),), cold=True),
    Case("dither_lift_only", "Ice that costs 15 % of the slope and adds no drag", _ice("lift_only"), cold=True),
    Case("dither_thrust", "Motor speed falls by 15 % in 100 s", _FADING, cold=True),
)
_GLIDER_CASE = Case("dither_glider", "Rotondo's ice on the motor glider", _ice("rotondo"), cold=True)


class Reading(NamedTuple):
    error: float
    sigma: float


class SlopeRun(NamedTuple):
    slopes: list[Reading]  # as shares of the true slope; one for each dither that showed it
    loss: Reading | None


class VerdictRun(NamedTuple):
    score: Score
    manoeuvres: int
    tripped: set[str]  # the methods that passed their thresholds while nothing was wrong


def measure_slope(flight: Flight) -> SlopeRun:
    """In light turbulence. A dither that a guard cuts short counts as it is."""
    aircraft, scenario = flight.aircraft, flight.scenario
    scenario = replace(scenario, weather=replace(scenario.weather, gust_mps=Weather().gust_mps))
    mass_kg = aircraft.mass_kg * (1.0 + scenario.loading.payload)
    clean = clean_derivatives(aircraft, scenario)["lift.alpha"]
    clean *= 0.5 * SEA_LEVEL_DENSITY_KGM3 * aircraft.wing_area_m2 / mass_kg
    slopes, loss = [], None
    for time_s, values in _after_each_dither(Simulation(scenario, aircraft), Monitor(flight.known)):
        left = ice_factors(aircraft, scenario, time_s).get("lift.alpha", 1.0)
        if "lift_slope" in values:
            slopes.append(Reading(values["lift_slope"] / clean / left - 1.0, values["lift_slope_sigma"] / clean / left))
        if "lift_slope_loss_sigma" in values:
            loss = Reading(values["lift_slope_loss"] - (1.0 - left), values["lift_slope_loss_sigma"])
    return SlopeRun(slopes, loss)


def _after_each_dither(simulation: Simulation, monitor: Monitor) -> Iterator[tuple[float, Mapping[str, float]]]:
    policy = Excitation(replace(_MANOEUVRES["dither"], automatic=False))
    statuses = monitored_flight(simulation, monitor, policy)
    for start_s in _DITHERS_S:
        for status in statuses:
            result = policy.last_result
            if result and result.start_s >= start_s:
                if status.time_s >= result.end_s + _READ_AFTER_S:
                    yield status.time_s, _lift_evidence(status).values
                    break
            elif status.time_s >= start_s and policy.phase is Phase.IDLE:
                policy.start()


def measure_verdict(flight: Flight) -> VerdictRun:
    scenario = flight.scenario
    policy, scorer = Excitation(_MANOEUVRES[flight.manoeuvre]), Scorer(flight.case, scenario)
    onset_s = min((episode.start_s for _, episode in causes(scenario)), default=math.inf)
    results, tripped = set(), set()
    for status in monitored_flight(Simulation(scenario, flight.aircraft), Monitor(flight.known), policy):
        scorer.update(status)
        results.add(policy.last_result)
        if status.time_s < onset_s:
            tripped |= {item.method for item in status.evidence[1:] if (item.test_ratio or 0.0) > 1.0}
        if scorer.settled:
            break
    return VerdictRun(scorer.score(), sum(r is not None and r.outcome is Outcome.COMPLETED for r in results), tripped)


def _lift_evidence(status: Status) -> Evidence:
    return next((item for item in status.evidence if item.method == "lift_ekf"), Evidence("lift_ekf"))


def slope_table(flights: Sequence[Flight], workers: Workers) -> str:
    rows = []
    results = fly_all(measure_slope, flights, workers)
    for case in dict.fromkeys(flight.case.title for flight in flights):
        runs = [run for flight, run in results if flight.case.title == case]
        slopes, losses = [one for run in runs for one in run.slopes], [run.loss for run in runs if run.loss]
        rows.append((case, *_accuracy(slopes, len(_DITHERS_S) * len(runs)), *_accuracy(losses, len(runs))))
    columns = ("seen", "RMS error, %", "within 2σ")
    return table(("Second dither", *(f"{name} {column}" for name in ("Slope", "Loss") for column in columns)), rows)


def _accuracy(readings: Sequence[Reading], wanted: int) -> tuple[str, str, str]:
    count = len(readings)
    rms = f"{100.0 * math.hypot(*(one.error for one in readings)) / math.sqrt(count):.1f}" if count else "–"
    return f"{count}/{wanted}", rms, f"{sum(abs(one.error) <= 2.0 * one.sigma for one in readings)}/{count}"


def verdict_table(flights: Sequence[Flight], workers: Workers) -> str:
    rows = []
    results = fly_all(measure_verdict, flights, workers)
    for arm in dict.fromkeys((flight.case.title, flight.manoeuvre) for flight in flights):
        runs = [run for flight, run in results if (flight.case.title, flight.manoeuvre) == arm]
        right = [run.score for run in runs if run.score.outcome == "success"]
        rows.append(
            (
                *arm,
                f"{sum(run.manoeuvres for run in runs) / len(runs):.1f}",
                f"{len(right)}/{len(runs)}",
                _median([score.delay_s for score in right], len(runs), 0),
                _median([score.severity_at_alarm for score in right], len(runs), 3),
                _tally(run.score.outcome for run in runs if run.score.outcome != "success"),
                _tally(method for run in runs for method in run.tripped),
            )
        )
    columns = ("Flown a run", "Right", "Delay, s", "η at the alarm", "Otherwise", "Tripped while healthy")
    return table(("Case", "Manoeuvre", *columns), rows)


def _tally(names: Iterable[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in sorted(Counter(names).items())) or "–"


def _median(values: Sequence[float | None], runs: int, digits: int) -> str:
    """A run that was not right counts as the worst."""
    known = [value for value in values if value is not None]
    return intervals.median(known + [math.inf] * (runs - len(known))).text(digits) if known else "–"


def compare(aircraft: Sequence[Aircraft], seeds: range, workers: Workers) -> str:
    """Two Markdown tables. The glider's own rows have as many runs as the others have over all aircraft."""
    slope = [Flight(case, one, seed) for case in SLOPE_CASES for one in aircraft for seed in seeds]
    verdict = [
        Flight(case, one, seed, manoeuvre)
        for case in VERDICT_CASES
        for manoeuvre in ("none", "dither")
        for one in aircraft
        for seed in seeds
    ]
    glider_seeds = range(seeds.start, seeds.start + len(seeds) * len(aircraft))
    for glider in (one for one in aircraft if one.name == _GLIDER):
        verdict += [Flight(_GLIDER_CASE, glider, seed, manoeuvre) for manoeuvre in _MANOEUVRES for seed in glider_seeds]
    flights = with_calibration(slope + verdict, workers)
    return f"{slope_table(flights[: len(slope)], workers)}\n\n{verdict_table(flights[len(slope) :], workers)}"
