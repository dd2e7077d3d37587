import math

import pytest

from ice_detection.monitor.inputs import AngleStream, Stream
from ice_detection.signals import Signal


def airspeed(*samples):
    stream = Stream(Signal.AIRSPEED)
    for time_s, value in samples:
        stream.add(time_s, (value,))
    return stream


@pytest.mark.parametrize("rate_hz", [2, 7, 50, 400])
@pytest.mark.parametrize(("signal", "width"), [(Signal.AIRSPEED, 1), (Signal.GYRO, 3), (Signal.CONTROLS, 4)])
def test_the_mean_of_a_ramp_has_no_delay_at_any_rate(rate_hz, signal, width):
    stream, rate_hz = Stream(signal), max(rate_hz, 4 * (signal is Signal.GYRO))
    slopes = [0.1 * (axis + 1) for axis in range(width)]
    for step in range(2 * rate_hz):
        stream.add(step / rate_hz, tuple(slope * step / rate_hz for slope in slopes))
    for tenth in range(14):
        middle_s = 0.1 * tenth + 0.05
        assert stream.take_mean(middle_s - 0.05, middle_s + 0.05) == pytest.approx([x * middle_s for x in slopes])


def test_beyond_its_samples_a_value_is_held():
    stream = airspeed((1.0, 10.0), (1.1, 12.0))
    assert stream.take_mean(0.8, 0.9) == (10.0,)
    assert stream.take_mean(0.9, 1.2) == pytest.approx((11.0,))
    assert stream.take_mean(1.2, 1.3) == pytest.approx((12.0,))


def test_bad_and_repeated_samples_are_dropped_and_a_late_one_is_put_in_order():
    stream = airspeed((0.0, 10.0), (0.2, 10.0), (0.2, 13.0), (0.1, 12.0), (0.3, math.nan), (0.3, math.inf), (0.3, 999))
    assert (stream.accepted, stream.dropped) == (3, 4)
    assert stream.take_mean(0.0, 0.2) == pytest.approx((11.0,))


def test_a_spike_is_dropped_and_a_step_is_kept():
    spiked = airspeed((0.0, 10.0), (0.1, 30.0), (0.2, 10.0))
    assert spiked.take_mean(0.0, 0.2) == pytest.approx((10.0,)) and spiked.dropped == 1
    stepped = airspeed((0.0, 10.0), (0.1, 30.0), (0.2, 30.0))
    assert stepped.take_mean(0.1, 0.2) == pytest.approx((30.0,)) and stepped.dropped == 0


def test_each_problem_is_named():
    lively = [(0.1 * step, 10.0 + step % 2) for step in range(50)]
    assert airspeed().problem(0.0) == "absent"
    assert airspeed(*lively).problem(5.0) == ""
    assert airspeed(*lively).problem(6.0) == "stale"
    assert airspeed(*lively, (60.0, 10.0)).problem(60.0) == ""  # one outage is no slow rate
    assert airspeed(*((20.0 * time_s, value) for time_s, value in lively)).problem(98.0) == "too slow"
    assert airspeed(*((time_s, 10.0) for time_s, _ in lively)).problem(5.0) == "frozen"


def test_a_stream_that_trails_the_frames_is_late_until_it_catches_up():
    stream, problems = Stream(Signal.AIRSPEED), []
    for step in range(40):
        now_s = 0.1 * step
        stream.add(now_s - 0.4 if step < 20 else now_s + 0.2, (10.0 + step % 2,))
        stream.take_mean(now_s - 0.1, now_s)
        problems.append(stream.problem(now_s))
    assert set(problems[5:20]) == {"late"} and set(problems[25:]) == {""}


def test_angles_are_averaged_across_a_wrap_and_can_then_freeze():
    stream = AngleStream(Signal.ATTITUDE)
    stream.add(0.0, (0.0, 0.1, 3.1))
    stream.add(0.1, (0.0, 0.1, -3.0))
    assert stream.take_mean(0.0, 0.1) == pytest.approx((0.0, 0.1, 0.05 - math.pi))
    for step in range(2, 20):
        stream.add(0.1 * step, (0.0, 0.1, -3.0))
        stream.take_mean(0.1 * step - 0.1, 0.1 * step)
    assert (stream.problem(1.9), stream.dropped) == ("frozen", 0)


def turning(rate_hz, spoil):
    """For each frame of a steady turn: its time, the error of its yaw if it has one, and the stream's problem."""
    stream, frames = AngleStream(Signal.ATTITUDE), []
    for step in range(7000):
        time_s = step / 100
        if step % (100 // rate_hz) == 0 and (seen_s := spoil(time_s)) is not None:
            stream.add(time_s, (0.3, 0.0, math.remainder(0.2 * seen_s, math.tau)))
        if step % 10 == 5 and step > 100:
            end_s = time_s - 0.25
            mean = stream.take_mean(end_s - 0.1, end_s)
            error = mean and abs(math.remainder(mean[2] - 0.2 * (end_s - 0.05), math.tau))
            frames.append((end_s, error, stream.problem(end_s)))
    return frames


@pytest.mark.parametrize("rate_hz", [2, 5, 50])
@pytest.mark.parametrize("end_s", [20.0, 20.03])
@pytest.mark.parametrize(("held_s", "name"), [(10.0, "frozen"), (None, "stale")])
def test_the_old_attitude_does_not_pass_as_good_when_a_lapse_ends(rate_hz, end_s, held_s, name):
    frames = turning(rate_hz, lambda time_s: held_s if 10.0 <= time_s < end_s else time_s)
    for time_s, error, problem in frames:
        if time_s > 13.0:
            assert (problem == name and time_s < 21.0) if error is None else (error < 0.1 and not problem)


def test_an_attitude_that_freezes_again_and_again_is_caught_each_time():
    frames = turning(50, lambda time_s: min(time_s, 12.0 * (time_s // 12.0) + 3.0))
    assert {problem for time_s, _, problem in frames if 6.0 < time_s % 12.0 < 11.5} == {"frozen"}
