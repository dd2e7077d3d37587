"""What this flight has exercised so far, and how far the baseline may be trusted beyond it."""

import numpy as np

from ice_detection.learning.channels import AXIAL, CHANNELS, INDEX, PITCH, ROLL, TERMS, YAW, Array, indices

_NEW = 3.0  # a term this many times further out than ever before is new
_SEEN_AFTER_S = 3.0
_MEMORY_S = 120.0
_DELIBERATE_ROLL_RAD = 0.09
_ROLL_MEMORY_S = 1.0
_SETTLE_S = 4.0
_Q, _THROTTLE_V = indices("axial.Q", "axial.throttle_v")
_TURN_RADPS = 0.08
_ELEVATOR, _LIFT, _YAW_RATE = indices("lift.elevator", "lift.n", "yaw.r")

ROLL_DYNAMICS = np.array(
    [index for name, index in INDEX.items() if name.startswith(("roll.aileron", "roll.rudder", "roll.y"))]
    + indices("roll.p_dot", "roll.r_dot")
)


class Envelope:
    def __init__(self, dt_s: float) -> None:
        self.typical = np.zeros(len(TERMS))  # the mean of each term
        self.typical[indices("axial.Q", "axial.n", "lift.n")] = 1.0
        self._dt_s = dt_s
        self._elapsed_s = 0.0
        self._seen = np.zeros(len(TERMS))
        self._rolling = self._turning = self._aileron_trim = self._rolled_rad = self._asked_rad = 0.0

    @property
    def typical_lift(self) -> float:
        return self.typical.item(_LIFT)

    def novelty(self, terms: Array) -> Array | None:
        """From 0 to 1 for each term, or None if none is new. Call once for each block.

        A coefficient fitted to a term that has only jittered is confident and wrong, and the first turn shows it.
        """
        self._elapsed_s = min(self._elapsed_s + self._dt_s, _MEMORY_S)
        self.typical += (terms - self.typical) * (self._dt_s / self._elapsed_s)
        reach = np.abs(terms - self.typical)
        beyond = reach - _NEW * self._seen
        self._seen += np.maximum(reach - self._seen, 0.0) * (self._dt_s / min(self._elapsed_s, _SEEN_AFTER_S))
        return np.maximum(beyond, 0.0) / (reach + 1e-12) if beyond.max() > 0.0 else None

    def strangeness(self, terms: Array) -> float:
        """How far the aircraft is towards a stall, which the equations do not describe: 0 if not at all."""
        elevator = (abs(terms.item(_ELEVATOR) - self.typical.item(_ELEVATOR)) - 0.25) / 0.05
        lift = (terms.item(_LIFT) / max(self.typical.item(_LIFT), 0.3) - 1.7) / 0.2
        return min(max(elevator, lift, 0.0), 6.0)

    def idling(self, terms: Array) -> float:
        """1 where the throttle is so low for the airspeed that a propeller may windmill, brake or fold."""
        usual = self.typical.item(_THROTTLE_V) / max(self.typical.item(_Q), 0.1)
        share = terms.item(_THROTTLE_V) / max(terms.item(_Q) * usual, 1e-3)
        return min(max((0.78 - share) / 0.1, 0.0), 1.0)

    def rolling(self, rate_radps: float, asked_radps: float) -> float:
        """1 during and just after a deliberate roll, 0 in steady flight. Call once for each block."""
        self._aileron_trim += (asked_radps - self._aileron_trim) * self._dt_s / 10.0
        keep = 1.0 - self._dt_s / _ROLL_MEMORY_S
        self._rolled_rad = keep * self._rolled_rad + self._dt_s * rate_radps
        self._asked_rad = keep * self._asked_rad + self._dt_s * (asked_radps - self._aileron_trim)
        # A jammed aileron asks for a roll that never comes; so, for a moment, does one that fights a gust.
        angle_rad = max(abs(self._rolled_rad), 0.35 * abs(self._asked_rad))
        self._rolling = max(min(angle_rad / _DELIBERATE_ROLL_RAD - 1.0, 1.0), 0.0)
        return self._rolling

    def turning(self, terms: Array, usable: Array) -> Array | None:
        """For each channel, 1 while a roll or a turn exercises it. None in straight flight."""
        share = max(min(abs(terms.item(_YAW_RATE)) / _TURN_RADPS - 1.0, 1.0), self._rolling)
        share = self._turning = max(share, self._turning * (1.0 - self._dt_s / _SETTLE_S))
        if share < 0.1 or not usable[ROLL]:
            return None
        turning = np.zeros(len(CHANNELS))
        turning[[AXIAL, PITCH, YAW]] = share
        turning[ROLL] = max(self._rolling, 0.2 * share)
        return turning
