"""The 6-DOF plant of Beard and McLain that three of the papers fly, with an autopilot.

Rotondo's experiment takes 1500 flights, so every array has one column a flight. The forces are worked out here and
not by the product's code. The state is (h, u, v, w, φ, θ, ψ, p, q, r), with the velocity over the ground.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.linear import Array, trim
from ice_detection.aircraft.model import Aircraft

DENSITY_KGM3 = 1.2682  # the papers'

_GROUPS = ("lift", "drag", "side", "roll", "pitch", "yaw")
_TERMS = ("zero", "alpha", "alpha2", "beta", "beta2", "p", "q", "r", "elevator", "elevator2", "aileron", "rudder")


def propeller_thrust_n(aircraft: Aircraft, throttle: Array, airspeed: Array) -> Array:
    propeller = aircraft.propeller
    sweep = np.maximum(throttle, 1e-3) * propeller.max_rps * propeller.diameter_m
    c0, c1, c2, c3 = (*propeller.thrust_coefficients, 0.0, 0.0, 0.0)[:4]
    quadratic = c2 + c3 * np.minimum(airspeed / sweep, 1.2)
    return DENSITY_KGM3 * propeller.diameter_m**2 * (sweep * (c0 * sweep + c1 * airspeed) + quadratic * airspeed**2)


def _rotation(state: Array) -> Array:
    """From NED to the body."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(state[4:7]), np.cos(state[4:7])
    return np.array(
        [
            [cp * cy, cp * sy, -sp],
            [sr * sp * cy - cr * sy, sr * sp * sy + cr * cy, sr * cp],
            [cr * sp * cy + sr * sy, cr * sp * sy - sr * cy, cr * cp],
        ]
    )


class Fleet:
    """Flights that start trimmed, heading north. `errors` multiplies each flight's derivatives."""

    def __init__(
        self, aircraft: Aircraft, ice: Mapping[str, float], airspeed: float, height_m: float, errors: Array
    ) -> None:
        self.aircraft = aircraft
        self.trim = trim(aircraft, airspeed, DENSITY_KGM3)
        start = [height_m, self.trim.u_mps, 0.0, self.trim.w_mps, 0.0, self.trim.pitch_rad, 0.0, 0.0, 0.0, 0.0]
        self.state = np.repeat(np.array(start)[:, None], errors.shape[-1], axis=1)
        self.air = self.state[1:4].copy()  # velocity through the air, in body axes
        self.ground = np.zeros_like(self.air)  # NED
        self.specific_force = np.zeros_like(self.air)
        nominal = np.array([[getattr(getattr(aircraft, g), term, 0.0) for term in _TERMS] for g in _GROUPS])
        self._clean = nominal[:, :, None] * errors
        self._ice = self._clean * np.array([[[ice.get(f"{g}.{term}", 0.0)] for term in _TERMS] for g in _GROUPS])
        j = aircraft.inertia
        self._inertia = np.array([[j.xx, 0.0, -j.xz], [0.0, j.yy, 0.0], [-j.xz, 0.0, j.zz]])
        self._inverse_inertia = np.linalg.inv(self._inertia)
        self._arms = np.array([[aircraft.span_m], [aircraft.chord_m], [aircraft.span_m]])

    @staticmethod
    def model_errors(rng: np.random.Generator, flights: int, sigma: float) -> Array:
        return 1.0 + sigma * rng.normal(size=(len(_GROUPS), len(_TERMS), flights))

    def join_wind(self, wind_ned: Array) -> None:
        """Add a steady wind to the ground velocity, so that the flight stays trimmed in it."""
        self.state[1:4] += np.einsum("ijk,j->ik", _rotation(self.state), wind_ned)

    def step(self, dt_s: float, controls: Array, wind_ned: Array, severity: Any, substeps: int = 1) -> None:
        """Advance by the midpoint rule. The measurable attributes then describe the end of the step."""
        derivatives, part_s = self._clean + severity * self._ice, dt_s / substeps
        for _ in range(substeps):
            middle = self.state + 0.5 * part_s * self._rates(self.state, controls, wind_ned, derivatives)
            self.state = self.state + part_s * self._rates(middle, controls, wind_ned, derivatives)
        self._rates(self.state, controls, wind_ned, derivatives)

    def _rates(self, state: Array, controls: Array, wind_ned: Array, derivatives: Array) -> Array:
        craft, rotation, spin = self.aircraft, _rotation(state), state[7:]
        self.air = state[1:4] - np.einsum("ijk,jk->ik", rotation, wind_ned)
        self.ground = np.einsum("jik,jk->ik", rotation, state[1:4])
        speed = np.sqrt(np.einsum("ik,ik->k", self.air, self.air))
        alpha, beta = np.arctan2(self.air[2], self.air[0]), np.arcsin(self.air[1] / speed)
        throttle, elevator, aileron, rudder = controls
        turning = spin * self._arms / (2.0 * speed)
        terms = [
            speed / speed,
            alpha,
            alpha * alpha,
            beta,
            beta * beta,
            *turning,
            elevator,
            elevator**2,
            aileron,
            rudder,
        ]
        loads = np.einsum("ijk,jk->ik", derivatives, terms) * (0.5 * DENSITY_KGM3 * craft.wing_area_m2 * speed**2)
        (lift, drag, side), sin, cos = loads[:3], np.sin(alpha), np.cos(alpha)
        force = [lift * sin - drag * cos + propeller_thrust_n(craft, throttle, speed), side, -lift * cos - drag * sin]
        self.specific_force = np.array(force) / craft.mass_kg
        p, q, r = spin
        yawing = (q * rotation[1, 2] + r * rotation[2, 2]) / (1.0 - rotation[0, 2] ** 2)
        return np.array(
            [
                -self.ground[2],
                *(self.specific_force + GRAVITY_MPS2 * rotation[:, 2] - _cross(spin, state[1:4])),
                p - yawing * rotation[0, 2],
                q * np.cos(state[4]) - r * np.sin(state[4]),
                yawing,
                *(self._inverse_inertia @ (loads[3:] * self._arms - _cross(spin, self._inertia @ spin))),
            ]
        )


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


class Autopilot:
    """Holds airspeed with the throttle, height with pitch and heading with bank. The papers give no gains."""

    def __init__(self, fleet: Fleet, dt_s: float) -> None:
        craft, self._trim, self._dt_s = fleet.aircraft, fleet.trim, dt_s
        force = 0.5 * DENSITY_KGM3 * (fleet.trim.u_mps**2 + fleet.trim.w_mps**2) * craft.wing_area_m2
        self._pitch_power = force * craft.chord_m * craft.pitch.elevator / craft.inertia.yy
        self._roll_power = force * craft.span_m * craft.roll.aileron / craft.inertia.xx
        propeller = craft.propeller
        static_n = DENSITY_KGM3 * propeller.thrust_coefficients[0] * (propeller.max_rps * propeller.diameter_m**2) ** 2
        self._thrust_power = 2.0 * fleet.trim.throttle * static_n / craft.mass_kg
        self._integrals = np.zeros((4, fleet.state.shape[1]))

    def controls(self, measured: Array, airspeed: float, height_m: float, heading_rad: float) -> Array:
        """`measured` is the state with the velocity through the air. Returns throttle and three deflections."""
        h, u, v, w, roll, pitch, yaw, p, q, _ = measured
        slow, low = airspeed - np.sqrt(u * u + v * v + w * w), np.minimum(np.maximum(height_m - h, -5.0), 5.0)
        speed_sum, height_sum, pitch_sum, roll_sum = self._integrals
        pitch_error = self._trim.pitch_rad + 0.025 * low + 0.002 * height_sum - pitch
        roll_error = np.minimum(np.maximum(heading_rad - yaw, -0.4), 0.4) - roll
        throttle = self._trim.throttle + (0.8 * slow + 0.15 * speed_sum) / self._thrust_power
        limited = np.minimum(np.maximum(throttle, 0.0), 1.0)
        self._integrals += self._dt_s * np.array([slow + 5.0 * (limited - throttle), low, pitch_error, roll_error])
        elevator = self._trim.elevator_rad + (30.0 * pitch_error + 10.0 * pitch_sum - 7.0 * q) / self._pitch_power
        aileron = (30.0 * roll_error + 8.0 * roll_sum - 3.0 * p) / self._roll_power
        return np.array([limited, elevator, aileron, 0.0 * aileron])


def air_state(fleet: Fleet) -> Array:
    """The state with the velocity through the air in place of that over the ground."""
    state = fleet.state.copy()
    state[1:4] = fleet.air
    return state
