"""The noise of each channel, measured from its residual: white noise and two Gauss-Markov processes."""

import numpy as np

from ice_detection.learning.channels import TINY, Array, Block, Equations

WINDOWS_S = (0.0, 3.0, 24.0)  # of the Allan deviations; the first is one row
TIMES_S = (3.0, 40.0)  # of the Gauss-Markov processes

MEMORY_S, _FLIGHT_S = 400.0, 1800.0
_BURST_S, _ROUGHENING = 3.0, 4.0  # how quickly the noise follows a patch of rough air
_EXPECTED_ACTIVITY_S = 3.0
_REFRESH_S = 3.0
_EXPECTED_WINDOWS = 3.0  # what the expected noise counts for, beside the windows of this flight
_WILDEST = 12.0  # times the mean square: one upset is not the noise of the whole flight
_LEAST_SHARE = 0.25  # of its window's variance that each process keeps, whatever the others explain


def allan_variance(residual: Array, rows: int) -> tuple[float, float]:
    """Half the mean square step between neighbouring means of `rows` values, and how many windows gave it."""
    if len(residual) <= 2 * rows:
        return 0.0, 0.0
    sums = np.cumsum(residual)
    squares = (sums[2 * rows :] - 2.0 * sums[rows:-rows] + sums[: -2 * rows]) ** 2
    total = np.minimum(squares, _WILDEST * squares.sum() / len(squares)).sum()
    return 0.5 * float(total) / (len(squares) * rows * rows), len(squares) / rows


def blend(measured: list[tuple[float, float]], expected: list[float], known: bool) -> list[float]:
    """Each window's variance, from what was measured in so many windows and what was expected."""
    variances, scale = [], 1.0
    for (variance, count), prior in zip(measured, expected, strict=True):
        variance = (count * variance + _EXPECTED_WINDOWS * scale * prior) / (count + _EXPECTED_WINDOWS)
        scale = max(variance / prior, float(known))  # a day that is rough in one window is so in the next
        variances.append(variance)
    return variances


def window_rows(step_s: float) -> list[int]:
    return [max(round(window_s / step_s), 1) for window_s in WINDOWS_S]


def _unit_allan_variance(rows: int, keep: float) -> float:
    """Of a process of unit variance, whose correlation from one row to the next is `keep`."""
    window = np.repeat((1.0, -1.0), rows) / rows
    lags = np.abs(np.arange(1 - 2 * rows, 2 * rows))
    return 0.5 * float(np.correlate(window, window, "full") @ keep**lags)


class Noise:
    """`deviations` and `variances` have a row for each window or process, and a column for each channel."""

    def __init__(self, expected: Array, known: bool, step_s: float, least: Array) -> None:
        """`expected` are Allan deviations. If they are `known` of this aircraft, a calm minute does not undo them."""
        self._expected, self._known, self._step_s = expected**2, known, step_s
        self._memory = round(MEMORY_S / step_s)
        self._rows, self._least = window_rows(step_s), least**2
        keeps = (0.0, *np.exp(-step_s / np.array(TIMES_S)))
        self._by_process = np.array([[_unit_allan_variance(rows, keep) for keep in keeps] for rows in self._rows])
        self._inverse = np.linalg.inv(self._by_process)
        self._history = np.zeros((0, expected.shape[1]))
        self._recent: list[Array] = []
        self._set(self._expected)

    def add(self, residual: Array, steady: bool) -> None:
        """NaN marks a channel that was not measured. Unless `steady`, a change is suspected, and must not count yet."""
        self._recent.append(residual)
        if len(self._recent) * len(residual) * self._step_s < _REFRESH_S:
            return
        self._history = np.vstack((self._history, *self._recent))[-round(_FLIGHT_S / self._step_s) :]
        self._recent = []
        if steady:
            self._set(np.transpose([self._measure(channel) for channel in range(self._history.shape[1])]))

    def forget(self, last_s: float) -> None:
        """The residual of the last seconds was a change in the aircraft, or a bad input."""
        self._recent = []
        self._history = self._history[: max(len(self._history) - round(min(last_s, _FLIGHT_S) / self._step_s), 0)]

    def _measure(self, channel: int) -> list[float]:
        residual = self._history[:, channel]
        residual = residual[np.isfinite(residual)]
        # The newest window waits, since a slow change is not suspected until it has run for a while.
        measured = [allan_variance(residual[-self._memory : -rows], rows) for rows in self._rows]
        if len(residual) > self._memory:  # the memory holds few of the longest windows, and may be calm by chance
            measured[-1] = max(measured[-1], allan_variance(residual[: -self._rows[-1]], self._rows[-1]))
        return blend(measured, self._expected[:, channel].tolist(), self._known)

    def _set(self, allan: Array) -> None:
        allan = np.maximum(allan, self._least)
        self.deviations = np.sqrt(allan)
        self.variances = np.maximum(self._inverse @ allan, _LEAST_SHARE * allan / self._by_process.diagonal()[:, None])


class Bursts:
    """How many times its usual variance each channel's quick noise is just now, in rough air or a manoeuvre."""

    def __init__(self, equations: Equations, dt_s: float) -> None:
        channels = len(equations.channels)
        self.factor, self._rough = np.ones(channels), np.ones(channels)
        self._weights, self._dt_s = (equations.membership * equations.sigma**2).T, dt_s
        self._settled = np.zeros(len(equations))
        self._surprise, self._activity, self._usual_activity = np.zeros((3, channels))
        # Of a regression of the squared surprise on the activity. It starts as if noise grew in step with activity.
        self._moment, self._information = np.full((2, channels), _EXPECTED_ACTIVITY_S / dt_s)
        self._blocks = 0

    def update(self, block: Block, surprise: Array) -> None:
        """`surprise` is each innovation over the deviation that it usually has."""
        self._blocks += 1
        self._settled += (block.terms[0] - self._settled) * (self._dt_s / _BURST_S if block.continues else 1.0)
        moved = block.terms - self._settled
        self._activity += ((moved * moved).sum(axis=0) @ self._weights - self._activity) * min(self._dt_s, 1.0)
        share = max(1.0 / self._blocks, self._dt_s / MEMORY_S)
        self._usual_activity += share * (self._activity - self._usual_activity)
        excess = np.maximum(self._activity / (self._usual_activity + TINY) - 1.0, 0.0)
        square = (surprise * surprise).sum(axis=0) / len(surprise)
        slope = np.maximum(self._moment / self._information, 0.0)
        weight = excess / (1.0 + excess)
        self._moment += weight * (np.minimum(square, _WILDEST * (1.0 + excess)) - 1.0)
        self._information += weight * excess

        # Rough air shows in the steps between innovations, which a lasting change in the aircraft makes only once.
        steps = surprise - np.vstack((self._surprise, surprise[:-1]))
        self._surprise = surprise[-1]
        square = np.minimum(0.5 * (steps * steps).sum(axis=0) / len(steps), _ROUGHENING * self._rough)
        self._rough = np.maximum(self._rough + (square - self._rough) * (self._dt_s / _BURST_S), 1.0)
        self.factor = np.maximum(self._rough, 1.0 + slope * excess)
