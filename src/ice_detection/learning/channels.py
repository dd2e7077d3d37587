"""Six balance equations that are linear in their coefficients and need no angle of attack, mass or geometry.

The accelerometer stands in for the flow angles: load factor n for angle of attack, side force y for sideslip.
With Q and v the dynamic pressure and true airspeed over their reference values, each channel says that
one measured quantity is a weighted sum of the terms below.

    axial     specific force along x          m/s²
    lift      angle of attack from the path   rad
    pitch     pitch acceleration              rad/s²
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
UNITS = ("m/s²", "rad", "rad/s²", "rad/s", "m/s²", "m/s")
AXIAL, LIFT, PITCH, ROLL, YAW, AIRSPEED = range(6)

# An unknown lag is a blend of fixed delays, which keeps the fit linear. Each is the mean over a span of ages.
# They reach this far back because logs stamp their controls up to half a second early.
SURFACE_DELAYS_S = ((0.0, 0.0), (0.1, 0.1), (0.2, 0.2), (0.3, 0.4), (0.5, 0.7))
THROTTLE_DELAYS_S = ((0.2, 0.3), (0.0, 0.1), (0.4, 0.6), (0.7, 1.3))


class Term(NamedTuple):
    name: str
    speed_power: float  # the term scales with the airspeed reading to this power
    sigma: float  # with `mean`: what can be said of any small aircraft before it has flown
    mean: float = 0.0


def _control(name: str, sigma: float) -> tuple[Term, ...]:
    """A surface's gain, then the difference that each further delay makes."""
    return Term(name, 2, sigma), *(Term(f"{name}_lag{tap}", 2, sigma / math.sqrt(tap)) for tap in range(1, 5))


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
        Term("throttle_lag1", 0, 10.0),
        Term("throttle_lag2", 0, 8.0),
        Term("throttle_lag3", 0, 4.0),
        Term("rpm", 0, 15.0),
        Term("gust1", 0, 6.0, -1.0),
        Term("gust2", 0, 2.0),
    ),
    "lift": (
        Term("bias", 0, 0.07),
        Term("n", -2, 0.06, 0.1),
        Term("n2", -4, 0.002),
        Term("elevator", 0, 0.002),  # flight data cannot tell it from the slope: only a written file sets it
        Term("q", -1, 0.004),
        Term("gust", 0, 0.1, -0.05),
    ),
    "pitch": (
        Term("bias", 0, 0.2),
        Term("Q", 2, 12.0, 5.0),
        Term("n", 0, 10.0, -6.0),
        *_control("elevator", 30.0),
        Term("elevator2", 2, 4.0),
        Term("elevator_wash", 0, 4.0),
        Term("q", 1, 4.0, -2.0),
        Term("throttle2", 0, 2.0),
        Term("pr", 0, 0.3, 0.7),
        Term("gust1", 0, 15.0, 5.0),
        Term("gust2", 0, 5.0),
    ),
    "roll": (
        Term("Q", 2, 0.4),
        *_control("aileron", 5.0),
        Term("aileron2", 2, 0.5),
        *_control("rudder", 1.0),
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
        *_control("rudder", 6.0),
        *_control("aileron", 1.5),
        Term("r", 1, 2.0),
        Term("p", 1, 1.0),
        Term("r_dot", 0, 1.0),
        Term("p_dot", 0, 0.1),
        Term("throttle2", 0, 0.5),
        Term("pq", 0, 0.5),
    ),
    "airspeed": (Term("bias", 0, 1.0),),
}

TERMS = tuple(term for terms in _TERMS.values() for term in terms)
TERM_CHANNEL = np.array([index for index, terms in enumerate(_TERMS.values()) for _ in terms])
INDEX = {
    f"{CHANNELS[channel]}.{term.name}": i for i, (channel, term) in enumerate(zip(TERM_CHANNEL, TERMS, strict=True))
}
MEMBERSHIP = (np.arange(len(CHANNELS))[:, None] == TERM_CHANNEL).astype(float)
# The places in a row that hold a rate to be differenced, and the axis of each.
_RATE_AXES = {index: "pqr".index(name[-5]) for name, index in INDEX.items() if name.endswith("_dot")}
ACCELERATION_AXES = _RATE_AXES | {len(TERMS) + PITCH: 1}


class Controls(NamedTuple):
    """Each command, at each of its fixed delays."""

    throttle: tuple[float, ...]
    elevator: tuple[float, ...]
    aileron: tuple[float, ...]
    rudder: tuple[float, ...]
    rpm_error: float = 0.0  # measured speed over the speed that the throttle predicts, less one


class Gusts(NamedTuple):
    """Quick changes get terms of their own. They are part gust and part sensor noise, and would bias the rest."""

    quick: float = 0.0  # the pitot's reading over the smoothed one, less one
    slow: float = 0.0  # the smoothed reading over that of the last seconds, less one
    lift: float = 0.0  # n / Q less what bank and speed ask for: the path does not show a gust's angle of attack


def equation_row(
    speed: float,
    density: float,
    accel_mps2: tuple[float, ...],
    gyro_radps: tuple[float, ...],
    alpha_rad: float,
    gusts: Gusts,
    controls: Controls,
) -> list[float]:
    """Every term in the order of TERMS, then the left-hand side of the first five channels.

    `speed` is smoothed indicated airspeed over the reference.
    Angular accelerations hold the rate itself, for the caller to difference.
    """
    sigma = density / SEA_LEVEL_DENSITY_KGM3
    big_q = speed * speed
    v = speed / math.sqrt(sigma)
    damping = big_q / v
    fx, fy, fz = accel_mps2
    p, q, r = gyro_radps
    n, y = -fz / GRAVITY_MPS2, fy / GRAVITY_MPS2
    c = n / big_q
    (u, u1, u2_late, u3), elevator, aileron, rudder, rpm_error = controls
    e, a = elevator[1], aileron[1]
    elevators, ailerons, rudders = _taps(elevator, big_q), _taps(aileron, big_q), _taps(rudder, big_q)
    u2 = sigma * u * u
    ratio = u / v  # a propeller's thrust over Q depends on this alone
    # fmt: off
    return [
        1.0, big_q, n, n * c, n * c * c, big_q * e, n * e, big_q * e * e, big_q * a * a, y * y / big_q, n * q / v,
        u2, u * damping, sigma * u,
        big_q * (0.15 - ratio) if ratio < 0.15 else 0.0, big_q * (0.3 - ratio) if ratio < 0.3 else 0.0,
        big_q * (0.45 - ratio) if ratio < 0.45 else 0.0, big_q * (0.6 - ratio) if ratio < 0.6 else 0.0,
        big_q * (ratio - 0.75) if ratio > 0.75 else 0.0,
        sigma * u1 * u1 - u2, sigma * u2_late * u2_late - u2, sigma * u3 * u3 - u2, u2 * rpm_error,
        big_q * gusts.quick, big_q * gusts.slow,

        1.0, c, c * c, e, q / v, gusts.lift,

        1.0, big_q, n, *elevators, big_q * e * abs(e), u2 * e, damping * q, u2, p * r,
        n * gusts.quick, n * gusts.slow,

        big_q, *ailerons, big_q * a * abs(a), *rudders, y, damping * r, p, r, u2, n, q * r,

        1.0, big_q, *rudders, *ailerons, damping * r, damping * p, r, p, u2, p * q,

        1.0,

        fx, alpha_rad, q, damping * p, fy,
    ]
    # fmt: on


def _taps(delayed: tuple[float, ...], big_q: float) -> tuple[float, ...]:
    now, first, second, third, fourth = delayed
    return big_q * now, big_q * (first - now), big_q * (second - now), big_q * (third - now), big_q * (fourth - now)


def indices(*names: str) -> list[int]:
    return [INDEX[name] for name in names]
