"""The lateral residuals' colour and size, measured in flight because they follow the day's turbulence.

Each channel's residual is predicted from its own past. Taking the same blend of past rows from both sides of the
equation leaves a white error, of which the controls so far know nothing (Cochrane and Orcutt).
"""

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.lateral.channels import LATERAL

_CHANNELS = len(LATERAL.channels)
_PAST = ((1, 1), (2, 2), (3, 3), (4, 6), (7, 15))  # spans of steps; the mean over each is one predictor
_DEPTH = _PAST[-1][1]
_USUAL_BLEND = np.array([[0.9, -0.35, 0.1, 0.0, 0.0], [0.0] * 5, [0.2, -0.1, 0.0, 0.0, 0.0]])
_USUAL_ROWS = 120.0  # how many rows the usual blend is worth
_MOST_PERSISTENT = 0.9  # a blend that adds up to 1 would hide every offset
_COLOUR_S, _SIZE_S, _RECENT_S = 300.0, 15.0, 2.0
_FIRST_GUESS = np.array([0.06, 0.15, 0.25])
_FLOOR = np.array([0.015, 0.03, 0.04])
_CLIP = 9.0  # one row counts for at most this many variances


class LateralNoise:
    def __init__(self, steps: int, dt_s: float) -> None:
        self._steps, self._dt_s = steps, dt_s
        self._rows = np.zeros((_DEPTH + steps, len(LATERAL) + _CHANNELS))
        # From the kept rows to each predictor of each new row, and last to that row itself.
        ages = np.arange(steps)[:, None] + _DEPTH - np.arange(_DEPTH + steps)
        self._spans = np.array([((first <= ages) & (ages <= last)) / (last - first + 1) for first, last in _PAST])
        self._spans = np.vstack([self._spans, [ages == 0]])
        self._gram = np.zeros((_CHANNELS, len(self._spans), len(self._spans)))
        self._ridge = _USUAL_ROWS * np.eye(len(_PAST))
        self._use(_USUAL_BLEND)
        self._variance, self._recent = _FIRST_GUESS**2, _FIRST_GUESS**2
        self._measured_s = 0.0
        self._blocks = 0

    @property
    def variance(self) -> Array:
        """Of each channel's whitened row. Raised at once by a rough patch, lowered only slowly."""
        return np.asarray(np.maximum(self._variance, 0.5 * (self._variance + self._recent)))

    def whiten(self, rows: Array, continues: bool) -> Array:
        """The new rows less their past: a set for each channel."""
        self._rows[:_DEPTH] = self._rows[self._steps :] if continues else 0.0
        self._rows[_DEPTH:] = rows
        return np.asarray(self._whitening @ self._rows)

    def residuals(self, weights: Array) -> Array:
        """Of the kept rows, newest last. `weights` turns a row into each channel's residual."""
        return np.asarray(weights @ self._rows.T)

    def learn_size(self, innovation: Array, share: Array) -> None:
        """`innovation` has unit variance if the size is right. `share` is how much of that is noise."""
        self._measured_s = min(self._measured_s + self._dt_s, 3.0 * _SIZE_S)
        variance = self.variance
        error = (share * (np.minimum(innovation * innovation, _CLIP) - 1.0)).reshape(_CHANNELS, -1).sum(
            axis=1
        ) / self._steps
        measured = variance * (1.0 + error)
        self._variance += (measured - self._variance) * 3.0 * self._dt_s / (self._measured_s + 4.0 * self._dt_s)
        self._recent += (measured - self._recent) * self._dt_s / _RECENT_S
        np.maximum(self._variance, _FLOOR**2, out=self._variance)

    def learn_colour(self, residuals: Array) -> None:
        values = (self._spans @ residuals.T).transpose(2, 0, 1)
        # In units of the noise, so that one wild block does not decide.
        scale = np.maximum(self._variance, (values[:, -1] ** 2).sum(axis=1) / (3.0 * _CLIP * self._steps))
        self._gram *= 1.0 - self._dt_s / _COLOUR_S
        self._gram += values @ values.transpose(0, 2, 1) / scale[:, None, None]
        self._blocks += 1
        if self._blocks % 3:
            return
        pull = self._gram[:, :-1, -1:] + _USUAL_ROWS * _USUAL_BLEND[:, :, None]
        blend = np.linalg.solve(self._gram[:, :-1, :-1] + self._ridge, pull)[:, :, 0]
        blend[:, -1] -= np.maximum(blend.sum(axis=1) - _MOST_PERSISTENT, 0.0)
        self._use(blend)

    def _use(self, blend: Array) -> None:
        self._whitening = self._spans[-1] - np.tensordot(blend, self._spans[:-1], 1)
