"""The lateral check of one flight: blocks in; faults of the ailerons and the rudder out."""

import math
from collections.abc import Mapping

import numpy as np

from ice_detection.learning.lateral.baseline import LateralBaseline
from ice_detection.learning.lateral.blocks import LateralBlock
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.lateral.effects import lateral_vector
from ice_detection.monitor.change.decision import ChangeTest
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.lateral.hypotheses import HYPOTHESES
from ice_detection.monitor.status import State

_STEPS, _RAMPS = 14, 3
_FIRST_LOOK_S = (20.0, 6.0)  # without a file, and with one: the noise has to be measured first
_ARMING_S = 30.0  # without a file
_RAISED_THRESHOLD = 4.0  # where the model fits poorly; half of it when there is no file
_DWELL_S = 1.0
# What seems to begin with the flight is more often a file that does not suit the day.
# A close fit shows small differences from the file for longer than a poor one does.
_EARLY, _EARLY_S, _CLOSE_EARLY_S = -10.0, 40.0, 80.0
# With no file, the gains are those that gusts suggest until the aircraft has turned this far.
_PRACTICE_RAD, _TURN_RADPS = 2.5, 0.1
_AFTER_TURN_S = 6.0  # what such a first turn shows has to outlast it
_YAW_RATE = LATERAL.index["yaw.r"]
# One gust or one sharp roll can imitate a fault, and a real one lasts.
_BRIEF, _BRIEF_S = -9.0, 20.0
_ICING = np.diag(lateral_vector(aileron_yaw=0.04, rudder=0.08, side_force=0.06, yaw_in_turns=0.03))  # in a minute
# How far a stopped propeller, flaps or another source of airspeed may move things.
_UPSET = np.diag(lateral_vector(roll_response=0.15, rudder=0.2, side_force=0.15, roll_trim=0.1, side_trim=0.3))


class LateralCheck:
    """It is its own change test's context."""

    def __init__(self, baseline: LateralBaseline, threshold: float, informed: bool) -> None:
        self.baseline = baseline
        self.test = ChangeTest(Tracks(baseline), HYPOTHESES, self, _STEPS, _RAMPS)
        self.has_rudder = False
        self.iced = False
        self.yielding = False  # to a longitudinal change that may explain this one
        self._threshold, self._informed = threshold, informed
        self._model_error = 0.0
        self._flown_s = 0.0
        self._unturned_rad = 0.0 if informed else _PRACTICE_RAD
        self._practised_s, self._first_turns_s = 0.0, -math.inf

    def update(self, block: LateralBlock, model_error: float, votes: Mapping[State, float]) -> None:
        self._model_error = model_error
        self._flown_s += self.baseline.dt_s
        if self._unturned_rad > 0.0:
            turn_radps = abs(float(block.rows[:, _YAW_RATE].mean()))
            if turn_radps > _TURN_RADPS:
                self._unturned_rad -= turn_radps * self.baseline.dt_s
                self._first_turns_s = self._flown_s
            self._practised_s = self._flown_s
        if self.iced:
            self.baseline.loosen(_ICING * math.sqrt(self.baseline.dt_s / 60.0))
        update = self.baseline.update(block, model_error, steady=not self.test.suspicious)
        if self._flown_s >= _FIRST_LOOK_S[self._informed]:
            self.test.update(update, None, votes)

    def upset(self) -> None:
        """The aircraft has changed in some other way, and what follows is no evidence against its surfaces."""
        self.test.forget()
        self.baseline.loosen(_UPSET)

    @property
    def threshold(self) -> float:
        return self._threshold + _RAISED_THRESHOLD * max(self._model_error, 0.5 * (not self._informed))

    def leniency(self, cause: State) -> float:
        return 0.0

    def is_armed(self, cause: State) -> bool:
        return self._informed or self.baseline.learned_s >= _ARMING_S

    def doubt(self, cause: State) -> float:
        return max(self._model_error, 0.5 * (not self._informed), 0.5 * self.iced)

    def dwell_s(self, hypothesis: Hypothesis, age_s: float) -> float:
        return math.inf if self.yielding or self._flown_s - self._first_turns_s < _AFTER_TURN_S else _DWELL_S

    def is_like_flaps(self, age_s: float) -> bool:
        return False

    def extra_odds(self, hypothesis: Hypothesis, age_s: float) -> float:
        if hypothesis.cause is State.CLEAN:
            return 0.0
        if hypothesis.cause is State.RUDDER_FAULT and not self.has_rudder:
            return NEVER
        onset_s = self._flown_s - age_s
        early_s = _EARLY_S + _CLOSE_EARLY_S * (1.0 - self._model_error)
        early = 1.0 if onset_s < self._practised_s else max(1.0 - onset_s / early_s, 0.0)
        return _EARLY * early + _BRIEF * (1.0 + self._model_error) * math.exp(-age_s / _BRIEF_S)
