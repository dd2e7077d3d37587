"""How far this aircraft is from what the equations can describe: 0 for sensor noise alone, 1 for a poor fit."""

from collections import deque

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL

_OWN = slice(0, int(LONGITUDINAL.membership[AXIAL].sum()))
_RIDGE = np.diag((0.06 / LONGITUDINAL.sigma[_OWN]) ** 2)
_WINDOW_S = 3.0
_WINDOWS = 60
_ENOUGH_WINDOWS = 20
_LEVEL_S = 15.0
_MEMORY_S = 600.0
_QUIET_MPS2 = 0.052  # a quieter accelerometer does not make a good model a poor one
_GOOD, FAIR, POOR = 0.85, 1.0, 1.4


def growth(white_variance: float, window_variance: float) -> float:
    """Sensor noise averages away over three seconds. Model error does not."""
    return window_variance / max(white_variance, _QUIET_MPS2**2)


def poorness(ratio: float) -> float:
    return min(max((ratio - _GOOD) / (POOR - _GOOD), 0.0), 1.0)


class ModelError:
    """Judged by a plain least-squares fit of the axial channel, apart from the baseline.

    The baseline's own residual will not do: once it expects model error it fits loosely, and so finds some.
    """

    def __init__(self, dt_s: float, first_growth: float) -> None:
        self.coarse = False  # an input is so slow that aliasing is model error in itself
        self._dt_s = dt_s
        self._first = self._growth = min(first_growth, 2.0 * POOR)
        self._rows: list[Array] = []
        self._level: Array | None = None
        self._means: deque[Array] = deque(maxlen=3)
        self._gram = np.zeros((_OWN.stop + 1, _OWN.stop + 1))
        self._steps: deque[Array] = deque(maxlen=_WINDOWS)

    @property
    def value(self) -> float:
        return 1.0 if self.coarse else poorness(self._growth)

    def restart(self) -> None:
        self._rows, self._level = [], None
        self._means.clear()

    def update(self, terms: Array, force_mps2: float, white_variance: float) -> None:
        """`force_mps2` is the axial force, less any ice or fault that is followed."""
        self._rows.append(np.concatenate((terms[_OWN], (force_mps2,))))
        if len(self._rows) * self._dt_s < _WINDOW_S - 1e-6:
            return
        rows, self._rows = np.array(self._rows), []
        mean = rows.mean(axis=0)
        self._level = mean if self._level is None else self._level + (mean - self._level) * _WINDOW_S / _LEVEL_S
        rows -= self._level
        self._gram = self._gram * (1.0 - _WINDOW_S / _MEMORY_S) + rows.T @ rows
        self._means.append(mean)
        if len(self._means) < 3:
            return
        # A second difference, which growing ice does not move.
        self._steps.append(self._means[0] - 2.0 * self._means[1] + mean)
        weights = np.append(-np.linalg.solve(self._gram[:-1, :-1] + _RIDGE, self._gram[:-1, -1]), 1.0)
        squares = np.sort((np.array(self._steps) @ weights) ** 2 / 6.0)
        # Clipping keeps one fault, or the launch, from deciding.
        measured = growth(white_variance, float(np.minimum(squares, 20.0 * squares[len(squares) // 2]).mean()))
        share = min(len(squares) / _ENOUGH_WINDOWS, 1.0)
        blended = share * measured + (1.0 - share) * self._first
        # A smooth stretch does not prove that the rough ones are over.
        self._growth = blended if len(squares) < _WINDOWS // 2 else max(blended, 0.99 * self._growth)
