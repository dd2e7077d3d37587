"""The roll and yaw channels, in rough air and under an autopilot that fights it."""

from pathlib import Path

import pytest

from ice_detection.aircraft.file import load_aircraft
from ice_detection.learning.calibrate import calibrate
from ice_detection.learning.lateral.blocks import LateralBuilder
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_sim_bridge.scenario import ActuatorFault, Rigging, Route, Weather
from support.monitored import aircraft, alarms, assert_healthy, assert_watched, during, fly, run, x8_monitor

ROUGH = Weather(gust_mps=2.0)


def test_the_ailerons_gain_is_not_that_of_the_autopilot():
    fit = calibrate(flight_frames(fly(duration_s=150, weather=ROUGH, route=Route(leg_s=12)))).aircraft.fit
    truth = aircraft_prior(aircraft("skywalker_x8"))
    gain = dict(zip(fit.channels["roll"].terms, fit.channels["roll"].mean, strict=True))["aileron"]
    gain *= truth.reference_airspeed_mps / fit.reference_airspeed_mps
    assert gain == pytest.approx(truth.beliefs[1].mean[LATERAL.index["roll.aileron"]], rel=0.25)


@pytest.mark.parametrize("frame_rate_hz", [10, 20])
def test_a_weak_aileron_is_named_in_rolling_gusts(frame_rate_hz):
    fault = ActuatorFault(start_s=50, control="aileron", scale=0.35)
    statuses = run(
        x8_monitor(frame_rate_hz=frame_rate_hz),
        fly(duration_s=130, route=Route(leg_s=12, doublet=0.15), faults=(fault,)),
    )
    assert_healthy(during(statuses, 0.0, 50.0))
    assert alarms(statuses) == {State.AILERON_FAULT} and statuses[-1].state is State.AILERON_FAULT


def test_backlash_is_learned_as_that():
    def swallowed(backlash):
        samples = fly(duration_s=100, route=Route(leg_s=12), rigging=Rigging(backlash=backlash))
        roll = calibrate(flight_frames(samples)).aircraft.fit.channels["roll"]
        gains = dict(zip(roll.terms, roll.mean, strict=True))
        return sum(gain for term, gain in gains.items() if "backlash" in term) / gains["aileron"]

    assert swallowed(0.03) - swallowed(0.0) == pytest.approx(1.0, abs=0.5)  # it is as wide as the model's


def test_a_rudder_that_only_follows_the_ailerons_is_known_to():
    frames = flight_frames(fly(aircraft="foam_trainer", duration_s=40, route=Route(leg_s=8, doublet=0.15)))[0]
    for mixed in (False, True):
        builder = LateralBuilder(16.0, 0.1)
        for frame in frames:
            builder.add(frame._replace(rudder=0.5 * frame.aileron) if mixed else frame, frame.airspeed_mps)
        assert builder.rudder_is_mixed is mixed


def test_a_file_without_the_slip_channel_still_finds_a_fault():
    """Calibrated on the Aerosonde when `roll` had the term `p_dot`."""
    older = load_aircraft(Path(__file__).with_name("data") / "six_channels.yaml")
    assert "p_dot" in older.fit.channels["roll"].terms and "slip" not in older.fit.channels
    fault = ActuatorFault(start_s=70, control="aileron", scale=0.5)
    samples = fly(aircraft="aerosonde", duration_s=100, seed=4, route=Route(leg_s=10), faults=(fault,))
    statuses = run(Monitor(older), samples)
    assert_watched(during(statuses, 0.0, 70.0))
    assert statuses[-1].causes == (State.AILERON_FAULT,)
