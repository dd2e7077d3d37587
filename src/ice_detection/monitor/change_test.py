"""The joint change test: has anything changed, and which cause explains all six channels best?"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ice_detection.learning.baseline import Baseline
from ice_detection.learning.blocks import Block
from ice_detection.learning.channels import AXIAL, Array
from ice_detection.monitor.context import Context
from ice_detection.monitor.hypotheses import NEVER, Hypothesis
from ice_detection.monitor.onsets import STEPS, Onsets
from ice_detection.monitor.scoring import Finding, Scorer, posterior, smallest_size
from ice_detection.monitor.status import State
from ice_detection.monitor.tracks import Tracks

_UNCONFIRMED_ODDS = 4.0  # against ice, for the severity shown before an alarm
_SUSPECTED = 6.0  # log odds above which nothing slow is learned
_PITOT_LEAD_S, _PITOT_ODDS = 2.0, 40.0
_PITOT_SIZE, _PITOT_RATE = 0.03, 0.003  # slower errors may be part of ice, and are followed instead
_NAMING_MARGIN = 3.5  # over the next cause
_CERTAIN_MARGIN = 20.0
_ADOPT_AFTER_S = 35.0
_SUDDEN_ADOPT_S = 3.0
_LOOK_BACK_S = {State.ICING: 60.0, State.THRUST_FAULT: 5.0}  # for the smallest change that would show
_FIRST_LOOK_S = 12.0  # with no file, the signatures mean nothing before this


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


class ChangeTest:
    def __init__(self, baseline: Baseline, hypotheses: list[Hypothesis], threshold: float, informed: bool) -> None:
        self.baseline = baseline
        self.tracks = Tracks(baseline)
        self.hypotheses = hypotheses
        self.context = Context(baseline, threshold, informed)
        self.log_odds = 0.0
        self.suspect: Suspect | None = None
        self.smallest: dict[State, float] = {}
        self.unconfirmed_ice = (0.0, 0.05)  # severity and its standard deviation, short of a detection
        self._onsets = Onsets()
        self._scorer = self._known_scorer = Scorer(hypotheses)
        self._leading_slot: int | None = None
        self._detected_s = 0.0
        self._pitot_leads_s = 0.0
        self._blocks = 0
        self._followed = 0

    @property
    def threshold(self) -> float:
        return self.context.threshold

    @property
    def suspicious(self) -> bool:
        return self.log_odds > _SUSPECTED

    @property
    def pitot_has_failed(self) -> bool:
        """A blocked pitot misleads the autopilot, and its error soon outgrows every signature."""
        doubt = self.context.doubt(State.AIRSPEED_FAULT)
        sure = self._pitot_leads_s > _PITOT_LEAD_S * (1.0 + 2.0 * doubt) and self.log_odds > _PITOT_ODDS * (1.0 + doubt)
        return sure and self.is_armed(State.AIRSPEED_FAULT)

    def is_armed(self, cause: State) -> bool:
        return self.context.is_armed(cause)

    def forget(self, last_s: float = math.inf) -> None:
        """Drop the evidence of onsets in the last seconds: an input turned out to be bad."""
        self._onsets.clear(last_s)
        self.baseline.noise.restart()
        if self._leading_slot is None or not self._onsets.age_s[self._leading_slot]:
            self.suspect, self.log_odds, self._leading_slot = None, 0.0, None

    def settled(self) -> Tracks | None:
        """The tracks and their baseline with nothing left open, for saving. None while a change has no name."""
        if self.suspect is None or not self.suspect.named or self.suspect.hypothesis.cause is State.CLEAN:
            return None if self.suspicious else self.tracks
        tracks = self.tracks.copy()
        tracks.adopt(self.suspect.finding, self._onsets, self.suspect.matters)
        return tracks

    def update(self, block: Block, votes: Mapping[State, float]) -> None:
        """`votes` adds log odds to the causes that the published methods point to."""
        baseline, onsets = self.baseline, self._onsets
        update = baseline.update(block, steady=not self.suspicious)
        if not self.context.informed and baseline.learned_s < _FIRST_LOOK_S:
            return
        self.context.update(block)
        if self.context.paused:
            return
        onsets.update(baseline, update, self._scorer.onset_scores)
        if self._blocks == 0 and (self.context.informed or baseline.learned_s > 2.0 * _FIRST_LOOK_S):
            onsets.first = 0
        self._blocks += 1
        if len(self.tracks.tracks) != self._followed or (self._followed and self._blocks % 8 == 4):
            self._renew_recoveries()
        self._scorer.screen(onsets)
        if self._blocks % 8 == 1:
            self._measure_sensitivity(block.usable[AXIAL])
        findings = self._scorer.findings(onsets, self._leading_slot)
        self._decide(self._in_context(findings), votes)
        self.tracks.update(self.context.doubt)
        self._estimate_unconfirmed_ice()

    def _renew_recoveries(self) -> None:
        recoveries, self._followed = self.tracks.recoveries(), len(self.tracks.tracks)
        self._scorer = self._known_scorer.extended(recoveries) if recoveries else self._known_scorer

    def _in_context(self, findings: list[Finding]) -> list[Finding]:
        """The findings that are possible now, with the odds that they have now, best first."""
        ages_s, iced = self._onsets.age_s, self.tracks.is_alarming(State.ICING)
        weighed = [
            found._replace(
                log_odds=found.log_odds + self.context.extra_odds(found.hypothesis, ages_s[found.slot], iced)
            )
            for found in findings
        ]
        return sorted((found for found in weighed if found.log_odds > NEVER), key=lambda found: -found.log_odds)

    def _decide(self, findings: list[Finding], votes: Mapping[State, float]) -> None:
        odds: dict[State, float] = {}
        for finding in findings:
            cause = finding.hypothesis.cause
            odds[cause] = float(np.logaddexp(odds.get(cause, -math.inf), finding.log_odds + votes.get(cause, 0.0)))
        ranked = sorted(odds, key=lambda cause: -odds[cause])
        self.log_odds = odds[ranked[0]] if ranked else 0.0
        self._leading_slot = findings[0].slot if findings else None
        self._pitot_leads_s = self._pitot_leads_s + self.baseline.dt_s if self._is_quick_pitot(findings) else 0.0
        # Starting an alarm takes more evidence than continuing one.
        if self.log_odds < self.threshold * (0.5 if self.suspect else 1.0):
            self.suspect, self._detected_s = None, 0.0
            return
        self._detected_s += self.baseline.dt_s
        # No signature is exact, so strong evidence must win by more.
        needed = _NAMING_MARGIN + 0.03 * self.log_odds
        last = self.suspect.hypothesis.cause if self.suspect and self.suspect.named else None
        kept = last is not None and odds.get(last, -math.inf) > self.log_odds - needed
        if kept:
            ranked.sort(key=lambda cause: cause is not last)
        best = next(finding for finding in findings if finding.hypothesis.cause is ranked[0])
        hypothesis, rival = best.hypothesis, ranked[1] if len(ranked) > 1 else None
        margin = odds[ranked[0]] - (odds[rival] if rival else 0.0)
        named = margin > needed or kept
        mean, covariance = posterior(best, self._onsets)
        sigma = math.sqrt(covariance[0, 0])
        doubt = self.context.doubt(hypothesis.cause)
        lasted = self._mattered() or self._detected_s > self.context.dwell_s(hypothesis)
        size, smallest = float(mean[0]), hypothesis.alarm_size_at(doubt)
        harmful = (kept and self._mattered()) or odds.get(State.CLEAN, -math.inf) < self.log_odds - needed
        large = size > smallest * (0.6 if self._mattered() else 1.0)
        lasted = lasted and (self._mattered() or self.log_odds > self.threshold)
        matters = large and harmful and lasted and self.is_armed(hypothesis.cause)
        self.suspect = Suspect(best, size, sigma, hypothesis.basis @ mean, matters, named, rival)
        self._adopt_when_sure(self.suspect, margin - needed, lasted)

    def _adopt_when_sure(self, suspect: Suspect, lead: float, lasted: bool) -> None:
        """`lead` is by how much more than it needs the cause beats its rival."""
        best, hypothesis, named, matters = suspect.finding, suspect.hypothesis, suspect.named, suspect.matters
        harmless = hypothesis.cause is State.CLEAN or not self.is_armed(hypothesis.cause)
        sudden = best.slot < STEPS and self._detected_s > _SUDDEN_ADOPT_S and self.log_odds > self.threshold
        sudden = sudden or (hypothesis.distinct and matters)
        certain = lead > (0.0 if sudden else _CERTAIN_MARGIN) and self._detected_s > 1.0 and lasted
        if certain or self._detected_s > _ADOPT_AFTER_S * (1.0 if named else 2.0) or (harmless and named):
            if self.is_armed(hypothesis.cause):
                self.tracks.adopt(best, self._onsets, matters)
                self._renew_recoveries()
            if hypothesis.cause is State.CLEAN and not hypothesis.is_recovery:
                self.context.reconfigured(hypothesis)
            self._detected_s = 0.0
            self.forget()

    def _is_quick_pitot(self, findings: list[Finding]) -> bool:
        if not findings or findings[0].hypothesis.cause is not State.AIRSPEED_FAULT or self.log_odds < self.threshold:
            return False
        best = findings[0]
        return best.size > _PITOT_SIZE and bool(best.size > _PITOT_RATE * self._onsets.age_s[best.slot])

    def _mattered(self) -> bool:
        return self.suspect is not None and self.suspect.matters

    def _estimate_unconfirmed_ice(self) -> None:
        """The ice that the evidence allows, weighted by the odds that there is any."""
        slot = self._scorer.best_ramp(0)
        strength, scale = float(self._scorer.strength[slot, 0]), float(self._onsets.scale()[slot])
        match = float(self._onsets.correlation[slot] @ self.hypotheses[0].basis[:, 0]) / scale
        variance = 1.0 / (strength + 0.05**-2)
        size = max(match * variance, 0.0)
        weight = 1.0 / (1.0 + math.exp(_UNCONFIRMED_ODDS - min(0.5 * size * size / variance, 30.0)))
        unseen = 0.2 * self.smallest.get(State.ICING, 0.15)
        self.unconfirmed_ice = (weight * size, math.sqrt(weight * (variance + (1.0 - weight) * size**2) + unseen**2))

    def _measure_sensitivity(self, has_axial: bool) -> None:
        ages = self._onsets.age_s
        for cause, look_back_s in _LOOK_BACK_S.items():
            first, stop = (STEPS, len(ages)) if cause is State.ICING else (0, STEPS)
            slot = first + int(np.argmin(np.abs(np.log((ages[first:stop] + 0.1) / look_back_s))))
            index = next(i for i, hypothesis in enumerate(self.hypotheses) if hypothesis.cause is cause)
            size = smallest_size(self._scorer.strength[slot, index], self.threshold + 4.0)
            if ages[slot] > 0.4 * look_back_s and (has_axial or cause is State.ICING):
                size = max(size, self.hypotheses[index].alarm_size_at(self.context.doubt(cause)))
                self.smallest[cause] = self.smallest.get(cause, size) * 0.9 + 0.1 * size
