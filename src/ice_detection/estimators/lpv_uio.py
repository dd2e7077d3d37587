"""Ice against actuator faults, from a discrete LPV unknown input observer on the 6-DOF model.

Rotondo, Cristofaro, Johansen, Nejjari and Puig, "Diagnosis of icing and actuator faults in UAVs using LPV unknown
input observers". Numbers in brackets are its equations.

The state is (h, u, v, w, φ, θ, ψ, p, q, r) and the input (δt², δe, δa, δr). Any array may carry one more axis, last,
to run many flights at once.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.dynamics import drag_coefficient, lift_coefficient, pitch_coefficient
from ice_detection.aircraft.linear import Array
from ice_detection.aircraft.model import Aircraft

H, U, V, W, ROLL, PITCH, YAW, P, Q, R = range(10)
RESIDUALS = ("side", "normal", "thrust", "elevator", "aileron", "rudder")  # ξ₁ to ξ₆

_MIN_INDEPENDENCE = 0.05  # sine of the least angle between the aileron's and the rudder's effects


class Diagnosis(Enum):
    NO_FAULT = "no fault"
    THRUST = "thrust"
    ELEVATOR = "elevator"
    AILERON = "aileron"
    RUDDER = "rudder"
    ICING = "icing"


class QuasiLpv(NamedTuple):
    """ẋ = Ax + Bv + d (24), with the R of (48) for a sampling period of one second."""

    a: Array
    b: Array
    d: Array
    r: Array


class _Layout:
    """Where a sparse matrix's varying entries go, row by row, and where it holds ones."""

    def __init__(self, width: int, rows: dict[int, Sequence[int]], ones: Sequence[tuple[int, int]] = ()) -> None:
        self._shape = (10, width)
        self._varying = np.array([row * width + column for row, columns in rows.items() for column in columns])
        self._template = np.zeros(10 * width)
        self._template[[row * width + column for row, column in ones]] = 1.0

    def fill(self, *entries: Any) -> Array:
        if isinstance(entries[0], float):
            matrix = self._template.copy()
        else:
            matrix = np.repeat(self._template[:, None], len(entries[0]), axis=1)
        matrix[self._varying] = entries
        return matrix.reshape(self._shape + matrix.shape[1:])


_MOTION = (U, V, W, P, Q, R)
_A = _Layout(  # (25)
    10,
    {H: (U, V, W), U: (U, V, W, Q, R), V: (U, V, W, P, R), W: (U, V, W, P, Q)}
    | dict.fromkeys((ROLL, PITCH, YAW), (Q, R))
    | dict.fromkeys((P, Q, R), _MOTION),
    ones=[(ROLL, P)],
)
_B = _Layout(4, {U: (0, 1), V: (2, 3), W: (1,), P: (2, 3), Q: (1,), R: (2, 3)})  # (26)
_R = _Layout(  # (50)
    10,
    {0: (P, R), 1: (Q,), 2: (U, Q), 3: (Q,), 4: (P, R), 5: (P, R)},
    ones=[(0, V), (1, W), (6, H), (7, ROLL), (8, PITCH), (9, YAW)],
)


class LpvModel:
    """The quasi-LPV form (25) to (27) of an aircraft. It is exact: nothing is linearised.

    Where there is no rudder, or its effect cannot be told from the aileron's, pure yaw takes its place in (48) and
    `isolates_rudder` is false.
    """

    def __init__(self, aircraft: Aircraft, use_rudder: bool = True) -> None:
        self.aircraft = aircraft
        xx, yy, zz, xz = aircraft.inertia.xx, aircraft.inertia.yy, aircraft.inertia.zz, aircraft.inertia.xz
        gamma = xx * zz - xz * xz
        self._coupling = (  # Γ₁, Γ₂, Γ₅, Γ₆, Γ₇
            xz * (xx - yy + zz) / gamma,
            (zz * (zz - yy) + xz * xz) / gamma,
            (zz - xx) / yy,
            xz / yy,
            ((xx - yy) * xx + xz * xz) / gamma,
        )
        terms = ("zero", "beta", "p", "r", "aileron", "rudder")
        pairs = [(getattr(aircraft.roll, term), getattr(aircraft.yaw, term)) for term in terms]
        self._roll = [(zz * roll + xz * yaw) / gamma for roll, yaw in pairs]  # C_p
        self._yaw = [(xz * roll + xx * yaw) / gamma for roll, yaw in pairs]  # C_r
        (pa, pr), (ra, rr) = self._roll[4:], self._yaw[4:]
        distinct = abs(pa * rr - pr * ra) > _MIN_INDEPENDENCE * math.hypot(pa, ra) * math.hypot(pr, rr)
        self.isolates_rudder = use_rudder and aircraft.rudder is not None and distinct
        self.observable = pa != 0.0 and aircraft.pitch.elevator != 0.0
        propeller = aircraft.propeller
        # The rest of the thrust goes into A, so any positive figure keeps the model exact.
        static = max(propeller.thrust_coefficients[0], 1e-3)
        self._static_thrust = static * (propeller.max_rps * propeller.diameter_m**2) ** 2 / aircraft.mass_kg

    def at(self, state: Any, control: Any, thrust_n: Any, density: float) -> QuasiLpv:
        """The matrices for this state and input, given as floats or as rows of equal length."""
        craft = self.aircraft
        _, u, v, w, roll, pitch, _, p, q, r = state
        single = isinstance(u, float)
        sin, cos, atan2, sqrt = (math.sin, math.cos, math.atan2, math.sqrt) if single else _ARRAY_FUNCTIONS
        speed2 = u * u + v * v + w * w
        speed, alpha, beta = sqrt(speed2), atan2(w, u), atan2(v, sqrt(u * u + w * w))  # (17) is misprinted
        sa, ca, sr, cr, sp, cp = sin(alpha), cos(alpha), sin(roll), cos(roll), sin(pitch), cos(pitch)
        force = 0.5 * density * craft.wing_area_m2 / craft.mass_kg
        lateral = 0.5 * density * craft.wing_area_m2 * craft.span_m
        pitching = 0.5 * density * craft.wing_area_m2 * craft.chord_m / craft.inertia.yy
        by_span, by_chord = 0.5 * craft.span_m * speed, 0.5 * craft.chord_m * speed
        side, (p0, pb, pp, pr, pda, pdr), (r0, rb, rp, rr, rda, rdr) = craft.side, self._roll, self._yaw
        g1, g2, g5, g6, g7 = self._coupling

        b21 = density * self._static_thrust + 0.0 * u
        lift, drag = lift_coefficient(craft, alpha), drag_coefficient(craft, alpha, beta)
        x = force * (lift * sa - drag * ca) + (thrust_n / craft.mass_kg - b21 * control[0]) / speed2  # (11), (18)
        y = force * (side.zero + side.beta * beta)
        z = -force * (lift * ca + drag * sa)  # (21)
        ell, n = lateral * (p0 + pb * beta), lateral * (r0 + rb * beta)
        m = pitching * pitch_coefficient(craft, alpha)
        lift_q, side_rate, turn_rate = force * by_chord * craft.lift.q, force * by_span, lateral * by_span
        a = _A.fill(
            *(sp, -sr * cp, -cr * cp),
            *(x * u, x * v, x * w, lift_q * sa - w, v),
            *(y * u, y * v, y * w, side_rate * side.p + w, side_rate * side.r - u),
            *(z * u, z * v, z * w, -v, u - lift_q * ca),
            *(sr * sp / cp, cr * sp / cp, cr, -sr, sr / cp, cr / cp),
            *(
                ell * u,
                ell * v,
                ell * w,
                turn_rate * pp + g1 * q / 2,
                (g1 * p - g2 * r) / 2,
                turn_rate * pr - g2 * q / 2,
            ),
            *(m * u, m * v, m * w, g5 * r / 2 - g6 * p, pitching * by_chord * craft.pitch.q, g5 * p / 2 + g6 * r),
            *(n * u, n * v, n * w, turn_rate * rp + g7 * q / 2, (g7 * p - g1 * r) / 2, turn_rate * rr - g1 * q / 2),
        )

        push, turn, drag_e = force * speed2, lateral * speed2, craft.drag.elevator2 * control[1]
        b22 = push * (craft.lift.elevator * sa - drag_e * ca)
        b42 = -push * (craft.lift.elevator * ca + drag_e * sa)
        b33, b34, b92 = push * side.aileron, push * side.rudder, pitching * speed2 * craft.pitch.elevator
        b83, b84, b103, b104 = turn * pda, turn * pdr, turn * rda, turn * rdr
        b = _B.fill(b21, b22, b33, b34, b42, b83, b84, b92, b103, b104)

        if not self.isolates_rudder:
            b34, b84, b104 = 0.0 * u, 0.0 * u, b83
        determinant = b83 * b104 - b84 * b103
        r58, r510, r68, r610 = b104 / determinant, -b84 / determinant, -b103 / determinant, b83 / determinant
        inverse = _R.fill(
            *(-b33 * r58 - b34 * r68, -b33 * r510 - b34 * r610, -b42 / b92),
            *(1.0 / b21, -b22 / (b21 * b92), 1.0 / b92),  # (50) prints the first with the wrong sign
            *(r58, r510, r68, r610),
        )
        d = np.zeros(a.shape[1:])
        d[U : W + 1] = -GRAVITY_MPS2 * sp, GRAVITY_MPS2 * cp * sr, GRAVITY_MPS2 * cp * cr  # (27)
        return QuasiLpv(a, b, d, inverse)


_ARRAY_FUNCTIONS: Any = (np.sin, np.cos, np.arctan2, np.sqrt)


def _apply(matrix: Array, vector: Array) -> Array:
    return matrix.dot(vector) if matrix.ndim == 2 else np.einsum("ijk,jk->ik", matrix, vector)


class LpvUio:
    """The observer (40), (41) with F = `pole` × I, and the low-pass (54) with a discrete pole."""

    def __init__(self, dt_s: float, pole: float = 0.9, filter_pole: float = 0.995, flights: int | None = None) -> None:
        batch = () if flights is None else (flights,)
        self.dt_s, self.pole, self.filter_pole = dt_s, pole, filter_pole
        self.error = np.zeros((10, *batch))  # ε
        self.filtered = np.zeros((10, *batch))  # ξ
        # B_d = T_s B, so the rows of R that invert B carry 1 / T_s.
        self._row_scale = np.array([1.0] * 2 + [1.0 / dt_s] * 4 + [1.0] * 4).reshape((10,) + (1,) * len(batch))
        self._previous: tuple[Array, Array] | None = None

    def skip(self) -> None:
        """Data are missing: take no difference across the gap."""
        self._previous = None

    def step(self, state: Array, control: Array, model: QuasiLpv, known: Array | None = None) -> None:
        """`known` is the part of the disturbance ω, over the period just ended, that was measured."""
        if self._previous is not None:
            # With (36) to (39) put into (40) and (41): ε(k+1) = F ε(k) + R(k) (x(k+1) − A_d x − B_d v − d_d).
            predicted, inverse = self._previous
            unexplained = state - predicted if known is None else state - predicted - known
            self.error = self.pole * self.error + self._row_scale * _apply(inverse, unexplained)
            self.filtered += (1.0 - self.filter_pole) * (self.error - self.filtered)
        rate = _apply(model.a, state) + _apply(model.b, control) + model.d
        self._previous = state + self.dt_s * rate, model.r  # (46)


def decide(exceeded: Sequence[bool], isolates_rudder: bool = True) -> Diagnosis:
    """The decision algorithm of section 3.2, as one if/else-if chain, on which of ξ₁ to ξ₆ exceed their thresholds."""
    tripped = [index for index, flag in enumerate(exceeded[: 6 if isolates_rudder else 5]) if flag]
    if not tripped:
        return Diagnosis.NO_FAULT
    if len(tripped) == 1 and tripped[0] >= 2:
        return Diagnosis(RESIDUALS[tripped[0]])
    return Diagnosis.ICING
