"""Apparent changes of elevator power and of inertia that come and go in a healthy aircraft."""

import math

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.effects import Effect

_EFFECTS = (Effect.ELEVATOR, Effect.PITCH_INERTIA)
_WITHIN_NOISE = (0.2, 0.3)
_MEMORY_S = 30.0
_TRIM_S = 2.0  # what lasts longer is trim, which the autopilot's answer to gusts does not bias


class Sway:
    """An autopilot answers gusts with its controls, so a surface that only fights noise seems weaker than it is.

    Each effect gets a unit-variance state. Its column is large for movements within the noise and small beyond them,
    so a deliberate manoeuvre still measures the surface.
    """

    SIZE = len(_EFFECTS)

    def __init__(self, dt_s: float) -> None:
        self._dt_s = dt_s
        self._means = [0.0] * self.SIZE
        self._squares = [0.0] * self.SIZE
        self._elapsed_s = 0.0

    def columns(self, signatures: Array, noise_variance: float) -> list[float]:
        """Both arguments are the pitch channel's."""
        self._elapsed_s = min(self._elapsed_s + self._dt_s, _MEMORY_S)
        share, limit = self._dt_s / self._elapsed_s, 1.5 * math.sqrt(noise_variance)
        columns = []
        for index, effect in enumerate(_EFFECTS):
            movement = signatures.item(effect) - self._means[index]
            self._means[index] += max(share, self._dt_s / _TRIM_S) * movement
            self._squares[index] += share * (movement * movement - self._squares[index])
            gain = min(0.015 + 0.5 * noise_variance / (noise_variance + self._squares[index]), 0.06)
            columns.append(gain * movement + _WITHIN_NOISE[index] * min(max(movement, -limit), limit))
        return columns
