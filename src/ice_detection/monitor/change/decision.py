"""From the hypotheses' odds to a decision: is the change real, what is it called, and when is it followed?"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.filter import EffectFilter, Update
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis
from ice_detection.monitor.change.onsets import Onsets
from ice_detection.monitor.change.scoring import Finding, Scorer, posterior
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.status import State

_SUSPECTED = 6.0  # log odds above which nothing slow is learned
_NAMING_MARGIN = 3.5  # over the next cause
_TOO_SMALL = 0.6  # of the size that raises an alarm
_NAMING_S = 0.7
_CERTAIN_MARGIN = 20.0
_HARMLESS_THRESHOLDS = 2.0
_ADOPT_AFTER_S = 35.0
_SUDDEN_ADOPT_S = 3.0


class Context(Protocol):
    """How much evidence a change needs at this moment of this flight."""

    @property
    def threshold(self) -> float: ...

    def leniency(self, cause: State) -> float:
        """How much lower the threshold is for this cause. It gives no lead over another."""

    def is_armed(self, cause: State) -> bool: ...

    def doubt(self, cause: State) -> float:
        """From 0 to 1: how much larger a change must be before it is an alarm."""

    def dwell_s(self, hypothesis: Hypothesis, age_s: float) -> float:
        """How long the evidence must stand."""

    def is_like_flaps(self, age_s: float) -> bool:
        """A change of this age has run the course that flaps do."""

    def extra_odds(self, hypothesis: Hypothesis, age_s: float) -> float:
        """What the state of the flight adds to a hypothesis whose onset is this old."""


class Suspect(NamedTuple):
    """A change that has been detected and is not yet followed."""

    finding: Finding
    size: float
    sigma: float
    effects: Array
    matters: bool  # large and lasting enough for an alarm
    named: bool  # no other cause comes close
    rival: State | None

    @property
    def hypothesis(self) -> Hypothesis:
        return self.finding.hypothesis


def _harmless_odds(findings: list[Finding]) -> float:
    """Of the changes that are no fault, or are far too small for an alarm."""
    harmless = [found.log_odds for found in findings if found.size < _TOO_SMALL * found.hypothesis.alarm_size]
    return float(np.logaddexp.reduce(harmless))


class ChangeTest:
    def __init__(self, tracks: Tracks, hypotheses: list[Hypothesis], context: Context, steps: int, ramps: int) -> None:
        """`steps` and `ramps` are how many past moments are kept as possible onsets."""
        self.baseline: EffectFilter = tracks.baseline
        self.tracks, self.hypotheses, self.context = tracks, hypotheses, context
        self.log_odds = 0.0
        self.findings: list[Finding] = []  # the best first
        self.suspect: Suspect | None = None
        self.onsets = Onsets(self.baseline.effect_count, steps, ramps)
        self.scorer = self._known_scorer = Scorer(hypotheses, self.onsets)
        self._detected_s = 0.0
        self._convinced_s = 0.0  # for which the evidence has been enough for an alarm
        self._leading_s = 0.0  # for which the suspect's cause has beaten every other
        self._blocks = 0
        self._followed = 0

    @property
    def threshold(self) -> float:
        return self.context.threshold

    @property
    def leader(self) -> Finding | None:
        return self.findings[0] if self.findings else None

    @property
    def suspicious(self) -> bool:
        return self.log_odds > _SUSPECTED

    @property
    def enough_to_pause(self) -> bool:
        """Checks pause for a harmless change, so it needs more evidence than a fault does."""
        return self.log_odds > _HARMLESS_THRESHOLDS * self.threshold

    def forget(self, last_s: float = math.inf) -> None:
        """Drop the evidence of onsets in the last seconds."""
        self.onsets.clear(last_s)
        self.findings = [finding for finding in self.findings if self.onsets.age_s[finding.slot]]
        if not self.findings or (self.suspect and not self.onsets.age_s[self.suspect.finding.slot]):
            self.suspect, self.log_odds, self.findings = None, 0.0, []
            self._detected_s = self._convinced_s = 0.0

    def settled(self) -> Tracks | None:
        """The tracks and their baseline with nothing left open, for saving. None while a change has no name."""
        if self.suspect is None or not self.suspect.named or self.suspect.hypothesis.cause is State.CLEAN:
            return None if self.suspicious else self.tracks
        tracks = self.tracks.copy()
        tracks.adopt(self.suspect.finding, self.onsets, self.suspect.matters)
        return tracks

    def update(self, update: Update, discount: Array | None, votes: Mapping[State, float]) -> Hypothesis | None:
        """Returns the change that the baseline follows from now on, if there is a new one.

        `votes` adds log odds to the causes that the published methods point to.
        """
        self.onsets.update(self.baseline, update, self.scorer.onset_scores, discount)
        self._blocks += 1
        if len(self.tracks.tracks) != self._followed or (self._followed and self._blocks % 8 == 4):
            self._renew_recoveries()
        self.scorer.screen()
        adopted = self._decide(self._in_context(self.scorer.findings(self.leader.slot if self.leader else None)), votes)
        self.tracks.update(self.context.doubt, retire=not (self.suspect or self.suspicious))
        return adopted

    def _renew_recoveries(self) -> None:
        recoveries, self._followed = self.tracks.recoveries(), len(self.tracks.tracks)
        self.scorer = self._known_scorer.extended(recoveries) if recoveries else self._known_scorer

    def _in_context(self, findings: list[Finding]) -> list[Finding]:
        """The findings that are possible now, with the odds that they have now, best first."""
        ages_s = self.onsets.age_s.tolist()
        weighed = [
            found._replace(log_odds=found.log_odds + self.context.extra_odds(found.hypothesis, ages_s[found.slot]))
            for found in findings
        ]
        return sorted((found for found in weighed if found.log_odds > NEVER), key=lambda found: -found.log_odds)

    def _decide(self, findings: list[Finding], votes: Mapping[State, float]) -> Hypothesis | None:
        odds: dict[State, float] = {}
        for finding in findings:
            cause = finding.hypothesis.cause
            odds[cause] = float(np.logaddexp(odds.get(cause, -math.inf), finding.log_odds + votes.get(cause, 0.0)))
        ranked = sorted(odds, key=lambda cause: -odds[cause])
        self.log_odds = odds[ranked[0]] if ranked else 0.0
        self.findings = findings
        threshold = self.threshold - (self.context.leniency(ranked[0]) if ranked else 0.0)
        # Starting an alarm takes more evidence than continuing one.
        if self.log_odds < threshold * (0.5 if self.suspect else 1.0):
            self.suspect, self._detected_s, self._convinced_s = None, 0.0, 0.0
            return None
        self._detected_s += self.baseline.dt_s
        # No signature is exact, so strong evidence must win by more.
        needed = _NAMING_MARGIN + 0.03 * self.log_odds
        last = self.suspect.hypothesis.cause if self.suspect and self.suspect.named and self.suspect.matters else None
        kept = last is not None and odds.get(last, -math.inf) > self.log_odds - needed
        if kept:
            ranked.sort(key=lambda cause: cause is not last)
        best = next(finding for finding in findings if finding.hypothesis.cause is ranked[0])
        hypothesis, rival = best.hypothesis, ranked[1] if len(ranked) > 1 else None
        margin = odds[ranked[0]] - (odds[rival] if rival else 0.0)
        mean, covariance = posterior(best, self.onsets)
        sigma = math.sqrt(covariance[0, 0])
        doubt = self.context.doubt(hypothesis.cause)
        size, smallest = float(mean[0]), hypothesis.alarm_size_at(doubt)
        convinced = self.log_odds > threshold + hypothesis.slight_odds(size)
        self._convinced_s = self._convinced_s + self.baseline.dt_s if convinced else 0.0
        dwell_s = self.context.dwell_s(hypothesis, float(self.onsets.age_s[best.slot]))
        # Ice that has just begun looks like any slight fault, and a slight fault can wait. So can a passing lead.
        leads = margin > needed + (0.0 if hypothesis.cause is State.ICING else hypothesis.slight_odds(size))
        same = self.suspect is not None and self.suspect.hypothesis.cause is hypothesis.cause
        self._leading_s = self._leading_s * same + self.baseline.dt_s if leads else 0.0
        named = kept or self._leading_s > min(dwell_s, _NAMING_S)
        lasted = self._mattered() or self._convinced_s > dwell_s
        harmful = kept or _harmless_odds(findings) < self.log_odds - needed
        stands = self._mattered() and last in (None, hypothesis.cause)
        large = size > smallest * (0.6 if stands else 1.0)
        matters = large and harmful and lasted and self.context.is_armed(hypothesis.cause)
        self.suspect = Suspect(best, size, sigma, hypothesis.basis @ mean, matters, named, rival)
        return self._adopt_when_sure(self.suspect, margin - needed, lasted)

    def _adopt_when_sure(self, suspect: Suspect, lead: float, lasted: bool) -> Hypothesis | None:
        """`lead` is by how much more than it needs the cause beats its rival."""
        best, hypothesis, named, matters = suspect.finding, suspect.hypothesis, suspect.named, suspect.matters
        sudden = best.slot < self.onsets.steps and self._detected_s > _SUDDEN_ADOPT_S and self.log_odds > self.threshold
        sudden = sudden or (hypothesis.distinct and matters)
        certain = named and lead > (0.0 if sudden else _CERTAIN_MARGIN) and self._detected_s > 1.0 and lasted
        harmless = named and (hypothesis.is_recovery or not self.context.is_armed(hypothesis.cause))
        if hypothesis.cause is State.CLEAN and not hypothesis.is_recovery:
            # Flaps that wait for a clear win get none, as the aircraft soon leaves all that the baseline knows.
            like_flaps = self.context.is_like_flaps(float(self.onsets.age_s[best.slot]))
            clear = self.enough_to_pause and suspect.size > 1.5 * hypothesis.sizes[0]
            certain, harmless = False, clear and (named or like_flaps)
        # Following a change would raise its alarm, so one that is short of the evidence for that has to wait.
        overdue = lasted and self._detected_s > _ADOPT_AFTER_S * (2 - named)
        if not (certain or harmless or overdue):
            return None
        if self.context.is_armed(hypothesis.cause):
            self.tracks.adopt(best, self.onsets, matters)
            self._renew_recoveries()
        self.forget()
        return hypothesis

    def _mattered(self) -> bool:
        return self.suspect is not None and self.suspect.matters
