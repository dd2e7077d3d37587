"""One input: refuses bad samples, knows its own health, and gives its mean over an interval."""

import math
from bisect import bisect_left
from math import dist, hypot
from typing import NamedTuple

from ice_detection.monitor.status import InputHealth
from ice_detection.signals import COLUMNS, Signal

Values = tuple[float, ...]


class Limits(NamedTuple):
    low: float  # bounds on the value, or on the length of a vector
    high: float
    spike: float  # a lone sample this far from both neighbours is dropped
    min_rate_hz: float
    frozen_s: float  # an unchanging value is frozen after at least this long
    repeat_s: float = math.inf  # no healthy reading repeats for longer, however often this one has


_EACH_SECOND_HZ, _SELDOM_HZ = 0.8, 0.03  # the least rates of what follows the flight, and of what only drifts
LIMITS = {
    Signal.ACCEL: Limits(0.0, 160.0, 20.0, 3.5, 0.5),
    Signal.GYRO: Limits(0.0, 35.0, 1.5, 3.5, 0.5),
    Signal.ATTITUDE: Limits(0.0, 10.0, 0.5, 1.5, 1.0, 0.65),
    Signal.VELOCITY: Limits(0.0, 200.0, 6.0, _EACH_SECOND_HZ, 1.5),
    Signal.ALTITUDE: Limits(-5000.0, 20000.0, 30.0, 0.2, math.inf),
    Signal.AIRSPEED: Limits(-30.0, 150.0, 5.0, _EACH_SECOND_HZ, 3.0),
    Signal.STATIC_PRESSURE: Limits(20000.0, 115000.0, 500.0, _SELDOM_HZ, math.inf),
    Signal.TEMPERATURE: Limits(-80.0, 90.0, 10.0, _SELDOM_HZ, math.inf),
    Signal.HUMIDITY: Limits(0.0, 110.0, 40.0, _SELDOM_HZ, math.inf),
    Signal.CONTROLS: Limits(0.0, 2.6, 1.0, 1.5, 0.6),
    Signal.RPM: Limits(0.0, 100000.0, 5000.0, _EACH_SECOND_HZ, 3.0),
    Signal.BATTERY: Limits(1.0, 1000.0, 5.0, _SELDOM_HZ, math.inf),
    Signal.CONFIGURATION: Limits(0.0, math.inf, math.inf, 1e-9, math.inf),
}

_MAX_BUFFERED = 4096
_LATE_S = 0.2  # a reading that trails the others by more looks like a change in the aircraft
_FIRST_INTERVALS = 10  # these are averaged; later ones are smoothed


class Stream:
    """The recent samples of one signal, in time order. `add` runs for every sample, so it avoids calls."""

    _distance = staticmethod(dist)

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.accepted = 0
        self.dropped = 0
        self.period_s = 0.0
        self._low, self._high, self._spike, min_rate_hz, self._frozen_s, self._repeat_s = LIMITS[signal]
        self._slowest_s = 1.0 / min_rate_hz
        self._is_vector = len(COLUMNS[signal]) > 1 and signal is not Signal.BATTERY
        self._usual_repeat_s = 0.0
        self._intervals = 0
        self.clear()

    def clear(self) -> None:
        self._times: list[float] = []
        self._values: list[Values] = []
        self._changed_s = 0.0
        self._jumped = False
        self._newest_s = -math.inf  # at the last frame
        self._trail_s = 0.0
        self._late = False
        self._lapse = ""  # "stale" or "frozen", until the frames have passed its end
        self._resumed_s = math.inf

    def add(self, time_s: float, values: Values) -> None:
        times, history = self._times, self._values
        size = hypot(*values) if self._is_vector else values[0]
        if not self._low <= size <= self._high or len(times) >= _MAX_BUFFERED:  # NaN fails too
            self.dropped += 1
            return
        if not times:
            self._changed_s = time_s
        elif time_s <= (last_s := times[-1]):
            self._insert(time_s, values)
            return
        else:
            step = dist(values, history[-1])
            if step > self._spike:
                step, last_s = self._jump(values), times[-1]
            else:
                self._jumped = False
            interval_s, period_s = time_s - last_s, self.period_s
            if self._intervals < _FIRST_INTERVALS or interval_s > 4.0 * period_s:
                interval_s = self._note_odd_interval(interval_s)
            else:
                self.period_s = period_s + 0.1 * (interval_s - period_s)
            if step:
                if last_s != self._changed_s or self._usual_repeat_s:
                    self._note_repeat(last_s - self._changed_s, interval_s)
                self._changed_s = time_s
            if self._lapse and (step or self._lapse == "stale"):
                self._resumed_s = min(self._resumed_s, time_s)
        times.append(time_s)
        history.append(values)
        self.accepted += 1

    def _jump(self, values: Values) -> float:
        """Drop the last sample if this jump undoes one. Returns the step from the last that is kept."""
        history = self._values
        step = self._distance(values, history[-1])
        follows_jump = step > self._spike and self._jumped and len(history) > 1
        if follows_jump and self._distance(values, history[-2]) < 0.5 * step:
            del self._times[-1], history[-1]
            self.accepted -= 1
            self.dropped += 1
            step = self._distance(values, history[-1])
        self._jumped = step > self._spike
        return step

    def _note_odd_interval(self, interval_s: float) -> float:
        if self._intervals:  # one outage must not read as a slow rate
            interval_s = min(interval_s, 4.0 * self.period_s + 0.05)
        self._intervals = min(self._intervals + 1, _FIRST_INTERVALS)
        self.period_s += (interval_s - self.period_s) / self._intervals
        return interval_s

    def _note_repeat(self, repeat_s: float, interval_s: float) -> None:
        if repeat_s > self._usual_repeat_s:
            self._usual_repeat_s = min(repeat_s, 0.5 * self._frozen_after_s(), self._repeat_s)
        else:
            self._usual_repeat_s *= 1.0 - min(0.01 * interval_s, 0.5)

    def _note_trail(self, trail_s: float) -> None:
        """How far a sample that has just arrived is behind the frame. An outage or a slow rate is no lateness."""
        self._trail_s = max(self._trail_s + 0.3 * (min(trail_s, 3.0 * _LATE_S) - self._trail_s), 0.0)
        self._late = self._trail_s > (0.5 * _LATE_S if self._late else _LATE_S)

    def _insert(self, time_s: float, values: Values) -> None:
        index = bisect_left(self._times, time_s)
        if index == 0 or self._times[index] == time_s:
            self.dropped += 1
            return
        self._times.insert(index, time_s)
        self._values.insert(index, values)
        self.accepted += 1

    def _frozen_after_s(self) -> float:
        # Coarse or repeated readings stand still for a while even when healthy.
        return max(self._frozen_s, 4.0 * self._usual_repeat_s, 3.0 * self.period_s)

    def problem(self, time_s: float) -> str:
        return self._newest_problem(time_s) or self._lapse

    def _follow_lapse(self, problem: str, start_s: float) -> None:
        """Frames trail the samples, so they are still inside a lapse when the newest sample has ended it."""
        if problem in ("stale", "frozen"):
            self._lapse, self._resumed_s = problem, math.inf
        elif start_s >= self._resumed_s:
            self._lapse, self._resumed_s = "", math.inf

    def _newest_problem(self, time_s: float) -> str:
        if not self._times:
            return "stale" if self.accepted else "absent"
        if self.period_s > self._slowest_s:
            return "too slow"
        last_s = self._times[-1]
        if time_s - last_s > 0.5 * self._slowest_s and time_s - last_s > 2.5 * self.period_s + 0.1:
            return "stale"
        still_s = last_s - self._changed_s
        if still_s > self._frozen_s and still_s > self._frozen_after_s():
            return "frozen"
        return "late" if self._late else ""

    def health(self, time_s: float) -> InputHealth:
        age_s = max(time_s - self._times[-1], 0.0) if self._times else None
        rate_hz = 1.0 / self.period_s if self.period_s else 0.0
        return InputHealth(self.signal, rate_hz, age_s, self.accepted, self.dropped, self.problem(time_s))

    def take_latest(self, end_s: float) -> Values | None:
        """The value in force at `end_s`, or None if unusable. Older samples are forgotten."""
        times = self._times
        if not times:
            return None
        if len(times) > 2:
            used = bisect_left(times, end_s) - 1
            if used > 0:
                del times[:used], self._values[:used]
        return None if self._lapse or self._newest_problem(end_s) else self._values[0]

    def take_mean(self, start_s: float, end_s: float) -> Values | None:
        """The mean of the line through the samples, so that any rate gives the same delay: none."""
        times, history = self._times, self._values
        if not times:
            return None
        newest_s = times[-1]
        if (self._trail_s or newest_s < end_s) and newest_s != self._newest_s:
            self._note_trail(end_s - newest_s)
        self._newest_s = newest_s
        count = len(times) - (self._jumped and len(times) > 1)  # the newest may yet prove a spike
        if (problem := self._newest_problem(end_s)) or self._lapse:
            self._follow_lapse(problem, min(start_s, times[count - 1]))
        usable = not (problem or self._lapse)
        inside = bisect_left(times, end_s, 0, count)
        if not inside:
            return history[0] if usable else None
        # Each sample's weight, from the stretch before it and the stretch after it.
        weights = []
        left = times[0]
        weight = left - start_s if left > start_s else 0.0
        for right in times[1 : inside + 1 if inside < count else count]:
            low = left if left > start_s else start_s
            high = right if right < end_s else end_s
            share = 0.0
            if (span := high - low) > 0:
                share = span * (0.5 * (low + high) - left) / (right - left)
                weight += span - share
            weights.append(weight)
            left, weight = right, share
        if inside == count:
            weight += end_s - (left if left > start_s else start_s)
        weights.append(weight)
        mean = _weighted_sum(weights, history, 1.0 / (end_s - start_s))
        if inside > 1:
            del times[: inside - 1], history[: inside - 1]
        return mean if usable else None


def _weighted_sum(weights: list[float], rows: list[Values], scale: float) -> Values:
    """Written out for each width, which is three times as fast as a loop over the columns."""
    a = b = c = d = 0.0
    width = len(rows[0])
    if width == 3:
        for weight, (x, y, z) in zip(weights, rows):  # noqa: B905
            a += weight * x
            b += weight * y
            c += weight * z
        return scale * a, scale * b, scale * c
    if width == 1:
        for weight, (x,) in zip(weights, rows):  # noqa: B905
            a += weight * x
        return (scale * a,)
    for weight, (x, y, z, w) in zip(weights, rows):  # noqa: B905
        a += weight * x
        b += weight * y
        c += weight * z
        d += weight * w
    return scale * a, scale * b, scale * c, scale * d


class AngleStream(Stream):
    """Roll, pitch and yaw, which cannot be averaged across a wrap."""

    @staticmethod
    def _distance(a: Values, b: Values) -> float:  # type: ignore[override]
        step = dist(a, b)
        return step if step < 3.0 else hypot(*(math.remainder(x - y, math.tau) for x, y in zip(a, b, strict=True)))

    def take_mean(self, start_s: float, end_s: float) -> Values | None:
        history = self._values
        if not history:
            return None
        # The newest stays as it came, so that a repeat of it is seen as one.
        newest = history[-1]
        for index, angles in enumerate(history):
            if dist(newest, angles) > 3.0:
                history[index] = tuple(a + math.remainder(b - a, math.tau) for a, b in zip(newest, angles, strict=True))
        mean = super().take_mean(start_s, end_s)
        return mean and (math.remainder(mean[0], math.tau), mean[1], math.remainder(mean[2], math.tau))
