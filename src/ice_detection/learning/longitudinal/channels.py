"""The four longitudinal channels.

axial     specific force along x          m/s²
lift      angle of attack from the path   rad
pitch     pitch acceleration              rad/s²
airspeed  pitot reading less the speed over ground along the heading   m/s
"""

import math
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3
from ice_detection.learning.channels import Equations, Term, surface_terms, surface_values

AXIAL, LIFT, PITCH, AIRSPEED = range(4)

THROTTLE_KNOTS = (0.55, 0.7, 0.85)
RATIO_KNOTS, HIGH_RATIO = (0.15, 0.3, 0.45, 0.6), 0.75  # of throttle over speed
BELOW_KNOTS = {f"axial.below_{knot * 100:.0f}": knot for knot in RATIO_KNOTS}
# Zero near the reference speed. A first visit to another speed or lift teaches these, and is no evidence.
_BENDS = Term("fast1", 2), Term("fast2", 2), Term("slow", 0), Term("loaded1", 0), Term("loaded2", 0)

LONGITUDINAL = Equations(
    axial=(
        Term("bias", 0),
        Term("Q", 2),
        Term("n", 0),
        Term("n2", -2),
        Term("n3", -4),
        Term("elevator", 2),
        Term("n_elevator", 0),
        Term("elevator2", 2),
        Term("aileron2", 2),
        Term("y2", -2),
        Term("n_q", -1),
        Term("q", 1),
        Term("elevator_early", 2),
        Term("elevator_late", 2),
        Term("throttle2", 0),
        Term("throttle_v", 1),
        Term("throttle", 0),
        Term("below_15", 2),
        Term("below_30", 2),
        Term("below_45", 2),
        Term("below_60", 2),
        Term("above_75", 2),
        Term("throttle_lag1", 0),
        Term("throttle_lag2", 0),
        Term("throttle_lag3", 0),
        Term("rpm", 0),
        Term("gust1", 0),
        Term("gust2", 0),
        *(Term(f"throttle_{knot * 100:.0f}", 0) for knot in THROTTLE_KNOTS),
        *_BENDS,
        Term("north", 0),  # the heading is a condition too: errors of wind and attitude follow it
        Term("east", 0),
    ),
    lift=(
        Term("bias", 0),
        Term("n", -2),
        Term("n2", -4),
        Term("elevator", 0),  # flight data cannot tell it from the slope: only a written file sets it
        Term("q", -1),
        Term("gust", 0),
        *_BENDS,
        Term("bank2", 0),  # in a turn the path shows the sideslip too
        Term("sideslip", 0),
    ),
    pitch=(
        Term("bias", 0),
        Term("Q", 2),
        Term("n", 0),
        *surface_terms("elevator"),
        Term("elevator2", 2),
        Term("elevator_wash", 0),
        Term("q", 1),
        Term("throttle2", 0),
        Term("pr", 0),
        Term("gust1", 0),
        Term("gust2", 0),
        *_BENDS,
    ),
    airspeed=(
        Term("headwind_north", 0),
        Term("headwind_east", 0),
        Term("bias", 0),
    ),
)
PITCH_RATE = len(LONGITUDINAL) + PITCH  # its place in a row, for the caller to difference


class Controls(NamedTuple):
    """Throttle and elevator are given at each of their fixed delays."""

    throttle: tuple[float, ...]
    elevator: tuple[float, ...]
    aileron: float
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
    roll_rad: float = 0.0,
    heading_rad: float = 0.0,
) -> list[float]:
    """Every term, then the left-hand side of the first three channels.

    `speed` is smoothed indicated airspeed over the reference.
    """
    sigma = density / SEA_LEVEL_DENSITY_KGM3
    big_q = speed * speed
    v = speed / math.sqrt(sigma)
    damping = big_q / v
    fx, fy, fz = accel_mps2
    p, q, r = gyro_radps
    n, y = -fz / GRAVITY_MPS2, fy / GRAVITY_MPS2
    c = n / big_q
    (u, u1, u2_late, u3), elevator, a, rpm_error = controls
    e, elevators = elevator[1], surface_values(elevator, big_q)
    u2 = sigma * u * u
    ratio = u / v  # a propeller's thrust over Q depends on this alone
    fast1, fast2, loaded1, loaded2 = max(speed - 1.1, 0.0), max(speed - 1.3, 0.0), max(c - 1.3, 0.0), max(c - 1.9, 0.0)
    slow, bank = max(0.92 - speed, 0.0), min(max(math.tan(roll_rad), -2.0), 2.0)
    bends = big_q * fast1, big_q * fast2, slow, big_q * loaded1, big_q * loaded2
    north, east = math.cos(heading_rad), math.sin(heading_rad)
    # fmt: off
    return [
        1.0, big_q, n, n * c, n * c * c, big_q * e, n * e, big_q * e * e, big_q * a * a, y * y / big_q, n * q / v,
        damping * q, big_q * (elevator[0] - e), big_q * (elevator[2] - e),
        u2, u * damping, sigma * u,
        *[big_q * (knot - ratio) if ratio < knot else 0.0 for knot in RATIO_KNOTS],
        big_q * (ratio - HIGH_RATIO) if ratio > HIGH_RATIO else 0.0,
        sigma * u1 * u1 - u2, sigma * u2_late * u2_late - u2, sigma * u3 * u3 - u2, u2 * rpm_error,
        big_q * gusts.quick, big_q * gusts.slow, *[u - knot if u > knot else 0.0 for knot in THROTTLE_KNOTS], *bends,
        north, east,

        1.0, c, c * c, e, q / v, gusts.lift, fast1, fast2, slow, loaded1, loaded2, bank * bank, bank * y / big_q,

        1.0, big_q, n, *elevators, big_q * e * abs(e), u2 * e, damping * q, u2, p * r,
        n * gusts.quick, n * gusts.slow, *bends,

        north, east, 1.0,

        fx, alpha_rad, q,
    ]
    # fmt: on
