"""The evidence that something began at each of a few past moments, as a step or as a ramp.

This is the generalised likelihood ratio of Willsky and Jones (1976). Each effect's signature, starting at each onset,
goes through the baseline's own gains, so the part that the baseline absorbs is accounted for, not lost.
"""

import math

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.filter import EffectFilter, Update

_OLDEST_S = (240.0, 2700.0)
_RAMP_EVERY_S = 2.4
_STEP_RISE_S = 0.6
_SUDDEN_S = 2.5


class Onsets:
    """The first slots are steps, the rest ramps. Their ages are kept roughly geometric."""

    def __init__(self, effects: int, steps: int, ramps: int) -> None:
        self.steps, self.count, self._effects = steps, steps + ramps, effects
        self.age_s = np.zeros(self.count)
        self.correlation = np.zeros((self.count, effects))
        self.information = np.zeros((self.count, effects, effects))
        self._absorbed = np.zeros((0, self.count * effects))
        self._active = np.zeros(self.count)
        self._is_ramp = np.arange(self.count) >= steps
        self._next_ramp_s = 0.0
        self.first: int | None = None  # the step that began with the flight

    def clear(self, younger_than_s: float = math.inf) -> None:
        for slot in np.flatnonzero(self.age_s < younger_than_s):
            self._reset(int(slot))

    def _reset(self, slot: int) -> None:
        self.age_s[slot] = self._active[slot] = self.correlation[slot] = self.information[slot] = 0.0
        self._absorbed[:, slot * self._effects : (slot + 1) * self._effects] = 0.0
        if slot == self.first:
            self.first = None

    def scale(self) -> Array:
        """What each onset's unit profile has grown to."""
        return np.where(self._is_ramp, np.maximum(self.age_s, 1e-3), 1.0)

    def absorbed(self, slot: int) -> Array:
        """How far the baseline's states have been moved by a unit of each effect, at its present size."""
        return np.asarray(self._absorbed[:, slot * self._effects : (slot + 1) * self._effects] / self.scale()[slot])

    def update(self, baseline: EffectFilter, update: Update, scores: list[float], discount: Array | None) -> None:
        """`scores` says how much evidence each onset holds; the strong ones are kept.

        `discount` is, for each measurement, by how much more than once its slow evidence has to be repeated.
        """
        if len(self._absorbed) != len(baseline.x):
            self._absorbed = np.zeros((len(baseline.x), self.count * self._effects))
            self.clear()
        self._begin(0, self.steps, scores)
        self._next_ramp_s -= baseline.dt_s
        if self._next_ramp_s <= 0.0:
            self._next_ramp_s = _RAMP_EVERY_S
            self._begin(self.steps, self.count, scores)
        self.age_s += baseline.dt_s * self._active

        baseline.propagate(self._absorbed)
        # A motor takes a moment to run down.
        profile = np.where(self._is_ramp, self.age_s, np.minimum(self.age_s / _STEP_RISE_S, 1.0))
        signal = (update.whitening @ update.signatures)[:, None, :] * profile[:, None]
        left = signal.reshape(len(signal), -1) - (update.whitening @ update.observation) @ self._absorbed
        self._absorbed += update.gain @ left
        by_onset = weighted = left.reshape(-1, self.count, self._effects)
        if discount is not None:
            # Model error has heavy tails, and looks like any slow change. Only a sudden one keeps its full weight.
            slow = self._is_ramp | (self.age_s > _SUDDEN_S)
            weighted = by_onset / (1.0 + discount[:, None] * slow)[:, :, None]
        self.correlation += (update.innovation @ weighted.reshape(len(left), -1)).reshape(self.count, self._effects)
        self.information += weighted.transpose(1, 2, 0).copy() @ by_onset.transpose(1, 0, 2).copy()

    def _begin(self, start: int, stop: int, scores: list[float]) -> None:
        """Give a new onset the slot that will be missed least."""
        ages = self.age_s.tolist()
        order = sorted(range(start, stop), key=ages.__getitem__)
        if ages[order[0]] == 0.0:
            slot = order[0]
        elif ages[order[-1]] > _OLDEST_S[start > 0] and scores[order[-1]] < 0.8 * max(scores[start:stop]) + 4.0:
            slot = order[-1]
        else:
            best = max(order, key=scores.__getitem__)
            gaps = (
                (ages[older] / ages[younger] * (100.0 if middle == best and scores[best] > 4.0 else 1.0), middle)
                for younger, middle, older in zip(order, order[1:], order[2:], strict=False)
            )
            slot = min(gaps)[1]
        self._reset(slot)
        self._active[slot] = 1.0
