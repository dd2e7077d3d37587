"""The odds of each hypothesis, from the evidence that the onsets hold."""

import math
from typing import NamedTuple

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.monitor.change.hypothesis import Hypothesis
from ice_detection.monitor.change.onsets import Onsets

_SIZES = 11
_WIDEST = 10
# Fills the gaps between the sizes that are tried. A wider one lets the departures stand in for the shape.
_SIZE_SPREAD = 0.2
_WORTH_SCORING = 6.0
_SLOW_ODDS = 5.0  # lost for each factor e below a hypothesis's slowest rate
_HASTY, _HASTE_COST = 3.0, 0.25  # this many times faster than a hypothesis grows, it loses this share of its evidence
_FROM_THE_START_ODDS = -3.0


class Finding(NamedTuple):
    """One hypothesis at its best onset and size."""

    hypothesis: Hypothesis
    log_odds: float  # against no change
    slot: int
    size: float  # the prior's centre; `posterior` refines it


class _Table(NamedTuple):
    """The hypotheses as arrays, a row each."""

    bases: Array
    widths: Array
    squares: Array  # each shape's outer product, flattened
    sizes: Array
    odds: Array
    rates: Array


def _table(hypotheses: list[Hypothesis]) -> _Table:
    bases = np.zeros((len(hypotheses), len(hypotheses[0].basis), _WIDEST))
    for basis, hypothesis in zip(bases, hypotheses, strict=True):
        basis[:, : hypothesis.basis.shape[1]] = hypothesis.basis
    low, high = np.array([h.sizes for h in hypotheses]).T[:, :, None]
    return _Table(
        bases,
        np.array([h.basis.shape[1] for h in hypotheses]),
        (bases[:, :, :1] * bases[:, None, :, 0]).reshape(len(hypotheses), -1),
        low * (high / low) ** (np.arange(_SIZES) / (_SIZES - 1)),
        np.array([(h.step_odds, h.ramp_odds) for h in hypotheses]),
        np.array([(h.min_rate, h.max_rate) for h in hypotheses]),
    )


class Scorer:
    def __init__(self, hypotheses: list[Hypothesis], onsets: Onsets, table: _Table | None = None) -> None:
        self.hypotheses, self._onsets = hypotheses, onsets
        self._table = table or _table(hypotheses)
        self._bases, self._widths, self._squares, self._sizes, self._odds, self._rates = self._table
        self._shapes = self._bases[:, :, 0].T.copy()
        # Lenient, because a shape's departures may add to its evidence.
        self._screen_odds = np.repeat(self._odds.T, [onsets.steps, onsets.count - onsets.steps], axis=0)
        self._allowed = np.isfinite(self._screen_odds)
        self._screen_odds[self._allowed] *= 0.5
        self._smallest, self._largest = 0.5 * self._sizes[:, 0], 1.5 * self._sizes[:, -1]
        self._screen = np.zeros((onsets.count, len(hypotheses)))
        self.strength = np.zeros((onsets.count, len(hypotheses)))  # information on each shape's present size, by onset
        self.onset_scores = [0.0] * onsets.count

    def extended(self, more: list[Hypothesis]) -> "Scorer":
        table = _Table(*(np.concatenate(parts) for parts in zip(self._table, _table(more), strict=True)))
        return Scorer(self.hypotheses + more, self._onsets, table)

    def screen(self) -> None:
        """A cheap first look: the log likelihood ratio of each bare shape."""
        onsets = self._onsets
        scale = onsets.scale()[:, None]
        match = onsets.correlation @ self._shapes / scale
        self.strength = np.abs(onsets.information.reshape(onsets.count, -1) @ self._squares.T) / (scale * scale)
        size = np.minimum(np.maximum(match / (self.strength + 1e-9), self._smallest), self._largest)
        self._screen = size * (match - 0.5 * size * self.strength) + self._screen_odds
        self.onset_scores = self._screen.max(axis=1).tolist()

    def best_ramp(self, index: int) -> int:
        return self._onsets.steps + int(self._screen[self._onsets.steps :, index].argmax())

    def findings(self, leading_slot: int | None) -> list[Finding]:
        """`leading_slot` is tried for every hypothesis, so that rivals meet on the same data."""
        onsets, peak = self._onsets, max(self.onset_scores)
        if peak < _WORTH_SCORING:
            return []
        if leading_slot is None:
            leading_slot = self.onset_scores.index(peak)
        pairs: list[tuple[int, int]] = []
        steps, ramps = (
            self._screen[: onsets.steps].argmax(axis=0),
            onsets.steps + self._screen[onsets.steps :].argmax(axis=0),
        )
        for index, own in enumerate(zip(steps.tolist(), ramps.tolist(), strict=True)):
            slots = {slot for slot in own if self._screen[slot, index] > 0.3 * peak} | {leading_slot}
            pairs += [(index, slot) for slot in sorted(slots) if self._allowed[slot, index]]
        best: dict[int, Finding] = {}
        narrow = [pair for pair in pairs if self._widths[pair[0]] <= 2]
        for group in (narrow, [pair for pair in pairs if self._widths[pair[0]] > 2]):
            if not group:
                continue
            odds = self._log_odds(*np.array(group).T)
            for (index, slot), value, size in zip(group, odds.max(axis=1), odds.argmax(axis=1), strict=True):
                value = min(value, self.hypotheses[index].most_odds)
                if self.hypotheses[index].strict:
                    value = min(value, 1.5 * self._screen[slot, index] + 3.0)
                if index not in best or value > best[index].log_odds:
                    best[index] = Finding(self.hypotheses[index], float(value), slot, float(self._sizes[index, size]))
        return list(best.values())

    def _log_odds(self, index: np.ndarray, slot: np.ndarray) -> Array:
        """The marginal likelihood of z ~ N(a e₁, a² D²) for each size a. One eigendecomposition serves them all."""
        onsets = self._onsets
        scale = onsets.scale()[slot]
        bases = self._bases[index, :, : self._widths[index].max()] / scale[:, None, None]
        bases[:, :, 0] *= _SIZE_SPREAD
        match = (onsets.correlation[slot, None, :] @ bases)[:, 0]
        information = bases.transpose(0, 2, 1) @ onsets.information[slot] @ bases
        values, vectors = np.linalg.eigh(information)
        size = self._sizes[index]
        centre = size / _SIZE_SPREAD
        left = (match[:, None, :] - centre[:, :, None] * information[:, None, 0, :]) @ vectors
        growth = 1.0 + size[:, :, None] ** 2 * np.maximum(values, 0.0)[:, None, :]
        likelihood = centre * (match[:, :1] - 0.5 * centre * information[:, 0, :1])
        likelihood += 0.5 * (size[:, :, None] ** 2 * left * left / growth - np.log(growth)).sum(axis=2)

        step_odds, ramp_odds = self._odds[index, :1], self._odds[index, 1:]
        rate = size / scale[:, None]
        slowness = np.log(np.maximum(self._rates[index, :1] / rate, 1.0))
        ramp = np.where(rate > self._rates[index, 1:], step_odds, ramp_odds - _SLOW_ODDS * slowness)
        # What grew before the flight's first look arrives as a step.
        step = np.where(
            (slot == onsets.first)[:, None], np.maximum(step_odds, ramp_odds) + _FROM_THE_START_ODDS, step_odds
        )
        is_ramp = slot[:, None] >= onsets.steps
        # A violent change fits no signature, and then the loosest shape wins by more than any prior odds.
        hasty = np.where(is_ramp, rate, size * (slot != onsets.first)[:, None]) > _HASTY * self._rates[index, 1:]
        return np.asarray(likelihood - _HASTE_COST * hasty * np.abs(likelihood) + np.where(is_ramp, ramp, step))


def posterior(finding: Finding, onsets: Onsets) -> tuple[Array, Array]:
    """Mean and covariance of the finding's size and of its departures from the shape."""
    basis = finding.hypothesis.basis / onsets.scale()[finding.slot]
    precision = np.full(basis.shape[1], finding.size**-2)
    precision[0] /= _SIZE_SPREAD**2
    covariance = np.linalg.inv(basis.T @ onsets.information[finding.slot] @ basis + np.diag(precision))
    pull = basis.T @ onsets.correlation[finding.slot]
    pull[0] += precision[0] * finding.size
    return covariance @ pull, covariance


def smallest_size(strength: float, threshold: float) -> float:
    """The size at which a bare shape with this much information reaches the threshold."""
    return math.sqrt(2.0 * threshold / max(strength, 1e-9))
