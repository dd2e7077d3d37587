"""The Kalman filter that learns one set of channels in flight, and says how surprising each new block is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ice_detection.learning.channels import TINY, Array, Block
from ice_detection.learning.model import Model
from ice_detection.learning.noise import MEMORY_S, TIMES_S, Bursts, Noise

_GATE = 5.0  # standard deviations. A larger innovation gets the noise that puts it there, so no one block decides.
_USUAL_S = 60.0
_OVERFIT_S = 8.0  # the first residuals show what is not yet learned, and are no noise
_QUIETEST = 0.08  # of the usual noise: a calm hour does not show that an aircraft has no slow errors
_AGEING_S = 1e8  # over this time a coefficient would wander as far as aircraft differ
_WIND_AGEING_S = 2e3
_STABLE = 0.9  # the largest correlation from one step to the next
_WHITENING_S, _WHITEST = 60.0, 0.7  # whitening that took out a lasting error would hide a change of trim


class Belief(NamedTuple):
    """What is expected of a set of channels before a flight."""

    mean: Array
    covariance: Array
    noise: Array  # Allan deviations, as `Noise` takes them
    noise_known: bool = False


class Innovation(NamedTuple):
    """One block's surprise. Each array's rows are whitened, so they are independent and of unit variance."""

    values: Array
    by_state: Array
    by_effect: Array
    gain: Array
    rows: int  # that were usable


def _inverse_root(covariance: Array) -> Array:
    """Of its Cholesky factor. numpy's own routines spend most of their time checking so small a matrix."""
    root, failed = lapack.dpotrf(covariance, lower=True, clean=True)
    if failed:
        raise FloatingPointError("the innovation's covariance is not positive")
    return np.asarray(lapack.dtrtri(root, lower=True)[0])


class Baseline:
    """Its states: the coefficients, the drifts and their rates, the coloured noise, and the changes found."""

    def __init__(self, model: Model, belief: Belief, rows: int, dt_s: float, found: Sequence[int] = ()) -> None:
        """A block has `rows` rows and lasts `dt_s`. `found` is the effect behind each state that can hold a change."""
        self.model, self.dt_s = model, dt_s
        equations, drifts = model.equations, model.drifts
        terms, channels = len(equations), len(equations.channels)
        edges = np.cumsum([0, terms, len(drifts), len(drifts), 2 * channels, len(found)]).tolist()
        self.coefficients, self._drifts, self._rates, self._colours, self.found = map(slice, edges, edges[1:])
        self.moving = slice(edges[1], edges[4])
        self.noise = Noise(belief.noise, belief.noise_known, dt_s / rows, _QUIETEST * equations.noise)
        self.drift_sigmas = np.array([drift.sigma for drift in drifts])
        self.is_fault = np.ones(len(found))  # 0 for a state that holds a part of the healthy aircraft
        self.found_variance = np.zeros(len(found))  # what each gains in a second
        self.x, self.covariance = np.zeros(edges[-1]), np.zeros((edges[-1], edges[-1]))
        self.x[self.coefficients], self.covariance[self.coefficients, self.coefficients] = belief[:2]
        self.usual = np.zeros(terms)  # each term's mean
        self.learned_s = 0.0
        # Of the last block. The residual leaves out the changes that were found, and the departure holds them.
        self.measured = self.healthy = self.residual = self.departure = np.zeros((rows, channels))
        self.uncertainty = np.zeros(channels)  # the variance of what was expected
        self.signatures = np.zeros((rows, channels, len(model.effects)))

        self._found_effects, self._drift_effects = list(found), [drift.effect for drift in drifts]
        self._rate_variances = np.array([drift.rate_sigma for drift in drifts]) ** 2
        times_s = [*(drift.time_s for drift in drifts), *(drift.time_s for drift in drifts)]
        keep = np.exp(-dt_s / np.array([*times_s, *np.repeat(TIMES_S, channels)]))
        self.transition = np.diag(keep)
        self.transition[: len(drifts), len(drifts) : 2 * len(drifts)] = dt_s * np.eye(len(drifts))
        self._renewal = 1.0 - keep**2
        ageing_s = np.where(equations.group("airspeed.headwind"), _WIND_AGEING_S, _AGEING_S)
        self._ageing = dt_s * equations.sigma**2 / ageing_s
        self._by_channel = np.tile(np.eye(channels), (rows, 1))
        self._loads, self._usual_load = list(model.loads), np.zeros((rows * channels, 1))
        self._bursts = Bursts(equations, dt_s)
        self._past = np.zeros((2, channels, terms + 1))
        self._products = np.zeros((3, channels))
        self._diagonal = self.covariance.reshape(-1)[:: edges[-1] + 1]
        self._diagonal[self.moving] = self._stationary()

    @property
    def drifts(self) -> Array:
        return self.x[self._drifts]

    def update(self, block: Block, steady: bool = True) -> Innovation:
        """Unless `steady`, a change is suspected, and the noise keeps its level."""
        x, covariance, usable = self.x, self.covariance, np.array(block.usable)
        self.learned_s += self.dt_s
        self.usual += (block.terms[-1] - self.usual) * (self.dt_s / min(self.learned_s, _USUAL_S))
        self._predict()
        terms, measured = self._rows(block)
        by_effect = terms @ self.model.signatures(x[self.coefficients], self.usual)
        by_state = np.zeros((len(terms), len(x)))
        by_colour = np.concatenate((self._by_channel, self._by_channel * self._loading(by_effect)), axis=1)
        by_state[:, self.coefficients], by_state[:, self._colours] = terms, by_colour
        by_state[:, self._drifts] = by_effect[:, self._drift_effects]
        by_state[:, self.found] = by_effect[:, self._found_effects]
        shape, found = block.measured.shape, x[self.found] * self.is_fault
        values = measured - by_state @ x
        unexplained = values + by_colour @ x[self._colours]

        spread = by_state @ covariance
        expected = spread @ by_state.T
        self.uncertainty = expected.diagonal()[-shape[1] :] + block.extra_variance
        variance = expected.diagonal().reshape(shape) + self.noise.variances[0] + block.extra_variance
        self._bursts.update(block, values.reshape(shape) / np.sqrt(variance) * usable)
        variance += (self._bursts.factor - 1.0) * self.noise.variances[0]
        variance = np.maximum(variance, (values.reshape(shape) / _GATE) ** 2) + 1e30 * ~usable
        expected.flat[:: len(expected) + 1] = variance
        whiten = _inverse_root(expected)
        spread = whiten @ spread
        rows = shape[0] * sum(block.usable)
        innovation = Innovation(whiten @ values, whiten @ by_state, whiten @ by_effect, spread.T, rows)
        x += innovation.values @ spread
        covariance -= spread.T @ spread
        if not math.isfinite(x.sum()):
            raise FloatingPointError("the baseline is not finite")

        self.residual = np.where(usable, unexplained.reshape(shape), math.nan)
        self.departure = self.residual + (by_state[:, self.found] @ found).reshape(shape)
        self.measured, self.signatures = block.measured, by_effect.reshape(*shape, -1)
        if self.model.whitened:
            self.healthy = (block.terms * x[self.coefficients]) @ self.model.equations.membership.T
        else:
            self.healthy = np.where(usable, block.measured - self.departure, block.measured)
        if self.learned_s > _OVERFIT_S:
            self.noise.add(self.residual, steady)
        return innovation

    def shift(self, directions: Array, mean: Array, covariance: Array) -> None:
        """Move the states along `directions` by an amount that is itself uncertain."""
        self.x += directions @ mean
        self.covariance += directions @ covariance @ directions.T

    def clear(self, states: Sequence[int], gone: bool) -> None:
        """Empty these states. If what they held is `gone` with the change, the other states take over none of it."""
        for state in states:
            column = self.covariance[:, state].copy()
            if not gone and column[state] > TINY:
                self.x -= column * self.x[state] / column[state]
                self.covariance -= np.outer(column, column / column[state])
            self.x[state] = self.covariance[state] = self.covariance[:, state] = 0.0

    def belief(self) -> Belief:
        """What has been learned, as it holds for this flight."""
        own = self.coefficients
        return Belief(self.x[own].copy(), self.covariance[own, own].copy(), self.noise.deviations, True)

    def tomorrow(self) -> Belief:
        """What has been learned, as it holds on another day."""
        today = self.belief()
        return today._replace(covariance=today.covariance + self.model.daily(today.mean, self.usual, today.noise))

    def _stationary(self) -> Array:
        _, quick, slow = self.noise.variances
        return np.concatenate((self.drift_sigmas**2, self._rate_variances, quick * self._bursts.factor, slow))

    def _loading(self, by_effect: Array) -> Array | float:
        """How many times the usual the forces behind each row are, in a climb or on a fast leg."""
        if not self._loads:
            return 1.0
        square = np.square(by_effect[:, self._loads]).sum(axis=1, keepdims=True)
        self._usual_load += (square - self._usual_load) * (self.dt_s / min(self.learned_s, MEMORY_S))
        return np.sqrt(np.maximum(square / (self._usual_load + TINY), 1.0))

    def _predict(self) -> None:
        moving, transition, covariance = self.moving, self.transition, self.covariance
        self.x[moving] = transition @ self.x[moving]
        covariance[moving] = transition @ covariance[moving]
        covariance[:, moving] = covariance[:, moving] @ transition.T
        self._diagonal += np.concatenate(
            (self._ageing, self._renewal * self._stationary(), self.dt_s * self.found_variance)
        )

    def _rows(self, block: Block) -> tuple[Array, Array]:
        """The terms and the measured value of each step and channel, one to a row."""
        terms = block.terms[:, None, :] * self.model.equations.membership
        if not self.model.whitened:
            return terms.reshape(-1, terms.shape[2]), block.measured.ravel()
        rows = np.concatenate((terms, block.measured[:, :, None]), axis=2)
        rows = np.concatenate((self._past if block.continues else rows[[0, 0]], rows))
        self._past = rows[-2:]
        error = rows @ np.append(-self.x[self.coefficients], 1.0)
        now, last, before = error[2:], error[1:-1], error[:-2]
        keep = 1.0 - self.dt_s / min(self.learned_s, _WHITENING_S)
        self._products = keep * self._products + (np.array((now, last, before)) * now).sum(axis=1)
        one, two = np.clip(self._products[1:] / (self._products[0] + TINY), -_STABLE, _STABLE)
        second = np.clip((two - one * one) / (1.0 - one * one), -_STABLE, _STABLE)  # Levinson's recursion
        first = np.minimum(one * (1.0 - second), _WHITEST - second)
        rows = rows[2:] - first[:, None] * rows[1:-1] - second[:, None] * rows[:-2]
        rows = rows.reshape(-1, rows.shape[2])
        return rows[:, :-1], rows[:, -1]
