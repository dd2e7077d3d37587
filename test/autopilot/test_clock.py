import numpy as np
import pytest

from ice_detection.autopilot.clock import BootClock, TimeMap


def test_microsecond_stamps_are_unwrapped():
    clock = BootClock()
    clock.tick(9_000_000)
    assert clock.place(9_000_010_000 % 2**32 * 1e-6) == pytest.approx(9000.01)
    assert clock.place(9000.02) == pytest.approx(9000.02)
    assert clock.place(8000.0) is None


def test_one_old_packet_is_no_reboot_but_a_run_of_them_is():
    clock = BootClock()
    times = [clock.tick(ms) for ms in (100_000, 90_000, 100_100, 3000, 3100, 3200, 3300)]
    assert times == pytest.approx([100.0, None, 100.1, None, None, 103.3, 103.4])
    assert clock.reboots == 1


@pytest.mark.parametrize("drift", [-1e-4, 1e-4])
def test_mapping_follows_drift_and_ignores_jitter_and_a_stall(drift):
    stamps = np.arange(0.0, 300.0, 0.02)
    true = 1.7e9 + stamps * (1 + drift)
    arrivals = true + 0.002 + np.random.default_rng(1).exponential(0.01, stamps.size)
    arrivals[5000] += 2.0
    time_map, mapped = TimeMap(), []
    for stamp, arrival in zip(stamps, np.maximum.accumulate(arrivals), strict=True):
        time_map.observe(stamp, arrival)
        mapped.append(time_map.local_s(stamp))
    assert np.abs(mapped - true)[250:].max() < 0.006
    assert np.diff(mapped) == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize("step_s", [-3600.0, 3600.0])
def test_mapping_follows_a_clock_that_is_set(step_s):
    time_map = TimeMap()
    for stamp in np.arange(0.0, 20.0, 0.1):
        time_map.observe(stamp, 1e6 + stamp + step_s * (stamp > 10))
    assert time_map.local_s(20.0) == pytest.approx(1e6 + 20.0 + step_s, abs=0.01)
