"""A low-pass filter of the baseline's innovations that allows for what the baseline has absorbed.

The baseline learns away much of a slow change, so its residual hardly shows one. Here the signature of a change that
grows as exp(t / time_s) goes through the baseline's own gains. Such a change has no onset to search for.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ice_detection.learning.baseline import Baseline
from ice_detection.learning.channels import Array
from ice_detection.monitor.status import State


class Match(NamedTuple):
    size: float  # that the change has reached, beyond any that the verdict follows
    sigma: float


class MatchedFilter:
    def __init__(self, baseline: Baseline, times_s: Mapping[State, float]) -> None:
        """One change for each of `times_s`."""
        self._baseline, self._keep = baseline, np.exp(-baseline.dt_s / np.array([*times_s.values()]))
        self._causes = list(times_s)
        self._absorbed = np.zeros((len(baseline.x), len(times_s)))
        self._score, self._information = np.zeros((2, len(times_s)))

    def update(self, effects: Array) -> dict[State, Match]:
        """After each of the baseline's blocks. `effects` has a column for each change: the effects of a unit of it."""
        baseline, absorbed, keep = self._baseline, self._absorbed, self._keep
        if (innovation := baseline.innovation) is None:
            return self.matches()
        absorbed[baseline.moving] = baseline.transition @ absorbed[baseline.moving]
        absorbed *= keep
        signature = innovation.by_effect @ effects - innovation.by_state @ absorbed
        absorbed += innovation.gain @ signature
        self._score = keep * self._score + innovation.values @ signature
        self._information = keep * keep * self._information + (signature * signature).sum(axis=0)
        return self.matches()

    def matches(self) -> dict[State, Match]:
        sums = zip(self._causes, self._score.tolist(), self._information.tolist(), strict=True)
        return {
            cause: Match(score / information, 1 / math.sqrt(information)) if information else Match(0.0, math.inf)
            for cause, score, information in sums
        }
