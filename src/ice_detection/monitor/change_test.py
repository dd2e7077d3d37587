"""The joint change test: has anything changed, and which cause explains all six channels best?"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ice_detection.learning.baseline import FLIGHT, Baseline
from ice_detection.learning.blocks import Block
from ice_detection.learning.channels import AXIAL, Array
from ice_detection.learning.effects import Effect
from ice_detection.monitor.hypotheses import Hypothesis
from ice_detection.monitor.onsets import STEPS, Onsets
from ice_detection.monitor.scoring import Finding, Scorer, posterior, smallest_size
from ice_detection.monitor.status import State
from ice_detection.monitor.tracks import Tracks

_MODEL_ERROR_ODDS = 6.0  # added to the threshold where the model fits poorly
_UNPROVEN = 0.5
_ICED_ODDS = 4.0
_EARLY_ODDS, _EARLY_S = 5.0, 75.0
_SURFACES = (State.ELEVATOR_FAULT, State.AILERON_FAULT, State.RUDDER_FAULT)
_SETTLING_S, _SETTLING_SIZE = 6.0, 0.1
_APPROACH_SINK_MPS = 0.5
_SURFACE_ODDS = 9.0
_HARMLESS_ODDS = 6.0
_BLIND_ODDS = 20.0
_DISTINCT_ODDS = 9.0
_DISTINCT_AGE_S = (0.8, 5.0)
_MODEL_ERROR_DWELL_S = {State.THRUST_FAULT: 0.0, State.AIRSPEED_FAULT: 5.0}  # others wait 2 s
_UNCONFIRMED_ODDS = 4.0  # against ice, for the severity shown before an alarm
_SUSPECTED = 6.0  # log odds above which nothing slow is learned
_NAMING_MARGIN = 3.5  # over the next cause
_CERTAIN_MARGIN = 20.0
_ADOPT_AFTER_S = 35.0
_SUDDEN_ADOPT_S = 3.0
_LOOK_BACK_S = {State.ICING: 60.0, State.THRUST_FAULT: 5.0}  # for the smallest change that would show

# With no aircraft file: the flying time that each check needs before it may raise an alarm.
_FIRST_LOOK_S = 12.0
ARMING_S = {State.THRUST_FAULT: 20.0, State.AIRSPEED_FAULT: 40.0, State.ICING: 60.0}
_SURFACE_ARMING_S = 30.0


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
        self._threshold = threshold
        self.log_odds = 0.0
        self.suspect: Suspect | None = None
        self.smallest: dict[State, float] = {}
        self.unconfirmed_ice = (0.0, 0.05)  # severity and its standard deviation, short of a detection
        self._informed = informed
        self._onsets = Onsets()
        self._scorer = self._known_scorer = Scorer(hypotheses)
        self._leading_slot: int | None = None
        self._detected_s = 0.0
        self._blocks = 0
        self._followed = 0
        self._settling: Hypothesis | None = None
        self._last_settled: Hypothesis | None = None
        self._settled_s = 0.0

    @property
    def threshold(self) -> float:
        return self._threshold + _MODEL_ERROR_ODDS * self._unfamiliarity

    @property
    def paused(self) -> bool:
        """While flaps travel or a payload leaves, and on an approach with the flaps out."""
        return self._settling is not None

    @property
    def _flaps_out(self) -> bool:
        return bool(self.baseline.x[FLIGHT.start + Effect.FLAP_LIFT] > 0.1)

    @property
    def _unfamiliarity(self) -> float:
        """With the flaps out, it is another aircraft than the one that was learned."""
        return 1.0 if self._flaps_out else self.baseline.noise.model_error

    @property
    def suspicious(self) -> bool:
        return self.log_odds > _SUSPECTED

    def is_armed(self, cause: State) -> bool:
        return self._informed or self.baseline.learned_s >= ARMING_S.get(cause, _SURFACE_ARMING_S)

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
        if not self._informed and baseline.learned_s < _FIRST_LOOK_S:
            return
        if self._flaps_out and block.velocity_ned_mps[2] > _APPROACH_SINK_MPS:
            self._settling, self._settled_s = self._last_settled, 0.0
        if self._settling is not None:
            self._settle(self._settling)
            return
        onsets.update(baseline, update, self._scorer.onset_scores)
        if self._blocks == 0 and (self._informed or baseline.learned_s > 2.0 * _FIRST_LOOK_S):
            onsets.first = 0
        self._blocks += 1
        if len(self.tracks.tracks) != self._followed or (self._followed and self._blocks % 8 == 4):
            self._renew_recoveries()
        self._scorer.screen(onsets)
        if self._blocks % 8 == 1:
            self._measure_sensitivity(block.usable[AXIAL])
        findings = self._scorer.findings(onsets, self._leading_slot)
        self._decide([finding for finding in findings if self._is_possible(finding.hypothesis)], votes)
        self.tracks.update(self._doubt)
        self._estimate_unconfirmed_ice()

    def _settle(self, hypothesis: Hypothesis) -> None:
        """Flaps take seconds to travel, and the baseline has to follow them before anything is judged again."""
        self.baseline.loosen(_SETTLING_SIZE * hypothesis.basis)
        self.baseline.noise.restart()
        self._settled_s += self.baseline.dt_s
        if self._settled_s > _SETTLING_S:
            self._settling, self._settled_s = None, 0.0

    def _is_possible(self, hypothesis: Hypothesis) -> bool:
        return hypothesis.cause is not State.AIRSPEED_FAULT or self.baseline.pitot_trusted

    def _renew_recoveries(self) -> None:
        recoveries, self._followed = self.tracks.recoveries(), len(self.tracks.tracks)
        self._scorer = self._known_scorer.extended(recoveries) if recoveries else self._known_scorer

    def _in_context(self, finding: Finding) -> Finding:
        """The odds that depend on the state of the flight."""
        hypothesis, age_s, extra = finding.hypothesis, self._onsets.age_s[finding.slot], 0.0
        # A change that model error cannot imitate does not pay for it, once it is more than a spike.
        if hypothesis.distinct and _DISTINCT_AGE_S[0] < age_s < _DISTINCT_AGE_S[1]:
            extra += _DISTINCT_ODDS * self._unfamiliarity
        # Model error is judged on the axial force, and says less of the surfaces. Early on, the gusts are unmeasured.
        if hypothesis.cause in _SURFACES:
            extra += _SURFACE_ODDS * self.baseline.noise.model_error
            extra -= _EARLY_ODDS * max(1.0 - self._blocks * self.baseline.dt_s / _EARLY_S, 0.0)
        # Through model error, flaps look just like a motor that stops.
        if hypothesis.cause is State.CLEAN:
            extra -= _HARMLESS_ODDS * self.baseline.noise.model_error
        # Without the pitot, an error in the wind looks like drag.
        if hypothesis.cause is State.ICING and not self.baseline.pitot_trusted:
            extra -= _BLIND_ODDS
        # Ice that is there goes on changing its shape, which is likelier than a second trouble.
        if any(track.alarming and track.hypothesis.cause is State.ICING for track in self.tracks.tracks):
            if hypothesis.cause is State.ICING:
                extra += _ICED_ODDS
            elif hypothesis.cause is not State.AIRSPEED_FAULT and hypothesis in self.hypotheses:
                extra -= _ICED_ODDS
        return finding._replace(log_odds=finding.log_odds + extra)

    def _decide(self, findings: list[Finding], votes: Mapping[State, float]) -> None:
        odds: dict[State, float] = {}
        findings = sorted(map(self._in_context, findings), key=lambda finding: -finding.log_odds)
        for finding in findings:
            cause = finding.hypothesis.cause
            odds[cause] = float(np.logaddexp(odds.get(cause, -math.inf), finding.log_odds + votes.get(cause, 0.0)))
        ranked = sorted(odds, key=lambda cause: -odds[cause])
        self.log_odds = odds[ranked[0]] if ranked else 0.0
        self._leading_slot = findings[0].slot if findings else None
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
        doubt = self._doubt(hypothesis.cause)
        lasted = self._mattered() or self._detected_s > _MODEL_ERROR_DWELL_S.get(hypothesis.cause, 2.0) * doubt
        size, smallest = float(mean[0]), hypothesis.alarm_size_at(doubt)
        harmful = (kept and self._mattered()) or odds.get(State.CLEAN, -math.inf) < self.log_odds - needed
        large = size > smallest * (0.6 if self._mattered() else 1.0)
        matters = large and harmful and lasted and self.is_armed(hypothesis.cause)
        self.suspect = Suspect(best, size, sigma, hypothesis.basis @ mean, matters, named, rival)

        harmless = hypothesis.cause is State.CLEAN or not self.is_armed(hypothesis.cause)
        sudden = best.slot < STEPS and self._detected_s > _SUDDEN_ADOPT_S and self.log_odds > self.threshold
        sudden = sudden or (hypothesis.distinct and matters)
        certain = margin > needed + (0.0 if sudden else _CERTAIN_MARGIN) and self._detected_s > 1.0 and lasted
        if certain or self._detected_s > _ADOPT_AFTER_S * (1.0 if named else 2.0) or (harmless and named):
            if self.is_armed(hypothesis.cause):
                self.tracks.adopt(best, self._onsets, matters)
                self._renew_recoveries()
            if hypothesis.cause is State.CLEAN and hypothesis in self.hypotheses:
                self._settling = self._last_settled = hypothesis
            self._detected_s = 0.0
            self.forget()

    def _doubt(self, cause: State) -> float:
        """Faults are sudden, so they can meet a part of the envelope that a model learned in flight has not seen."""
        if cause is not State.ICING and not self.baseline.pitot_trusted:
            return 1.0
        unproven = _UNPROVEN if not self._informed and cause is not State.ICING else 0.0
        return max(self._unfamiliarity, unproven)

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
                size = max(size, self.hypotheses[index].alarm_size_at(self._doubt(cause)))
                self.smallest[cause] = self.smallest.get(cause, size) * 0.9 + 0.1 * size
