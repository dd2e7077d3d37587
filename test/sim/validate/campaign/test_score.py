import math

import numpy as np
import pytest

from ice_detection.monitor.status import State, Status
from ice_sim_bridge.validate import intervals
from ice_sim_bridge.validate.campaign.cases import CASES
from ice_sim_bridge.validate.campaign.score import score


def verdicts(case, changes, **fields):
    """One a second. `changes` gives the causes from each time on, the state first."""
    for time_s in range(round(case.flights[0].duration_s)):
        names = ({0: "clean"} | changes)[max(at for at in (0, *changes) if at <= time_s)]
        states = tuple(map(State, names.split()))
        extra = {name: value(time_s) for name, value in fields.items()}
        yield Status(float(time_s), states[0], "why", True, states if states[0].is_alarm else (), **extra)


def scored(name, changes, **fields):
    case = CASES[name]
    return score(case, case.flights[0], verdicts(case, changes, **fields))


@pytest.mark.parametrize(
    ("name", "changes", "outcome", "verdict"),
    [
        ("ice", {150: "anomaly", 160: "icing"}, "success", "icing"),
        ("ice", {175: "icing"}, "late", "icing"),
        ("ice", {}, "missed", "none"),
        ("ice", {150: "anomaly"}, "missed", "anomaly"),
        ("ice", {100: "anomaly", 101: "clean", 150: "icing"}, "false alarm", "anomaly"),
        ("ice", {134: "icing"}, "false alarm", "icing"),
        ("ice", {150: "thrust_fault", 151: "icing"}, "wrong name", "thrust_fault"),
        ("ice", {150: "icing airspeed_fault"}, "wrong name", "airspeed_fault"),
        ("shape_wenz", {150: "icing"}, "success", "icing"),
        ("shape_wenz", {150: "icing", 200: "elevator_fault", 210: "icing"}, "wrong name", "elevator_fault"),
        ("shape_wenz", {150: "icing", 200: "clean"}, "not held", "icing"),
        ("shedding", {150: "icing", 270: "clean"}, "success", "icing"),
        ("shedding", {150: "icing"}, "not held", "icing"),
        ("shedding", {150: "icing", 270: "unavailable"}, "not held", "icing"),
        ("iced_aileron", {150: "icing", 270: "icing aileron_fault"}, "success", "aileron_fault"),
        ("iced_aileron", {150: "icing", 250: "icing aileron_fault"}, "wrong name", "aileron_fault"),
        ("iced_aileron", {150: "icing"}, "missed", "none"),
        ("propeller_ice", {150: "thrust_fault"}, "no de-ice request", "thrust_fault"),
        ("healthy", {}, "success", "none"),
        ("healthy", {0: "learning", 200: "clean"}, "not monitored", "none"),
    ],
)
def test_outcomes(name, changes, outcome, verdict):
    result = scored(name, changes)
    assert (result.outcome, result.verdict) == (outcome, verdict)
    assert bool(result.note) == (outcome != "success")


def test_delay_and_true_severity_at_the_name():
    result = scored("ice", {150: "anomaly", 160: "icing"})
    assert (result.delay_s, result.severity_at_alarm) == pytest.approx((25.0, 0.05))
    assert scored("iced_aileron", {150: "icing", 270: "icing aileron_fault"}).delay_s == 15.0


def test_propeller_ice_needs_the_request():
    assert scored("propeller_ice", {150: "thrust_fault"}, deice_request=lambda t: t > 150).outcome == "success"


def test_every_false_alarm_of_a_healthy_flight_counts():
    result = scored("healthy", {0: "learning", 20: "clean", 50: "anomaly", 55: "icing", 60: "clean", 200: "icing"})
    assert (result.false_alarms, result.airborne_s, result.monitored_s) == (2, 299.0, 279.0)


def test_scoring_stops_once_it_is_settled():
    case = CASES["ice"]
    stream = verdicts(case, {160: "icing"})
    score(case, case.flights[0], stream)
    assert next(stream).time_s == 161.0


def test_severity_is_judged_from_the_onset_and_silence_counts_against_it():
    truth = CASES["severity"].flights[0].severity
    result = scored("severity", {}, severity=lambda t: truth(t) + 0.01, severity_sigma=lambda t: 0.006 * (t < 210))
    assert math.sqrt(result.severity_square_error / result.severity_count) == pytest.approx(0.01)
    assert result.severity_covered / result.severity_count == 0.5
    silent = scored("severity", {})
    assert silent.severity_covered == 0 and silent.severity_square_error / silent.severity_count > 0.1**2


def test_intervals_match_the_textbook():
    assert intervals.proportion(100, 100) == pytest.approx((1.0, 0.9638, 1.0), abs=1e-4)
    assert intervals.rate(0, 100.0) == pytest.approx((0.0, 0.0, 0.03689), abs=1e-5)
    assert intervals.rate(3, 1.0) == pytest.approx((3.0, 0.619, 8.767), abs=1e-3)
    assert intervals.median(range(1, 21)) == (10.5, 6, 15)
    assert intervals.median([1.0, 2.0, math.inf]) == (2.0, -math.inf, math.inf)
    pooled = intervals.pooled_mean(np.random.default_rng(1).normal(50.0, 10.0, 100), [10] * 100)
    assert pooled.high - pooled.low == pytest.approx(2 * 1.96 * 0.1, rel=0.25)
