"""The checks of one aircraft in cruising flight: frames in, a diagnosis out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.lateral.blocks import LateralBlock
from ice_detection.learning.learner import Learner
from ice_detection.learning.longitudinal.blocks import Block, path_alpha
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, PITCH
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.learning.longitudinal.envelope import LOAD
from ice_detection.learning.prior import Prior
from ice_detection.monitor.change.decision import ChangeTest, Suspect
from ice_detection.monitor.change.hypothesis import Hypothesis
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.lateral.check import LateralCheck
from ice_detection.monitor.longitudinal.check import LongitudinalCheck
from ice_detection.monitor.longitudinal.pitot import PitotWatch
from ice_detection.monitor.longitudinal.runaway import Runaway
from ice_detection.monitor.status import State
from ice_detection.signals import Frame

# Lift coefficients over that of level flight at the reference speed. A poor airspeed reads high ones that are no stall.
_LEARNED_LIFT_LIMIT, _POOR_LIFT_LIMIT = 2.3, 7.0
_PITOT_ICE = 0.11
_STALL_ALPHA_RAD = 0.6  # from the flight path, so with gusts and attitude error in it
_SINKING = 0.3  # of the reference speed. A stall goes on while the aircraft sinks this fast and gains no speed.
_MIN_SPEED = 0.35  # of the reference speed
_STALL_RECOVERY_S = 2.0
_CHECKS = {AXIAL: "thrust and drag", LIFT: "lift", PITCH: "pitch"}
_YIELDS_TO = 0.3  # of its own log odds: a lateral change waits for a longitudinal one that is this sure


class Cause(NamedTuple):
    state: State
    name: str  # of the hypothesis, or what is wrong with the pitot
    size: float | None


class Watch:
    def __init__(
        self, prior: Prior, aircraft: Aircraft | None, hypotheses: list[Hypothesis], config: MonitorConfig
    ) -> None:
        voltage = aircraft.propeller.nominal_voltage_v if aircraft else None
        self.learner = Learner(prior, aircraft, 1.0 / config.frame_rate_hz, voltage)
        self.baseline = self.learner.longitudinal
        self._hypotheses = hypotheses
        self._threshold = config.alarm_threshold
        self._lift_limit: float | None = None
        if aircraft is not None and aircraft.fit is None:
            self._lift_limit = 1.15 * (aircraft.cruise_airspeed_mps / aircraft.min_airspeed_mps) ** 2
        self._begin(prior.informed)

    def _begin(self, informed: bool) -> None:
        self.longitudinal = LongitudinalCheck(self.baseline, self._hypotheses, self._threshold, informed)
        self.lateral = LateralCheck(self.learner.lateral, self._threshold, informed)
        self.tests: tuple[ChangeTest, ChangeTest] = self.longitudinal.test, self.lateral.test
        self.pitot = PitotWatch(self.baseline)
        self._runaway = Runaway(self.baseline)
        self.checked_s = 0.0  # of this flight
        self.unchecked_s = 0.0  # since the last check
        self.missed: list[str] = []  # what could not be checked
        self.stalled_s = 0.0  # time left before the air is taken to be attached again
        self._waiting: LateralBlock | None = None

    def new_flight(self) -> None:
        self.learner.new_flight()
        self._begin(self.is_armed(State.ICING))

    def is_armed(self, cause: State) -> bool:
        return self.longitudinal.context.is_armed(cause)

    @property
    def disturbed(self) -> bool:
        """Something is wrong, or may be."""
        failed = bool(self.pitot.fault) or self._runaway.fault
        return failed or any(test.suspicious or test.tracks.tracks for test in self.tests)

    @property
    def unexplained(self) -> Suspect | None:
        """A change that is large enough for an alarm."""
        return next((test.suspect for test in self.tests if test.suspect and test.suspect.matters), None)

    @property
    def reconfiguring(self) -> bool:
        """Flaps or a payload have moved, or are as likely as any fault to be behind a large change."""
        test, suspect = self.longitudinal.test, self.longitudinal.test.suspect
        tied = suspect and not suspect.named and State.CLEAN in (suspect.hypothesis.cause, suspect.rival)
        return self.longitudinal.context.flaps.paused or bool(tied and test.enough_to_pause)

    def forget(self, last_s: float) -> None:
        """Drop the evidence of onsets in the last seconds: an input turned out to be bad."""
        self.longitudinal.forget(last_s)
        self.lateral.test.forget(last_s)

    def step(self, frame: Frame, pitot_frozen: bool, votes: Mapping[State, float]) -> bool:
        """True when the frame completed a check, which is most of the work."""
        trusted = self.baseline.pitot_trusted
        airspeed = self.pitot.airspeed_mps(frame, pitot_frozen)
        self._follow_stall(frame, airspeed)
        self.pitot.judge_stall(frame, self.stalled_s > 0.0)
        if trusted != self.baseline.pitot_trusted:
            self._change_airspeed_source()
            return False
        self.unchecked_s += frame.dt_s
        self._runaway.update(frame, None if self.stalled_s > 0.0 else airspeed)
        if self._runaway.fault:  # out of control, the aircraft shows every other change too
            self.forget(math.inf)
        if self.stalled_s > 0.0:
            return False
        self._waiting = self.learner.lateral_blocks.add(frame, airspeed) or self._waiting
        if block := self.learner.blocks.add(frame, airspeed):
            self._check_longitudinal(block, votes)
            self.missed = [name for channel, name in _CHECKS.items() if not block.usable[channel]]
            self.missed += [] if self.learner.lateral_blocks.is_usable(frame) else ["roll and yaw"]
            return True
        # The two checks take different frames, so that no step is long.
        waiting, self._waiting = self._waiting, None
        if waiting:
            self._check_lateral(waiting, votes)
        return waiting is not None

    def _check_longitudinal(self, block: Block, votes: Mapping[State, float]) -> None:
        if self.unchecked_s > 1.5 * block.dt_s:
            self.baseline.noise.restart()
        adopted = self.longitudinal.update(block, votes)
        if self.longitudinal.context.flaps.paused or (adopted and adopted.cause is State.THRUST_FAULT):
            self.lateral.upset()
        if block.usable[AXIAL] or block.usable[PITCH]:
            self.checked_s += block.dt_s
            self.unchecked_s = 0.0
        if not self.pitot.fault and (fault := self.longitudinal.pitot_fault()):
            self.pitot.distrust(fault)
            self._change_airspeed_source()

    def _check_lateral(self, block: LateralBlock, votes: Mapping[State, float]) -> None:
        lateral, along = self.lateral, self.longitudinal.test
        lateral.has_rudder = self.learner.lateral_blocks.has_rudder
        lateral.iced = along.tracks.is_alarming(State.ICING)
        lateral.yielding = along.suspect is not None and along.log_odds > _YIELDS_TO * lateral.test.log_odds
        lateral.update(block, self.baseline.noise.model_error if self.baseline.pitot_trusted else 1.0, votes)

    def _change_airspeed_source(self) -> None:
        self.longitudinal.drop_pitot_error()
        self.lateral.upset()
        self.learner.blocks.restart()
        self.learner.lateral_blocks.restart()
        self._waiting = None

    def _follow_stall(self, frame: Frame, airspeed_mps: float | None) -> None:
        reference_mps = self.baseline.reference_airspeed_mps
        sinking = frame.velocity_ned_mps is not None and frame.velocity_ned_mps[2] > _SINKING * reference_mps
        mushing = self.stalled_s > 0.0 and sinking and (airspeed_mps or 0.0) < reference_mps
        stalled = mushing or self._is_stalled(frame, airspeed_mps)
        self.stalled_s = _STALL_RECOVERY_S if stalled else self.stalled_s - frame.dt_s

    def _is_stalled(self, frame: Frame, airspeed_mps: float | None) -> bool:
        if airspeed_mps is None or frame.accel_mps2 is None:
            return False
        if not self.pitot.fault and path_alpha(frame, max(airspeed_mps, 1.0)) > _STALL_ALPHA_RAD:
            return True
        speed = airspeed_mps / self.baseline.reference_airspeed_mps
        return speed < _MIN_SPEED or -frame.accel_mps2[2] > GRAVITY_MPS2 * self._highest_lift() * speed * speed

    def _highest_lift(self) -> float:
        if self._lift_limit is not None:
            return self._lift_limit
        if self.baseline.noise.model_error > 0.5 or self.pitot.fault:
            return _POOR_LIFT_LIMIT
        return _LEARNED_LIFT_LIMIT * max(self.baseline.typical.item(LOAD), 1.0)

    def causes(self) -> list[Cause]:
        """Every cause that is large enough to report, the newest first."""
        found = {}
        for test in self.tests:
            suspect = test.suspect
            if suspect and suspect.named and suspect.matters:
                found[suspect.hypothesis.cause] = Cause(suspect.hypothesis.cause, suspect.hypothesis.name, suspect.size)
            for track in reversed(test.tracks.tracks):
                state = track.hypothesis.cause
                if track.alarming:
                    found[state] = Cause(state, track.hypothesis.name, test.tracks.size(state)[0])
        if self._runaway.fault:
            found[State.ELEVATOR_FAULT] = Cause(State.ELEVATOR_FAULT, "the lift does not follow the elevator", None)
        if State.ICING in found and (iced := -self.longitudinal.ice.effects()[Effect.PITOT]) > _PITOT_ICE:
            found[State.AIRSPEED_FAULT] = Cause(State.AIRSPEED_FAULT, "pitot reads low", float(iced))
        if self.pitot.fault:
            found[State.AIRSPEED_FAULT] = Cause(State.AIRSPEED_FAULT, self.pitot.fault, None)
        return list(found.values())
