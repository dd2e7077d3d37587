import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from ice_detection.aircraft.dynamics import Airflow, Controls, iced, specific_force
from ice_detection.aircraft.file import load_aircraft
from ice_detection.estimators.glrt import Glrt, Whitener, force_residuals, threshold


def test_the_threshold_is_the_chi_squared_one():
    assert threshold(1e-6) == pytest.approx(23.93, abs=0.005)


def test_the_statistic_is_equation_33_over_a_sliding_window():
    samples, test = np.random.default_rng(0).normal(0.3, 1.0, 137), Glrt(50)
    statistics = [test.step(sample) for sample in samples]
    assert statistics[:49] == [0.0] * 49
    assert statistics[-1] == pytest.approx(50 * math.log(np.mean(samples[-50:] ** 2) / np.var(samples[-50:])))


def test_a_huge_sample_leaves_no_trace():
    test = Glrt(10)
    assert [test.step(sample) for sample in [1e15] + [1.0, -1.0] * 15][-1] == 0.0


def test_the_whitener_finds_an_autoregression():
    whitener = Whitener(2)
    for sample in lfilter([1.0], [1.0, -1.2, 0.4], np.random.default_rng(1).normal(size=5000)):
        whitener.step(sample, learn=True)
    whitener.fit()
    assert whitener.coefficients == pytest.approx([1.2, -0.4], abs=0.04)


def test_ice_raises_the_first_residual_and_lowers_the_second():
    x8, flow, controls = load_aircraft("skywalker_x8"), Airflow(18, 0.04, 0, (0, 0, 0), 1.2), Controls(0.5, 0.02)
    drag, lift = force_residuals(x8, flow, controls, specific_force(iced(x8, 0.2), flow, controls))
    assert drag > 0.3
    assert lift < -0.5


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e6, 1e6), max_size=40))
def test_nothing_becomes_negative_or_non_finite(samples):
    test, whitener = Glrt(5), Whitener(2)
    for sample in samples:
        assert 0.0 <= test.step(whitener.step(sample, learn=True)) < math.inf
        whitener.fit()
