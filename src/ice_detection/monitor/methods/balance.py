"""What a model makes of one set of measurements."""

import math
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.dynamics import (
    Airflow,
    Controls,
    angular_acceleration,
    deflection_rad,
    drag_coefficient,
    lateral_coefficient,
    lift_coefficient,
    specific_force,
)
from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.signals import Vector

_MAX_ANGLE_RAD = 0.5
_MIN_SIDE_SLOPE = 0.05
_MAX_ROLL_RAD, _MAX_PITCH_RAD = math.radians(70.0), math.radians(45.0)
_MIN_SPEED_SHARE = 0.6


class Balance(NamedTuple):
    flow: Airflow
    controls: Controls
    pressure_pa: float  # dynamic
    axial_error: float  # accelerometer less model, m/s²: negative for more drag or less thrust
    lift_error: float  # likewise along z, at the lift EKF's α: positive for less lift; NaN without the EKF
    turning: Vector  # the model's angular acceleration


def outside_envelope(aircraft: Aircraft, x: Inputs) -> str:
    """Why the model does not hold here; empty if it does."""
    if x.tas * math.sqrt(x.density / SEA_LEVEL_DENSITY_KGM3) < _MIN_SPEED_SHARE * aircraft.min_airspeed_mps:
        return "airspeed is below the model's range"
    if abs(x.roll) > _MAX_ROLL_RAD or abs(x.pitch) > _MAX_PITCH_RAD:
        return "attitude is beyond the model's range"
    return ""


def balance(aircraft: Aircraft, x: Inputs, airspeed_scale: float = 1.0) -> Balance:
    """Evaluate the model at the α and β that give the measured normal and side force.

    The EKF's angles wander with the gusts by more than ice moves the axial force or the pitching moment. They
    serve the one equation that the accelerometer cannot check against itself: lift.
    """
    tas = x.tas * airspeed_scale
    pressure = 0.5 * x.density * tas * tas
    scale = pressure * aircraft.wing_area_m2 / aircraft.mass_kg
    elevator = deflection_rad(aircraft.elevator, x.elevator if math.isfinite(x.elevator) else 0.0)
    aileron = deflection_rad(aircraft.aileron, x.aileron if math.isfinite(x.aileron) else 0.0)
    rudder = deflection_rad(aircraft.rudder, x.rudder if math.isfinite(x.rudder) else 0.0)

    if aircraft.side.beta < -_MIN_SIDE_SLOPE:
        half_span_s = 0.5 * aircraft.span_m / tas
        rest = lateral_coefficient(aircraft.side, 0.0, x.p * half_span_s, x.r * half_span_s, aileron, rudder)
        beta = _limited((x.ay / scale - rest) / aircraft.side.beta)
    else:
        beta = _limited(x.beta) if math.isfinite(x.beta) else 0.0

    normal, slope = -x.az / scale, aircraft.lift.alpha
    rest = lift_coefficient(aircraft, 0.0, 0.5 * x.q * aircraft.chord_m / tas, elevator)
    alpha = _limited((normal - rest) / slope)
    lift = (normal - drag_coefficient(aircraft, alpha, beta, elevator) * math.sin(alpha)) / math.cos(alpha)
    alpha = _limited((lift - rest) / slope)

    flow = Airflow(tas, alpha, beta, (x.p, x.q, x.r), x.density)
    controls = Controls(x.throttle if math.isfinite(x.throttle) else 0.0, elevator, aileron, rudder)
    axial_error = x.ax - specific_force(aircraft, flow, controls)[0] if math.isfinite(x.throttle) else math.nan
    lift_error = scale * slope * (x.alpha - alpha)
    return Balance(flow, controls, pressure, axial_error, lift_error, angular_acceleration(aircraft, flow, controls))


def _limited(angle_rad: float) -> float:
    return min(max(angle_rad, -_MAX_ANGLE_RAD), _MAX_ANGLE_RAD)
