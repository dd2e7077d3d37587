import math
from itertools import pairwise

import pytest

from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.framing import Framer
from ice_detection.signals import Sample, Signal
from support.mutations import ALWAYS, clock_jump, lost, mapped, shuffled


def ramps(duration_s=6.0):
    return [
        Sample(time_s, signal, values)
        for time_s in (step / 50 for step in range(round(50 * duration_s)))
        for signal, values in (
            (Signal.ACCEL, (time_s, 0.0, -9.8)),
            (Signal.AIRSPEED, (10.0 + time_s,)),
            (Signal.CONTROLS, (0.1 * time_s, 0.0, 0.2, math.nan)),
        )
    ]


def frames_of(samples, framer=None):
    framer = framer or Framer(MonitorConfig())
    return [frame for sample in samples for frame in framer.add(sample) or ()]


def test_frames_fall_on_round_stamps_and_hold_the_means():
    frames = frames_of(ramps())
    assert [frame.time_s for frame in frames] == pytest.approx([0.1 * index for index in range(2, 58)])
    for frame in frames:
        middle_s = frame.time_s - 0.05
        assert frame.accel_mps2 == pytest.approx((middle_s, 0.0, -9.8))
        assert (frame.airspeed_mps, frame.throttle) == pytest.approx((10.0 + middle_s, 0.1 * middle_s))
        assert frame.rudder is None and frame.gyro_radps is None


def test_the_order_of_arrival_does_not_matter():
    samples = ramps()
    assert frames_of(shuffled(samples, Signal.AIRSPEED, (1.0, 5.0))) == frames_of(samples)


def test_frames_go_on_without_the_accelerometer():
    last = frames_of(lost(ramps(), Signal.ACCEL, (2.0, 9.0)))[-1]
    assert last.time_s > 5.5 and last.accel_mps2 is None and last.airspeed_mps > 15.0


def test_an_input_on_another_clock_does_not_disturb_the_rest():
    samples = [s._replace(time_s=s.time_s + 500.0) if s.signal is Signal.AIRSPEED else s for s in ramps()]
    assert frames_of(samples) == [frame._replace(airspeed_mps=None) for frame in frames_of(ramps())]


@pytest.mark.parametrize("jump_s", [-100.0, 1e9])
def test_a_jump_restarts_the_clock_once(jump_s):
    framer = Framer(MonitorConfig())
    frames = frames_of(clock_jump(ramps(), 3.0, jump_s), framer)
    assert framer.restarts == 1 and 48 < len(frames) < 57
    assert sum(abs(b.time_s - a.time_s - 0.1) > 1e-3 for a, b in pairwise(frames)) == 1


def test_one_control_may_go_missing():
    samples = mapped(ramps(), Signal.CONTROLS, (2.0, ALWAYS[1]), lambda s: (*s.values[:2], math.nan, math.nan))
    last = frames_of(samples)[-1]
    assert last.aileron is None and last.throttle > 0.5
