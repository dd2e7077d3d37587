"""How much evidence a change needs at this moment of this flight. All figures are log odds unless they have a unit."""

import math

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.longitudinal.blockage import Blockage
from ice_detection.monitor.longitudinal.profile import Profile
from ice_detection.monitor.status import State

# With no aircraft file: the flying time that each check needs before it may raise an alarm.
ARMING_S = {State.THRUST_FAULT: 20.0, State.AIRSPEED_FAULT: 40.0, State.ICING: 60.0}
_SURFACE_ARMING_S = 30.0
_ICED_THRUST = 0.3  # the least doubt of a loss of thrust under ice, whose drag it resembles
_UNPROVEN = 0.5  # the least doubt of a fault when there is no file

# Where the model fits poorly, in proportion to the model error.
_RAISED_THRESHOLD = 6.0
_DISTINCT = 20.0  # given back to a motor that stops
_SURFACE = 4.5
_HARMLESS = -6.0
_DWELL_S = {State.THRUST_FAULT: 0.0, State.AIRSPEED_FAULT: 8.0}
_OTHER_DWELL_S = 2.0

_LEAST_DWELL_S = 0.7
_BRIEF, _BRIEF_S = -4.5, 5.0  # one sharp pull can imitate a weak elevator, and a real fault lasts

# What seems to begin with the flight is more often a file that does not suit the day.
_EARLY_S = 50.0
_EARLY = {State.ICING: -5.0, State.THRUST_FAULT: -2.0, State.AIRSPEED_FAULT: 0.0, State.CLEAN: 0.0}
_EARLY_SURFACE = -14.0
_TAKE_OFF_FLAPS_S = 120.0
_ODD_ICE, _ICE_AGE_S = -3.0, (8.0, 250.0)  # what looks like ice over seconds is a gust, and over many minutes, drift
_WITHOUT_PITOT = -20.0
_WHILE_ICED = 4.0

_HARMLESS_AGE_S = 12.0  # flaps and payloads move in seconds
_LIKE_FLAPS = -7.0  # flaps, which are common, act on force and pitch as a pitot that loses a tenth
_FLAP_TRAVEL_S, _UNTIL_LEVELLED_S = 3.0, 4.0
_THROTTLE = LONGITUDINAL.index["axial.throttle"]
_CHANCE_BLOCKAGE = 2.5  # a sound pitot reaches this now and then
_SETTLING_S, _SETTLING_SIZE = 6.0, (0.02, 0.1)  # the size is for each block: on the approach, and in travel
_FLAPS_OUT_S = 180.0  # after this the baseline has learned the aircraft as it now is


class LongitudinalContext:
    def __init__(self, baseline: Baseline, tracks: Tracks, threshold: float, informed: bool) -> None:
        self.informed = informed
        self._baseline, self._tracks = baseline, tracks
        self._threshold = threshold
        self._flown_s = 0.0
        self.profile, self.blockage = Profile(baseline.dt_s), Blockage()
        self._change: Hypothesis | None = None  # the last change of flaps or payload
        self._changed_s = -math.inf
        self._paused_until_s = 0.0

    @property
    def threshold(self) -> float:
        return self._threshold + _RAISED_THRESHOLD * self._unfamiliarity

    @property
    def paused(self) -> bool:
        """While flaps travel or a payload leaves, and on an approach with the flaps out."""
        return self._flown_s < self._paused_until_s

    @property
    def flaps_out(self) -> bool:
        """A dropped payload counts too, as flaps are taken for one now and then."""
        if self._change is None or self._flown_s - self._changed_s > _FLAPS_OUT_S:
            return False
        return bool(self._change.basis[Effect.FLAP_LIFT, 0] >= 0.0)

    @property
    def _unfamiliarity(self) -> float:
        return 1.0 if self.flaps_out else self._baseline.noise.model_error

    def update(self, block: Block) -> None:
        self._flown_s += block.dt_s
        if block.usable[AXIAL]:
            self.profile.add(
                self._baseline.residual.item(AXIAL), block.terms.item(_THROTTLE), block.velocity_ned_mps[2]
            )
        if self._baseline.pitot_trusted:
            self.blockage.update(block, self._baseline.ground_airspeed_mps(block.velocity_ned_mps))
        if self.flaps_out and self.profile.descending:
            self._paused_until_s = self._flown_s + _SETTLING_S
        if self.paused and self._change:
            travelling = self._flown_s - self._changed_s < _SETTLING_S
            self._baseline.loosen(_SETTLING_SIZE[travelling] * self._change.basis)
            self._baseline.noise.restart()

    def reconfigured(self, change: Hypothesis) -> None:
        """Flaps take seconds to travel, and the baseline has to follow them before anything is judged again."""
        self._change, self._changed_s = change, self._flown_s
        self._paused_until_s = self._flown_s + _SETTLING_S

    def is_armed(self, cause: State) -> bool:
        return self.informed or self._baseline.learned_s >= ARMING_S.get(cause, _SURFACE_ARMING_S)

    def doubt(self, cause: State) -> float:
        """From 0 to 1: how much larger and longer a change must be before it is an alarm."""
        if cause is State.ICING:
            return self._unfamiliarity
        if not self._baseline.pitot_trusted:
            return 1.0
        # Faults are sudden, so they can meet a part of the envelope that a model learned in flight has not seen.
        iced = cause is State.THRUST_FAULT and self._tracks.is_alarming(State.ICING)
        return max(self._unfamiliarity, 0.0 if self.informed else _UNPROVEN, _ICED_THRUST * iced)

    def dwell_s(self, hypothesis: Hypothesis) -> float:
        """How long the evidence must stand. A gust can imitate a small change for a moment."""
        least_s = 0.0 if hypothesis.distinct else _LEAST_DWELL_S
        if hypothesis.basis[Effect.PITOT, 0] < 0.0:
            least_s = _UNTIL_LEVELLED_S
        return least_s + _DWELL_S.get(hypothesis.cause, _OTHER_DWELL_S) * self.doubt(hypothesis.cause)

    def is_like_flaps(self, age_s: float) -> bool:
        timely = self.profile.levelled or (self.profile.approaching and age_s > _FLAP_TRAVEL_S)
        return timely and age_s < _HARMLESS_AGE_S and self.blockage.log_odds < 2.0 * _CHANCE_BLOCKAGE

    def extra_odds(self, hypothesis: Hypothesis, age_s: float) -> float:
        """What the state of the flight adds to a hypothesis whose onset is this old."""
        cause, baseline, iced = hypothesis.cause, self._baseline, self._tracks.is_alarming(State.ICING)
        extra = _LIKE_FLAPS if hypothesis.basis[Effect.PITOT, 0] < 0.0 and self.is_like_flaps(age_s) else 0.0
        if cause is State.AIRSPEED_FAULT:
            return extra + max(self.blockage.log_odds - _CHANCE_BLOCKAGE, 0.0) if baseline.pitot_trusted else NEVER
        extra += _EARLY.get(cause, _EARLY_SURFACE) * max(1.0 - (self._flown_s - age_s) / _EARLY_S, 0.0)
        if cause is State.ICING:
            extra += _ODD_ICE * (math.exp(-age_s / _ICE_AGE_S[0]) + 1.0 - math.exp(-((age_s / _ICE_AGE_S[1]) ** 2)))
            # Ice goes on changing its shape. Without the pitot, an error in the wind looks like drag.
            return extra + _WHILE_ICED * iced + (0.0 if baseline.pitot_trusted else _WITHOUT_PITOT)
        extra -= _WHILE_ICED * iced * (not hypothesis.is_recovery)
        if cause is State.CLEAN:
            # Through model error, flaps look just like a motor that stops.
            slow = age_s > _HARMLESS_AGE_S and not hypothesis.is_recovery
            raising = hypothesis.basis[Effect.FLAP_LIFT, 0] < 0.0
            nothing_out = raising and self._change is None and self._flown_s > _TAKE_OFF_FLAPS_S
            return NEVER if slow or nothing_out else extra + _HARMLESS * baseline.noise.model_error
        if cause is State.ELEVATOR_FAULT:
            # Model error is judged on the axial force, and says less of these.
            return extra + _SURFACE * baseline.noise.model_error + _BRIEF * math.exp(-age_s / _BRIEF_S)
        return extra + (_DISTINCT * self._unfamiliarity * self.profile.drop(age_s) if hypothesis.distinct else 0.0)
