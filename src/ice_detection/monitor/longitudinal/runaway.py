"""An elevator that no longer moves: its command is driven far from the usual, and the lift does not follow.

The baseline can learn that away, because it has never seen such commands. This test needs only the trim line: the
command against the lift coefficient, which is 1 in level flight at the reference speed.
"""

import math

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.channels import AIRSPEED
from ice_detection.signals import Frame

_SMOOTH_S, _USUAL_S = 0.4, 40.0
_LEAST_S = 15.0  # before the usual is known
# Of the command's travel from its centre. The second is more than flaps or a load change the trim by.
_NEAR, _FAR, _STILL_FAR, _SATURATED = 0.15, 0.5, 0.3, 0.9
_DWELL_S, _HOLD_S = 1.0, 10.0
_NEW_TRIM_S = 200.0
_SLOPE_SIGMA, _SLOPE_ERROR = 0.5, 0.5  # before the flight, and as a share of what it has shown
_SCATTER = 0.1  # of the command about the line, in one second
# Of the usual lift. Beyond it a sound elevator runs out of authority too, and a poor airspeed hides how near that is.
_HIGH_LIFT, _POOR_HIGH_LIFT = 1.5, 0.6
_READS_HIGH = 0.25  # of the reference speed: such a pitot hides the lift that a command is getting


class Runaway:
    def __init__(self, baseline: Baseline) -> None:
        self._baseline = baseline
        self._command = self._lift = self._usual_command = 0.0
        self._usual_lift = 1.0
        self._information, self._moment = (_SCATTER / _SLOPE_SIGMA) ** 2, 0.0  # of the slope's least squares
        self._seen_s = self._far_s = self._left_s = 0.0

    @property
    def fault(self) -> bool:
        return self._left_s > 0.0

    def update(self, frame: Frame, airspeed_mps: float | None) -> None:
        """`airspeed_mps` is None while there is none, or the wing is stalled."""
        reference_mps, dt_s = self._baseline.reference_airspeed_mps, frame.dt_s
        if not airspeed_mps or frame.elevator is None or frame.accel_mps2 is None:
            self._far_s = 0.0
            return
        self._seen_s += dt_s
        share = min(dt_s / min(self._seen_s, _SMOOTH_S), 1.0)
        self._command += share * (frame.elevator - self._command)
        self._lift += share * (-frame.accel_mps2[2] / GRAVITY_MPS2 * (reference_mps / airspeed_mps) ** 2 - self._lift)
        moved, answered = self._command - self._usual_command, self._lift - self._usual_lift
        unanswered = self._unanswered(moved, answered) if self._seen_s > _LEAST_S else 0.0

        highest = _HIGH_LIFT + (_POOR_HIGH_LIFT - _HIGH_LIFT) * self._baseline.noise.model_error
        telling = self._lift < highest * min(self._usual_lift, 1.0)
        telling = telling and self._baseline.residual.item(AIRSPEED) < _READS_HIGH * reference_mps
        far = unanswered > _STILL_FAR if self.fault else telling and unanswered > _FAR
        self._far_s = self._far_s + dt_s if far else 0.0
        self._left_s = _HOLD_S if self._far_s > _DWELL_S else self._left_s - dt_s
        if not self.fault and unanswered < _NEAR:
            self._learn(moved, answered, dt_s)
        elif abs(self._command) < _SATURATED:  # it still flies, on another trim
            self._usual_command += moved * dt_s / _NEW_TRIM_S

    def _unanswered(self, moved: float, answered: float) -> float:
        """Only a command that has gone too far counts. Lift with no command is a gust, or a wrong airspeed."""
        slope = self._moment / self._information
        doubt = _SLOPE_ERROR * abs(slope) + 2.0 * _SCATTER / math.sqrt(self._information)
        return min(abs(moved), abs(moved - slope * answered) - doubt * abs(answered))

    def _learn(self, moved: float, answered: float, dt_s: float) -> None:
        share = dt_s / min(self._seen_s, _USUAL_S)
        self._usual_command += share * moved
        self._usual_lift += share * answered
        self._information += (1.0 - share) * answered * answered * dt_s
        self._moment += (1.0 - share) * answered * moved * dt_s
