from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft, save_aircraft
from ice_detection.errors import InputError
from ice_detection.learning.baseline import Baseline
from ice_detection.learning.calibrate import calibrate
from ice_detection.learning.derivatives import Airframe
from ice_detection.learning.lateral.blocks import LateralBuilder
from ice_detection.learning.longitudinal.blocks import BlockBuilder
from ice_detection.learning.prior import MODELS, aircraft_prior, generic_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.signals import Configuration, Signal
from ice_sim_bridge.scenario import Route, Weather, WingIce
from support.monitored import aircraft, alarms, assert_healthy, assert_watched, during, fly, run

TRUTH = aircraft("aerosonde")
AIRFRAME = Airframe("mine", TRUTH.mass_kg, TRUTH.wing_area_m2, TRUTH.span_m)
CONTROLS = (("pitch", "elevator"), ("roll", "aileron"), ("yaw", "rudder"))


@pytest.fixture(scope="module")
def frames():
    route = Route(leg_s=12, speed_change=0.2, doublet=0.15)
    (flight,) = flight_frames(fly(aircraft="aerosonde", duration_s=200, seed=1, route=route))
    return flight


@pytest.fixture(scope="module")
def fitted(frames):
    return calibrate([frames], AIRFRAME).aircraft


def command_signs(model):
    """Only the product of a derivative and its surface's travel can be measured."""
    return [np.sign(getattr(getattr(model, axis), name) * getattr(model, name).travel_rad) for axis, name in CONTROLS]


def test_the_lift_slope_and_the_controls_signs_are_recovered(fitted):
    assert fitted.lift.alpha == pytest.approx(TRUTH.lift.alpha, rel=0.25)
    assert command_signs(fitted) == command_signs(TRUTH)
    assert all(fitted.fit.channels[name].explained > 0.85 for name in ("axial", "pitch"))


def test_reversed_controls_are_recovered_too(frames):
    flipped = [f._replace(elevator=-f.elevator, aileron=-f.aileron, rudder=-f.rudder) for f in frames[:900]]
    assert command_signs(calibrate([flipped], AIRFRAME).aircraft) == [-sign for sign in command_signs(TRUTH)]


def test_the_file_holds_the_fit_and_suits_another_flight(fitted, tmp_path):
    save_aircraft(fitted, tmp_path / "mine.yaml")
    loaded = load_aircraft(tmp_path / "mine.yaml")
    assert loaded.lift.alpha == pytest.approx(fitted.lift.alpha, rel=1e-5)
    before, after = aircraft_prior(fitted), aircraft_prior(loaded)
    for read, written in zip(after.beliefs, before.beliefs, strict=True):
        for one, other in zip(read, written, strict=True):
            np.testing.assert_allclose(one, other, rtol=1e-4, atol=1e-8)
    statuses = run(Monitor(loaded), fly(aircraft="aerosonde", duration_s=60, seed=1))
    assert_watched(statuses)
    assert_watched(during(statuses, 0.0, 15.0))


def test_a_short_noise_list_is_refused(fitted, tmp_path):
    channels = fitted.fit.channels | {"pitch": replace(fitted.fit.channels["pitch"], noise=(0.1, 0.1))}
    with pytest.raises(InputError, match=r"fit\.channels\.pitch\.noise.*2 values.*calibrate"):
        save_aircraft(replace(fitted, fit=replace(fitted.fit, channels=channels)), tmp_path / "mine.yaml")


def test_too_little_flight_is_refused(frames):
    without_controls = [frame._replace(throttle=None, elevator=None) for frame in frames[:400]]
    for flights in ([], [[]], [frames[:100]], [without_controls]):
        with pytest.raises(InputError, match="s of usable flight"):
            calibrate(flights)


def test_a_quiet_log_gets_advice(fitted):
    samples = fly(duration_s=60, route=Route(turn_deg=0, climb_m=0, speed_change=0))
    advice = " ".join(calibrate(flight_frames(samples)).aircraft.fit.advice)
    for words in ("five minutes", "airspeed hardly changed", "few turns"):
        assert words in advice
    assert "few turns" not in " ".join(fitted.fit.advice)


def test_advice_on_rates_follows_the_log(frames):
    def advice(controls_hz):
        rates_hz = {Signal.ACCEL: 50.0, Signal.CONTROLS: controls_hz}
        return " ".join(calibrate([frames[:300]], rates_hz=rates_hz).aircraft.fit.advice)

    assert "controls at 3 Hz" in advice(3.1)
    assert "Hz" not in advice(50.0)


def test_a_fit_that_is_not_physical_is_said_to_be(frames, fitted):
    backwards = [frame._replace(gyro_radps=tuple(-rate for rate in frame.gyro_radps)) for frame in frames[:900]]
    assert "not physical: pitch" in calibrate([backwards]).aircraft.fit.advice[0]
    assert "not physical" not in " ".join(fitted.fit.advice)


def test_flight_with_the_flaps_out_is_passed_over(frames):
    flapped = [frame._replace(configuration=Configuration(flaps=1.0)) for frame in frames[400:800]]
    assert calibrate([frames[:400] + flapped]).aircraft.fit.flown_s < 41.0


def test_a_file_from_the_first_release_still_detects():
    """Written by `ice-detect calibrate` of release 7f4f87d, from the `calibration` scenario."""
    old = load_aircraft(Path(__file__).with_name("data") / "first_release_x8.yaml")
    weather, ice = Weather(temperature_c=-5, humidity_pct=100), (WingIce(60, 60),)
    statuses = run(Monitor(old), fly(duration_s=125, seed=1, weather=weather, ice=ice))
    assert_healthy(during(statuses, 0.0, 60.0))
    assert "file" not in during(statuses, 59.0)[0].reason
    assert alarms(statuses) == {State.ICING}


@pytest.mark.parametrize("informed", [True, False])
def test_the_covariance_stays_positive_through_wild_data(frames, informed):
    rng = np.random.default_rng(0)
    prior = aircraft_prior(TRUTH) if informed else generic_prior(25.0)
    along, across = BlockBuilder(25.0, None, 0.1), LateralBuilder(25.0, 0.1)
    for model, belief, builder, rows in zip(MODELS, prior.beliefs, (along, across), (1, across.steps), strict=True):
        baseline = Baseline(model, belief, rows, builder.dt_s)
        for index, block in enumerate(filter(None, (builder.add(frame, frame.airspeed_mps) for frame in frames))):
            wild = rng.normal(0.0, 20.0, block.measured.shape) * (rng.random() < 0.05)
            usable = tuple(rng.random(len(block.usable)) > 0.1)
            baseline.update(block._replace(measured=block.measured + wild, usable=usable))
            if index % 20 == 0:
                assert np.isfinite(baseline.x).all()
                np.testing.assert_allclose(baseline.covariance, baseline.covariance.T, atol=1e-8)
                assert np.linalg.eigvalsh(baseline.covariance).min() > -1e-9
        assert baseline.learned_s > 180.0
