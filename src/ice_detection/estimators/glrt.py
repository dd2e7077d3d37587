"""A generalised likelihood ratio test for an offset in the force residuals, and the filter that whitens them.

Sørensen, Blanke and Johansen, "Diagnosis of Wing Icing Through Lift and Drag Coefficient Change Detection for Small
Unmanned Aircraft". Numbers in brackets are its equations.
"""

import math
from collections import deque
from operator import mul
from statistics import NormalDist

import numpy as np

from ice_detection.aircraft.dynamics import Airflow, Controls, specific_force
from ice_detection.aircraft.model import Aircraft
from ice_detection.signals import Vector

_MIN_VARIANCE = 1e-12  # keeps the statistic finite on a noiseless signal


def force_residuals(aircraft: Aircraft, flow: Airflow, controls: Controls, accel_mps2: Vector) -> tuple[float, float]:
    """(20), (21): the clean model less the accelerometer. More drag raises the first; less lift lowers the second."""
    axial, _, normal = specific_force(aircraft, flow, controls)
    return axial - accel_mps2[0], normal - accel_mps2[2]


def threshold(false_alarm_probability: float) -> float:
    """(34): without a fault the statistic is χ² with one degree of freedom."""
    return NormalDist().inv_cdf(0.5 * false_alarm_probability) ** 2


class Glrt:
    """Tests the last `window` samples for a mean other than zero; their variance is unknown."""

    def __init__(self, window: int) -> None:
        if window < 2:
            raise ValueError("the window needs at least two samples")
        self._samples = [0.0] * window
        self._count = 0
        self._sum = self._squares = 0.0

    def step(self, sample: float) -> float:
        """The statistic (33); zero until the window is full."""
        samples = self._samples
        window = len(samples)
        slot = self._count % window
        old, samples[slot] = samples[slot], sample
        self._count += 1
        if slot:
            self._sum += sample - old
            self._squares += sample * sample - old * old
        else:  # start afresh once a window, so that rounding cannot build up
            self._sum, self._squares = sum(samples), sum(map(mul, samples, samples))
        if self._count < window:
            return 0.0
        offset = (self._sum / window) ** 2
        variance = max(self._squares / window - offset, _MIN_VARIANCE)  # (31); (32) is this plus the offset
        return window * math.log1p(offset / variance)


class Whitener:
    """An autoregressive prediction-error filter. It passes samples unchanged until it is fitted."""

    def __init__(self, order: int) -> None:
        self.coefficients = [0.0] * order
        self._past = deque([0.0] * order, maxlen=order)
        self._products = [0.0] * (order + 1)
        self._lags = np.abs(np.subtract.outer(np.arange(order), np.arange(order)))

    def step(self, sample: float, learn: bool = False) -> float:
        """`learn` says that this sample is healthy and should count in the next fit."""
        past = self._past
        if learn:
            self._products = [total + sample * x for total, x in zip(self._products, (sample, *past), strict=True)]
        white: float = sample - sum(map(mul, self.coefficients, past))
        past.appendleft(sample)
        return white

    def fit(self) -> None:
        """Solve the Yule-Walker equations for the samples learned so far."""
        products = np.array(self._products)
        products[0] = products[0] * (1.0 + 1e-6) + _MIN_VARIANCE
        self.coefficients = np.linalg.solve(products[self._lags], products[1:]).tolist()
