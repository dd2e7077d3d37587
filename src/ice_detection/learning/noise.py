"""The measured noise of each channel, at four time scales. Every threshold follows from it.

Real residuals wander, so a white-noise test cries wolf. Each channel's residual is modelled as white noise plus three
Gauss-Markov processes, sized from Allan variances: differences of successive means, which a steady change hardly moves.
"""

import math

import numpy as np

from ice_detection.learning.channels import CHANNELS, Array

WANDER_TIMES_S = (1.5, 12.0, 100.0)
_WINDOWS_S = (3.0, 24.0)  # where the Allan variance of the first two processes peaks
_MEMORY = (60.0, 40.0, 16.0)  # differences remembered at each scale
_CLIP = 9.0  # one difference counts for at most this many variances

# Rows: white, then each process. A real aircraft in gusts, before anything is measured.
_FIRST_GUESS = np.array(
    [
        [0.15, 0.02, 0.06, 0.08, 0.2, 0.4],
        [0.10, 0.04, 0.04, 0.04, 0.1, 0.8],
        [0.08, 0.04, 0.03, 0.02, 0.08, 1.5],
    ]
)
# No sensor is trusted beyond this. The air itself sets the last figures for lift and airspeed: updraughts and gusts.
_FLOOR = np.array(
    [
        [0.008, 0.003, 0.003, 0.002, 0.008, 0.05],
        [0.004, 0.006, 0.001, 0.001, 0.004, 0.3],
        [0.003, 0.010, 0.001, 0.0007, 0.003, 0.7],
        [0.003, 0.012, 0.001, 0.0007, 0.003, 0.7],
    ]
)


def _allan_share(window_s: float, time_s: float) -> float:
    """The Allan variance of a unit Gauss-Markov process."""
    x = window_s / time_s
    return (2.0 * x - 3.0 + 4.0 * math.exp(-x) - math.exp(-2.0 * x)) / (x * x)


class NoiseModel:
    def __init__(self, dt_s: float, sigmas: Array | None = None) -> None:
        """`sigmas` holds earlier measurements: a row for white noise and for each of the first two processes."""
        self._steps = [round(window_s / dt_s) for window_s in _WINDOWS_S]
        windows_s = (dt_s, *_WINDOWS_S)
        self._shares = np.array(
            [[dt_s / window_s, *(_allan_share(window_s, t) for t in WANDER_TIMES_S[:2])] for window_s in windows_s]
        )
        self._allan = self._shares @ (_FIRST_GUESS if sigmas is None else sigmas[:3]) ** 2
        self._counts = np.outer([2.0, 1.0, 0.0] if sigmas is None else [6.0, 6.0, 4.0], np.ones(len(CHANNELS)))
        self._covariance = np.diag(self._allan[0])
        self._recent = self._allan[0].copy()
        self._recent_gain = dt_s / 2.0
        self.restart()
        self._solve()

    def restart(self) -> None:
        """Forget the last residuals: the next ones do not continue them."""
        self._last: list[Array | None] = [None, None, None]
        self._sums = np.zeros((2, len(CHANNELS)))
        self._filled = [0, 0]

    def doubt(self) -> None:
        """An input changed its rate, so the measurements so far say little."""
        self._allan[:2] *= 9.0
        self._recent *= 9.0
        self._covariance *= 9.0
        self._counts[:2] = np.minimum(self._counts[:2], 2.0)
        self._solve()

    @property
    def sigmas(self) -> Array:
        """Standard deviations: white, then each process."""
        return np.sqrt(np.vstack([self._allan[0], self.wander_variance]))

    def white_covariance(self) -> Array:
        """Raised at once by a rough patch, lowered only slowly. Pitot noise makes the channels correlate."""
        variance = np.maximum(np.maximum(self._allan[0], self._recent), _FLOOR[0] ** 2)
        scale = np.sqrt(variance)
        return self._correlation * scale * scale[:, None]

    def update(self, residual: Array, usable: Array, steady: bool) -> None:
        """`steady` is false while a change is suspected, which must not be learned as slow noise."""
        self.changed = False
        last, self._last[0] = self._last[0], residual
        if last is not None:
            limit = np.sqrt(2.0 * _CLIP * np.maximum(self._recent, self._allan[0]))
            step = np.minimum(np.maximum(residual - last, -limit), limit)
            square = 0.5 * step * step
            self._recent += self._recent_gain * usable * (square - self._recent)
            self._blend(0, square, usable)
            self._covariance += (0.5 * step * step[:, None] - self._covariance) * 0.01
        self._sums += residual
        for level, steps in enumerate(self._steps):
            self._filled[level] += 1
            if self._filled[level] == steps:
                self._close_window(level, usable if steady or level == 0 else 0.0 * usable)

    def _close_window(self, level: int, usable: Array) -> None:
        mean = self._sums[level] / self._steps[level]
        last, self._last[level + 1] = self._last[level + 1], mean
        self._sums[level], self._filled[level] = 0.0, 0
        if last is not None:
            expected = self._shares[level + 1] @ np.vstack([self._allan[0], self.wander_variance[:2]])
            self._blend(level + 1, np.minimum(0.5 * (mean - last) ** 2, _CLIP * expected), usable)
        self._solve()

    def _blend(self, level: int, square: Array, usable: Array) -> None:
        counts = self._counts[level] = np.minimum(self._counts[level] + usable, _MEMORY[level])
        self._allan[level] += usable * (square - self._allan[level]) / np.maximum(counts, 1.0)

    def _solve(self) -> None:
        shares, (white, short, long) = self._shares, self._allan
        quick = np.maximum((short - shares[1, 0] * white) / shares[1, 1], 0.05 * white)
        slow = np.maximum(long - shares[2, 0] * white - shares[2, 1] * quick, 0.0) / shares[2, 2]
        # Few long windows have been seen, so lean on the rule that model error is as large at one scale as the next.
        weight = self._counts[2] / (self._counts[2] + 2.0)
        slow = np.maximum(weight * slow + (1.0 - weight) * quick, 0.2 * quick)
        self.wander_variance = np.maximum(np.array([quick, slow, slow]), _FLOOR[1:] ** 2)
        self.changed = True
        scale = np.sqrt(np.diag(self._covariance)) + 1e-12
        self._correlation = 0.9 * self._covariance / scale / scale[:, None]
        np.fill_diagonal(self._correlation, 1.0)
