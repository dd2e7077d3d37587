import math

import pytest

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.longitudinal.runaway import Runaway
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_sim_bridge.scenario import ActuatorFault, Route, Weather
from support.monitored import aircraft, alarms, first, fly, run

X8 = aircraft("skywalker_x8")
SLOPE = 0.3  # command for each unit of lift


@pytest.fixture(scope="module")
def frame():
    return flight_frames(fly(duration_s=10))[0][-1]


def hold(runaway, frame, duration_s, command, lift):
    held = frame._replace(elevator=command, accel_mps2=(0.0, 0.0, -9.81 * lift))
    for _ in range(round(duration_s / frame.dt_s)):
        runaway.update(held, X8.cruise_airspeed_mps)
    return runaway.fault


def trimmed(frame, coarse=False):
    baseline = Baseline(aircraft_prior(X8), X8, 0.3)
    baseline.noise.model_error = float(coarse)
    runaway = Runaway(baseline)
    for second in range(60):
        more = 0.25 * math.sin(0.5 * second)
        assert not hold(runaway, frame, 1.0, SLOPE * more, 1.0 + more)
    return runaway


@pytest.mark.parametrize(
    ("command", "lift", "duration_s", "fault"),
    [
        (0.8, 1.0, 3.0, True),
        (-0.8, 1.2, 3.0, True),
        (0.8, 1.0, 0.8, False),  # a jerk of the stick
        (0.35, 1.0, 30.0, False),  # flaps
        (-0.6, -1.0, 10.0, False),  # inverted
        (1.0, 1.8, 10.0, False),  # mushing
    ],
)
def test_only_a_large_and_lasting_command_without_its_lift_is_a_fault(frame, command, lift, duration_s, fault):
    assert hold(trimmed(frame), frame, duration_s, command, lift) is fault


def test_with_a_poor_fit_only_a_dive_counts(frame):
    assert not hold(trimmed(frame, coarse=True), frame, 5.0, 0.9, 1.0)
    assert hold(trimmed(frame, coarse=True), frame, 5.0, 0.9, 0.2)


def test_it_ends_when_the_elevator_frees_but_never_at_the_stop(frame):
    runaway = trimmed(frame)
    assert hold(runaway, frame, 600.0, 1.0, 1.0)
    assert hold(runaway, frame, 5.0, 0.0, 1.0) and not hold(runaway, frame, 10.0, 0.0, 1.0)


def test_with_no_file_a_stuck_elevator_is_not_learned_away():
    fault = ActuatorFault(70.0, control="elevator", stuck=True, stuck_at=0.0)
    flight = fly(duration_s=95, route=Route(altitude_m=400), weather=Weather(gust_mps=0.35), faults=(fault,))
    statuses = run(Monitor(), flight)
    assert 70.0 < first(statuses, State.ELEVATOR_FAULT).time_s < 80.0
    assert alarms(statuses) == {State.ELEVATOR_FAULT} and statuses[-1].state is State.ELEVATOR_FAULT
