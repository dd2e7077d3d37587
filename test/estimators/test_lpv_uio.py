import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ice_detection.aircraft.dynamics import Airflow, Controls, angular_acceleration, specific_force, thrust_n
from ice_detection.aircraft.file import load_aircraft, shipped_aircraft
from ice_detection.estimators.lift_ekf import body_axes
from ice_detection.estimators.lpv_uio import Diagnosis, LpvModel, LpvUio, decide

CRAFT = {name: load_aircraft(name) for name in shipped_aircraft()}
STATE = np.array([50.0, 20.0, 1.0, 2.0, 0.4, 0.1, 1.0, 0.2, -0.1, 0.3])
CONTROL = np.array([0.3, -0.1, 0.05, 0.02])


def matrices(aircraft, state, control):
    thrust = thrust_n(aircraft, math.sqrt(control[0]), math.hypot(*state[1:4]), 1.2)
    return LpvModel(aircraft).at(list(map(float, state)), list(control), thrust, 1.2)


def nonlinear(aircraft, state, control):
    """(1) to (10)."""
    _, u, v, w, roll, pitch, yaw, p, q, r = state
    speed, down = math.hypot(u, v, w), np.array(body_axes((roll, pitch, yaw)))[:, 2]
    flow = Airflow(speed, math.atan2(w, u), math.asin(v / speed), (p, q, r), 1.2)
    controls = Controls(math.sqrt(control[0]), *control[1:])
    accel = specific_force(aircraft, flow, controls) + 9.80665 * down - np.cross((p, q, r), (u, v, w))
    yawing = (q * math.sin(roll) + r * math.cos(roll)) / math.cos(pitch)
    euler = (p + yawing * math.sin(pitch), q * math.cos(roll) - r * math.sin(roll), yawing)
    return np.array([-down @ (u, v, w), *accel, *euler, *angular_acceleration(aircraft, flow, controls)])


@pytest.mark.parametrize("name", CRAFT)
@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1.0, 1.0), min_size=14, max_size=14))
def test_the_quasi_lpv_form_is_the_nonlinear_model(name, spread):
    state, control = STATE + np.multiply(spread[:10], [9] * 4 + [1] * 6), CONTROL + 0.3 * np.array(spread[10:])
    a, b, d, _ = matrices(CRAFT[name], state, control)
    assert a @ state + b @ control + d == pytest.approx(nonlinear(CRAFT[name], state, control), abs=1e-8)


@pytest.mark.parametrize("name", CRAFT)
def test_r_solves_equation_48(name):
    _, b, _, r = matrices(CRAFT[name], STATE, CONTROL)
    e = np.eye(10)
    if CRAFT[name].rudder is None:
        b[:, 3] = b[7, 2] * e[9]
    assert r @ np.column_stack([e[2], e[3], b, e[0], e[4], e[5], e[6]]) == pytest.approx(e, abs=1e-9)


def test_a_rudder_that_acts_like_the_aileron_is_not_isolated():
    craft = CRAFT["aerosonde"]
    alike = replace(craft, roll=replace(craft.roll, rudder=0.04), yaw=replace(craft.yaw, rudder=0.03))
    assert LpvModel(craft).isolates_rudder
    assert not LpvModel(alike).isolates_rudder


def test_the_error_form_is_the_papers_observer():
    rng, dt, e = np.random.default_rng(0), 0.05, np.eye(10)
    uio, f, z, t_before = LpvUio(dt), 0.9 * e, np.zeros(10), e
    for state in STATE + 0.05 * rng.normal(size=(8, 10)):
        model = matrices(CRAFT["aerosonde"], state, CONTROL)
        uio.step(state, CONTROL, model)
        assert uio.error == pytest.approx(state - z - t_before @ state, abs=1e-9)  # (41)
        r = np.linalg.inv(np.column_stack([e[2], e[3], dt * model.b, e[0], e[4], e[5], e[6]]))
        sigma = r @ (e + dt * model.a) - f + f @ t_before  # (37) to (39)
        z, t_before = f @ z + r @ (dt * model.b @ CONTROL + dt * model.d) + sigma @ state, e - r  # (40)


@pytest.mark.parametrize("actuator", range(4))
def test_a_fault_moves_its_own_residual_alone(actuator):
    craft, uio, state, fault = CRAFT["aerosonde"], LpvUio(0.01), STATE, 0.01 * np.eye(4)[actuator]
    for _ in range(100):
        uio.step(state, CONTROL, matrices(craft, state, CONTROL))
        state = state + 0.01 * nonlinear(craft, state, CONTROL + fault)
    assert uio.error[:6] == pytest.approx([0.0, 0.0, *(10.0 * fault)], abs=1e-4)


def test_many_flights_at_once_give_what_each_gives_alone():
    craft, states = CRAFT["foam_trainer"], np.column_stack([STATE, 0.9 * STATE])
    thrusts = np.array([thrust_n(craft, math.sqrt(CONTROL[0]), math.hypot(*x[1:4]), 1.2) for x in states.T])
    together = LpvModel(craft).at(states, np.column_stack([CONTROL] * 2), thrusts, 1.2)
    for many, one in zip(together, matrices(craft, states[:, 1], CONTROL), strict=True):
        assert many[..., 1] == pytest.approx(one)


@pytest.mark.parametrize(
    ("flags", "rudder", "expected"),
    [
        ("000000", True, Diagnosis.NO_FAULT),
        ("001000", True, Diagnosis.THRUST),
        ("000100", True, Diagnosis.ELEVATOR),
        ("000010", True, Diagnosis.AILERON),
        ("000001", True, Diagnosis.RUDDER),
        ("001100", True, Diagnosis.ICING),
        ("010000", True, Diagnosis.ICING),
        ("000001", False, Diagnosis.NO_FAULT),
        ("000011", False, Diagnosis.AILERON),
    ],
)
def test_decision_rules(flags, rudder, expected):
    assert decide([flag == "1" for flag in flags], rudder) is expected
