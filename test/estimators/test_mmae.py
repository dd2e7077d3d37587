import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are

from ice_detection.estimators.mmae import Mmae, design_now, discretise, full_grid

GRID = full_grid([0.0, 0.1, 0.2], [0.0, 0.1, 0.2])
A, B = discretise(
    np.array([[[0, 1], [-4 * (1 - 3 * wing), -1]] for wing, _ in GRID]), np.tile([[0], [1.0]], (9, 1, 1)), 0.1
)
C = np.array([np.diag([1.0 - 2.0 * pitot, 1.0]) for _, pitot in GRID])
PROCESS, NOISE = 1e-4 * np.eye(2), 1e-3 * np.eye(2)
OBSERVERS = design_now(A, C, PROCESS, NOISE)


def test_doubling_gives_scipys_riccati_solution():
    for a, c, gain in zip(A, C, OBSERVERS.gain, strict=True):
        covariance = solve_discrete_are(a.T, c.T, PROCESS, NOISE)
        assert gain == pytest.approx(covariance @ c.T @ np.linalg.inv(c @ covariance @ c.T + NOISE), abs=1e-8)


def test_a_model_that_cannot_be_observed_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        design_now(np.eye(2)[None], np.zeros((1, 2, 2)), PROCESS, NOISE)


def test_the_weights_leave_a_model_that_has_long_been_right():
    mmae, rng, state = Mmae(GRID, OBSERVERS), np.random.default_rng(0), np.zeros(2)
    for true, steps in ((0, 600), (6, 60), (2, 60), (8, 60)):  # clean, wing, pitot, both
        for control in 3.0 * rng.normal(size=steps):
            state = A[true] @ state + B[true, :, 0] * control
            mmae.step(B[:, :, 0] * control, C[true] @ state + 0.03 * rng.normal(size=2))
        assert tuple(mmae.best) == tuple(GRID[true])
        assert mmae.state == pytest.approx(state, abs=0.1)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(*[st.floats(-1e4, 1e4)] * 3), min_size=1, max_size=20), st.sampled_from([1.0, 0.9]))
def test_weights_sum_to_one_and_never_saturate(steps, memory):
    mmae = Mmae(GRID, OBSERVERS, memory=memory)
    for control, *output in steps:
        mmae.step(B[:, :, 0] * control, np.array(output))
        assert mmae.weights.sum() == pytest.approx(1.0)
        assert 0.0 <= mmae.weights.min() <= mmae.weights.max() <= 0.98
        assert np.isfinite(mmae.log_weights).all()
