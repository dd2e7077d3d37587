"""What each physical change does to the longitudinal channels. Ice and faults are combinations of these."""

from enum import IntEnum

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.channels import (
    AXIAL,
    BELOW_KNOTS,
    HIGH_RATIO,
    LONGITUDINAL,
    RATIO_KNOTS,
    THROTTLE_KNOTS,
)
from ice_detection.learning.model import Drift, Model
from ice_detection.learning.noise import TIMES_S


class Effect(IntEnum):
    DRAG = 0  # more of it, in m/s² at the reference speed
    THRUST = 1  # the share that is lost
    LIFT_SLOPE = 2  # the share that is lost
    LIFT = 3  # more of it at the same angle of attack, in g at the reference speed
    TRIM = 4  # a pitching moment, in units of the elevator command
    STIFFNESS = 5  # the share that is lost
    ELEVATOR = 6  # the share of its power that is lost
    PITOT = 7  # the share by which it reads low
    RESPONSE = 8  # the share by which every departure of the axial force from its usual level grows


_only, _group = LONGITUDINAL.only, LONGITUDINAL.group
_THROTTLE = _group("axial.throttle", "axial.rpm", "axial.below", "axial.above")
_AXIAL = _group("axial.")
_SCALED = np.zeros((len(LONGITUDINAL), len(Effect)))
_SCALED[:, Effect.THRUST] = -_THROTTLE - _only("pitch.throttle2", "pitch.elevator_wash")
_SCALED[:, Effect.STIFFNESS] = -_only("pitch.n")
_SCALED[:, Effect.ELEVATOR] = -_group("pitch.elevator", "axial.elevator", "axial.n_elevator")
_SCALED[:, Effect.RESPONSE] = _AXIAL
_SCALED[:, Effect.PITOT] = [term.speed_power for term in LONGITUDINAL.terms]
_IDLE = LONGITUDINAL.indices(*BELOW_KNOTS)
_BENDS = _IDLE + LONGITUDINAL.indices(
    "axial.above_75", *(f"axial.throttle_{knot * 100:.0f}" for knot in THROTTLE_KNOTS)
)
_KNOTS = np.array([*RATIO_KNOTS, HIGH_RATIO, *THROTTLE_KNOTS])
_BELOW = np.isin(_BENDS, _IDLE)
_BIAS, _Q, _N, _N2 = LONGITUDINAL.indices("axial.bias", "axial.Q", "axial.n", "axial.n2")
_THROTTLE2, _U, _U_V = LONGITUDINAL.indices("axial.throttle2", "axial.throttle", "axial.throttle_v")
_ALPHA, _SLOPE, _SCALE = LONGITUDINAL.indices("lift.bias", "lift.n", "airspeed.bias")
_TRIM, _STIFFNESS = LONGITUDINAL.indices("pitch.Q", "pitch.n")
_BY_HEADING = LONGITUDINAL.indices("axial.north", "axial.east")
_BY_ELEVATOR = LONGITUDINAL.indices("pitch.elevator", "axial.elevator", "axial.n_elevator")

_SLOPES_RAD = (0.02, 0.25)  # the angle of attack that 1 g takes at the reference speed, on any aircraft
_TILT_MPS2 = 0.7 * GRAVITY_MPS2  # a radian: more angle of attack tilts the lift forward, less the drag that it adds
# A fit says little of an idle that it never saw. But cruise thrust does overcome the drag, and on any propeller it is
# at least this share of the throttle times the throttle's gain.
_LEAST_THRUST_MPS2, _THRUST_OVER_GAIN = 1.0, 0.4
_CRUISE_MPS = 20.0

_DAILY_EFFECTS = np.array([0.2, 0.15, 0.1, 0.1, 0.05, 0.15, 0.1, 0.05, 0.0])
_DAILY_SHARE, _DAILY_OF_GENERIC, _DAILY_BY_NOISE = 0.03, 0.03, 50.0
# These hold nothing that lasts: the weather, and the sensors' zeros.
_OF_THE_DAY = _group("airspeed.headwind", "axial.bias")
_OF_THE_DAY += 0.3 * _group("axial.gust", "lift.gust", "pitch.gust", "lift.b")


def alpha_per_g(coefficients: Array) -> float:
    return min(max(coefficients.item(_SLOPE), _SLOPES_RAD[0]), _SLOPES_RAD[1])


def throttle_gain(coefficients: Array, throttle: float) -> float:
    """In m/s² for a unit of throttle, at the reference speed."""
    bends = coefficients[_BENDS] @ np.where(_BELOW, -1.0 * (throttle < _KNOTS), throttle > _KNOTS)
    return float(2.0 * throttle * coefficients[_THROTTLE2] + coefficients[_U] + coefficients[_U_V] + bends)


def signatures(coefficients: Array, usual: Array) -> Array:
    change = coefficients[:, None] * _SCALED
    slope = alpha_per_g(coefficients)
    change[_Q, Effect.DRAG] = -1.0
    change[_Q, Effect.THRUST] = coefficients[_IDLE] @ RATIO_KNOTS  # no throttle leaves the force at idle
    least_mps2 = max(
        _LEAST_THRUST_MPS2, _THRUST_OVER_GAIN * usual.item(_U) * throttle_gain(coefficients, usual.item(_U))
    )
    lacking_mps2 = max(least_mps2 + float(usual @ (change[:, Effect.THRUST] * _AXIAL)), 0.0)
    change[_THROTTLE2, Effect.THRUST] -= lacking_mps2 / max(usual.item(_THROTTLE2), 0.05)
    change[_SLOPE, Effect.LIFT_SLOPE], change[_N2, Effect.LIFT_SLOPE] = slope, slope * _TILT_MPS2
    change[_ALPHA, Effect.LIFT], change[_N, Effect.LIFT] = -slope, -slope * _TILT_MPS2
    change[_TRIM, Effect.LIFT] = -coefficients[_STIFFNESS]
    change[[_TRIM, _Q, _N], Effect.TRIM] = coefficients[_BY_ELEVATOR]
    change[_SCALE, Effect.PITOT] = -_CRUISE_MPS
    change[_BIAS, Effect.RESPONSE] -= usual @ change[:, Effect.RESPONSE]
    return change


def daily(coefficients: Array, usual: Array, noise: Array) -> Array:
    by_effects = signatures(coefficients, usual) * _DAILY_EFFECTS
    # The more that the equations left unexplained, the less their fit says of another day.
    share = max(_DAILY_OF_GENERIC, _DAILY_BY_NOISE * noise[-1, AXIAL] ** 2)
    alone = (_DAILY_SHARE * coefficients) ** 2 + ((min(share, 1.0) + _OF_THE_DAY) * LONGITUDINAL.sigma) ** 2
    # What follows the heading may be as large again from any direction, or hide in the slow noise.
    alone[_BY_HEADING] += (coefficients[_BY_HEADING] ** 2).sum() + (2.0 * noise[-1, AXIAL]) ** 2
    return np.asarray(by_effects @ by_effects.T + np.diag(alone))


PITOT_ERRORS, ELEVATOR_ERROR = slice(2), -1  # among the drifts
MODEL = Model(
    LONGITUDINAL,
    Effect,
    signatures,
    daily,
    (
        *(Drift(Effect.PITOT, 0.0, time_s) for time_s in TIMES_S),  # the pitot check measures these two
        Drift(Effect.THRUST, 0.01, 3000.0, 1.5e-4),
        # Without this, a throttle that bites a little harder would have to be more thrust and so more drag.
        Drift(Effect.RESPONSE, 0.025, 500.0),
        # A slow log misses the quick commands, so the elevator's gain seems to follow the style of flying.
        Drift(Effect.ELEVATOR, 0.0, 60.0),
    ),
    loads=(Effect.THRUST, Effect.PITOT),
)
