import numpy as np
from scipy.signal import lfilter

from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.step import Step

DT_S = 0.5


def wander(seconds, seed):
    """Unit variance, correlated over ten seconds."""
    return lfilter([0.312], [1.0, -0.95], np.random.default_rng(seed).normal(size=round(seconds / DT_S)))


def ratios(samples, learn_s=np.inf):
    gauge = Gauge(5.0, DT_S)
    return np.abs([gauge.step(sample, 0.0, k * DT_S < learn_s) for k, sample in enumerate(samples.tolist())])


def test_correlated_noise_seldom_trips_it():
    assert np.mean([np.mean(ratios(wander(900, seed)) > 1.0) for seed in range(10)]) < 0.01


def test_a_half_hour_ramp_does_not_hide_itself():
    time = np.arange(0.0, 2000.0, DT_S)
    assert ratios(wander(2000, 1) + np.interp(time, [200, 2000], [0, 10]))[-100:].min() > 1.0


def test_rougher_air_widens_the_limit_even_while_held():
    noise = np.random.default_rng(2).normal(size=1600) * np.interp(np.arange(1600), [600, 700], [1, 4])
    assert ratios(noise, learn_s=300.0).max() < 1.0


def steps_seen(change):
    slow, step, seen = Gauge(8.0, DT_S), Step(DT_S), []
    for k, noise in enumerate(np.random.default_rng(3).normal(size=800)):
        error = 0.05 * noise + change(k * DT_S)
        slow.step(error, 0.05, not step.seen)
        step.step(error, 0.05, slow, not step.seen)
        seen.append(step.seen)
    return np.flatnonzero(seen) * DT_S


def test_a_step_is_seen_for_as_long_as_it_lasts():
    seen = steps_seen(lambda time: -1.0 * (200 <= time < 300))
    assert 200 <= seen[0] <= 201
    assert 300 < seen[-1] < 340


def test_a_ramp_that_sheds_is_no_step():
    assert not steps_seen(lambda time: np.interp(time, [150, 250, 300, 301], [0, -1, -1, 0])).size
