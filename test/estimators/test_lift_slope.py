import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from ice_detection.estimators.lift_slope import SlopeFinder, SlopeMeasurement, mismatch_sigma, pooled, slope_loss
from ice_detection.estimators.slope_history import SlopeHistory
from ice_detection.logs import open_log
from ice_detection.monitor.framing import flight_frames
from ice_sim_bridge.scenario import Scenario, Weather
from ice_sim_bridge.simulation import Simulation
from support.dithering import SLOPE, doublet, frames, sine

FLIGHTS = Path(__file__).parents[3] / "shared" / "flights"


def found(flight):
    finder = SlopeFinder()
    return list(filter(None, [*map(finder.update, flight), finder.flush()]))


def record(start_s, slope=SLOPE, sigma=0.08):
    return SlopeMeasurement(start_s, start_s + 12.0, math.log(slope), sigma, 18.0, 1.5)


@pytest.mark.parametrize(
    "conditions", [{}, {"rate_hz": 5.0}, {"rate_hz": 50.0}, {"density": 0.9}, {"airspeed_mps": 25.0}]
)
def test_a_dither_is_found_and_measured(conditions):
    records = found(frames(70.0, sine(1.5, 15.0, 55.0), gust=0.05, **conditions))
    whole = pooled(records)
    assert (whole.start_s, whole.end_s) == pytest.approx((15.0, 55.0), abs=1.0)
    assert whole.frequency_hz == pytest.approx(1.5, abs=0.02)
    assert whole.slope == pytest.approx(SLOPE, rel=0.02)
    assert all(before.end_s <= after.start_s + 1e-9 for before, after in pairwise(records))


def test_sigma_is_honest_in_gusts():
    records = found(frames(1500.0, sine(1.5, 0.0, 1500.0)))
    errors = np.array([(item.log_slope - math.log(SLOPE)) / item.sigma for item in records])
    assert len(errors) > 110
    assert 0.8 < errors.std() < 1.15
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.25
    assert pooled(records).slope == pytest.approx(SLOPE, rel=0.025)


def test_an_accelerometer_that_trails_the_gyro_by_40_ms_is_allowed_for():
    flight = frames(70.0, sine(1.5, 0.0, 70.0), gust=0.1, rate_hz=25.0)
    records = found([now._replace(accel_mps2=before.accel_mps2) for before, now in pairwise(flight)])
    assert len(records) >= 5
    assert pooled(records).slope == pytest.approx(SLOPE, rel=0.04)


def test_doublets_are_found():
    records = found(frames(80.0, doublet(10.0), doublet(35.5), doublet(62.0), gust=0.2))
    assert [item.start_s for item in records] == pytest.approx([10.0, 35.5, 62.0], abs=1.0)
    assert all(abs(item.log_slope - math.log(SLOPE)) < 2.0 * item.absolute_sigma for item in records)


def test_a_gap_or_a_lost_input_splits_a_dither_and_spoils_nothing():
    flight = frames(70.0, sine(1.5, 0.0, 70.0), gust=0.05)
    flight = flight[:203] + flight[206:400] + [f._replace(gyro_radps=None) for f in flight[400:420]] + flight[420:]
    records = found([frame._replace(attitude_rad=None) for frame in flight])
    assert sum(item.end_s - item.start_s for item in records) > 55.0
    assert [item.slope for item in records] == pytest.approx([SLOPE] * len(records), rel=0.03)


@pytest.mark.parametrize(
    "dead", [{"gyro_radps": (0.0, 0.0, 0.0)}, {"accel_mps2": (0.0, 0.0, -9.8)}, {"airspeed_mps": 0}]
)
def test_a_dead_sensor_gives_nothing(dead):
    assert not found([frame._replace(**dead) for frame in frames(60.0, sine(1.5, 0.0, 60.0))])


def test_gusts_under_a_ringing_pitch_loop_give_nothing():
    (flight,) = flight_frames(Simulation(Scenario("skywalker_x8", 150.0, weather=Weather(gust_mps=2.12))))
    assert not found(flight)


@pytest.mark.skipif(not FLIGHTS.is_dir(), reason="the recorded flights are absent")
def test_a_real_flight_under_an_autopilot_gives_nothing():
    flights = flight_frames(open_log(FLIGHTS / "alfa" / "2018-07-18-15-53-31_1_engine_failure.csv"))
    assert sum(map(len, flights)) > 1000
    assert not any(map(found, flights))


@pytest.mark.parametrize("change", [{"airspeed_mps": 24.0}, {"frequency_hz": 0.7}, {"load_factor": 1.5}])
def test_unlike_conditions_widen_the_loss_sigma(change):
    reference, now = record(0.0, sigma=0.02), record(100.0, 0.8 * SLOPE, 0.02)
    assert slope_loss(reference, now) == pytest.approx((0.2, 0.025), abs=0.001)
    assert mismatch_sigma(reference, now._replace(**change)) > 0.04


@pytest.mark.parametrize(
    ("first_sigma", "later_slope", "learn", "improved"),
    [(0.12, SLOPE, True, True), (0.12, SLOPE, False, False), (0.12, 0.25, True, False), (0.04, SLOPE, True, True)],
)
def test_the_reference_takes_in_later_measurements_that_agree(first_sigma, later_slope, learn, improved):
    history = SlopeHistory()
    history.add(record(0.0, sigma=first_sigma))
    history.add(record(200.0, later_slope))
    history.expire(300.0, learn)
    assert history.latest is None
    assert (history.reference.sigma < 0.99 * first_sigma) == improved
