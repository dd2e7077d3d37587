"""The odds of each hypothesis against no change, at its likeliest onset."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.monitor.hypotheses import Hypothesis
from ice_detection.monitor.onsets import Onsets

_OWN_SIGMAS = 3.0
_EXPECTED_ROWS = 20  # what the expected noise counts for
_NOTABLE = 9.0  # a squared z-score below which no hypothesis is worth weighing in full


class Finding(NamedTuple):
    hypothesis: Hypothesis
    log_odds: float
    oldest_log_odds: float  # if it had been so since the oldest onset
    onset: int
    age_s: float
    size: float  # that the change has reached, with its standard deviation
    sigma: float
    basis: Array  # effects by the columns that `mean` and `covariance` weigh
    mean: Array
    covariance: Array

    @property
    def matters(self) -> bool:
        """Large enough, and shown by its own effect and not only by those that come with it."""
        return abs(self.size) >= max(self.hypothesis.least, _OWN_SIGMAS * self.sigma)


class Scorer:
    def __init__(self, hypotheses: Sequence[Hypothesis], effects: int) -> None:
        self.hypotheses = hypotheses
        self._basis = np.zeros((len(hypotheses), effects, 1 + max(len(each.others) for each in hypotheses)))
        for basis, each in zip(self._basis, hypotheses, strict=True):
            basis[each.effect, 0] = 1.0
            for column, (effect, (mean, spread)) in enumerate(each.others.items(), 1):
                basis[effect, 0], basis[effect, column] = mean, spread
        self._shapes = [each.shape for each in hypotheses]
        self._scales = np.array([[each.scale] for each in hypotheses])
        self._gradual = np.array([[not each.prompt] for each in hypotheses])
        self._signs = np.array([[each.sign] for each in hypotheses])

    def findings(self, onsets: Onsets) -> list[Finding]:
        """Empty while nothing stands out."""
        # By hypothesis, onset and column.
        score = onsets.score[:, self._shapes].transpose(1, 0, 2) @ self._basis
        information = onsets.information[:, self._shapes].transpose(1, 0, 2, 3) @ self._basis[:, None]
        information = self._basis.transpose(0, 2, 1)[:, None] @ information
        rough = score[..., 0] / (information[..., 0, 0] + self._scales**-2)
        if (rough * score[..., 0] * (rough * self._signs >= 0.0)).max() < _NOTABLE:
            return []

        # The other effects spread in proportion to the change, so none of them can pass for it alone.
        scales = np.repeat(np.abs(rough)[..., None], score.shape[2], axis=2)
        scales[..., 0] = np.minimum(2.0 * scales[..., 0], self._scales)  # smaller changes are as likely as the usual
        precision = information * scales[..., None] * scales[..., None, :] + np.eye(score.shape[2])
        covariance = np.linalg.inv(precision) * scales[..., None] * scales[..., None, :]
        mean = (covariance @ score[..., None])[..., 0]
        # What a hypothesis leaves unexplained is the noise since its onset, if that is more than was expected.
        # A prompt one is decided within seconds, while its own transient is most of that.
        explained, (squares, rows) = (mean * score).sum(axis=2), onsets.squares.T + _EXPECTED_ROWS
        noise = np.maximum(self._gradual * (squares - explained) / rows, 1.0)
        log_odds = 0.5 * (explained / noise - np.linalg.slogdet(precision)[1])
        log_odds[mean[..., 0] * self._signs < 0.0] = 0.0
        found, sizes, oldest = [], onsets.sizes(), int(onsets.ages_s.argmax())
        for index, (each, onset) in enumerate(zip(self.hypotheses, log_odds.argmax(axis=1).tolist(), strict=True)):
            at, size = (index, onset), sizes.item(onset, each.shape)
            reached = size * mean.item(*at, 0), size * covariance.item(*at, 0, 0) ** 0.5
            odds = log_odds.item(at), log_odds.item(index, oldest)
            age_s = onsets.ages_s.item(onset)
            found.append(Finding(each, *odds, onset, age_s, *reached, self._basis[index], mean[at], covariance[at]))
        return found
