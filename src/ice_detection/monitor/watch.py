"""The checks of one aircraft in cruising flight: frames in, a diagnosis out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.baseline import Baseline
from ice_detection.learning.blocks import BlockBuilder, path_alpha
from ice_detection.learning.channels import AXIAL, PITCH, Array
from ice_detection.learning.effects import Effect
from ice_detection.learning.prior import Prior
from ice_detection.monitor.change_test import ChangeTest
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.hypotheses import Hypothesis
from ice_detection.monitor.pitot import PitotWatch
from ice_detection.monitor.status import State
from ice_detection.signals import Frame

# Lift coefficients over that of level flight at the reference speed. A poor airspeed reads high ones that are no stall.
_LEARNED_LIFT_LIMIT, _POOR_LIFT_LIMIT = 2.3, 7.0
_PITOT_ICE, _PITOT_LOST = 0.07, 0.35
_STALL_ALPHA_RAD = 0.6  # from the flight path, so with gusts and attitude error in it
_PITOT_CERTAIN_ODDS = 45.0
_MIN_SPEED = 0.35  # of the reference speed
_STALL_RECOVERY_S = 1.0


class Cause(NamedTuple):
    state: State
    name: str  # of the hypothesis, or what is wrong with the pitot
    size: float | None


class Watch:
    def __init__(
        self, prior: Prior, aircraft: Aircraft | None, hypotheses: list[Hypothesis], config: MonitorConfig
    ) -> None:
        voltage = aircraft.propeller.nominal_voltage_v if aircraft else None
        self.blocks = BlockBuilder(prior.reference_airspeed_mps, voltage, 1.0 / config.frame_rate_hz)
        self.baseline = Baseline(prior, aircraft, self.blocks.dt_s)
        self._hypotheses = hypotheses
        self._threshold = config.alarm_threshold
        self._lift_limit: float | None = None
        if aircraft is not None and aircraft.fit is None:
            self._lift_limit = 1.3 * (aircraft.cruise_airspeed_mps / aircraft.min_airspeed_mps) ** 2
        self._begin(prior.informed)

    def _begin(self, informed: bool) -> None:
        self.test = ChangeTest(self.baseline, self._hypotheses, self._threshold, informed)
        self.pitot = PitotWatch(self.baseline)
        self.checked_s = 0.0  # of this flight
        self.unchecked_s = 0.0  # since the last check
        self.usable: tuple[bool, ...] = ()
        self.stalled_s = 0.0  # time left before the air is taken to be attached again

    def new_flight(self) -> None:
        self.baseline.new_flight()
        self._begin(self.test.is_armed(State.ICING))

    def step(self, frame: Frame, pitot_frozen: bool, votes: Mapping[State, float]) -> bool:
        """True when the frame completed a block, which is most of the work."""
        trusted = self.baseline.pitot_trusted
        airspeed = self.pitot.airspeed_mps(frame, pitot_frozen)
        if trusted != self.baseline.pitot_trusted:
            self._change_airspeed_source()
            return False
        self.unchecked_s += frame.dt_s
        self.stalled_s = _STALL_RECOVERY_S if self._is_stalled(frame, airspeed) else self.stalled_s - frame.dt_s
        block = self.blocks.add(frame, None if self.stalled_s > 0.0 else airspeed)
        if block is None:
            return False
        if self.unchecked_s > 1.5 * block.dt_s:
            self.baseline.noise.restart()
        self.usable = block.usable
        self.test.update(block, votes)
        if block.usable[AXIAL] or block.usable[PITCH]:
            self.checked_s += block.dt_s
            self.unchecked_s = 0.0
        self._judge_pitot()
        return True

    def _change_airspeed_source(self) -> None:
        self.test.tracks.discard(State.AIRSPEED_FAULT)
        self.test.forget()
        self.blocks.restart()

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
        return _LEARNED_LIFT_LIMIT * max(self.baseline.envelope.typical_lift, 1.0)

    def causes(self) -> list[Cause]:
        """Every cause that is large enough to report, the newest first."""
        found = {}
        suspect = self.test.suspect
        if suspect and suspect.named and suspect.matters:
            found[suspect.hypothesis.cause] = Cause(suspect.hypothesis.cause, suspect.hypothesis.name, suspect.size)
        for track in reversed(self.test.tracks.tracks):
            state = track.hypothesis.cause
            if track.alarming:
                found[state] = Cause(state, track.hypothesis.name, self.test.tracks.size(state)[0])
        if State.ICING in found and (iced := -self._ice_effects()[Effect.PITOT]) > _PITOT_ICE:
            found[State.AIRSPEED_FAULT] = Cause(State.AIRSPEED_FAULT, "pitot reads low", float(iced))
        if self.pitot.fault:
            found[State.AIRSPEED_FAULT] = Cause(State.AIRSPEED_FAULT, self.pitot.fault, None)
        return list(found.values())

    def _judge_pitot(self) -> None:
        """Stop using a pitot that is followed as failed. One that ices with the wing is corrected while it can be."""
        tracks, suspect = self.test.tracks, self.test.suspect
        if self.pitot.fault or not (tracks.tracks or suspect):
            return
        if self.test.pitot_has_failed:
            self.pitot.distrust("the pitot reading does not follow the forces on the aircraft")
        named = suspect is not None and suspect.named and suspect.matters and self.test.log_odds > _PITOT_CERTAIN_ODDS
        if suspect and named and suspect.hypothesis.cause is State.AIRSPEED_FAULT:
            self.pitot.distrust(suspect.hypothesis.name)
        if tracks.effects(State.ICING)[Effect.PITOT] < -_PITOT_LOST:
            self.pitot.distrust("pitot reads low")
        for track in tracks.tracks:
            if track.alarming and track.hypothesis.cause is State.AIRSPEED_FAULT:
                self.pitot.distrust(track.hypothesis.name)
        if self.pitot.fault:
            self._change_airspeed_source()

    def _ice_effects(self) -> Array:
        effects, suspect = self.test.tracks.effects(State.ICING), self.test.suspect
        return effects + suspect.effects if suspect and suspect.hypothesis.cause is State.ICING else effects

    def ice(self) -> tuple[float, float, float, float]:
        """Severity, its standard deviation, and the drag increase and lift loss at the present angle of attack."""
        severity, sigma = self.test.tracks.size(State.ICING)
        effects, suspect = self._ice_effects(), self.test.suspect
        if suspect and suspect.hypothesis.cause is State.ICING:
            severity, sigma = severity + suspect.size, math.hypot(sigma, suspect.sigma)
        elif not sigma:
            severity, sigma = self.test.unconfirmed_ice
        parasite, induced = self.baseline.signatures.drag_parts_mps2
        by_slope, at_zero = self.baseline.signatures.lift_parts
        drag = (effects[Effect.PARASITE_DRAG] * parasite + effects[Effect.INDUCED_DRAG] * induced) / max(
            parasite + induced, 1e-3
        )
        lift = (effects[Effect.LIFT_SLOPE] * by_slope + effects[Effect.ZERO_LIFT] * at_zero) / max(
            by_slope + at_zero, 0.5
        )
        return max(severity, 0.0), sigma, max(float(drag), 0.0), min(max(-float(lift), 0.0), 1.0)
