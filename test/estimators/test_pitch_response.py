import numpy as np
import pytest

from ice_detection.estimators.pitch_response import moments, response_change


def swing(seed, elevator=1.0, stiffness=1.0, speed=18.0, size=0.1):
    """Half a minute of a short period under a dither, in gusts, with a servo that is 0.06 s late."""
    rng, times = np.random.default_rng(seed), np.arange(0.0, 30.0, 0.005)
    alpha = rate = 0.0
    rows = []
    for time_s, gust in zip(times.tolist(), rng.standard_normal(len(times)).tolist(), strict=True):
        command, surface = (size * np.sin(10.0 * at) for at in (time_s, time_s - 0.06))
        rate += 0.005 * (speed**2 * (0.1 * elevator * surface - 0.2 * stiffness * alpha) - 0.4 * speed * rate)
        alpha += 0.005 * (rate - 0.4 * speed * alpha) + 0.05 * gust / speed
        rows.append((command, 0.4 * speed**2 * alpha, rate, speed))
    columns = np.reshape(rows, (-1, 20, 4)).mean(axis=1).T
    return moments(*(columns + [[0.0], [0.07], [0.002], [0.1]] * rng.standard_normal(columns.shape)), 0.1)


@pytest.mark.parametrize("change", [{}, {"elevator": 0.9}, {"stiffness": 1.15}, {"speed": 21.0}])
def test_each_change_is_read_apart_from_the_other(change):
    found = response_change(swing(0), swing(1, **change), 0.01)
    assert found.elevator == pytest.approx(change.get("elevator", 1.0) - 1.0, abs=0.02)
    assert found.stiffness == pytest.approx(change.get("stiffness", 1.0) - 1.0, abs=0.03)
    assert max(found.elevator_sigma, found.stiffness_sigma) < 0.03


def test_an_elevator_that_never_moves_shows_nothing():
    assert response_change(swing(0, size=0.0), swing(1), 0.01) is None
    assert response_change(swing(0), swing(1, size=0.0), 0.01) is None
