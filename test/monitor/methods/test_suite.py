"""The five methods in flight, as the monitor publishes them."""

import math
from functools import cache

import numpy as np
import pytest

from ice_detection.estimators.uio_bank import UioBank
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.methods.suite import NAMES
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.signals import Signal
from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Route, Weather, WingIce
from support.monitored import aircraft, fly, run
from support.mutations import lost

ONSET_S = 70.0


@cache
def flown(duration_s=110.0, name="aerosonde", **events):
    return fly(aircraft=name, duration_s=duration_s, seed=1001, route=Route(leg_s=12), **events)


def replayed(samples, name="aerosonde", **config):
    """For each status: its time, and the methods' evidence by name."""
    statuses = run(Monitor(name and aircraft(name), MonitorConfig(**config)), samples)
    return [(status.time_s, {found.method: found for found in status.evidence[1:]}) for status in statuses]


def suggestions(history):
    return {(name, found.suggests) for _, by_name in history for name, found in by_name.items() if found.suggests}


def worst_ratio(history, before_s=math.inf):
    return max(found.test_ratio or 0 for time, by_name in history if time < before_s for found in by_name.values())


@pytest.mark.parametrize("name", ["aerosonde", None])
def test_a_healthy_flight_runs_every_method_and_trips_none(name):
    history = replayed(flown(), name)
    assert tuple(history[-1][1]) == NAMES
    assert all(found.test_ratio is not None for found in history[-1][1].values())
    assert worst_ratio(history) < 1.0


def test_ice_is_measured_and_no_method_suggests_anything_else():
    cold = Weather(temperature_c=-5, humidity_pct=100)
    history = replayed(flown(170.0, "foam_trainer", weather=cold, ice=(WingIce(ONSET_S, 60.0),)), "foam_trainer")
    assert worst_ratio(history, ONSET_S) < 1.0

    def late(method, value):
        return np.mean([by_name[method].values[value] for _, by_name in history[-100:]])

    assert late("uio_bank", "severity") == pytest.approx(0.2, abs=0.06)
    assert late("mmae", "wing") == pytest.approx(0.2, abs=0.07) and late("mmae", "pitot") < 0.02
    assert late("glrt", "drag_increase") > 0.2
    assert suggestions(history) == {(name, State.ICING) for name in NAMES[1:]}


def test_ice_that_the_baseline_learns_away_is_still_measured_or_given_no_size():
    cold = Weather(temperature_c=-5, humidity_pct=100)
    samples = flown(170.0, "foam_trainer", weather=cold, ice=(WingIce(ONSET_S, 60.0),))
    history = replayed(samples, "foam_trainer", alarm_threshold=100.0)
    by_name = next(by_name for time, by_name in history if time > ONSET_S + 40.0)
    assert by_name["uio_bank"].values["severity"] == pytest.approx(0.2 * 40.0 / 60.0, abs=0.05)
    assert by_name["lpv_uio"].suggests is State.ICING
    assert not by_name["glrt"].values and not by_name["mmae"].values


def test_the_bank_gives_no_severity_for_ice_of_another_shape():
    history = replayed(flown(170.0, ice=(WingIce(ONSET_S, 60.0, shape="sorensen"),)))
    assert "severity" in next(by_name for time, by_name in history if time > ONSET_S)["uio_bank"].values
    assert all("another shape" in by_name["uio_bank"].note for _, by_name in history[-50:])
    assert not history[-1][1]["uio_bank"].values


def test_ice_that_slowly_moves_the_trim_is_no_elevator_fault():
    ice = (WingIce(ONSET_S, 100.0, shape="lift_only"),)
    history = replayed(flown(170.0, "skywalker_x8", ice=ice), "skywalker_x8")
    assert history[-1][1]["lpv_uio"].test_ratio > 1.0
    assert ("lpv_uio", State.ELEVATOR_FAULT) not in suggestions(history)


@pytest.mark.parametrize(
    ("control", "scale", "cause"),
    [
        ("throttle", 0.7, State.THRUST_FAULT),
        ("elevator", 0.6, State.ELEVATOR_FAULT),
        ("aileron", 0.3, State.AILERON_FAULT),
    ],
)
def test_the_lpv_uio_names_a_fault_and_the_others_give_no_ice(control, scale, cause):
    history = replayed(flown(faults=(ActuatorFault(ONSET_S, control=control, scale=scale),)))
    assert {suggested for name, suggested in suggestions(history) if name == "lpv_uio"} == {cause}
    assert not any(
        history[-1][1][name].values or history[-1][1][name].suggests for name in ("glrt", "uio_bank", "mmae")
    )


def test_an_iced_pitot_is_not_lift_loss():
    history = replayed(flown(pitot=(PitotFault(ONSET_S, 5.0, loss=0.5),)))
    assert {found.suggests for found in history[-1][1].values()} == {State.AIRSPEED_FAULT, None}
    assert history[-1][1]["lift_ekf"].values["pitot_scale"] == pytest.approx(0.5, abs=0.1)


def test_without_ground_velocity_only_the_lift_ekf_stops():
    history = replayed(lost(flown(), Signal.VELOCITY, (70.0, 90.0)))
    during = next(by_name for time, by_name in history if time > 85)
    assert [name for name, found in during.items() if found.test_ratio is None] == ["lift_ekf"]
    assert "normal" not in during["lpv_uio"].values and "normal" in history[-1][1]["lpv_uio"].values
    assert worst_ratio(history) < 1.0


@pytest.mark.parametrize("poison", ["raise", "nan"])
def test_a_failing_estimator_is_restarted_alone(monkeypatch, poison):
    real, calls = UioBank.step, []

    def failing(bank, *args):
        calls.append(None)
        if len(calls) == 60:
            bank.errors[:] = 1 / 0 if poison == "raise" else math.nan
        real(bank, *args)

    expected = replayed(flown())[-1][1]
    monkeypatch.setattr(UioBank, "step", failing)
    history = replayed(flown())
    assert any(by_name["uio_bank"].note.startswith("restarted") for _, by_name in history)
    assert history[-1][1]["uio_bank"].test_ratio < 1.0
    assert all(history[-1][1][name] == expected[name] for name in NAMES if name != "uio_bank")


def test_rates_switch_methods_off_and_the_rest_go_on():
    last = replayed(flown(), lift_ekf_rate_hz=0.0, uio_bank_rate_hz=0.2, lpv_uio_rate_hz=50.0)[-1][1]
    assert last["lift_ekf"].note == "switched off"
    assert last["uio_bank"].note == "its rate is too slow: it needs 0.5 Hz"
    assert all(last[name].test_ratio < 1.0 for name in ("glrt", "lpv_uio", "mmae"))
