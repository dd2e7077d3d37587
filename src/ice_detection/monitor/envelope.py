"""Whether a frame may be judged: the equations hold for a wing that carries the aircraft, in one configuration."""

import math

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.learning.longitudinal.blocks import path_alpha
from ice_detection.signals import Frame

_MOVED = 0.03  # of a flap's, brake's or gear's travel
_MOVING_S = 3.0  # they are reported as commanded, and take a while to get there
_STALL_ALPHA_RAD = 0.5  # from the flight path, so with gusts and attitude error in it
_STALL_SPEED = 0.9  # of the autopilot's minimum airspeed
_MIN_OF_REFERENCE = 0.6  # where that is not known
_SMOOTH_S, _RECOVERY_S = 0.5, 2.0
_GUSTED = 0.7  # the least that a gust leaves of the airspeed
_FULL_ELEVATOR = 0.7
_REVERSE = -0.05
STALL = "the wing is stalled, or too slow to check"


class Envelope:
    def __init__(self, reference_airspeed_mps: float, min_airspeed_mps: float) -> None:
        self.pause = ""  # why the frame may not be judged
        self.setting = (0.0, 0.0, 0.0, 0.0)  # flaps, brakes, gear and tilt
        self._min_airspeed_mps = min_airspeed_mps or _MIN_OF_REFERENCE * reference_airspeed_mps
        self._alpha_rad = self._loading = self._left_s = 0.0

    def update(self, frame: Frame, airspeed_mps: float, implied_mps: float) -> None:
        """`implied_mps` is the airspeed from GNSS. If it is far higher, the pitot reads low, and that is no stall."""
        flaps, brakes, gear, _, tilt, _, min_airspeed_mps = frame.configuration
        self._alpha_rad += (path_alpha(frame, max(airspeed_mps, implied_mps)) - self._alpha_rad) * min(
            frame.dt_s / _SMOOTH_S, 1.0
        )
        stall_mps = _STALL_SPEED * (min_airspeed_mps or self._min_airspeed_mps)
        load = max(-frame.accel_mps2[2] / GRAVITY_MPS2 if frame.accel_mps2 else 1.0, 1.0)
        self._loading += (load * (stall_mps / max(airspeed_mps, _GUSTED * implied_mps)) ** 2 - self._loading) * min(
            frame.dt_s / _SMOOTH_S, 1.0
        )
        upright = frame.attitude_rad is None or math.cos(frame.attitude_rad[0]) > 0.5  # else the path tells little
        self._left_s -= frame.dt_s
        # A stalled wing lifts less, so it seems less loaded. It stays stalled until the nose and the elevator let go.
        held = self._alpha_rad > 0.5 * _STALL_ALPHA_RAD or abs(frame.elevator or 0.0) > _FULL_ELEVATOR
        if math.dist(self.setting, (flaps, brakes, gear, tilt)) > _MOVED:
            self.setting = flaps, brakes, gear, tilt
            self.pause, self._left_s = "flaps, brakes or gear are moving", _MOVING_S
        elif self._loading > 1.0 or (self.pause == STALL and held) or (upright and self._alpha_rad > _STALL_ALPHA_RAD):
            self.pause, self._left_s = STALL, _RECOVERY_S
        elif (frame.throttle or 0.0) < _REVERSE:
            self.pause, self._left_s = "the motor is in reverse", _RECOVERY_S
        elif self._left_s <= 0.0:
            self.pause = ""

    @property
    def stowed(self) -> bool:
        return math.hypot(*self.setting) <= _MOVED
