"""What a measured motor speed adds to the throttle command."""

import math

_MEMORY_S = 20.0
_MAX_ERROR = 0.04


class MotorSpeed:
    """Gives the quick, small departures of rpm from throttle: governor response, load, a soft battery.

    Slow or large ones are left out. They are what a failing motor looks like, and must stay in the residual.
    """

    def __init__(self) -> None:
        self._rpm_per_throttle = math.nan

    def error(self, rpm: float, throttle: float, dt_s: float) -> float:
        if throttle < 0.15 or rpm < 100.0:
            return 0.0
        ratio = rpm / throttle
        if math.isnan(self._rpm_per_throttle):
            self._rpm_per_throttle = ratio
        self._rpm_per_throttle += (ratio - self._rpm_per_throttle) * dt_s / _MEMORY_S
        return min(max(ratio / self._rpm_per_throttle - 1.0, -_MAX_ERROR), _MAX_ERROR)
