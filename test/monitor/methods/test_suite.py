import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft
from ice_detection.estimators.uio_bank import UioBank
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.methods import suite as suite_module
from ice_detection.monitor.methods.suite import MethodSuite
from ice_detection.monitor.status import State

pytest.importorskip("jsbsim")

from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Scenario, Weather, WingIce
from ice_sim_bridge.simulation import Simulation

NAMES = ("lift_ekf", "glrt", "uio_bank", "lpv_uio", "mmae")
AEROSONDE, ONSET_S = load_aircraft("aerosonde"), 100.0


@cache
def flown(duration_s=150.0, aircraft="aerosonde", **events):
    """The frames, and the true α at each."""
    simulation, samples, truth = Simulation(Scenario(aircraft, duration_s, seed=1001, **events)), [], []
    while not simulation.finished:
        samples += simulation.step()
        truth.append((simulation.state.time_s, simulation.state.alpha_rad))
    (frames,) = flight_frames(samples)
    return frames, np.interp([frame.time_s - 0.1 for frame in frames], *np.transpose(truth))


def replayed(frames, aircraft=AEROSONDE, each=lambda suite, frame: None, **config):
    """For each frame: its time, the evidence by method and the air data."""
    suite, history = MethodSuite(MonitorConfig(**config)), []
    if aircraft:
        suite.set_model(aircraft)
    for index, frame in enumerate(frames):
        each(suite, frame)
        suite.step(frame, index)
        history.append((frame.time_s, {found.method: found for found in suite.evidence()}, suite.air))
    return history


def suggestions(history):
    return {(name, found.suggests) for _, by_name, _ in history for name, found in by_name.items() if found.suggests}


def worst_ratio(history, before_s=math.inf):
    return max(found.test_ratio or 0 for time, by_name, _ in history if time < before_s for found in by_name.values())


def test_a_healthy_flight_runs_every_method_and_trips_none():
    history = replayed(flown()[0])
    assert tuple(history[-1][1]) == NAMES
    assert all(found.test_ratio is not None for found in history[-1][1].values())
    assert worst_ratio(history) < 1.0


def test_angle_of_attack_needs_no_model_and_the_others_say_that_they_do():
    frames, alpha = flown()
    history = replayed(frames, aircraft=None)
    error = np.array([air.alpha_rad for *_, air in history[600:]]) - alpha[600:]
    assert np.sqrt(np.mean(error**2)) < 0.025
    assert history[-1][2].wind_ned_mps == pytest.approx((0.0, 4.0, 0.0), abs=1.5)
    assert [history[-1][1][name].note for name in NAMES[1:]] == ["no aircraft model yet"] * 4


def test_ice_is_measured_and_no_method_suggests_anything_else():
    history = replayed(flown(290.0, ice=(WingIce(160.0, 60.0),))[0])
    last = history[-1][1]
    assert worst_ratio(history, 160.0) < 1.0
    assert last["uio_bank"].values["severity"] == pytest.approx(0.2, abs=0.05)
    assert np.mean([found["mmae"].values["wing"] for _, found, _ in history[-500:]]) == pytest.approx(0.2, abs=0.06)
    assert last["mmae"].values["pitot"] < 0.01
    assert last["glrt"].values["drag_increase"] > 0.1
    assert {cause for _, cause in suggestions(history)} == {State.ICING}


@pytest.mark.parametrize(
    ("control", "scale", "cause"),
    [
        ("throttle", 0.8, State.THRUST_FAULT),
        ("elevator", 0.7, State.ELEVATOR_FAULT),
        ("aileron", 0.3, State.AILERON_FAULT),
        ("rudder", 0.2, State.RUDDER_FAULT),
    ],
)
def test_the_lpv_uio_names_a_fault_and_no_method_misnames_it(control, scale, cause):
    found = suggestions(replayed(flown(faults=(ActuatorFault(ONSET_S, control=control, scale=scale),))[0]))
    assert ("lpv_uio", cause) in found
    assert {suggested for _, suggested in found} == {cause}


def test_an_iced_pitot_is_not_lift_loss_and_leaves_the_wind_alone():
    history = replayed(flown(pitot=(PitotFault(ONSET_S, 5.0, loss=0.5),))[0])
    assert {cause for _, cause in suggestions(history)} == {State.AIRSPEED_FAULT}
    assert history[-1][1]["lift_ekf"].values["pitot_scale"] == pytest.approx(0.5, abs=0.1)
    assert history[-1][2].wind_ned_mps == pytest.approx((0.0, 4.0, 0.0), abs=2.5)


@pytest.mark.parametrize(
    ("field", "note", "stopped"),
    [
        ("velocity_ned_mps", "no ground velocity", {"lift_ekf"}),
        ("throttle", "no throttle", {"glrt", "lpv_uio", "mmae"}),
        ("elevator", "no elevator", {"uio_bank", "lpv_uio", "mmae"}),
        ("aileron", "no aileron", {"lpv_uio"}),
        ("airspeed_mps", "no airspeed", set(NAMES)),
        ("rudder", "", set()),
    ],
)
def test_a_lost_input_stops_only_those_that_need_it_and_they_recover(field, note, stopped):
    history = replayed([f._replace(**{field: None}) if 90 < f.time_s < 110 else f for f in flown()[0]])
    during = next(by_name for time, by_name, _ in history if time > 105)
    assert {name for name, found in during.items() if found.test_ratio is None} == stopped
    assert all(during[name].note == note for name in stopped)
    assert all(found.test_ratio is not None for found in history[-1][1].values())
    assert worst_ratio(history) < 1.0


def test_the_lpv_uio_judges_lift_only_while_it_has_an_angle_of_attack():
    frames = flown(300.0, weather=Weather(gust_mps=2.0))[0]
    history = replayed([f._replace(velocity_ned_mps=None) if f.time_s < 200 else f for f in frames])
    assert worst_ratio(history) < 1.0
    without = next(by_name["lpv_uio"] for time, by_name, _ in history if time > 195)
    assert "normal" not in without.values and "angle of attack" in without.note
    assert "normal" in history[-1][1]["lpv_uio"].values


def test_a_lift_error_from_before_the_ground_velocity_was_lost_vetoes_nothing():
    def spoiled(frame):
        north, east, down = frame.velocity_ned_mps
        velocity = None if frame.time_s > 98 else (north, east, down - 8.0 * (frame.time_s > 94))
        return frame._replace(velocity_ned_mps=velocity)

    frames = flown(faults=(ActuatorFault(ONSET_S, control="throttle", scale=0.8),))[0]
    assert ("lpv_uio", State.THRUST_FAULT) in suggestions(replayed(map(spoiled, frames)))


def test_a_gap_in_the_frames_trips_nothing():
    assert worst_ratio(replayed([frame for frame in flown()[0] if not 100 < frame.time_s < 112])) < 1.0


def test_new_models_with_other_offsets_and_signs_trip_nothing():
    craft = AEROSONDE
    other = replace(
        craft,
        drag=replace(craft.drag, zero=0.06),
        lift=replace(craft.lift, zero=0.2, elevator=0.72),
        pitch=replace(craft.pitch, zero=-0.05, elevator=1.0),
        elevator=replace(craft.elevator, travel_rad=-0.5 * craft.elevator.travel_rad),
    )

    def swap(suite, frame):
        if round(frame.time_s * 10) % 100 == 0:
            suite.set_model(other if round(frame.time_s / 10) % 2 else craft)

    history = replayed(flown()[0], None, swap)
    assert all(found.test_ratio is not None for found in history[-1][1].values())
    assert worst_ratio(history) < 1.0


def test_a_held_baseline_does_not_learn_early_ice():
    frames = flown(220.0, ice=(WingIce(50.0, 15.0),))[0]
    free, held = replayed(frames), replayed(frames, each=lambda suite, frame: suite.hold_baseline(frame.time_s > 50))
    assert held[-1][1]["uio_bank"].values["severity"] > free[-1][1]["uio_bank"].values["severity"] + 0.03


def test_the_trigger_reopens_the_lift_slope():
    history = replayed(flown()[0], each=lambda suite, frame: frame.time_s > 148 and suite.reset_lift_covariance())
    assert history[-1][1]["lift_ekf"].values["lift_slope_sigma"] >= 0.09 * AEROSONDE.lift.alpha * 0.02495


@pytest.mark.parametrize("poison", ["raise", "nan"])
def test_a_failing_estimator_is_restarted_alone(monkeypatch, poison):
    real, calls = UioBank.step, []

    def failing(bank, *args):
        calls.append(None)
        if len(calls) == 120:
            bank.errors[:] = 1 / 0 if poison == "raise" else math.nan
        real(bank, *args)

    expected = replayed(flown()[0])[-1][1]
    monkeypatch.setattr(UioBank, "step", failing)
    history = replayed(flown()[0])
    assert any(by_name["uio_bank"].note.startswith("restarted") for _, by_name, _ in history)
    assert history[-1][1]["uio_bank"].test_ratio < 1.0
    assert all(history[-1][1][name] == expected[name] for name in NAMES if name != "uio_bank")


def test_rates_switch_methods_off_and_the_rest_go_on():
    _, last, air = replayed(flown()[0], lift_ekf_rate_hz=0.0, uio_bank_rate_hz=0.2, lpv_uio_rate_hz=50.0)[-1]
    assert (last["lift_ekf"].note, air) == ("switched off", None)
    assert last["uio_bank"].note == "its rate is too slow: it needs 1 Hz"
    assert all(last[name].test_ratio < 1.0 for name in ("glrt", "lpv_uio", "mmae"))


def test_no_frame_runs_more_than_three_jobs():
    periods = {"baseline": 5, "lift_ekf": 2, "glrt": 5, "uio_bank": 5, "lpv_uio": 5, "mmae": 10, "mmae gains": 10}
    phases = suite_module.stagger(periods)
    assert max(sum(index % periods[job] == phases[job] for job in periods) for index in range(10)) <= 3
