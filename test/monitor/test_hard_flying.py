"""Healthy aircraft, flown in ways that could pass for a fault."""

import math
import random
import statistics
from dataclasses import replace

import pytest

from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.signals import Signal
from ice_sim_bridge.scenario import Rigging, Route, Scenario, Weather
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate.campaign.cases import CASES
from ice_sim_bridge.validate.campaign.conditions import case_scenario
from support.monitored import aircraft, alarms, assert_healthy, assert_watched, during, fly, run, states, x8_monitor
from support.mutations import ALWAYS, between, mapped, shifted

UNAVAILABLE, LEARNING, CLEAN = State.UNAVAILABLE, State.LEARNING, State.CLEAN


def values(samples, signal, index=0):
    return [sample.values[index] for sample in samples if sample.signal is signal]


@pytest.fixture(scope="module")
def circuit():
    """Launch at 5 s, and a landing."""
    return fly(duration_s=115, route=Route(launch_s=5, land_s=30, altitude_m=40, climb_m=5))


def test_steep_turns():
    samples = fly(duration_s=60, route=Route(bank_deg=60, turn_deg=500, leg_s=15))
    assert max(map(abs, values(samples, Signal.ATTITUDE))) > math.radians(50)
    assert_healthy(run(x8_monitor(), samples))


def test_a_wind_as_fast_as_the_aircraft():
    statuses = run(x8_monitor(), fly(duration_s=90, weather=Weather(wind_mps=18), route=Route(turn_deg=360, leg_s=15)))
    assert states(statuses) == [UNAVAILABLE, LEARNING, CLEAN]
    assert_healthy(statuses)
    assert statuses[-1].air.wind_ned_mps[:2] == pytest.approx((0.0, 18.0), abs=2.0)


def test_a_long_straight_leg_and_the_turn_after_it():
    samples = fly(duration_s=260, seed=2, route=Route(leg_s=200, climb_m=0, speed_change=0))
    assert_healthy(run(x8_monitor(), samples))


@pytest.mark.parametrize("name", ["skywalker_x8", "aerosonde"])
def test_a_stall_pauses_the_checks(name):
    simulation = Simulation(Scenario(aircraft=name, duration_s=110, route=Route(altitude_m=400)))
    steer, samples, alpha_rad = simulation._pilot.step, [], 0.0

    def pull_up(state, airspeed_mps):
        commands, pulled_s = steer(state, airspeed_mps), state.time_s - 25.0
        return commands._replace(throttle=0.0, elevator=min(pulled_s / 4.0, 1.0)) if 0.0 < pulled_s < 9.0 else commands

    simulation._pilot.step = pull_up
    while not simulation.finished:
        samples += simulation.step()
        alpha_rad = max(alpha_rad, simulation.state.alpha_rad)
    assert alpha_rad > 1.5 * aircraft(name).lift.stall_alpha_rad
    statuses = run(Monitor(aircraft(name)), samples)
    assert any(status.state is UNAVAILABLE and "stall" in status.reason for status in during(statuses, 26.0, 40.0))
    (assert_watched if name == "aerosonde" else assert_healthy)(statuses)


def test_a_hover_is_not_checked_and_is_no_landing():
    rng, samples = random.Random(0), fly(duration_s=60)
    hover = {
        Signal.ACCEL: (0.0, 0.0, -9.8),
        Signal.GYRO: (0.0, 0.0, 0.0),
        Signal.VELOCITY: (0.0, 0.0, 0.0),
        Signal.AIRSPEED: (4.0,),  # the wind
    }
    for signal, means in hover.items():
        samples = mapped(samples, signal, (20.0, 40.0), lambda _, means=means: [rng.gauss(x, 0.1) for x in means])
    statuses = run(x8_monitor(), samples)
    for status in during(statuses, 21.0, 40.0):
        assert status.state is UNAVAILABLE and "hover" in status.reason and status.airborne
    assert_healthy(statuses)


def test_a_bad_hand_launch(circuit):
    """A run into wind, a throw that saturates the IMU, and a wallow, with a hand over the pitot."""
    rng = random.Random(0)
    samples = mapped(circuit, Signal.VELOCITY, (2.0, 5.0), lambda sample: (4.0, *sample.values[1:]))
    samples = mapped(samples, Signal.AIRSPEED, (2.0, 8.0), lambda sample: [rng.uniform(0.0, 12.0)])
    for signal, size in ((Signal.ACCEL, 40.0), (Signal.GYRO, 3.0)):
        samples = mapped(samples, signal, (4.5, 9.0), lambda s, size=size: [rng.gauss(x, size) for x in s.values])
    statuses = run(x8_monitor(), between(samples, 0.0, 35.0))
    assert states(during(statuses, 0.0, 10.0)) == [UNAVAILABLE]
    assert_healthy(statuses)


def test_a_second_flight_without_a_restart(circuit):
    statuses = run(x8_monitor(), circuit + shifted(between(circuit, 0.0, 35.0), 115.0))
    assert states(statuses) == [UNAVAILABLE, LEARNING, CLEAN] * 2
    assert not any(status.airborne for status in during(statuses, 114.0, 119.0))
    assert_healthy(statuses)


def test_cold_wet_air_alone_raises_nothing():
    statuses = run(x8_monitor(), fly(duration_s=50, weather=Weather(temperature_c=-5, humidity_pct=100)))
    assert_healthy(statuses)
    last = statuses[-1]
    assert last.icing_conditions and last.excitation_count == 1 and "humidity" in last.excitation_reason


def test_a_deep_stall_in_rough_air_is_no_elevator_fault():
    trainer = aircraft("foam_trainer")
    scenario = replace(case_scenario(CASES["slow_ice"], trainer, 15), duration_s=134.0)  # before its ice
    statuses = run(Monitor(trainer), Simulation(scenario, trainer))
    assert "stall" in during(statuses, 130.0)[0].reason
    assert not alarms(statuses)


def test_the_break_of_a_stall_is_no_stopped_motor():
    def broken(sample):
        x, y, z = sample.values
        return x - 2.0, y, 0.3 * z

    samples = mapped(fly(duration_s=70, route=Route(climb_m=0)), Signal.ACCEL, (60.0, 61.5), broken)
    assert not alarms(run(Monitor(aircraft("skywalker_x8")), samples))


def test_a_slow_log_with_backlash_shows_no_weak_elevator():
    x8 = aircraft("skywalker_x8")
    scenario = case_scenario(CASES["untidy_sortie_no_file"], x8, 9006)
    assert scenario.sensors.change["controls"].rate_hz == 5.0 and scenario.rigging.backlash > 0.03
    assert not alarms(run(Monitor(), Simulation(replace(scenario, duration_s=700.0), x8)))


def test_loose_linkages_in_calm_air_are_no_weak_aileron():
    samples = fly(aircraft="aerosonde", duration_s=240, weather=Weather(gust_mps=0.3), rigging=Rigging(backlash=0.06))
    assert_watched(run(Monitor(aircraft("aerosonde")), samples))


def test_a_throttle_that_slowly_bites_harder_is_no_ice():
    samples = fly(duration_s=300, weather=Weather(temperature_c=-5, humidity_pct=100))
    usual = statistics.fmean(values(samples, Signal.ACCEL))

    def livelier(sample):
        gain = 1.0 + min(max(sample.time_s - 100.0, 0.0) / 1000.0, 0.15)
        return usual + gain * (sample.values[0] - usual), *sample.values[1:]

    assert_healthy(run(x8_monitor(), mapped(samples, Signal.ACCEL, ALWAYS, livelier)))
