"""A change that the monitor looks for: what it does to the aircraft, how large, how fast and how likely."""

import math
from dataclasses import dataclass

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.monitor.status import State

NEVER = -math.inf
_SLIGHT_ODDS, _SLIGHTEST = 3.5, 1.7  # at the lower size below; the most is this many times that
_SLIGHT = {
    State.ICING: (0.035, 0.065),
    State.THRUST_FAULT: (0.17, 0.27),
    State.ELEVATOR_FAULT: (0.06, 0.085),
    State.AILERON_FAULT: (0.22, 0.3),
}
_DOUBTFUL_SIZE = {
    State.ICING: 0.04,
    State.THRUST_FAULT: 0.25,
    State.AIRSPEED_FAULT: 0.3,
    State.ELEVATOR_FAULT: 0.2,
    State.AILERON_FAULT: 0.1,
    State.RUDDER_FAULT: 0.3,
}


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str
    cause: State  # CLEAN for a change that is no fault
    basis: Array  # effects for a unit size, then the standard deviations of the shape about that
    sizes: tuple[float, float]  # the range searched
    alarm_size: float  # anything smaller is no alarm
    step_odds: float  # log prior odds of appearing at once
    ramp_odds: float  # and of growing
    max_rate: float = math.inf  # of size, a second; faster growth has the odds of a step
    min_rate: float = 0.0  # slower growth is less likely
    most_odds: float = math.inf  # stronger evidence is of something larger than this can be
    is_recovery: bool = False  # the end of something that is followed
    distinct: bool = False  # so sudden and so large that model error does not imitate it
    strict: bool = False  # its departures from the shape may go with it, but are no evidence of it

    def slight_odds(self, size: float) -> float:
        """What a slight change needs beyond the threshold, since sensor drift and model error reach that far."""
        if self.cause not in _SLIGHT:
            return 0.0
        slight, plain = _SLIGHT[self.cause]
        return _SLIGHT_ODDS * min(max((plain - size) / (plain - slight), 0.0), _SLIGHTEST)

    def alarm_size_at(self, doubt: float) -> float:
        """Where the model fits poorly, a healthy aircraft shows small changes of every kind."""
        return self.alarm_size + doubt * _DOUBTFUL_SIZE.get(self.cause, 0.0)


def basis(shape: Array, *spreads: Array) -> Array:
    return np.column_stack([shape, *spreads])
