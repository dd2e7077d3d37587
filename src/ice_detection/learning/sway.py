"""Apparent changes of control power that come and go in a healthy aircraft."""

import math

from ice_detection.learning.channels import PITCH, ROLL, YAW, Array
from ice_detection.learning.effects import Effect

_PLACES = ((PITCH, Effect.ELEVATOR), (ROLL, Effect.AILERON), (YAW, Effect.RUDDER), (PITCH, Effect.PITCH_INERTIA))
_WITHIN_NOISE = (0.2, 0.25, 0.1, 0.3)  # largest where the gust is not measured
_MEMORY_S = 30.0
_TRIM_S = 2.0  # what lasts longer is trim, which the autopilot's answer to gusts does not bias


class Sway:
    """An autopilot answers gusts with its controls, so a surface that only fights noise seems weaker than it is.

    Each place gets a unit-variance state. Its column is large for movements within the noise and small beyond them,
    so a deliberate manoeuvre still measures the surface.
    """

    SIZE = len(_PLACES) + 2

    def __init__(self) -> None:
        self._means = [0.0] * len(_PLACES)
        self._squares = [0.0] * len(_PLACES)
        self._elapsed_s = 0.0

    def fill(
        self, columns: Array, signatures: Array, movements: Array, noise_variance: list[float], dt_s: float
    ) -> None:
        """`movements` is each control's change over a fifth of a second, in the units of its channel."""
        # For the same reason the delays are learned imperfectly, which shows when a control moves sharply.
        columns[ROLL, -2], columns[YAW, -1] = 0.4 * movements[2], 0.3 * movements[3]
        self._elapsed_s = min(self._elapsed_s + dt_s, _MEMORY_S)
        share = dt_s / self._elapsed_s
        for index, (channel, effect) in enumerate(_PLACES):
            movement = signatures.item(channel, effect) - self._means[index]
            self._means[index] += max(share, dt_s / _TRIM_S) * movement
            self._squares[index] += share * (movement * movement - self._squares[index])
            noise = noise_variance[channel]
            limit = 1.5 * math.sqrt(noise)
            gain = min(0.015 + 0.5 * noise / (noise + self._squares[index]), 0.06)
            columns[channel, index] = gain * movement + _WITHIN_NOISE[index] * min(max(movement, -limit), limit)
