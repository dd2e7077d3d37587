"""ROS's conventions (FLU, ENU, quaternions, integer stamps) against ours (FRD, NED, Euler angles, seconds)."""

import math
from typing import Any

from ice_detection.signals import Vector

NANOSECONDS = 1_000_000_000


def stamp_s(stamp: Any) -> float:
    # One correctly rounded division, so that 12.34 s comes back as the float that a CSV file gives.
    return (stamp.sec * NANOSECONDS + stamp.nanosec) / NANOSECONDS


def split_time(time_s: float) -> tuple[int, int]:
    """A stamp's `sec` and `nanosec`."""
    whole = math.floor(time_s)
    carry, nanosec = divmod(round((time_s - whole) * NANOSECONDS), NANOSECONDS)
    return whole + carry, nanosec


def swap_body(x: float, y: float, z: float) -> Vector:
    """FLU to FRD, and back."""
    return x, -y, -z


def swap_world(x: float, y: float, z: float) -> Vector:
    """ENU to NED, and back."""
    return y, x, -z


def attitude_from_quaternion(x: float, y: float, z: float, w: float) -> Vector:
    """Roll, pitch and yaw of FRD against NED, from the orientation of FLU in ENU. NaN if it is no rotation."""
    norm = x * x + y * y + z * z + w * w
    if not 0.5 < norm < 2.0:
        return math.nan, math.nan, math.nan
    roll = math.atan2(2.0 * (w * x + y * z), w * w - x * x - y * y + z * z)
    pitch = math.asin(max(-1.0, min(1.0, 2.0 * (x * z - w * y) / norm)))
    yaw = math.atan2(w * w + x * x - y * y - z * z, 2.0 * (w * z + x * y))
    return roll, pitch, yaw


def quaternion_from_attitude(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """The inverse of `attitude_from_quaternion`: x, y, z, w."""
    if not math.isfinite(roll + pitch + yaw):
        return math.nan, math.nan, math.nan, math.nan
    halves = roll / 2.0, -pitch / 2.0, (math.pi / 2.0 - yaw) / 2.0
    cr, cp, cy = map(math.cos, halves)
    sr, sp, sy = map(math.sin, halves)
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
