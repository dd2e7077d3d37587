"""What each physical change does to the longitudinal channels.

An effect is a fractional change of one property, unless it has a unit; offsets are in units of the command.
Ice, faults, payload and drift are all combinations of these.
"""

from enum import IntEnum
from functools import partial

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.channels import Array, vector_of
from ice_detection.learning.longitudinal.channels import AIRSPEED, AXIAL, LIFT, LONGITUDINAL, PITCH


class Effect(IntEnum):
    PARASITE_DRAG = 0
    INDUCED_DRAG = 1
    LIFT_SLOPE = 2
    ZERO_LIFT = 3
    PITCH_STIFFNESS = 4
    PITCH_DAMPING = 5
    ELEVATOR = 6
    ELEVATOR_OFFSET = 7
    MOTOR_SPEED = 8
    MOTOR_POWER = 9  # −1 is a stopped motor
    PROPELLER = 10  # net thrust
    PITOT = 11  # the reading over the truth
    MASS = 12
    PITCH_INERTIA = 13
    FLAP_LIFT = 14  # g at the reference speed


effect_vector = partial(vector_of, Effect)

_group, _only, indices = LONGITUDINAL.group, LONGITUDINAL.only, LONGITUDINAL.indices
_SQUARE = _group("axial.throttle2", "axial.throttle_l", "axial.rpm")
_GROUPS = np.vstack(
    [
        LONGITUDINAL.membership,
        LONGITUDINAL.membership * [term.speed_power for term in LONGITUDINAL.terms],
        _SQUARE,
        _only("axial.throttle_v", "axial.throttle") + _group("axial.below", "axial.above"),
        _only("axial.n", "axial.n2", "axial.n3", "axial.n_elevator", "axial.n_q"),
        _only("axial.n2"),
        _only("lift.n"),
        _only("lift.elevator"),
        _only("lift.gust"),
        _group("pitch.elevator"),
        _only("pitch.q"),
        _only("pitch.n"),
    ]
)
_HINGES = indices("axial.below_15", "axial.below_30", "axial.below_45", "axial.below_60")
_KNOTS = np.array([0.15, 0.3, 0.45, 0.6])
_COEFFICIENTS = indices("axial.Q", "lift.bias", "lift.n", "lift.elevator", "pitch.n", "pitch.elevator")
_Q, _N, _THROTTLE = indices("axial.Q", "axial.n", "axial.throttle2")
_LEAST_THRUST_MPS2 = 0.8
_TRIM_GAIN = 0.1  # a block


class Signatures:
    """Turns the coefficients and one block's terms into a column for each effect."""

    def __init__(self, aircraft: Aircraft, reference_airspeed_mps: float) -> None:
        self._reference_mps = reference_airspeed_mps
        self.use(aircraft)
        self._pitch_trim: float | None = None
        # The last block's values, for putting a change into words.
        self.thrust_over_drag = 1.0
        self.drag_parts_mps2 = (1.0, 0.0)  # parasite, induced
        self.lift_parts = (1.0, 0.0)  # load factor from the slope, and at zero angle of attack

    def use(self, aircraft: Aircraft) -> None:
        """The channels cannot split drag from thrust, so the split comes from the aircraft model."""
        scale = dynamic_pressure_pa(self._reference_mps) * aircraft.wing_area_m2 / aircraft.mass_kg
        self._drag = (scale * aircraft.drag.zero, scale * aircraft.drag.alpha, scale * aircraft.drag.alpha2)

    def columns(self, coefficients: Array, terms: Array, typical_terms: Array, lift_slope_change: float) -> Array:
        sums = (_GROUPS @ (coefficients * terms)).tolist()
        predicted, by_speed = sums[:4], sums[4:8]
        square, other, by_load, by_load2, lift_n, lift_elevator, lift_gust, elevator, pitch_damping, pitch_n = sums[8:]
        axial_q, alpha_zero, slope, alpha_by_elevator, stiffness, gain = coefficients[_COEFFICIENTS].tolist()
        big_q, n = float(terms[_Q]), float(terms[_N])

        slope = max(slope, 0.02)
        alpha = (predicted[LIFT] - lift_gust) / max(1.0 + lift_slope_change, 0.5)
        alpha_lift = big_q * alpha / slope
        weight = GRAVITY_MPS2 * max(n, 0.3)
        parasite = self._drag[0] * big_q
        induced = min(max(big_q * alpha * (self._drag[1] + self._drag[2] * alpha), 0.0), 0.2 * weight)
        drag_slope = min(max(big_q * (self._drag[1] + 2.0 * self._drag[2] * alpha), 0.15 * weight), 0.8 * weight)
        # A wing that needs more angle of attack tilts its lift forward in body axes, which hides some of its drag.
        tilt = weight * (1.0 + alpha * alpha) - drag_slope - (parasite + induced) * alpha
        idle = big_q * float(coefficients[_HINGES] @ _KNOTS)
        # A fit says little of what a stopped motor would do, but the usual throttle does overcome the drag.
        least = _LEAST_THRUST_MPS2 * min(terms.item(_THROTTLE) / max(typical_terms.item(_THROTTLE), 0.02), 2.0)
        power = max(square + other - idle, least)
        thrust = square + other + axial_q * big_q + parasite
        self.thrust_over_drag = thrust / max(parasite + induced, 0.1)
        self.drag_parts_mps2 = (parasite, induced)
        self.lift_parts = (alpha_lift, -big_q * alpha_zero / slope)

        # What the coefficients predict for long is no acceleration: this flight's effects cancel it.
        trim = predicted[PITCH] if self._pitch_trim is None else self._pitch_trim
        self._pitch_trim = trim + _TRIM_GAIN * (predicted[PITCH] - trim)
        secant = 1.0 + 0.5 * alpha * alpha
        columns = np.zeros((AIRSPEED + 1, len(Effect)))
        # fmt: off
        columns[AXIAL] = (
            -parasite * secant, -induced * secant, -alpha * tilt, alpha_zero * tilt, 0, 0,
            lift_elevator * tilt, alpha_by_elevator * tilt,
            max(square + power, 0.0), power, max(thrust, 0.0),
            -by_speed[AXIAL], by_load + by_load2 - predicted[AXIAL], 0, -slope * tilt,
        )
        columns[LIFT] = (
            0, 0, -alpha, alpha_zero, 0, 0,
            lift_elevator, alpha_by_elevator,
            0, 0, 0,
            -by_speed[LIFT], lift_n, 0, -slope,
        )
        columns[PITCH] = (
            0, 0, -stiffness * alpha_lift, -stiffness * self.lift_parts[1], stiffness * alpha_lift, pitch_damping,
            elevator, gain * big_q,
            0, 0, 0,
            -by_speed[PITCH], pitch_n - predicted[PITCH], trim - predicted[PITCH], -stiffness * big_q,
        )
        # fmt: on
        columns[AIRSPEED, Effect.PITOT] = self._reference_mps
        return columns
