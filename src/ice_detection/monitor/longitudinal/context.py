"""How much evidence a change needs at this moment of this flight. All figures are log odds unless they have a unit."""

import math

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AIRSPEED
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.longitudinal.blockage import Blockage
from ice_detection.monitor.longitudinal.flaps import Flaps
from ice_detection.monitor.longitudinal.jump import PitotJump
from ice_detection.monitor.longitudinal.profile import Profile
from ice_detection.monitor.status import State

# With no aircraft file: the flying time that each check needs before it may raise an alarm.
ARMING_S = {State.THRUST_FAULT: 20.0, State.AIRSPEED_FAULT: 40.0, State.ICING: 60.0}
_ELEVATOR_ARMING_S = 30.0
# The least doubt of a fault when there is no file, and of a loss of thrust under ice, whose drag it resembles.
_UNPROVEN, _ICED_THRUST = 0.5, 0.3

# Ice takes half a minute to show, so chance has far fewer tries at it than at a sudden fault.
# With no file, flight at a new speed imitates it too.
_ICE_LENIENCY = 1.5

# Where the model fits poorly, in proportion to the model error.
_RAISED_THRESHOLD = 6.0
_POOR_FIT = {
    State.ELEVATOR_FAULT: 4.5,  # model error is judged on the axial force, and says less of pitch
    State.CLEAN: -6.0,  # through it, flaps look just like a motor that stops
}
_STOPPED_MOTOR = 20.0
_DWELL_S = {State.THRUST_FAULT: 0.0, State.AIRSPEED_FAULT: 8.0}
_OTHER_DWELL_S = 2.0

# A gust or one sharp pull can imitate a small change for a moment, and sensor drift imitates ice over many minutes.
_LEAST_DWELL_S, _ICE_DWELL_S = 0.7, 1.3
_BRIEF = {State.ICING: (-3.0, 8.0), State.ELEVATOR_FAULT: (-4.5, 5.0)}  # odds, and the seconds in which they fade
_SLOW_ICE, _SLOW_ICE_S = -5.0, 250.0

# What seems to begin with the flight is more often a file that does not suit the day.
_EARLY_S = 50.0
_EARLY = {State.ICING: -5.0, State.THRUST_FAULT: -2.0, State.ELEVATOR_FAULT: -14.0}

# Flaps act on force and pitch as sudden ice does, or a pitot that loses a tenth. These wait to see whether it stops.
_LIKE_FLAPS, _FLAPS_WAIT_S, _SUDDEN_ICE_S = -7.0, 4.0, 7.0
_CHANCE_BLOCKAGE = 2.5  # a sound pitot reaches this now and then

_WHILE_ICED = 4.0  # for ice and against all else: it goes on changing its shape
_WITHOUT_THRUST, _MOTOR_SETTLES_S = -6.0, 45.0  # a motor that is still failing looks like growing drag
_WITHOUT_PITOT = -20.0  # an error in the wind then looks like drag


class LongitudinalContext:
    def __init__(self, baseline: Baseline, tracks: Tracks, threshold: float, informed: bool) -> None:
        self.informed = informed
        self._baseline, self._tracks, self._threshold = baseline, tracks, threshold
        self._flown_s = 0.0
        self._profile = Profile(baseline.dt_s)
        self._jump = PitotJump(baseline.dt_s)
        self.flaps, self.blockage = Flaps(baseline, self._profile, self._jump), Blockage()

    def update(self, block: Block) -> None:
        self._flown_s += block.dt_s
        self._profile.add(block, self._baseline.residual, self._baseline.typical)
        if self._baseline.pitot_trusted:
            self.blockage.update(block, self._baseline.ground_airspeed_mps(block.velocity_ned_mps))
        measured = block.usable[AIRSPEED] and self._baseline.pitot_trusted
        self._jump.update(self._baseline.residual.item(AIRSPEED) if measured else None)
        self.flaps.update(block)

    @property
    def threshold(self) -> float:
        return self._threshold + _RAISED_THRESHOLD * self._unfamiliarity

    def leniency(self, cause: State) -> float:
        return _ICE_LENIENCY * (1.0 - self._unfamiliarity) * (cause is State.ICING and self.informed)

    @property
    def _unfamiliarity(self) -> float:
        return 1.0 if self.flaps.out else self._baseline.noise.model_error

    def is_armed(self, cause: State) -> bool:
        return self.informed or self._baseline.learned_s >= ARMING_S.get(cause, _ELEVATOR_ARMING_S)

    def doubt(self, cause: State) -> float:
        if cause is State.ICING:
            return 1.0 if self._tracks.is_alarming(State.THRUST_FAULT) else self._unfamiliarity
        if not self._baseline.pitot_trusted:
            return 1.0
        # Faults are sudden, so they can meet a part of the envelope that a model learned in flight has not seen.
        iced = cause is State.THRUST_FAULT and self._tracks.is_alarming(State.ICING)
        return max(self._unfamiliarity, 0.0 if self.informed else _UNPROVEN, _ICED_THRUST * iced)

    def dwell_s(self, hypothesis: Hypothesis, age_s: float) -> float:
        if hypothesis.cause is State.AIRSPEED_FAULT and self._jump.recent and self._unfamiliarity < 0.5:
            return _LEAST_DWELL_S  # neither flaps nor a gap in the model move the reading itself
        least_s = 0.0 if hypothesis.distinct and self._profile.drop(age_s) else _LEAST_DWELL_S
        if hypothesis.cause is State.ICING:
            least_s = _ICE_DWELL_S
        if _reads_low(hypothesis) or (hypothesis.cause is State.ICING and age_s < _SUDDEN_ICE_S):
            least_s = _FLAPS_WAIT_S
        return least_s + _DWELL_S.get(hypothesis.cause, _OTHER_DWELL_S) * self.doubt(hypothesis.cause)

    def is_like_flaps(self, age_s: float) -> bool:
        return self.flaps.is_timely(age_s) and self.blockage.log_odds < 2.0 * _CHANCE_BLOCKAGE

    def extra_odds(self, hypothesis: Hypothesis, age_s: float) -> float:
        cause = hypothesis.cause
        odds = _EARLY.get(cause, 0.0) * max(1.0 - (self._flown_s - age_s) / _EARLY_S, 0.0)
        odds += _POOR_FIT.get(cause, 0.0) * self._baseline.noise.model_error
        if cause in _BRIEF:
            odds += _BRIEF[cause][0] * math.exp(-age_s / _BRIEF[cause][1])
        if (cause is State.ICING or _reads_low(hypothesis)) and self.is_like_flaps(age_s):
            odds += _LIKE_FLAPS
        if cause is State.AIRSPEED_FAULT:
            return odds + self._pitot_odds(hypothesis)
        if cause is State.ICING:
            return odds + self._ice_odds(age_s)
        return odds if hypothesis.is_recovery else odds + self._other_odds(hypothesis, age_s)

    def _pitot_odds(self, hypothesis: Hypothesis) -> float:
        if hypothesis.step_odds == NEVER and self._tracks.is_alarming(State.ICING):
            return NEVER  # a mere drift would take up the ice's changes of shape
        return max(self.blockage.log_odds - _CHANCE_BLOCKAGE, 0.0) if self._baseline.pitot_trusted else NEVER

    def _ice_odds(self, age_s: float) -> float:
        odds = _SLOW_ICE * (1.0 - math.exp(-((age_s / _SLOW_ICE_S) ** 2)))
        if self._tracks.is_alarming(State.ICING):
            odds += _WHILE_ICED
        elif self._tracks.is_alarming(State.THRUST_FAULT):
            odds += _WITHOUT_THRUST if age_s > _MOTOR_SETTLES_S else NEVER
        return odds + (0.0 if self._baseline.pitot_trusted else _WITHOUT_PITOT)

    def _other_odds(self, hypothesis: Hypothesis, age_s: float) -> float:
        if hypothesis.cause is State.CLEAN and not self.flaps.is_possible(hypothesis, age_s):
            return NEVER
        stopped = _STOPPED_MOTOR * self._unfamiliarity * self._profile.drop(age_s) if hypothesis.distinct else 0.0
        return stopped - _WHILE_ICED * self._tracks.is_alarming(State.ICING)


def _reads_low(hypothesis: Hypothesis) -> bool:
    return bool(hypothesis.basis[Effect.PITOT, 0] < 0.0)
