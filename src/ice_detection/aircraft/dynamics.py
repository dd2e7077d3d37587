"""Forces and moments of an `Aircraft`, in plain floats. Airspeeds are true; the model is linear in α (no stall)."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from ice_detection.aircraft.model import Aircraft, Inertia, Lateral, Surface
from ice_detection.signals import Vector

_MAX_ADVANCE_RATIO = 1.2


class Airflow(NamedTuple):
    """The aircraft's motion through the air. The airspeed must be positive."""

    true_airspeed_mps: float
    alpha_rad: float
    beta_rad: float
    rates_radps: Vector
    density_kgm3: float


class Controls(NamedTuple):
    """What the actuators deliver: propeller speed over its maximum, and deflections."""

    throttle: float
    elevator_rad: float
    aileron_rad: float = 0.0
    rudder_rad: float = 0.0


def iced(aircraft: Aircraft, eta: float) -> Aircraft:
    """The aircraft under ice of severity η: each derivative C named in `aircraft.ice` becomes (1 + ηK) C."""
    changes: dict[str, dict[str, float]] = {}
    for name, factor in aircraft.ice.items():
        group, derivative = name.split(".")
        changes.setdefault(group, {})[derivative] = (1.0 + eta * factor) * getattr(getattr(aircraft, group), derivative)
    groups: dict[str, Any] = {group: replace(getattr(aircraft, group), **values) for group, values in changes.items()}
    return replace(aircraft, **groups)


def deflection_rad(surface: Surface | None, command: float) -> float:
    """Where a surface settles for a command from −1 to 1."""
    return 0.0 if surface is None else surface.trim_rad + command * surface.travel_rad


def thrust_n(aircraft: Aircraft, throttle: float, tas: float, density: float) -> float:
    """Thrust along body x. Scale `throttle` by battery voltage first where the propeller has a nominal one."""
    propeller = aircraft.propeller
    c0, c1, c2, c3 = (*propeller.thrust_coefficients, 0.0, 0.0, 0.0)[:4]
    sweep = throttle * propeller.max_rps * propeller.diameter_m  # nD, so that J = V / sweep
    advance = tas / sweep if tas < _MAX_ADVANCE_RATIO * sweep else _MAX_ADVANCE_RATIO
    thrust = density * propeller.diameter_m**2 * (sweep * (c0 * sweep + c1 * tas) + tas * tas * (c2 + c3 * advance))
    if propeller.windmill_area_m2 is None:
        return thrust
    return max(thrust, -0.5 * density * tas * tas * propeller.windmill_area_m2)


def lift_coefficient(aircraft: Aircraft, alpha: float, q_hat: float = 0.0, elevator: float = 0.0) -> float:
    """`q_hat` is pitch rate × chord / 2V; `elevator` is a deflection."""
    lift = aircraft.lift
    return lift.zero + lift.alpha * alpha + lift.q * q_hat + lift.elevator * elevator


def drag_coefficient(aircraft: Aircraft, alpha: float, beta: float = 0.0, elevator: float = 0.0) -> float:
    drag = aircraft.drag
    polar = drag.zero + alpha * (drag.alpha + drag.alpha2 * alpha)
    return polar + drag.beta2 * beta * beta + drag.elevator2 * elevator * elevator


def pitch_coefficient(aircraft: Aircraft, alpha: float, q_hat: float = 0.0, elevator: float = 0.0) -> float:
    pitch = aircraft.pitch
    return pitch.zero + pitch.alpha * alpha + pitch.q * q_hat + pitch.elevator * elevator


def lateral_coefficient(axis: Lateral, beta: float, p_hat: float, r_hat: float, aileron: float, rudder: float) -> float:
    """`axis` is the aircraft's `side`, `roll` or `yaw`; the rates are multiplied by span / 2V."""
    motion = axis.zero + axis.beta * beta + axis.p * p_hat + axis.r * r_hat
    return motion + axis.aileron * aileron + axis.rudder * rudder


def specific_force(aircraft: Aircraft, flow: Airflow, controls: Controls) -> Vector:
    """What an ideal accelerometer reads, FRD. Lift and drag act in the plane of symmetry."""
    tas, alpha, beta, (p, q, r), density = flow
    throttle, elevator, aileron, rudder = controls
    scale = 0.5 * density * tas * tas * aircraft.wing_area_m2 / aircraft.mass_kg
    half_span_s = 0.5 * aircraft.span_m / tas
    lift = lift_coefficient(aircraft, alpha, 0.5 * q * aircraft.chord_m / tas, elevator)
    drag = drag_coefficient(aircraft, alpha, beta, elevator)
    sin, cos = math.sin(alpha), math.cos(alpha)
    return (
        scale * (lift * sin - drag * cos) + thrust_n(aircraft, throttle, tas, density) / aircraft.mass_kg,
        scale * lateral_coefficient(aircraft.side, beta, p * half_span_s, r * half_span_s, aileron, rudder),
        -scale * (lift * cos + drag * sin),
    )


def angular_acceleration(aircraft: Aircraft, flow: Airflow, controls: Controls) -> Vector:
    """The rates of change of p, q and r, gyroscopic terms included."""
    tas, alpha, beta, rates, density = flow
    p, q, r = rates
    _, elevator, aileron, rudder = controls
    force = 0.5 * density * tas * tas * aircraft.wing_area_m2
    span, chord = aircraft.span_m, aircraft.chord_m
    p_hat, r_hat = 0.5 * p * span / tas, 0.5 * r * span / tas
    moment = (
        force * span * lateral_coefficient(aircraft.roll, beta, p_hat, r_hat, aileron, rudder),
        force * chord * pitch_coefficient(aircraft, alpha, 0.5 * q * chord / tas, elevator),
        force * span * lateral_coefficient(aircraft.yaw, beta, p_hat, r_hat, aileron, rudder),
    )
    return rigid_body(aircraft.inertia, rates, moment)


def rigid_body(inertia: Inertia, rates: Vector, moment_nm: Vector) -> Vector:
    """Euler's equations for a body with a plane of symmetry. `xz` is +∫xz dm, as in Beard and McLain."""
    xx, yy, zz, xz = inertia.xx, inertia.yy, inertia.zz, inertia.xz
    p, q, r = rates
    roll = moment_nm[0] + q * (xz * p + (yy - zz) * r)
    pitch = moment_nm[1] + (zz - xx) * p * r + xz * (r * r - p * p)
    yaw = moment_nm[2] + q * ((xx - yy) * p - xz * r)
    determinant = xx * zz - xz * xz
    return (zz * roll + xz * yaw) / determinant, pitch / yy, (xz * roll + xx * yaw) / determinant
