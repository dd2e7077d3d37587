"""Six balance equations that are linear in their coefficients and need no angle of attack, mass or geometry.

The accelerometer stands in for the flow angles: load factor n for angle of attack, side force y for sideslip.
With Q and v the dynamic pressure and true airspeed over their reference values, each channel says that
one measured quantity is a weighted sum of the terms below.

    axial     specific force along x          m/s²
    lift      angle of attack from the path   rad
    pitch     load factor that the pitching moment balances   g
    roll      roll rate (Q p / v)             rad/s
    yaw       side force that the yawing moment balances      m/s²
    airspeed  pitot reading less the speed through the steady wind   m/s
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3

Array = NDArray[np.float64]

CHANNELS = ("axial", "lift", "pitch", "roll", "yaw", "airspeed")
UNITS = ("m/s²", "rad", "g", "rad/s", "m/s²", "m/s")
AXIAL, LIFT, PITCH, ROLL, YAW, AIRSPEED = range(6)

# An unknown lag is a blend of fixed ones, which keeps the fit linear.
SURFACE_LAGS_S = (0.08, 0.25)
THROTTLE_LAGS_S = (0.25, 0.8)


class Term(NamedTuple):
    name: str
    speed_power: float  # the term scales with the airspeed reading to this power
    sigma: float  # with `mean`: what can be said of any small aircraft before it has flown
    mean: float = 0.0


_TERMS = {
    "axial": (
        Term("bias", 0, 0.15),
        Term("Q", 2, 3.0, -1.5),
        Term("n", 0, 0.8),
        Term("n2", -2, 0.7, 0.5),
        Term("n3", -4, 0.05),
        Term("elevator", 2, 0.7),
        Term("n_elevator", 0, 0.5),
        Term("elevator2", 2, 1.0, -0.3),
        Term("aileron2", 2, 0.7),
        Term("y2", -2, 10.0),
        Term("n_q", -1, 0.3),
        Term("throttle2", 0, 25.0, 8.0),
        Term("throttle_v", 1, 5.0, -1.0),
        Term("throttle", 0, 2.0),
        Term("below_15", 2, 2.0),
        Term("below_30", 2, 2.0),
        Term("below_45", 2, 2.0),
        Term("below_60", 2, 1.5),
        Term("above_75", 2, 2.0),
        Term("throttle_lead", 0, 10.0),
        Term("throttle_lag", 0, 5.0),
        Term("rpm", 0, 15.0),
    ),
    "lift": (
        Term("bias", 0, 0.07),
        Term("n", -2, 0.06, 0.1),
        Term("n2", -4, 0.003),
        Term("elevator", 0, 0.03),
        Term("q", -1, 0.01),
    ),
    "pitch": (
        Term("bias", 0, 0.02),
        Term("Q", 2, 3.0, 0.7),
        Term("elevator", 2, 8.0),
        Term("elevator_lag1", 2, 8.0),
        Term("elevator_lag2", 2, 4.0),
        Term("elevator2", 2, 0.7),
        Term("elevator_wash", 0, 0.7),
        Term("q", 1, 1.5),
        Term("q_dot", 0, 0.3, -0.1),
        Term("throttle2", 0, 0.4),
        Term("pr", 0, 0.3),
    ),
    "roll": (
        Term("Q", 2, 0.4),
        Term("aileron", 2, 5.0),
        Term("aileron_lag1", 2, 5.0),
        Term("aileron_lag2", 2, 2.5),
        Term("aileron2", 2, 0.5),
        Term("rudder", 2, 1.0),
        Term("rudder_lag1", 2, 1.0),
        Term("y", 0, 3.0),
        Term("r", 1, 0.7),
        Term("p_dot", 0, 0.1, -0.08),
        Term("r_dot", 0, 0.05),
        Term("throttle2", 0, 0.2),
        Term("n", 0, 0.05),
        Term("qr", 0, 0.1),
    ),
    "yaw": (
        Term("bias", 0, 0.2),
        Term("Q", 2, 1.0),
        Term("rudder", 2, 6.0),
        Term("rudder_lag1", 2, 6.0),
        Term("rudder_lag2", 2, 3.0),
        Term("aileron", 2, 1.5),
        Term("aileron_lag1", 2, 1.5),
        Term("r", 1, 2.0),
        Term("p", 1, 1.0),
        Term("r_dot", 0, 1.0),
        Term("p_dot", 0, 0.1),
        Term("throttle2", 0, 0.5),
        Term("pq", 0, 0.5),
    ),
    "airspeed": (Term("v", 1, 1.0),),
}

TERMS = tuple(term for terms in _TERMS.values() for term in terms)
TERM_CHANNEL = np.array([index for index, terms in enumerate(_TERMS.values()) for _ in terms])
INDEX = {
    f"{CHANNELS[channel]}.{term.name}": i for i, (channel, term) in enumerate(zip(TERM_CHANNEL, TERMS, strict=True))
}
MEMBERSHIP = (np.arange(len(CHANNELS))[:, None] == TERM_CHANNEL).astype(float)
ACCELERATION_TERMS = np.array([index for name, index in INDEX.items() if name.endswith("_dot")])


class Controls(NamedTuple):
    """Each command, then the same through its fixed lags."""

    throttle: tuple[float, ...]
    elevator: tuple[float, ...]
    aileron: tuple[float, ...]
    rudder: tuple[float, ...]
    rpm_error: float = 0.0  # measured speed over the speed that the throttle predicts, less one


def equation_row(
    speed: float,
    density: float,
    accel_mps2: tuple[float, ...],
    gyro_radps: tuple[float, ...],
    alpha_rad: float,
    controls: Controls,
) -> list[float]:
    """Every term in the order of TERMS, then the left-hand side of the first five channels.

    `speed` is indicated airspeed over the reference. The `_dot` terms hold the rate itself: the caller differences it.
    """
    sigma = density / SEA_LEVEL_DENSITY_KGM3
    big_q = speed * speed
    v = speed / math.sqrt(sigma)
    damping = big_q / v
    fx, fy, fz = accel_mps2
    p, q, r = gyro_radps
    n, y = -fz / GRAVITY_MPS2, fy / GRAVITY_MPS2
    c = n / big_q
    (u_now, u, u_late), (e, e1, e2), (a, a1, a2), (d, d1, d2), rpm_error = controls
    u2 = sigma * u * u
    ratio = u / v  # a propeller's thrust over Q depends on this alone
    # fmt: off
    return [
        1.0, big_q, n, n * c, n * c * c, big_q * e1, n * e1, big_q * e1 * e1, big_q * a1 * a1, y * y / big_q, n * q / v,
        u2, u * damping, sigma * u,
        big_q * (0.15 - ratio) if ratio < 0.15 else 0.0, big_q * (0.3 - ratio) if ratio < 0.3 else 0.0,
        big_q * (0.45 - ratio) if ratio < 0.45 else 0.0, big_q * (0.6 - ratio) if ratio < 0.6 else 0.0,
        big_q * (ratio - 0.75) if ratio > 0.75 else 0.0,
        sigma * u_now * u_now - u2, sigma * u_late * u_late - u2, u2 * rpm_error,

        1.0, c, c * c, e1, q / v,

        1.0, big_q, big_q * e, big_q * (e1 - e), big_q * (e2 - e), big_q * e1 * abs(e1), u2 * e1, damping * q, q,
        u2, p * r,

        big_q, big_q * a, big_q * (a1 - a), big_q * (a2 - a), big_q * a1 * abs(a1), big_q * d, big_q * (d1 - d),
        y, damping * r, p, r, u2, n, q * r,

        1.0, big_q, big_q * d, big_q * (d1 - d), big_q * (d2 - d), big_q * a, big_q * (a1 - a), damping * r,
        damping * p, r, p, u2, p * q,

        v,

        fx, alpha_rad, n, damping * p, fy,
    ]
    # fmt: on


def indices(*names: str) -> list[int]:
    return [INDEX[name] for name in names]
