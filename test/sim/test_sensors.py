import math
from collections import Counter

import numpy as np
import pytest

from ice_detection.signals import Signal
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.sensor_specs import SensorChange, Sensors
from ice_sim_bridge.simulation import Simulation


def values(sensors, signal, seed=0, duration_s=20.0):
    flight = Simulation(Scenario(duration_s=duration_s, seed=seed, sensors=sensors))
    return np.array([sample.values for sample in flight if sample.signal is signal])


def test_a_seed_fixes_the_flight_whatever_its_length():
    long, short = (values(Sensors(), Signal.ACCEL, 1, duration_s) for duration_s in (30.0, 25.0))
    assert np.array_equal(long[: len(short)], short)
    assert not np.allclose(values(Sensors(), Signal.ACCEL, 2, 25.0), short)


def test_each_sensor_keeps_its_rate_and_time_never_goes_back():
    change = {"gyro": SensorChange(rate_hz=200.0), "airspeed": SensorChange(7.0), "humidity": SensorChange(0.0)}
    samples = list(Simulation(Scenario(duration_s=10.0, sensors=Sensors(rpm=True, change=change))))
    counts = Counter(sample.signal.name for sample in samples)
    expected = {"GYRO": 2000, "ACCEL": 500, "AIRSPEED": 70, "TEMPERATURE": 10, "RPM": 100, "HUMIDITY": 0, "BATTERY": 0}
    assert {name: counts[name] for name in expected} == expected
    assert np.all(np.diff([sample.time_s for sample in samples]) >= 0.0)


def test_noise_bias_scale_and_delay():
    def error(seed=0, duration_s=20.0, **change):
        sensors = Sensors("ideal", change={"accel": SensorChange(**change)})
        return [values(one, Signal.ACCEL, seed, duration_s) for one in (sensors, Sensors("ideal"))]

    measured, true = error(noise=0.3)
    assert np.std(measured - true) == pytest.approx(0.3, rel=0.05)
    measured, true = error(delay_s=0.1)
    assert np.array_equal(measured[5:], true[:-5])
    measured, true = error(bias=0.2)
    assert np.ptp(measured - true, axis=0).max() < 1e-9 < np.abs(measured - true).min()
    measured, true = error(scale=0.1)
    assert np.ptp(measured / true, axis=0).max() < 1e-9 < np.abs(measured / true - 1.0).min()
    measured, true = error(drift=0.5, drift_s=0.2)
    assert np.std(measured - true) == pytest.approx(0.5, rel=0.15)
    assert np.std(np.diff(measured - true, axis=0)) == pytest.approx(0.5 * math.sqrt(2 * 0.095), rel=0.1)


def test_a_flying_wing_reports_no_rudder():
    controls = values(Sensors(), Signal.CONTROLS, duration_s=1.0)
    assert np.isnan(controls[:, 3]).all() and np.isfinite(controls[:, :3]).all()
