"""Decides whether the pitot is believed, and supplies an airspeed when it is not."""

import math

from ice_detection.aircraft.atmosphere import true_airspeed_mps
from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.signals import Frame

_GROSS_ERROR = 0.45  # of the airspeed that GNSS and wind imply: more than any gust
_GUSTS = 1.5  # standard deviations on top of that: in rough air the wind is poorly known too
_GROSS_S = 1.0
_STALL_SHARE, _FALSE_STALL_S = 0.75, 3.0
_RECOVERY_ERROR = 0.05
_RECOVERY_S = 8.0


class PitotWatch:
    def __init__(self, baseline: Baseline) -> None:
        self.fault = ""  # what is wrong; empty while the pitot is believed
        self.doubtful = False  # grossly off, but not yet for long
        self._baseline = baseline
        self._failures = 0
        self._gross_s = self._false_stall_s = 0.0
        self._square_error = 0.0
        self._failed_s = 0.0

    def distrust(self, fault: str) -> None:
        self.fault, self._square_error, self._failed_s = fault, 4.0 * _RECOVERY_ERROR**2, 0.0
        self._failures = min(self._failures + 1, 6)  # a blocked pitot is right now and then, by chance
        self._baseline.trust_pitot(False)

    def airspeed_mps(self, frame: Frame, frozen: bool) -> float | None:
        """The indicated airspeed for the channels to use."""
        reading, implied = frame.airspeed_mps, self._implied_mps(frame)
        if self.fault:
            self._check_recovery(reading, implied, frame.dt_s)
            return implied
        if frozen:
            self.distrust("the pitot reading is frozen")
            return implied
        if reading is None:
            return None
        if implied is not None and frame.velocity_ned_mps is not None:
            # A hover in wind also reads far from the wind that was learned in flight, so motion is required.
            moving = (
                min(implied, 2.0 * math.hypot(*frame.velocity_ned_mps)) > 0.7 * self._baseline.reference_airspeed_mps
            )
            excess = abs(reading - implied) - _GROSS_ERROR * implied
            self.doubtful = moving and excess > 1.0 and excess > min(_GUSTS * self._baseline.gust_mps, 0.25 * implied)
        else:
            self.doubtful = reading < 3.0 and math.hypot(*frame.velocity_ned_mps or (0.0,)) > 12.0
        self._gross_s = self._gross_s + frame.dt_s if self.doubtful else 0.0
        if self._gross_s > (_GROSS_S if implied is not None else 5.0):
            self.distrust(f"the pitot reads {reading:.0f} m/s, far from what the speed over ground implies")
        return None if self.doubtful else reading

    def judge_stall(self, frame: Frame, stalled: bool) -> None:
        """A pitot that reads far too low looks like a stall, which stops the checks that would find it."""
        implied, reading = self._implied_mps(frame) if stalled and not self.fault else None, frame.airspeed_mps
        if implied is None or reading is None or frame.velocity_ned_mps is None:
            self._false_stall_s = 0.0
            return
        flying = implied > 0.8 * self._baseline.reference_airspeed_mps and frame.velocity_ned_mps[2] < 0.2 * implied
        self._false_stall_s = self._false_stall_s + frame.dt_s if flying and reading < _STALL_SHARE * implied else 0.0
        if self._false_stall_s > _FALSE_STALL_S:
            self.distrust(f"the pitot reads {reading:.0f} m/s, too slow to fly, but the aircraft flies on")

    def _implied_mps(self, frame: Frame) -> float | None:
        if frame.velocity_ned_mps is None or not self._baseline.wind_known:
            return None
        return self._baseline.ground_airspeed_mps(frame.velocity_ned_mps) / true_airspeed_mps(1.0, frame.density_kgm3)

    def _check_recovery(self, reading: float | None, implied: float | None, dt_s: float) -> None:
        """The forces on the aircraft measure the gusts that GNSS cannot see. A live pitot follows them."""
        self._failed_s += dt_s
        if reading is None:
            self._failed_s = 0.0
            return
        if implied is None:
            error = 0.0 if reading > 0.6 * self._baseline.reference_airspeed_mps else 1.0
        else:
            error = reading / max(implied / (1.0 + self._baseline.airspeed_excess), 1.0) - 1.0
        self._square_error += (min(error * error, 0.04) - self._square_error) * dt_s / 4.0
        if self._square_error > _RECOVERY_ERROR**2:
            self._failed_s = 0.0
        elif self._failed_s > _RECOVERY_S * self._failures:
            self.fault, self.doubtful, self._gross_s = "", False, 0.0
            self._baseline.trust_pitot(True)
