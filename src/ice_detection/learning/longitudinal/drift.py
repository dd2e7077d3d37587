"""How much a channel's residual drifts, measured on whole flights by restricted maximum likelihood.

A running measure has only a few long windows, and counts the errors of coefficients that are still being learned.
Here the coefficients are integrated out, so they neither add to the drift nor absorb it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.noise import WANDER_TIMES_S

_MEAN_S = 3.0
_QUIETEST = 1e-3
_TREND_PER_S = 4e-4  # a tiring battery, which the baseline follows by itself
# Pitch acceleration averages to nothing, so a free fit would shrink that whole channel, noise and all.
_SPREAD = LONGITUDINAL.sigma * (1.0 - LONGITUDINAL.only("pitch.n", "pitch.bias"))
_STRETCH_S = (150.0, 900.0)  # a shorter one says nothing of drift, and a longer one costs too much
_RATIOS = np.geomspace(0.1, 5.0, 14)  # of the drift's deviation to that of a mean's white noise
_USUAL_RATIO, _RATIO_SPREAD = 0.7, 1.0  # log-normal


def drift_variances(flights: Sequence[Sequence[Block]], coefficients: Array, white: Array) -> dict[int, float]:
    """Of the slowest wander, for the force and pitch channels if any flight is long enough.

    `coefficients` are a first fit's, and `white` is roughly each channel's deviation of a three-second mean.
    """
    variances = {}
    for channel in (AXIAL, PITCH):
        if stretches := [stretch for blocks in flights for stretch in _stretches(blocks, channel, coefficients)]:
            variances[channel] = _variance(stretches, max(white.item(channel), _QUIETEST))
    return variances


def _variance(stretches: list[Array], white: float) -> float:
    count = sum(len(stretch) for stretch in stretches)
    squares, log_dets = np.sum([_likelihood(stretch, white) for stretch in stretches], axis=0)
    log_odds = -0.5 * (count * np.log(squares) + log_dets + (np.log(_RATIOS / _USUAL_RATIO) / _RATIO_SPREAD) ** 2)
    weights = np.exp(log_odds - log_odds.max())
    return float(np.average(_RATIOS**2 * squares / count, weights=weights))


def _stretches(blocks: Sequence[Block], channel: int, coefficients: Array) -> list[Array]:
    """A row for each mean: the time, the first fit's residual, then each term times the spread of its coefficient."""
    own = np.flatnonzero(LONGITUDINAL.membership[channel])
    used = [block for block in blocks if block.usable[channel]]
    if not used or len(used) * used[0].dt_s < _STRETCH_S[0]:
        return []
    times_s, measured = np.array([(block.time_s, block.measured[channel]) for block in used]).T
    terms = np.array([block.terms[own] for block in used])
    rows = np.column_stack([times_s, measured - terms @ coefficients[own], terms * _SPREAD[own]])
    size = round(_MEAN_S / used[0].dt_s)
    means = rows[: len(rows) // size * size].reshape(-1, size, rows.shape[1]).mean(axis=1)
    return np.array_split(means, int(len(means) * _MEAN_S / _STRETCH_S[1]) + 1)


def _likelihood(stretch: Array, white: float) -> Array:
    """The weighted sum of squares and the log determinant, for each ratio."""
    times_s, residual = stretch[:, 0], stretch[:, 1]
    terms = np.column_stack([stretch[:, 2:], (times_s - times_s.mean()) * _TREND_PER_S]) / white
    fixed = terms @ terms.T + np.eye(len(stretch))
    drift = np.exp(-np.abs(times_s[:, None] - times_s) / WANDER_TIMES_S[-1])
    results = []
    for ratio in _RATIOS:
        root = cho_factor(fixed + ratio**2 * drift)
        results.append((residual @ cho_solve(root, residual), 2.0 * np.log(root[0].diagonal()).sum()))
    return np.array(results).T
