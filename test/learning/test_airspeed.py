import numpy as np
import pytest

from ice_detection.learning.longitudinal.airspeed import AirspeedFilter

NOISE = 0.015


@pytest.mark.parametrize("gust", [0.002, 0.015], ids=["calm", "rough"])
def test_the_error_is_near_that_of_the_best_filter_for_the_air(gust):
    rng = np.random.default_rng(0)
    own = 0.003 * np.sin(np.arange(3000) / 40.0)
    truth = 1.0 + np.cumsum(own + rng.normal(0.0, gust, len(own)))
    speed = AirspeedFilter(0.1)
    estimates = [speed.update(*step) for step in zip(truth + rng.normal(0.0, NOISE, len(own)), own, strict=True)]
    # A random walk in white noise: the Kalman filter's steady variance.
    best = 0.5 * (np.sqrt(gust**4 + 4.0 * gust**2 * NOISE**2) - gust**2)
    assert np.mean((estimates - truth)[300:] ** 2) < 1.25 * best
