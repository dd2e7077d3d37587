import math
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ice_detection.estimators.lift_ekf import (
    LIFT_SLOPE,
    PITOT_GAIN,
    WIND,
    LiftEkf,
    LiftInputs,
    LiftTuning,
    body_axes,
    dryden,
)

TUNING = LiftTuning((5, 5, 0.01), (0.02, 0.2), 0.05, (0.01, 0.01, 0), (1e-5, 1e-5), 1e-4, (0.003, 0.1), 0.05, 0.05)


def circling(ekf, seconds, slope, pitot_scale=1.0):
    """Exact measurements of a flight that circles and nods in a wind of (3, -4, 0)."""
    for time in np.arange(0.0, seconds, 0.1):
        alpha = 0.05 + 0.02 * math.sin(time)
        attitude = (0.2, alpha, 0.15 * time)
        air = 18.0 * np.array([math.cos(alpha), 0.0, math.sin(alpha)])
        ground = np.transpose(body_axes(attitude)) @ air + (3.0, -4.0, 0.0)
        accel = -(18.0**2) * (0.01 + slope * alpha)
        ekf.step(0.1, LiftInputs(accel, attitude, tuple(ground), pitot_scale * air[0], 100.0))


def test_body_axes_match_scipy():
    expected = Rotation.from_euler("ZYX", [2.0, -0.3, 0.7]).as_matrix().T
    assert np.array(body_axes((0.7, -0.3, 2.0))) == pytest.approx(expected)


def test_dryden_takes_metres_and_is_isotropic_at_a_thousand_feet():
    assert dryden(304.8, 10.0) == pytest.approx((304.8, 304.8, 1.0, 1.0))


@pytest.mark.parametrize("gusts_in_lift", [False, True])
def test_the_jacobian_matches_finite_differences(gusts_in_lift):
    ekf = LiftEkf(replace(TUNING, gusts_in_lift=gusts_in_lift), (0.01, 0.5), 6.0)
    inputs = LiftInputs(-10.0, (0.4, 0.1, 1.0), (12.0, 13.0, -1.0), 17.0, 80.0, 1.1)
    state, axes = np.array([2.0, -3.0, 0.1, 0.5, -0.7, 0.4, 0.01, 0.5, 1.02]), body_axes(inputs.attitude_rad)
    numeric = [
        np.subtract(ekf.predict(state + step, inputs, axes).expected, ekf.predict(state - step, inputs, axes).expected)
        for step in 1e-6 * np.eye(9)
    ]
    assert np.array(ekf.predict(state, inputs, axes).jacobian) == pytest.approx(np.transpose(numeric) / 2e-6, abs=1e-5)


def test_it_finds_wind_slope_and_pitot_gain_and_follows_ice_only_after_a_reset():
    ekf = LiftEkf(TUNING, (0.0, 0.3), 1.0)
    circling(ekf, 40 * math.pi, 0.5, pitot_scale=0.95)
    assert ekf.state[WIND] == pytest.approx((3.0, -4.0, 0.0), abs=0.1)
    assert (ekf.state[LIFT_SLOPE], ekf.state[PITOT_GAIN]) == pytest.approx((0.5, 1 / 0.95), rel=0.02)
    circling(ekf, 10.0, 0.4, pitot_scale=0.95)
    assert ekf.state[LIFT_SLOPE] > 0.46
    ekf.reset_lift_covariance()
    circling(ekf, 40.0, 0.4, pitot_scale=0.95)
    assert ekf.state[LIFT_SLOPE] == pytest.approx(0.4, rel=0.07)


LEVEL = LiftInputs(-(18.0**2) * 0.035, (0.0, 0.05, 0.0), (18.0, 0.0, 0.0), 18.0, 100.0)


def test_a_wild_input_neither_moves_the_state_nor_adds_certainty():
    ekf = LiftEkf(replace(TUNING, gate=4.0), (0.01, 0.5), 6.0)
    for _ in range(50):
        ekf.step(0.2, LEVEL)
    spared = deepcopy(ekf)
    spared.step(0.2, LEVEL)
    ekf.step(0.2, LEVEL._replace(accel_z_mps2=-150.0))
    assert np.abs(ekf.innovation_ratios).max() == pytest.approx(4.0)
    assert np.all(np.abs(ekf.state - spared.state) < 0.5 * np.sqrt(ekf.covariance.diagonal()))
    row = np.array(spared.predict(spared.state, LEVEL, body_axes(LEVEL.attitude_rad)).jacobian[0])
    assert row @ ekf.covariance @ row > 10.0 * row @ spared.covariance @ row


def test_a_gap_does_not_make_the_next_input_more_precise():
    after_gap, long_mean = LiftEkf(TUNING, (0.01, 0.5), 6.0), LiftEkf(TUNING, (0.01, 0.5), 6.0)
    after_gap.step(0.2, LEVEL, gap_s=9.8)
    long_mean.step(10.0, LEVEL)
    row = np.array(after_gap.predict(after_gap.state, LEVEL, body_axes(LEVEL.attitude_rad)).jacobian[1])
    assert row @ after_gap.covariance @ row == pytest.approx(TUNING.speed_noise**2 / 0.2, rel=0.05)
    assert row @ long_mean.covariance @ row == pytest.approx(TUNING.speed_noise**2 / 10.0, rel=0.05)


def within(low, high):
    return st.floats(low, high)


INPUTS = st.builds(
    LiftInputs,
    within(-80, 40),
    st.tuples(within(-3.2, 3.2), within(-1.57, 1.57), within(-10, 10)),
    st.tuples(*[within(-60, 60)] * 3),
    st.none() | within(0, 80),
    within(-100, 5000),
    within(0.6, 1.5),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(within(0.005, 20.0), INPUTS, st.booleans()), max_size=25), st.booleans())
def test_the_covariance_stays_positive_and_the_state_finite(steps, on_board):
    tuning = replace(TUNING, gusts_in_lift=True, gate=4.0, trim_lag_s=2.0) if on_board else TUNING
    ekf = LiftEkf(tuning, (0.01, 0.5), 6.0)
    for dt_s, inputs, reset in steps:
        if reset:
            ekf.reset_lift_covariance()
        ekf.step(dt_s, inputs)
    assert np.isfinite(ekf.state).all()
    assert ekf.covariance == pytest.approx(ekf.covariance.T, abs=1e-12)
    # With no gate, absurd inputs can pin one direction down to within rounding.
    assert np.linalg.eigvalsh(ekf.covariance).min() > (0.0 if on_board else -1e-12)
