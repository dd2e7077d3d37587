import random

import pytest

from ice_detection.logs.ordering import TimeOrder
from ice_detection.logs.reading import Reading
from ice_detection.signals import Sample, Signal

STEADY = [100.25 + step / 8 for step in range(400)]


def ordered(times, own_clock=False):
    reading = Reading()
    order, samples = TimeOrder(reading, own_clock), [Sample(time, Signal.RPM, (0.0,)) for time in times]
    ready = [sample for at in range(0, len(samples), 50) for sample in order.push(samples[at : at + 50])]
    return [sample.time_s for sample in ready + order.finish()], reading.warnings


def test_late_samples_are_put_in_place_and_time_starts_at_zero():
    rng = random.Random(1)
    late = sorted(STEADY, key=lambda time: time + rng.uniform(0, 3))
    assert ordered(late) == ([time - STEADY[0] for time in STEADY], [])


@pytest.mark.parametrize("at", [0, 200, 400])
@pytest.mark.parametrize("stray", [1e12, -1e5])
def test_one_damaged_stamp_is_dropped(at, stray):
    times, warnings = ordered([*STEADY[:at], stray, *STEADY[at:]], own_clock=True)
    assert times == STEADY and "dropped 1 sample" in warnings[0]


def test_a_gap_is_kept_however_sparse_the_log():
    sparse = [60.0 * step for step in range(100)]
    assert ordered(sparse) == (sparse, [])


def test_a_restarted_clock_is_never_sorted_into_the_first_flight():
    assert ordered(STEADY * 2, own_clock=True)[0] == STEADY * 2
    times, warnings = ordered(STEADY * 2)
    assert times == sorted(times) and times[400] - times[399] == 10.0 and len(times) == 800
    assert "went back 1 time" in warnings[0]
