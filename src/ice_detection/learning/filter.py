"""The Kalman filter under each baseline.

Its states are the channels' coefficients, then whatever passes (gusts, sensor drift), then how this flight differs from
the file in each physical effect. Ice and faults get states only once they have been found, at the end, so the baseline
cannot drift into them, and what it absorbed before that is handed back.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ice_detection.learning.channels import Array
from ice_detection.learning.prior import Belief

_OUTLIER = 4.0  # standard deviations; a larger innovation counts as this much
_FADING = 1.5
_NEW = 3.0  # a term this many times further out than ever before is new
_SEEN_AFTER_S = 3.0
_TYPICAL_S = 120.0


class Update(NamedTuple):
    """One step of the filter, with what is needed to run another signal through the same gains."""

    observation: Array  # H
    whitening: Array  # W, with W S Wᵀ = I
    gain: Array  # for whitened innovations
    innovation: Array  # whitened
    signatures: Array  # a column for each effect


class EffectFilter:
    def __init__(self, belief: Belief, flight: slice, fixed_size: int, dt_s: float, fading_s: float) -> None:
        """`flight` is where this flight's value of each effect is. `fading_s` is how long the noise is unknown."""
        self.dt_s, self.flight, self.fixed_size = dt_s, flight, fixed_size
        self.coefficients = slice(0, len(belief.mean))
        self.effect_count = flight.stop - flight.start
        self.learned_s = 0.0
        self.x = np.zeros(fixed_size)
        self.covariance = np.zeros((fixed_size, fixed_size))
        self.x[self.coefficients] = belief.mean
        self.covariance[self.coefficients, self.coefficients] = belief.covariance
        self.process_noise = np.zeros(fixed_size)
        self.typical = np.zeros(len(belief.mean))  # the mean of each term
        self._keep = np.ones(fixed_size)  # the share of each state that is left after a step
        self._rates: list[tuple[int, int]] = []  # a state, then the state that is its rate
        self._effects = np.eye(self.effect_count, fixed_size - flight.start)  # from the states from `flight` on
        self._fading_s = fading_s
        self._reached = np.zeros(len(belief.mean))
        self._typical_s = 0.0
        self._open()

    def _open(self) -> None:
        self._opening = self.x[self.coefficients].copy(), self.covariance.diagonal()[self.coefficients].copy()

    def _begin_flight(self, variance: Array) -> None:
        """Keep the coefficients, forget the rest, and add this variance to every state."""
        self.drop_states(self.fixed_size, len(self.x) - self.fixed_size)
        own = slice(self.coefficients.stop, None)
        self.x[own] = self.covariance[own, :] = self.covariance[:, own] = 0.0
        self.covariance += np.diag(variance)
        self._open()

    def copy(self) -> "EffectFilter":
        """Enough of a copy to add and shift states in."""
        other = copy.copy(self)
        other.x, other.covariance, other._rates = self.x.copy(), self.covariance.copy(), list(self._rates)
        return other

    def resume(self, states: Array, covariance: Array, typical: Array, learned_s: float) -> None:
        """Continue a flight from saved states."""
        self.x, self.covariance, self.typical = states.copy(), covariance.copy(), typical.copy()
        self.learned_s, self._typical_s = learned_s, min(learned_s, _TYPICAL_S)
        self._open()

    def _predict(self, terms: Array, steady: bool) -> None:
        self._reopen(terms)
        if steady and 0.0 < self.learned_s < self._fading_s:
            self._fade()
        self.propagate(self.x)
        self.propagate(self.covariance)
        self.propagate(self.covariance.T)
        self.covariance.reshape(-1)[:: len(self.x) + 1] += self.process_noise

    def _reopen(self, terms: Array) -> None:
        """A coefficient fitted to a term that has only jittered is confident and wrong, and the first turn shows it.

        So a term that goes much further than ever before gets back the uncertainty with which the flight began.
        """
        self._typical_s = min(self._typical_s + self.dt_s, _TYPICAL_S)
        self.typical += (terms - self.typical) * (self.dt_s / self._typical_s)
        reach = np.abs(terms - self.typical)
        beyond = reach - _NEW * self._reached
        self._reached += np.maximum(reach - self._reached, 0.0) * (self.dt_s / min(self._typical_s, _SEEN_AFTER_S))
        if beyond.max() > 0.0:
            mean, variance = self._opening
            novelty = np.maximum(beyond, 0.0) / (reach + 1e-12)
            wanted = novelty**2 * (variance + (self.x[self.coefficients] - mean) ** 2)
            diagonal = self.covariance.reshape(-1)[:: len(self.x) + 1][self.coefficients]
            np.maximum(diagonal, wanted, out=diagonal)

    def _fade(self) -> None:
        """The first data were weighed before their noise was known. Let later data outweigh them."""
        room = self.covariance.diagonal()[self.coefficients] < self._opening[1]
        scale = 1.0 + room * (0.5 * _FADING * self.dt_s / (self.learned_s + 10.0))
        self.covariance[self.coefficients] *= scale[:, None]
        self.covariance[:, self.coefficients] *= scale

    def _correct(self, h: Array, innovation: Array, noise: Array, signatures: Array) -> Update:
        cross = self.covariance @ h.T
        spread = h @ cross + noise
        diagonal = spread.reshape(-1)[:: len(h) + 1]
        np.maximum(diagonal, (innovation / _OUTLIER) ** 2, out=diagonal)
        root, failed = lapack.dpotrf(spread, lower=1)
        if failed or not math.isfinite(root[-1, -1]):
            raise FloatingPointError("the baseline's covariance is not positive")
        whitening = lapack.dtrtri(root, lower=1)[0]
        gain = cross @ whitening.T
        innovation = whitening @ innovation
        self.x += gain @ innovation
        self.covariance -= gain @ gain.T
        self.learned_s += self.dt_s
        return Update(h, whitening, gain, innovation, signatures)

    def propagate(self, states: Array) -> None:
        """Apply the transition, in place, to a state vector or to each column of a matrix."""
        for level, rate in self._rates:
            states[level] += self.dt_s * states[rate]
        moving = slice(self.coefficients.stop, None)
        states[moving] *= self._keep[moving] if states.ndim == 1 else self._keep[moving, None]

    def effects_of(self, start: int, stop: int) -> Array:
        """What these states, which belong to ice or faults, add up to."""
        return np.asarray(self._effects[:, start - self.flight.start : stop - self.flight.start] @ self.x[start:stop])

    def add_states(self, basis: Array, rate_time_s: float) -> int:
        """Append a state for each column of `basis`, then the rate of the first. All start at zero, for certain."""
        start, count = len(self.x), basis.shape[1] + 1
        self.x = np.concatenate([self.x, np.zeros(count)])
        self.covariance = np.pad(self.covariance, (0, count))
        self.process_noise = np.concatenate([self.process_noise, np.zeros(count)])
        self._keep = np.concatenate([self._keep, np.ones(count - 1), [math.exp(-self.dt_s / rate_time_s)]])
        self._effects = np.hstack([self._effects, basis, np.zeros((self.effect_count, 1))])
        self._rates.append((start, start + count - 1))
        return start

    def drop_states(self, start: int, count: int) -> None:
        kept = np.r_[:start, start + count : len(self.x)]
        self.x, self.process_noise, self._keep = self.x[kept], self.process_noise[kept], self._keep[kept]
        self.covariance = self.covariance[np.ix_(kept, kept)]
        self._effects = self._effects[:, kept[self.flight.start :] - self.flight.start]
        self._rates = [
            (level, rate) if level < start else (level - count, rate - count)
            for level, rate in self._rates
            if not start <= level < start + count
        ]

    def shift(self, mapping: Array, mean: Array, covariance: Array) -> None:
        """Add `mapping @ z` to the states, for an independent z with this mean and covariance."""
        self.x += mapping @ mean
        self.covariance += mapping @ covariance @ mapping.T

    def loosen(self, basis: Array) -> None:
        """Let this flight's normal move along each column of effects, by its length."""
        self.covariance[self.flight, self.flight] += basis @ basis.T

    def zero_states(self, start: int, count: int) -> None:
        """Condition on these states being zero, which returns to the others what they had explained."""
        own = slice(start, start + count)
        gain = self.covariance[:, own] @ np.linalg.inv(self.covariance[own, own] + 1e-10 * np.eye(count))
        self.x -= gain @ self.x[own]
        self.covariance -= gain @ self.covariance[own, :]
        self.covariance = 0.5 * (self.covariance + self.covariance.T)

    def fold_states(self, start: int, count: int) -> None:
        """Make these states part of this flight's normal."""
        basis = self._effects[:, start - self.flight.start : start + count - self.flight.start]
        for states in (self.x, self.covariance, self.covariance.T):
            states[self.flight] += basis @ states[start : start + count]
