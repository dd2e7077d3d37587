"""The dither's lift slope as a witness, with the real policy flying the simulated aircraft."""

import math

import numpy as np
import pytest

from ice_detection.estimators.lift_slope import SlopeMeasurement
from ice_detection.estimators.pitch_response import Moments
from ice_detection.monitor.excitation import Excitation, ExcitationConfig
from ice_detection.monitor.methods.lift_ekf import LiftMethod
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.slope import SlopeWitness
from ice_detection.monitor.status import State
from ice_sim_bridge.closed_loop import monitored_flight
from ice_sim_bridge.scenario import ActuatorFault, Route, Scenario, Weather, WingIce
from ice_sim_bridge.simulation import Simulation
from support.monitored import aircraft, alarms, during

ONSET_S = 100.0


@pytest.mark.parametrize(
    ("trouble", "state"),
    [
        ({"ice": (WingIce(ONSET_S, 20.0, shape="lift_only"),)}, State.ICING),
        ({"faults": (ActuatorFault(ONSET_S, 60.0, control="throttle", scale=0.85),)}, State.THRUST_FAULT),
    ],
    ids=["ice with no drag", "a fading motor"],
)
def test_the_slope_names_what_the_force_alone_cannot(trouble, state):
    cloud = Weather(temperature_c=-5, humidity_pct=100, gust_mps=0.5)
    scenario = Scenario("skywalker_x8", 330.0, 1, route=Route(altitude_m=80, leg_s=1e5), weather=cloud, **trouble)
    x8, policy = aircraft("skywalker_x8"), Excitation(ExcitationConfig(enabled=True, dither=True))
    statuses = list(monitored_flight(Simulation(scenario, x8), Monitor(x8), policy))
    assert not alarms(during(statuses, 0.0, ONSET_S))
    assert alarms(statuses) - {State.ANOMALY} == {state}


def witnessed(loss=0.0, elevator=1.0, stiffness=1.0, cold=True, crept=False):
    """After a clean dither, and one that ends at 260 s. Each shows the slope to 4.5 %."""
    lift, witness = LiftMethod(5.0), SlopeWitness()
    witness.crept = crept
    for first_s, slope, gains in ((0.0, 0.4, (1.0, 1.0)), (200.0, 0.4 * (1.0 - loss), (elevator, stiffness))):
        terms = np.vstack((np.eye(6), (gains[0], 0, 0, 0, gains[1], 1)))
        for start_s in np.arange(first_s, first_s + 60.0, 12.0).tolist():
            pitching = Moments(terms @ terms.T, 12.0)
            lift.history.add(SlopeMeasurement(start_s, start_s + 12.0, math.log(slope), 0.1, 18.0, 1.6, 1.0, pitching))
            witness.update(start_s + 12.0, lift, cold)
    return witness


@pytest.mark.parametrize(
    ("wing", "iced"),
    [
        ({"loss": 0.14, "stiffness": 1.17}, True),
        ({"loss": 0.14, "stiffness": 1.17, "cold": False}, False),
        ({"loss": 0.14}, False),  # gusts
        ({"loss": 0.04, "stiffness": 1.17}, False),  # the centre of gravity
        ({"loss": 0.3, "cold": False}, True),
    ],
)
def test_a_loss_within_the_gusts_is_ice_only_if_the_stiffness_bears_it_out(wing, iced):
    witness = witnessed(**wing)
    assert (witness.iced, witness.doubtful) == (iced, not iced)


@pytest.mark.parametrize(
    ("lacking", "iced"),
    [({}, True), ({"crept": False}, False), ({"cold": False}, False), ({"loss": -0.05}, False)],
    ids=["all of them", "a steady trim", "warm air", "a lighter aircraft"],
)
def test_a_small_loss_is_ice_if_the_response_the_trim_and_the_weather_agree(lacking, iced):
    assert witnessed(**{"loss": 0.08, "elevator": 0.9, "crept": True} | lacking).iced == iced


@pytest.mark.parametrize(
    ("wing", "age_s", "drag_mps2", "cause"),
    [
        ({}, 100.0, 0.8, State.THRUST_FAULT),
        ({}, 100.0, 0.1, None),  # so little ice would not have shown
        ({}, 3.0, 0.8, None),  # it began after the dither
        ({"elevator": 0.94}, 100.0, 0.3, State.ICING),
    ],
)
def test_a_motor_is_named_only_if_ice_would_have_shown(wing, age_s, drag_mps2, cause):
    assert witnessed(**wing).cause(age_s, drag_mps2) is cause
