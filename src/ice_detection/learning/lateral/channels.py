"""The three lateral channels.

    roll    roll rate (Q p / v), from what was known a step earlier      rad/s
    yaw     side force that the yawing moment balances                   m/s²
    slip    change of yaw acceleration over a step, as sideslip builds   rad/s²

The autopilot answers a rolling gust with the ailerons at once. A fit of roll rate on the aileron of the same moment
therefore learns the autopilot, and finds the ailerons weak or reversed. The aileron of a step earlier cannot know
what is new in the gust. The slip channel needs no accelerometer, whose noise hides a rudder that is little used.
"""

from operator import sub
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.learning.channels import Equations, Term, surface_terms, surface_values

ROLL, YAW, SLIP = range(3)
STEP_S = 0.1
# What quick motions teach need not hold in a steady turn, so that has terms of its own.
_STEADY_TURN = Term("turn", 0), Term("turn_Q", 2), Term("turn3", 0)


def _backlash(name: str) -> tuple[Term, ...]:
    """The gain of the movement that a loose linkage would swallow, at the first three delays."""
    return tuple(Term(f"{name}_backlash{tap}", 2) for tap in range(3))


LATERAL = Equations(
    roll=(
        Term("Q", 2),
        *surface_terms("aileron"),
        Term("aileron2", 2),
        *surface_terms("rudder"),
        Term("y", 0),
        Term("r", 1),
        Term("r_dot", 0),
        Term("throttle2", 0),
        Term("n", 0),
        Term("qr", 0),
        *_backlash("aileron"),
        *_STEADY_TURN,
    ),
    yaw=(
        Term("bias", 0),
        Term("Q", 2),
        *surface_terms("rudder"),
        *_backlash("rudder"),
        *surface_terms("aileron"),
        Term("r", 1),
        Term("p", 1),
        Term("r_dot", 0),
        Term("p_dot", 0),
        Term("throttle2", 0),
        Term("pq", 0),
        *_STEADY_TURN,
    ),
    slip=(
        Term("Q", 2),
        *surface_terms("rudder"),
        *_backlash("rudder"),
        *surface_terms("aileron"),
        Term("skid", 2),
        Term("r_dot", 1),
        Term("p", 2),
        Term("p_dot", 1),
        Term("p_ddot", 0),
        Term("pn", 0),
        Term("y", 1),
        *_STEADY_TURN,
    ),
)


class Moment(NamedTuple):
    """The aircraft at one step."""

    big_q: float
    damping: float  # Q / v
    throttle2: float
    accel_mps2: tuple[float, ...]
    gyro_radps: tuple[float, ...]
    turn_radps: float  # the yaw rate that the bank calls for
    steady_turn_radps: float  # that, over the last second or so
    aileron: tuple[float, ...]  # at each fixed delay
    rudder: tuple[float, ...]
    aileron_backlash: tuple[float, ...] = (0.0,) * 3
    rudder_backlash: tuple[float, ...] = (0.0,) * 3


def equation_row(before: Moment, at: Moment, gyro_after: tuple[float, ...], step_s: float) -> list[float]:
    """Every term, then the left-hand side of each channel. No term of the roll channel uses `gyro_after`."""
    big_q, damping, u2, (_, fy, fz), (p, q, r), turn, steady, aileron, rudder, *backlash = at
    (p0, _, r0), (p2, _, r2) = before.gyro_radps, gyro_after
    n, r_dot, next_r_dot = -fz / GRAVITY_MPS2, (r - r0) / step_s, (r2 - r) / step_s
    ailerons, rudders = surface_values(aileron, big_q), surface_values(rudder, big_q)
    aileron_moves = surface_values(tuple(map(sub, aileron, before.aileron)), big_q)
    rudder_moves = surface_values(tuple(map(sub, rudder, before.rudder)), big_q)
    aileron_backlash, rudder_backlash = ([big_q * lost for lost in each] for each in backlash)
    backlash_moves = [big_q * moved for moved in map(sub, at.rudder_backlash, before.rudder_backlash)]
    turning = steady, big_q * steady, steady**3
    # fmt: off
    return [
        big_q, *ailerons, ailerons[0] * abs(aileron[0]), *rudders, fy / GRAVITY_MPS2, damping * r, r_dot, u2, n, q * r,
        *aileron_backlash, *turning,

        1.0, big_q, *rudders, *rudder_backlash, *ailerons, damping * r, damping * p, 0.5 * (r_dot + next_r_dot),
        0.5 * (p2 - p0) / step_s, u2, p * q, *turning,

        big_q, *rudder_moves, *backlash_moves, *aileron_moves, big_q * (r - turn), damping * r_dot, big_q * p,
        damping * (p - p0) / step_s, (p2 - 2.0 * p + p0) / step_s, p * n, damping * fy, *turning,

        damping * p2, fy, next_r_dot - r_dot,
    ]
    # fmt: on
