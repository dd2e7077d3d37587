"""The longitudinal check of one flight: blocks in; ice, and faults of the motor, elevator and pitot, out."""

import math
from collections.abc import Mapping

import numpy as np

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change.decision import ChangeTest
from ice_detection.monitor.change.hypothesis import Hypothesis
from ice_detection.monitor.change.scoring import Finding, posterior
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.longitudinal.context import LongitudinalContext
from ice_detection.monitor.longitudinal.ice import IceGauge
from ice_detection.monitor.status import State

_STEPS, _RAMPS = 9, 11
_FIRST_LOOK_S = 12.0  # with no file, the signatures mean nothing before this
_DISCOUNT = np.array([3.0, 3.0, 2.0, 3.0])  # for each channel, where the model fits poorly
_PITOT_LEAD_S, _PITOT_ODDS = 1.0, 40.0
_PITOT_SIZE, _PITOT_RATE = 0.03, 0.007  # slower errors may be part of ice, and are followed instead
_MAYBE_BLOCKED_ODDS, _BLOCKED_ODDS = 11.0, 16.0
_PITOT_LOST = 0.35  # of its reading, to ice


class LongitudinalCheck:
    def __init__(self, baseline: Baseline, hypotheses: list[Hypothesis], threshold: float, informed: bool) -> None:
        tracks = Tracks(baseline)
        self.baseline = baseline
        self.context = LongitudinalContext(baseline, tracks, threshold, informed)
        self.test = ChangeTest(tracks, hypotheses, self.context, _STEPS, _RAMPS)
        self.ice = IceGauge(self.test, baseline.signatures)
        self._pitot_leads_s = 0.0
        self._blocks = 0

    def forget(self, last_s: float) -> None:
        """An input turned out to be bad."""
        self.test.forget(last_s)
        self.baseline.noise.restart()

    def drop_pitot_error(self) -> None:
        """The airspeed has another source now. What the baseline and its wind had absorbed of the error goes too."""
        if finding := self._pitot_finding():
            self.test.tracks.adopt(finding, self.test.onsets, False)
        self.test.tracks.discard(State.AIRSPEED_FAULT)
        self.forget(math.inf)

    def update(self, block: Block, votes: Mapping[State, float]) -> Hypothesis | None:
        """Returns the change that the baseline follows from now on, if there is a new one."""
        baseline, context, test = self.baseline, self.context, self.test
        update = baseline.update(block, steady=not test.suspicious)
        if not context.informed and baseline.learned_s < _FIRST_LOOK_S:
            return None
        context.update(block)
        if context.flaps.paused:
            return None
        model_error = baseline.noise.model_error
        adopted = test.update(update, model_error * _DISCOUNT if model_error else None, votes)
        if self._blocks == 0 and (context.informed or baseline.learned_s > 2.0 * _FIRST_LOOK_S):
            test.onsets.first = 0
        self._blocks += 1
        if self._blocks % 8 == 1:
            self.ice.measure_sensitivity(block.usable[AXIAL])
        self._pitot_leads_s = self._pitot_leads_s + block.dt_s if self._pitot_leads() else 0.0
        if adopted:
            baseline.noise.restart()
            if adopted.cause is State.CLEAN and not adopted.is_recovery:
                context.flaps.moved(adopted)
        return adopted

    def _pitot_finding(self) -> Finding | None:
        """The pitot's, if there is a change and no other fault explains it better."""
        best = next((found for found in self.test.findings if found.hypothesis.cause is not State.CLEAN), None)
        return best if self.test.suspect and best and best.hypothesis.cause is State.AIRSPEED_FAULT else None

    def _pitot_leads(self) -> bool:
        finding, onsets = self._pitot_finding(), self.test.onsets
        if finding is None:
            return False
        size = float(posterior(finding, onsets)[0][0])
        quick = self.context.blockage.log_odds > _MAYBE_BLOCKED_ODDS or size > _PITOT_RATE * onsets.age_s[finding.slot]
        return size > _PITOT_SIZE and bool(quick)

    def pitot_fault(self) -> str:
        """Why the pitot should no longer be used. One that ices with the wing is corrected while it can be."""
        test, suspect = self.test, self.test.suspect
        if not (test.tracks.tracks or suspect or self.context.flaps.out):
            return ""
        if self.context.blockage.log_odds > _BLOCKED_ODDS:
            return "the pitot is blocked: its reading does not follow the aircraft"
        if test.tracks.effects(State.ICING)[Effect.PITOT] < -_PITOT_LOST:
            return "pitot reads low"
        for track in test.tracks.tracks:
            if track.alarming and track.hypothesis.cause is State.AIRSPEED_FAULT:
                return track.hypothesis.name
        # A blocked pitot misleads the autopilot, and its error soon outgrows every signature. So it is not waited for.
        doubt, finding = self.context.doubt(State.AIRSPEED_FAULT), self._pitot_finding()
        wait_s = _PITOT_LEAD_S + self.context.dwell_s(finding.hypothesis, 0.0) if finding else math.inf
        led = self._pitot_leads_s > wait_s and test.log_odds > _PITOT_ODDS * (1.0 + doubt)
        named = suspect and suspect.named and suspect.matters and suspect.hypothesis.cause is State.AIRSPEED_FAULT
        if (led or (named and test.log_odds > _PITOT_ODDS)) and self.context.is_armed(State.AIRSPEED_FAULT):
            return "the pitot reading does not follow the forces on the aircraft"
        return ""
