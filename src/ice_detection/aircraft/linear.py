"""Trim and linearisation of the longitudinal motion: state (u, w, q, θ), input (throttle, elevator)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.dynamics import Airflow, Controls, angular_acceleration, specific_force
from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError

Array = NDArray[np.float64]

_STEP = 1e-6


class OperatingPoint(NamedTuple):
    u_mps: float
    w_mps: float
    q_radps: float
    pitch_rad: float
    throttle: float
    elevator_rad: float


@dataclass(frozen=True)
class Longitudinal:
    """ẋ = Ax + Bu + H v + (A_ice x + B_ice u + F_ice) η, in deviations from a trim; v is the wind's acceleration."""

    a: Array
    b: Array
    wind: Array
    a_ice: Array
    b_ice: Array
    f_ice: Array


def longitudinal_rates(aircraft: Aircraft, point: Sequence[float], density: float) -> tuple[float, float, float, float]:
    """The state's rate of change in wings-level flight through still air. `point` is laid out as `OperatingPoint`."""
    u, w, q, pitch, throttle, elevator = point
    flow = Airflow(math.hypot(u, w), math.atan2(w, u), 0.0, (0.0, q, 0.0), density)
    controls = Controls(throttle, elevator)
    axial, _, normal = specific_force(aircraft, flow, controls)
    return (
        axial - q * w - GRAVITY_MPS2 * math.sin(pitch),
        normal + q * u + GRAVITY_MPS2 * math.cos(pitch),
        angular_acceleration(aircraft, flow, controls)[1],
        q,
    )


def jacobian(aircraft: Aircraft, point: Sequence[float], density: float) -> Array:
    """[A B] at any point, trimmed or not."""
    rows = [longitudinal_rates(aircraft, point, density)]
    for index in range(len(point)):
        moved = list(point)
        moved[index] += _STEP
        rows.append(longitudinal_rates(aircraft, moved, density))
    rates = np.array(rows)
    return (rates[1:] - rates[0]).T / _STEP


def wind_input(pitch_rad: float) -> Array:
    """How the wind's horizontal and vertical acceleration enter the state, with Seron's signs."""
    sin, cos = math.sin(pitch_rad), math.cos(pitch_rad)
    return np.array([[-cos, -sin], [-sin, cos], [0.0, 0.0], [0.0, 0.0]])


def trim(
    aircraft: Aircraft, tas: float, density: float = SEA_LEVEL_DENSITY_KGM3, climb_rad: float = 0.0
) -> OperatingPoint:
    """Steady straight flight. The controls are not limited to their travel."""
    from scipy.optimize import root  # slow to import, and never needed in flight

    def point(unknowns: Sequence[float]) -> OperatingPoint:
        alpha, throttle, elevator = map(float, unknowns)
        return OperatingPoint(tas * math.cos(alpha), tas * math.sin(alpha), 0.0, alpha + climb_rad, throttle, elevator)

    solution = root(lambda unknowns: longitudinal_rates(aircraft, point(unknowns), density)[:3], [0.05, 0.8, 0.0])
    if not np.abs(solution.fun).max() < 1e-6:
        raise InputError(f"{aircraft.name} has no steady flight at {tas:g} m/s; check its lift, pitch and propeller")
    return point(solution.x)


def linearise(clean: Aircraft, full_ice: Aircraft, point: OperatingPoint, density: float) -> Longitudinal:
    """`full_ice` is `iced(clean, 1)`: every force is linear in η, so the difference is the exact ice term."""
    both = jacobian(clean, point, density)
    ice = jacobian(full_ice, point, density) - both
    offset = np.subtract(longitudinal_rates(full_ice, point, density), longitudinal_rates(clean, point, density))
    return Longitudinal(both[:, :4], both[:, 4:], wind_input(point.pitch_rad), ice[:, :4], ice[:, 4:], offset)
