import math

import numpy as np
import pytest

from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.drift import drift_variances
from ice_detection.learning.longitudinal.noise import WANDER_TIMES_S, NoiseModel
from ice_sim_bridge.noise import gauss_markov

DT_S, WHITE = 0.3, 0.06
TRUTH = {"axial.Q": -3.0, "axial.throttle2": 12.0, "pitch.Q": 5.0, "pitch.n": -5.0, "pitch.elevator": 30.0}
COEFFICIENTS = np.array([TRUTH.get(name, 0.0) for name in LONGITUDINAL.names])


def wander(rng, time_s, count):
    return np.vstack([block for block, _ in zip(gauss_markov(rng, time_s / DT_S, 1), range(8), strict=False)])[
        :count, 0
    ]


def trimmed_flight(drift, seed, duration_s=2000.0):
    """Speed and throttle move as slowly as the drift does, and the elevator holds the pitch in balance."""
    rng, count = np.random.default_rng(seed), round(duration_s / DT_S)
    big_q, throttle2 = 1.0 + 0.2 * wander(rng, 40.0, count), 0.25 + 0.05 * wander(rng, 20.0, count)
    errors = [WHITE * rng.standard_normal(count) + drift * wander(rng, WANDER_TIMES_S[-1], count) for _ in range(2)]
    values = {"axial.Q": big_q, "axial.throttle2": throttle2, "pitch.Q": big_q, "pitch.n": 1.0}
    values |= {"axial.bias": 1.0, "pitch.bias": 1.0, "pitch.elevator": (5.0 - 5.0 * big_q + errors[1]) / 30.0}
    terms = np.column_stack([np.zeros(count) + values.get(name, 0.0) for name in LONGITUDINAL.names])
    forces = 12.0 * throttle2 - 3.0 * big_q + errors[0]
    return [
        Block(DT_S * i, DT_S, terms[i], np.array([forces[i], 0, 0, 0]), (True,) * 4, (0, 0, 0), 0.0, (0, 0), False)
        for i in range(count)
    ]


def deviations(flights):
    return {c: math.sqrt(v) for c, v in drift_variances(flights, COEFFICIENTS, np.full(4, WHITE / 3.0)).items()}


@pytest.mark.parametrize("drift", [0.015, 0.05])
def test_drift_is_measured_though_the_terms_are_as_slow(drift):
    assert deviations([trimmed_flight(drift, seed=1)]) == pytest.approx({AXIAL: drift, PITCH: drift}, rel=0.3)


def test_white_noise_is_no_drift():
    assert max(deviations([trimmed_flight(0.0, seed=2)]).values()) < 0.006


def test_short_flights_give_no_figure():
    assert deviations([trimmed_flight(0.02, seed, duration_s=100.0) for seed in range(3)]) == {}


def test_a_rough_day_does_not_hide_the_drift_that_the_file_knows():
    calm = np.outer([WHITE, WHITE / 3.0, 0.015], np.ones(4))
    noise, rng = NoiseModel(DT_S, calm, informed=True), np.random.default_rng(3)
    before = noise.wander_variance[-1].copy()
    for _ in range(round(60.0 / DT_S)):  # too soon for a long window
        noise.update(2.0 * WHITE * rng.standard_normal((4, 1)), np.ones(1), np.ones(4), 0.0, True)
    assert (noise.deviations[1] > 1.15 * calm[1]).all()
    assert noise.wander_variance[-1, AXIAL] > 0.95 * before[AXIAL]
    assert noise.wander_variance[-1, PITCH] > 1.5 * before[PITCH]
