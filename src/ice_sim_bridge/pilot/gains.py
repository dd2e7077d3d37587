"""The built-in pilot's gains, from the aircraft file at cruise speed. Surface gains give radians."""

import math
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft, Surface
from ice_detection.errors import InputError

_LOOP_LATENCY_S = 0.025  # the pilot's own step and the plant's
_RATE_LOOP_SHARE = 0.3  # of 1 / latency: what a rate loop may add to the natural damping
_PITCH_POLE_RADPS = 1.5


class PitchGains(NamedTuple):
    angle: float
    rate: float
    rate_feedforward: float  # cancels the natural damping in a turn
    alpha_per_lift: float  # along the trim line
    elevator_per_lift: float


class LateralGains(NamedTuple):
    roll_feedforward: float
    roll_rate: float
    aileron_per_yaw_rate: float
    aileron_per_rudder: float
    rudder_per_aileron: float
    rudder_per_yaw_rate: float
    yaw_damper: float


class ThrottleGains(NamedTuple):
    cruise: float
    per_acceleration: float
    per_airspeed: float


def cruise_lift(aircraft: Aircraft) -> float:
    return aircraft.mass_kg * GRAVITY_MPS2 / _force_n(aircraft)


def pitch_gains(aircraft: Aircraft) -> PitchGains:
    """From the short-period model: θ/δ = Mδ (s + Z) / s (s² + (Z − Mq) s + ω²)."""
    lift, pitch, speed = aircraft.lift, aircraft.pitch, aircraft.cruise_airspeed_mps
    _require(aircraft, "pitch.elevator", pitch.elevator)
    per_coefficient = _force_n(aircraft) * aircraft.chord_m / aircraft.inertia.yy
    control = per_coefficient * pitch.elevator
    m_q = per_coefficient * pitch.q * aircraft.chord_m / (2.0 * speed)
    heave = _force_n(aircraft) * lift.alpha / (aircraft.mass_kg * speed)
    stiffness = max(-per_coefficient * pitch.alpha - m_q * heave, 1.0)
    latency_s = _latency_s(aircraft.elevator)
    # Rate feedback stops damping once its lag at the short period nears a quarter of a cycle.
    rate = _RATE_LOOP_SHARE / latency_s * max(math.cos(min(math.sqrt(stiffness) * latency_s, math.pi)), 0.3)
    pole = min(_PITCH_POLE_RADPS, 0.5 * heave)
    angle = min(pole * (stiffness + rate * heave) / (heave - pole), 0.3 * (heave - m_q + rate) / latency_s)
    elevator_per_alpha = -pitch.alpha / pitch.elevator
    alpha_per_lift = 1.0 / max(lift.alpha + lift.elevator * elevator_per_alpha, 0.5 * lift.alpha)
    return PitchGains(
        angle / control, rate / control, -m_q / control, alpha_per_lift, elevator_per_alpha * alpha_per_lift
    )


def lateral_gains(aircraft: Aircraft) -> LateralGains:
    roll, yaw = aircraft.roll, aircraft.yaw
    _require(aircraft, "roll.aileron", roll.aileron)
    moment = _force_n(aircraft) * aircraft.span_m
    half_span_s = aircraft.span_m / (2.0 * aircraft.cruise_airspeed_mps)
    aileron = (
        -roll.p * half_span_s / roll.aileron,
        _RATE_LOOP_SHARE / _latency_s(aircraft.aileron) * aircraft.inertia.xx / (moment * roll.aileron),
        -roll.r * half_span_s / roll.aileron,
    )
    # The ailerons cancel the rudder's rolling moment, and their own yaw then counts as the rudder's.
    aileron_per_rudder = -roll.rudder / roll.aileron
    rudder_yaw = yaw.rudder + yaw.aileron * aileron_per_rudder
    if aircraft.rudder is None or abs(rudder_yaw) < 1e-4:
        return LateralGains(*aileron, 0.0, 0.0, 0.0, 0.0)
    adverse_yaw = yaw.aileron - yaw.p * roll.aileron / roll.p if roll.p else yaw.aileron
    mix = -adverse_yaw / rudder_yaw if adverse_yaw * roll.aileron < 0.0 else 0.0
    turn_yaw = yaw.r - yaw.aileron * roll.r / roll.aileron
    return LateralGains(
        *aileron,
        aileron_per_rudder,
        min(max(mix, -0.5), 0.5),
        -turn_yaw * half_span_s / rudder_yaw,
        0.5 * _RATE_LOOP_SHARE / _latency_s(aircraft.rudder) * aircraft.inertia.zz / (moment * rudder_yaw),
    )


def throttle_gains(aircraft: Aircraft) -> ThrottleGains:
    """Linearised about the throttle that balances cruise drag."""
    speed, drag = aircraft.cruise_airspeed_mps, aircraft.drag
    alpha = (cruise_lift(aircraft) - aircraft.lift.zero) / aircraft.lift.alpha
    drag_n = _force_n(aircraft) * (drag.zero + drag.alpha * alpha + drag.alpha2 * alpha**2)
    cruise = 1.0
    while cruise > 0.02 and _thrust_n(aircraft, cruise - 0.01, speed) > drag_n:
        cruise -= 0.01
    thrust_n = _thrust_n(aircraft, cruise, speed)
    per_throttle = (_thrust_n(aircraft, cruise + 0.05, speed) - thrust_n) / 0.05
    _require(aircraft, "the thrust's rise with throttle", max(per_throttle, 0.0))
    needed_per_mps = thrust_n - _thrust_n(aircraft, cruise, speed + 1.0) + drag_n / speed
    return ThrottleGains(cruise, aircraft.mass_kg / per_throttle, needed_per_mps / per_throttle)


def _thrust_n(aircraft: Aircraft, throttle: float, speed_mps: float) -> float:
    propeller = aircraft.propeller
    tip_mps = throttle * propeller.max_rps * propeller.diameter_m
    coefficient = sum(c * min(speed_mps / tip_mps, 2.0) ** i for i, c in enumerate(propeller.thrust_coefficients))
    return SEA_LEVEL_DENSITY_KGM3 * (tip_mps * propeller.diameter_m) ** 2 * coefficient


def _force_n(aircraft: Aircraft) -> float:
    return dynamic_pressure_pa(aircraft.cruise_airspeed_mps) * aircraft.wing_area_m2


def _latency_s(surface: Surface) -> float:
    return max(surface.lag_s + surface.delay_s + _LOOP_LATENCY_S, 0.08)


def _require(aircraft: Aircraft, name: str, value: float) -> None:
    if abs(value) < 1e-6:
        raise InputError(f"{aircraft.name} cannot be flown: {name} is 0; calibrate on a log that has the controls")
