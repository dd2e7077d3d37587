"""One input: refuses bad samples, knows its own health, and gives its mean over an interval."""

import math
from bisect import bisect_left
from operator import mul
from typing import NamedTuple

from ice_detection.monitor.status import InputHealth
from ice_detection.signals import Signal


class Limits(NamedTuple):
    low: float  # bounds on the value, or on the length of a vector
    high: float
    spike: float  # a lone sample this far from both neighbours is dropped
    min_rate_hz: float
    frozen_s: float  # an unchanging value is frozen after at least this long


LIMITS = {
    Signal.ACCEL: Limits(0.0, 160.0, 20.0, 3.5, 0.5),
    Signal.GYRO: Limits(0.0, 35.0, 1.5, 3.5, 0.5),
    Signal.ATTITUDE: Limits(0.0, 10.0, 0.5, 1.5, 1.0),
    Signal.VELOCITY: Limits(0.0, 200.0, 6.0, 0.8, 1.5),
    Signal.ALTITUDE: Limits(-5000.0, 20000.0, 30.0, 0.2, math.inf),
    Signal.AIRSPEED: Limits(-30.0, 150.0, 5.0, 0.8, 3.0),
    Signal.STATIC_PRESSURE: Limits(20000.0, 115000.0, 500.0, 0.03, math.inf),
    Signal.TEMPERATURE: Limits(-80.0, 90.0, 10.0, 0.03, math.inf),
    Signal.HUMIDITY: Limits(0.0, 110.0, 40.0, 0.03, math.inf),
    Signal.CONTROLS: Limits(0.0, 2.6, 1.0, 1.5, 0.6),
    Signal.RPM: Limits(0.0, 100000.0, 5000.0, 0.8, 3.0),
    Signal.BATTERY: Limits(1.0, 1000.0, 5.0, 0.03, math.inf),
}

_MAX_BUFFERED = 4096


class Stream:
    """The recent samples of one signal, in time order."""

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.accepted = 0
        self.dropped = 0
        self.period_s = 0.0
        self._limits = LIMITS[signal]
        self._usual_repeat_s = 0.0
        self._intervals = 0
        self.clear()

    def clear(self) -> None:
        self._times: list[float] = []
        self._values: list[tuple[float, ...]] = []
        self._changed_s = 0.0
        self._jumped = False

    def add(self, time_s: float, values: tuple[float, ...]) -> None:
        limits, times = self._limits, self._times
        size = math.hypot(*values) if len(values) > 1 else values[0]
        if not limits.low <= size <= limits.high or len(times) >= _MAX_BUFFERED:  # NaN fails too
            self.dropped += 1
            return
        if not times:
            self._changed_s = time_s
        elif time_s <= times[-1]:
            self._insert(time_s, values)
            return
        else:
            self._follow(time_s, values)
        times.append(time_s)
        self._values.append(values)
        self.accepted += 1

    def _follow(self, time_s: float, values: tuple[float, ...]) -> None:
        times, history, spike = self._times, self._values, self._limits.spike
        step = self._distance(values, history[-1])
        if step > spike and self._jumped and len(history) > 1 and self._distance(values, history[-2]) < 0.5 * step:
            del times[-1], history[-1]
            self.accepted -= 1
            self.dropped += 1
            step = self._distance(values, history[-1])
        self._jumped = step > spike
        # One outage must not read as a slow rate.
        interval_s = min(time_s - times[-1], 4.0 * self.period_s + 0.05) if self._intervals else time_s - times[-1]
        self._intervals += 1
        self.period_s += (interval_s - self.period_s) * (0.1 if self._intervals > 10 else 1.0 / self._intervals)
        if step:
            repeat_s = times[-1] - self._changed_s
            if repeat_s > self._usual_repeat_s:
                self._usual_repeat_s = min(repeat_s, 0.5 * self._frozen_after_s())
            else:
                self._usual_repeat_s *= 1.0 - min(0.01 * interval_s, 0.5)
            self._changed_s = time_s

    def _insert(self, time_s: float, values: tuple[float, ...]) -> None:
        index = bisect_left(self._times, time_s)
        if index == 0 or self._times[index] == time_s:
            self.dropped += 1
            return
        self._times.insert(index, time_s)
        self._values.insert(index, values)
        self.accepted += 1

    def _distance(self, a: tuple[float, ...], b: tuple[float, ...]) -> float:
        return math.dist(a, b)

    def _frozen_after_s(self) -> float:
        # Coarse or repeated readings stand still for a while even when healthy.
        return max(self._limits.frozen_s, 4.0 * self._usual_repeat_s, 3.0 * self.period_s)

    def problem(self, time_s: float) -> str:
        if not self._times:
            return "stale" if self.accepted else "absent"
        slowest_s = 1.0 / self._limits.min_rate_hz
        if self.period_s > slowest_s:
            return "too slow"
        if time_s - self._times[-1] > max(2.5 * self.period_s + 0.1, 0.5 * slowest_s):
            return "stale"
        still_s = self._times[-1] - self._changed_s
        if still_s > self._limits.frozen_s and still_s > self._frozen_after_s():
            return "frozen"
        return ""

    def health(self, time_s: float) -> InputHealth:
        age_s = max(time_s - self._times[-1], 0.0) if self._times else None
        rate_hz = 1.0 / self.period_s if self.period_s else 0.0
        return InputHealth(self.signal, rate_hz, age_s, self.accepted, self.dropped, self.problem(time_s))

    def take_latest(self, end_s: float) -> tuple[float, ...] | None:
        """The value in force at `end_s`, or None if unusable. Older samples are forgotten."""
        times = self._times
        if not times:
            return None
        if len(times) > 2:
            used = bisect_left(times, end_s) - 1
            if used > 0:
                del times[:used], self._values[:used]
        return None if self.problem(end_s) else self._values[0]

    def take_mean(self, start_s: float, end_s: float) -> tuple[float, ...] | None:
        """The mean of the line through the samples, so that any rate gives the same delay: none."""
        times, history = self._times, self._values
        if not times:
            return None
        count = len(times) - (self._jumped and len(times) > 1)  # the newest may yet prove a spike
        inside = bisect_left(times, end_s, 0, count)
        weights = [0.0] * min(inside + 1, count)
        if times[0] > start_s:
            weights[0] = min(times[0], end_s) - start_s
        if inside == count:
            weights[-1] += end_s - max(times[count - 1], start_s)
        left = times[0]
        for index in range(1, len(weights)):
            right = times[index]
            low = left if left > start_s else start_s
            high = right if right < end_s else end_s
            if high > low:
                share = (high - low) * (0.5 * (low + high) - left) / (right - left)
                weights[index] += share
                weights[index - 1] += high - low - share
            left = right
        scale = 1.0 / (end_s - start_s)
        mean = tuple([scale * sum(map(mul, weights, column)) for column in zip(*history[: len(weights)], strict=True)])
        if inside > 1:
            del times[: inside - 1], history[: inside - 1]
        return None if self.problem(end_s) else mean


class AngleStream(Stream):
    """Roll, pitch and yaw, which cannot be averaged across a wrap."""

    def _distance(self, a: tuple[float, ...], b: tuple[float, ...]) -> float:
        step = math.dist(a, b)
        return step if step < 3.0 else math.hypot(*(math.remainder(x - y, math.tau) for x, y in zip(a, b, strict=True)))

    def take_mean(self, start_s: float, end_s: float) -> tuple[float, ...] | None:
        history = self._values
        if not history:
            return None
        first = history[0]
        for index, angles in enumerate(history):
            if math.dist(first, angles) > 3.0:
                history[index] = tuple(a + math.remainder(b - a, math.tau) for a, b in zip(first, angles, strict=True))
        mean = super().take_mean(start_s, end_s)
        return mean and (math.remainder(mean[0], math.tau), mean[1], math.remainder(mean[2], math.tau))
