"""What the excitation manoeuvre buys: the same straight, level flight into ice, with it and without."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tqdm import tqdm

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.excitation import Excitation, ExcitationConfig, Outcome
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import Status
from ice_sim_bridge.closed_loop import monitored_flight
from ice_sim_bridge.plant.derivatives import clean_derivatives, ice_factors
from ice_sim_bridge.scenario import Route, Scenario, WingIce
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate import intervals
from ice_sim_bridge.validate.campaign.cases import Case
from ice_sim_bridge.validate.campaign.conditions import case_scenario
from ice_sim_bridge.validate.campaign.score import Scorer
from ice_sim_bridge.validate.markdown import table
from ice_sim_bridge.validate.workers import Workers

_ONSET_S, _END_S = 240.0, 480.0
_WINDOW_S = 60.0  # the slope is judged over this long, before the onset and before the end
_FLIGHT = Scenario(duration_s=_END_S, route=Route(altitude_m=80.0, leg_s=1e5), ice=(WingIce(_ONSET_S, 100.0),))
_CASE = Case("excitation", "Rotondo's ramp on a straight, level leg", (_FLIGHT,), cold=True)


class Flight(NamedTuple):
    aircraft: Aircraft
    seed: int
    has_file: bool
    excited: bool


class Measures(NamedTuple):
    """Slope errors are RMS shares of the true slope, and infinite if the EKF gave none."""

    clean_slope_error: float
    iced_slope_error: float
    delay_s: float  # infinite unless `icing` was the first alarm to be named
    manoeuvres: int


def measure(flight: Flight) -> Measures:
    aircraft = flight.aircraft
    scenario = case_scenario(_CASE, aircraft, flight.seed)
    policy = Excitation(ExcitationConfig(enabled=flight.excited))
    monitor, scorer = Monitor(aircraft if flight.has_file else None), Scorer(_CASE, scenario)
    # The EKF's slope is the lift per unit of mass and of indicated airspeed squared.
    mass_kg = aircraft.mass_kg * (1.0 + scenario.loading.payload)
    clean_slope = clean_derivatives(aircraft, scenario)["lift.alpha"]
    clean_slope *= 0.5 * SEA_LEVEL_DENSITY_KGM3 * aircraft.wing_area_m2 / mass_kg
    errors: dict[float, list[float]] = {_ONSET_S: [], _END_S: []}
    results = set()
    for status in monitored_flight(Simulation(scenario, aircraft), monitor, policy):
        scorer.update(status)
        results.add(policy.last_result)
        for end_s, window in errors.items():
            if end_s - _WINDOW_S <= status.time_s < end_s and (slope := _lift_slope(status)) is not None:
                window.append(slope / clean_slope / ice_factors(aircraft, scenario, status.time_s)["lift.alpha"] - 1.0)
    clean, iced = (math.hypot(*window) / math.sqrt(len(window)) if window else math.inf for window in errors.values())
    score = scorer.score()
    delay_s = score.delay_s if score.outcome == "success" and score.delay_s is not None else math.inf
    return Measures(clean, iced, delay_s, sum(r is not None and r.outcome is Outcome.COMPLETED for r in results))


def compare(aircraft: Sequence[Aircraft], seeds: range, workers: Workers) -> str:
    """A Markdown table of medians."""
    arms = [(has_file, excited) for has_file in (True, False) for excited in (False, True)]
    flights = [Flight(one, seed, *arm) for seed in seeds for one in aircraft for arm in arms]
    results = list(tqdm(workers.map(measure, flights), total=len(flights), unit="run", leave=False, disable=None))
    rows = []
    for has_file, excited in arms:
        arm = [measures for flight, measures in results if (flight.has_file, flight.excited) == (has_file, excited)]
        rows.append(
            (
                "derivatives" if has_file else "none",
                "on" if excited else "off",
                f"{sum(run.manoeuvres for run in arm) / len(arm):.1f}",
                intervals.median([100.0 * run.clean_slope_error for run in arm]).text(1),
                intervals.median([100.0 * run.iced_slope_error for run in arm]).text(1),
                f"{sum(math.isfinite(run.delay_s) for run in arm)}/{len(arm)}",
                intervals.median([run.delay_s for run in arm]).text(1),
            )
        )
    header = ("Aircraft file", "Excitation", "Manoeuvres a run", "Slope error, clean, %", "Slope error, iced, %")
    return table((*header, "Right", "Time to `icing`, s"), rows)


def _lift_slope(status: Status) -> float | None:
    return next((item.values.get("lift_slope") for item in status.evidence if item.method == "lift_ekf"), None)
