"""The generalised likelihood ratio test of Willsky and Jones, for a step or a ramp in each physical effect.

For each moment at which a change may have begun, its signature goes through the baseline's own gains. What the
baseline has absorbed of the change is then accounted for, and so is all that the baseline does not yet know.
"""

import numpy as np
from numpy.typing import NDArray

from ice_detection.learning.baseline import Baseline, Innovation
from ice_detection.learning.channels import TINY, Array

STEP, RAMP = range(2)
_ONSETS = 18
_OLDEST_S = 900.0


class Onsets:
    """`score` and `information` are indexed by onset, shape and effect. A ramp's unit is its growth in a second."""

    def __init__(self, baseline: Baseline) -> None:
        self._baseline = baseline
        effects = len(baseline.model.effects)
        self.ages_s = np.zeros(_ONSETS)  # 0 marks a free place
        self.score = np.zeros((_ONSETS, 2, effects))
        self.information = np.zeros((_ONSETS, 2, effects, effects))
        self.absorbed = np.zeros((len(baseline.x), _ONSETS, 2, effects))  # by each state, of a unit change
        self.squares = np.zeros((_ONSETS, 2))  # the sum of the squared innovations, and how many they are
        self._sizes = np.zeros((_ONSETS, 2, 1))

    def sizes(self) -> Array:
        """How large a unit change of each onset and shape has become."""
        return self._sizes[:, :, 0]

    def ramp_sigma(self, effect: int, youngest_s: float, oldest_s: float) -> float:
        """The mean deviation of the size that a ramp of such an age has reached; 0 while no onset is so old."""
        within = (self.ages_s > youngest_s) & (self.ages_s < oldest_s)
        sigmas = self.ages_s[within] / np.sqrt(self.information[within, RAMP, effect, effect] + TINY)
        return float(sigmas.sum()) / max(len(sigmas), 1)

    def forget(self, last_s: float) -> None:
        self._free(self.ages_s < last_s)

    def update(self, innovation: Innovation) -> None:
        baseline, absorbed = self._baseline, self.absorbed.reshape(len(self.absorbed), -1)
        place = self._spare()
        self._free(place)
        self.ages_s += baseline.dt_s * (self.ages_s > 0.0)
        self.ages_s[place] = baseline.dt_s
        self._sizes[:, STEP, 0], self._sizes[:, RAMP, 0] = self.ages_s > 0.0, self.ages_s

        absorbed[baseline.moving] = baseline.transition @ absorbed[baseline.moving]
        signature = innovation.by_effect[:, None, None, :] * self._sizes
        flat = signature.reshape(len(signature), -1)
        flat -= innovation.by_state @ absorbed
        absorbed += innovation.gain @ flat
        self.score += (innovation.values @ flat).reshape(self.score.shape)
        self.squares += np.array((innovation.values @ innovation.values, innovation.rows))
        self.information += signature.transpose(1, 2, 3, 0) @ signature.transpose(1, 2, 0, 3)

    def _spare(self) -> int:
        """The onset that is nearest its neighbours for its age, but never one that explains an effect best."""
        ages_s = self.ages_s
        order = ages_s.argsort()
        if not ages_s[order[0]] or ages_s[order[-1]] > _OLDEST_S:
            return int(order[-1] if ages_s[order[0]] else order[0])
        evidence = (self.score**2 / (self.information.diagonal(axis1=2, axis2=3) + TINY)).max(axis=2)
        gaps = np.full(_ONSETS, np.inf)
        gaps[order[1:-1]] = ages_s[order[2:]] / ages_s[order[:-2]]
        gaps[evidence.argmax(axis=0)] = np.inf
        return int(gaps.argmin())

    def _free(self, which: NDArray[np.bool_] | int) -> None:
        self.ages_s[which] = self.score[which] = self.information[which] = self.absorbed[:, which] = 0.0
        self.squares[which] = 0.0
