"""Flaps, a failing pitot and fast ice act alike on force and pitch. Their course in time tells them apart."""

import numpy as np
import pytest

from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import LONGITUDINAL
from ice_detection.monitor.longitudinal.blockage import Blockage
from ice_detection.monitor.longitudinal.profile import Profile
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Route
from support.monitored import aircraft, alarms, during, first, fly, run, x8_monitor

DT_S = 0.3


def block(index, airspeed_mps=18.0, sink_mps=0.0):
    measured = np.array([0.0, 0.0, 0.0, airspeed_mps])
    terms = np.ones(len(LONGITUDINAL))
    return Block(index * DT_S, DT_S, terms, measured, (True,) * 4, (18.0, 0.0, sink_mps), 0.0, (0.0, 0.0), False)


def profile(force_mps2, seconds):
    """The profile `seconds` after the onset of a change."""
    result = Profile(DT_S)
    for index in range(-40, round(seconds / DT_S)):
        result.add(block(index), np.array([force_mps2(max(index * DT_S, 0.0)), 0.0, 0.0, 0.0]), block(index).terms)
    return result


def test_only_a_change_that_stops_has_levelled():
    assert profile(lambda age_s: -0.3 * min(age_s, 2.0), 5.0).levelled
    assert not any(profile(lambda age_s: -0.3 * age_s, seconds).levelled for seconds in range(1, 15))
    assert not profile(lambda age_s: 0.0, 5.0).levelled


def test_a_step_is_too_abrupt_for_flaps():
    assert profile(lambda age_s: -1.9 * (age_s > 0.0), 3.0).abrupt
    assert not profile(lambda age_s: -0.9 * min(age_s, 2.0), 3.0).abrupt


def test_only_a_deep_and_lasting_fall_is_a_stopped_motor():
    assert profile(lambda age_s: -1.0 * (age_s > 0.0), 1.8).drop(1.5) == 1.0
    assert profile(lambda age_s: -0.3 * (age_s > 0.0), 1.8).drop(1.5) == 0.0
    assert profile(lambda age_s: -1.0 * (0.0 < age_s < 1.0), 1.8).drop(1.5) == 0.0


@pytest.mark.parametrize("after", ["sound", "stands still", "reads height"])
def test_a_blockage_shows_without_a_model(after):
    rng, blockage = np.random.default_rng(1), Blockage()
    reading_mps = 18.0
    for index in range(400):
        sink_mps = np.sin(index / 15.0)
        if index < 300 or after == "sound":
            reading_mps += rng.normal(0.0, 0.3) + 0.03 * (18.0 - reading_mps)
        elif after == "reads height":
            reading_mps -= 9.81 * sink_mps * DT_S / reading_mps
        blockage.update(block(index, reading_mps + rng.normal(0.0, 0.14), sink_mps), 18.0)
    assert blockage.log_odds < 5.0 if after == "sound" else blockage.log_odds > 16.0


@pytest.mark.parametrize("name", ["skywalker_x8", "aerosonde", "foam_trainer"])
def test_flaps_on_an_approach_pause_the_checks(name):
    samples = fly(aircraft=name, duration_s=110, route=Route(altitude_m=120, land_s=70, flaps=True))
    statuses = run(Monitor(aircraft(name)), samples)
    assert not alarms(statuses)
    assert all(
        status.state is State.UNAVAILABLE and "flaps" in status.reason for status in during(statuses, 78.0, 95.0)
    )


def test_a_pitot_that_ices_in_half_a_minute_is_not_taken_for_flaps():
    statuses = run(x8_monitor(), fly(duration_s=85, pitot=(PitotFault(60, 30),)))
    assert alarms(statuses) - {State.ANOMALY} == {State.AIRSPEED_FAULT}
    assert first(statuses, State.AIRSPEED_FAULT).time_s < 70.0


def test_a_pitot_that_suddenly_loses_two_fifths_is_not_taken_for_a_stall():
    statuses = run(Monitor(), fly(duration_s=105, pitot=(PitotFault(90, loss=0.42),)))
    assert statuses[-1].causes == (State.AIRSPEED_FAULT,)


def test_a_failing_motor_is_not_also_ice():
    fault = ActuatorFault(start_s=100, grow_s=20, control="throttle", scale=0.5)
    statuses = run(x8_monitor(), fly(duration_s=200, seed=1, route=Route(altitude_m=500), faults=(fault,)))
    assert {cause for status in statuses for cause in status.causes} == {State.THRUST_FAULT}
    assert not any(status.deice_request for status in statuses)
