"""Where in its envelope the aircraft is, and so how far the equations may be trusted."""

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.channels import LONGITUDINAL

_DELIBERATE_ROLL_RAD = 0.09
_ROLL_MEMORY_S = 1.0
_SETTLE_S = 4.0
_TURN_RADPS = 0.08
_Q, _THROTTLE_V, _ELEVATOR, LOAD = LONGITUDINAL.indices("axial.Q", "axial.throttle_v", "lift.elevator", "lift.n")


def strangeness(terms: Array, typical: Array) -> float:
    """How far the aircraft is towards a stall, upright or inverted: 0 if not at all. The equations fail there."""
    elevator = (abs(terms.item(_ELEVATOR) - typical.item(_ELEVATOR)) - 0.25) / 0.05
    load = terms.item(LOAD) / max(typical.item(LOAD), 0.3)
    lift = max(load - 1.7, 0.3 - load) / 0.2
    return min(max(elevator, lift, 0.0), 6.0)


def idling(terms: Array, typical: Array) -> float:
    """1 where the throttle is so low for the airspeed that a propeller may windmill, brake or fold."""
    usual = typical.item(_THROTTLE_V) / max(typical.item(_Q), 0.1)
    share = terms.item(_THROTTLE_V) / max(terms.item(_Q) * usual, 1e-3)
    return min(max((0.78 - share) / 0.1, 0.0), 1.0)


class Turning:
    def __init__(self, dt_s: float) -> None:
        self._dt_s = dt_s
        self._share = self._rolled_rad = 0.0

    def update(self, roll_radps: float, yaw_radps: float) -> float:
        """1 during and just after a roll or a turn, 0 in straight flight."""
        self._rolled_rad += self._dt_s * (roll_radps - self._rolled_rad / _ROLL_MEMORY_S)
        share = min(max(abs(yaw_radps) / _TURN_RADPS, abs(self._rolled_rad) / _DELIBERATE_ROLL_RAD) - 1.0, 1.0)
        self._share = max(share, self._share * (1.0 - self._dt_s / _SETTLE_S))
        return self._share if self._share > 0.1 else 0.0
