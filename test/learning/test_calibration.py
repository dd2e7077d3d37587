from dataclasses import replace

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft, save_aircraft
from ice_detection.errors import InputError
from ice_detection.learning.calibrate import calibrate
from ice_detection.learning.derivatives import Airframe
from ice_detection.learning.learner import Learner
from ice_detection.learning.prior import aircraft_prior, generic_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.monitor import Monitor
from ice_sim_bridge.scenario import Route
from support.monitored import aircraft, assert_healthy, during, fly, run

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
    assert all(fitted.fit.channels[name].explained > 0.9 for name in ("axial", "pitch"))


def test_reversed_controls_are_recovered_too(frames):
    flipped = [f._replace(elevator=-f.elevator, aileron=-f.aileron, rudder=-f.rudder) for f in frames[:900]]
    assert command_signs(calibrate([flipped], AIRFRAME).aircraft) == [-sign for sign in command_signs(TRUTH)]


def test_the_file_holds_the_fit_and_suits_another_flight(fitted, tmp_path):
    save_aircraft(fitted, tmp_path / "mine.yaml")
    loaded = load_aircraft(tmp_path / "mine.yaml")
    assert loaded.lift.alpha == pytest.approx(fitted.lift.alpha, rel=1e-5)
    before, after = aircraft_prior(fitted), aircraft_prior(loaded)
    for read, written in zip(
        *((prior.noise, *prior.longitudinal, *prior.lateral) for prior in (after, before)), strict=True
    ):
        np.testing.assert_allclose(read, written, rtol=1e-4, atol=1e-8)
    statuses = run(Monitor(loaded), fly(aircraft="aerosonde", duration_s=60, seed=1))
    assert_healthy(statuses)
    assert_healthy(during(statuses, 0.0, 10.0))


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


@pytest.mark.parametrize("informed", [True, False])
def test_the_covariance_stays_positive_through_wild_data(frames, informed):
    rng = np.random.default_rng(0)
    prior = aircraft_prior(TRUTH) if informed else generic_prior(25.0)
    learner = Learner(prior, TRUTH if informed else None, frames[0].dt_s)

    def wild(shape):
        return rng.normal(0.0, 20.0, shape) * (rng.random() < 0.05)

    for index, frame in enumerate(frames):
        if block := learner.blocks.add(frame, frame.airspeed_mps):
            usable = tuple(rng.random(len(block.usable)) > 0.1)
            learner.longitudinal.update(block._replace(measured=block.measured + wild(4), usable=usable))
        if lateral := learner.lateral_blocks.add(frame, frame.airspeed_mps):
            rows = lateral.rows + wild(lateral.rows.shape)
            learner.lateral.update(lateral._replace(rows=rows, has_attitude=rng.random() > 0.1), 0.0)
        if index == 900:
            learner.new_flight()
        for baseline in (learner.longitudinal, learner.lateral) if index % 60 == 0 else ():
            covariance = baseline.covariance
            assert np.isfinite(baseline.x).all()
            np.testing.assert_allclose(covariance, covariance.T, atol=1e-8)
            assert np.linalg.eigvalsh(covariance).min() > -1e-9
    assert min(learner.longitudinal.learned_s, learner.lateral.learned_s) > 180.0
