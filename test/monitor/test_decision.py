"""What the verdict may and may not claim."""

import random
from dataclasses import replace

import pytest

from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.signals import Configuration, Sample, Signal, VtolState
from ice_sim_bridge.scenario import ActuatorFault, Route, Weather, WingIce
from support.monitored import aircraft, alarms, assert_healthy, during, first, fly, run, states, x8_monitor
from support.mutations import ALWAYS, mapped

COLD = Weather(temperature_c=-5, humidity_pct=100)
LEVEL = Route(leg_s=12, climb_m=0, speed_change=0)


@pytest.fixture(scope="module")
def flight():
    return fly(duration_s=150, seed=4, route=LEVEL)


def with_drag(samples, drag_mps2):
    """The accelerometer feels `drag_mps2(time)`, as it would if the throttle had been logged too high."""
    return mapped(samples, Signal.ACCEL, ALWAYS, lambda s: (s.values[0] - drag_mps2(s.time_s), *s.values[1:]))


def configured(samples, *settings):
    news = [Sample(time_s, Signal.CONFIGURATION, tuple(setting)) for time_s, setting in settings]
    return sorted([*samples, *news], key=lambda sample: sample.time_s)


def ramp(time_s):
    return min(max(time_s - 70.0, 0.0), 40.0) / 50.0


def test_drag_that_could_be_lost_thrust_is_ice_only_in_cold_wet_air(flight):
    warm = run(x8_monitor(), with_drag(flight, ramp))
    assert alarms(warm) == {State.ANOMALY} and not warm[-1].deice_request
    assert "ice" in warm[-1].reason and "thrust" in warm[-1].reason
    cold = run(x8_monitor(), with_drag(fly(duration_s=120, seed=4, route=LEVEL, weather=COLD), ramp))
    assert alarms(cold) == {State.ICING} and cold[-1].deice_request


def test_the_smallest_ice_that_is_stated_does_not_grow_with_the_ice_that_was_found():
    statuses = run(x8_monitor(), fly(duration_s=200, weather=COLD, ice=(WingIce(80.0, 40.0, severity=0.2),)))
    last_clean = [status for status in statuses if status.state is State.CLEAN][-1]
    assert statuses[-1].state is State.ICING
    assert statuses[-1].smallest_severity == last_clean.smallest_severity


def test_an_alarm_ends_when_the_aircraft_reads_normal_again():
    fault = ActuatorFault(40, end_s=55, control="throttle", scale=0.5)
    statuses = run(x8_monitor(), fly(duration_s=100, faults=(fault,)))
    assert states(during(statuses, 20.0)) == [State.CLEAN, State.THRUST_FAULT, State.CLEAN]
    assert_healthy(during(statuses, 85.0))


def test_a_first_visit_to_a_throttle_where_the_thrust_flattens_is_no_fault():
    samples = fly(duration_s=200, seed=2, route=Route(leg_s=40, speed_change=0.3, climb_m=40))
    usual = max(s.values[0] for s in samples if s.signal is Signal.CONTROLS and s.time_s < 30.0)
    assert max(s.values[0] for s in samples if s.signal is Signal.CONTROLS) > usual + 0.1

    def overstated(sample):
        return sample.values[0] + 0.5 * max(sample.values[0] - usual, 0.0), *sample.values[1:]

    assert not alarms(run(Monitor(), mapped(samples, Signal.CONTROLS, ALWAYS, overstated)))


def test_a_similar_aircrafts_file_is_learned_past(flight):
    assert_healthy(run(Monitor(aircraft("foam_trainer")), flight))


def test_a_very_different_aircrafts_file_is_reported_as_that_and_not_as_a_fault(flight):
    statuses = run(Monitor(aircraft("aerosonde")), flight)
    assert_healthy(statuses)
    assert "file" in statuses[-1].reason and "calibrate again" in statuses[-1].reason


def test_a_file_with_too_much_thrust_is_no_fault(flight):
    x8 = aircraft("skywalker_x8")
    stronger = replace(x8, propeller=replace(x8.propeller, max_rps=1.2 * x8.propeller.max_rps))
    statuses = run(Monitor(stronger), flight)
    assert_healthy(statuses)
    assert statuses[-1].evidence[0].values.get("thrust_vs_file", -1.0) < -0.1


def test_clean_is_not_claimed_while_heavy_ice_would_not_show_and_faults_still_alarm():
    rng, wander = random.Random(1), [0.0]
    for _ in range(200):
        wander.append(0.95 * wander[-1] + rng.gauss(0.0, 0.17))
    stop = ActuatorFault(170, control="throttle", scale=0.0)
    samples = fly(aircraft="aerosonde", duration_s=174, route=LEVEL, weather=COLD, faults=(stop,))
    statuses = run(Monitor(), with_drag(samples, lambda time_s: wander[int(time_s)]))
    for status in during(statuses, 120.0, 170.0):
        assert status.state is State.UNAVAILABLE and "doubles" in status.reason and status.smallest_severity > 0.3
        assert status.excitation_reason  # the lift slope is the only witness left
    assert first(statuses, State.THRUST_FAULT).time_s > 170.0


@pytest.mark.parametrize("name", ["skywalker_x8", "foam_trainer"])
def test_ice_that_doubles_the_drag_shows_from_the_first_clean(name):
    clean_s = first(run(Monitor(), fly(aircraft=name, duration_s=90, weather=COLD)), State.CLEAN).time_s
    doubling = (WingIce(clean_s, 60.0, severity=0.195),) * 2
    statuses = run(Monitor(), fly(aircraft=name, duration_s=clean_s + 60.0, weather=COLD, ice=doubling))
    assert State.ICING in alarms(statuses)
    assert all(status.smallest_severity < 0.4 for status in statuses if status.state is State.CLEAN)


def test_a_throttle_that_stays_at_zero_is_reported_and_not_relied_on(flight):
    statuses = run(x8_monitor(), mapped(flight, Signal.CONTROLS, ALWAYS, lambda s: (0.0, *s.values[1:])))
    assert set(states(statuses)) <= {State.UNAVAILABLE, State.LEARNING}
    assert "throttle absent or always zero" in statuses[-1].reason


def test_a_reported_setting_is_learned_and_then_checked(flight):
    out = configured(flight, (50.0, Configuration(brakes=1.0)), (100.0, Configuration()))
    statuses = run(x8_monitor(), with_drag(out, lambda time_s: 1.5 * (50.5 < time_s < 100.5)))
    assert not alarms(statuses)
    assert "brakes" in during(statuses, 57.0)[0].reason
    assert_healthy(during(statuses, 65.0, 100.0))
    assert_healthy(during(statuses, 106.0))
    stopped = run(x8_monitor(), with_drag(out, lambda time_s: 1.5 * (time_s > 50.5) + 1.5 * (time_s > 80.0)))
    assert 80.0 < first(stopped, State.THRUST_FAULT).time_s < 84.0


@pytest.mark.parametrize(
    "setting",
    [Configuration(lift_motors=0.3, vtol_state=VtolState.FIXED_WING), Configuration(vtol_state=VtolState.HOVER)],
    ids=["assist", "hover"],
)
def test_lift_motors_pause_the_checks_and_say_so(flight, setting):
    out = configured(flight, (50.0, setting), (70.0, Configuration(vtol_state=VtolState.FIXED_WING)))
    statuses = run(x8_monitor(), with_drag(out, lambda time_s: 2.0 * (50.0 < time_s < 70.0)))
    assert all(s.state is State.UNAVAILABLE and "lift motors" in s.reason for s in during(statuses, 51.0, 69.0))
    assert_healthy(statuses)


def test_a_glide_is_no_stall():
    stop = ActuatorFault(40, control="throttle", scale=0.0)
    statuses = run(Monitor(), fly(duration_s=100, route=Route(altitude_m=400), faults=(stop,)))
    assert states(during(statuses, 44.0)) == [State.THRUST_FAULT]


@pytest.mark.parametrize("file", ["skywalker_x8", None])
def test_a_stuck_elevator_is_not_learned_away(file):
    fault = ActuatorFault(70.0, control="elevator", stuck=True, stuck_at=0.0)
    samples = fly(duration_s=95, route=Route(altitude_m=400), weather=Weather(gust_mps=0.35), faults=(fault,))
    statuses = run(Monitor(file and aircraft(file)), samples)
    assert 70.0 < first(statuses, State.ELEVATOR_FAULT).time_s < 80.0
    assert alarms(statuses) - {State.ANOMALY} == {State.ELEVATOR_FAULT} and statuses[-1].state is State.ELEVATOR_FAULT
