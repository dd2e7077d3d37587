"""Where the simulated field lies, and rotations between its frame and the body's."""

import math

from ice_detection.signals import Vector

LATITUDE_DEG = 45.5  # the plant's own, where gravity has its standard value
LONGITUDE_DEG = 5.0

_METRES_PER_DEGREE = 111_195.0
_EAST_SCALE = math.cos(math.radians(LATITUDE_DEG))


def latitude_longitude_e7(north_m: float, east_m: float) -> tuple[int, int]:
    return (
        round(1e7 * (LATITUDE_DEG + north_m / _METRES_PER_DEGREE)),
        round(1e7 * (LONGITUDE_DEG + east_m / (_METRES_PER_DEGREE * _EAST_SCALE))),
    )


def to_body(attitude_rad: Vector, ned: Vector) -> Vector:
    roll, pitch, yaw = attitude_rad
    x, y, z = ned
    x, y = x * math.cos(yaw) + y * math.sin(yaw), y * math.cos(yaw) - x * math.sin(yaw)
    x, z = x * math.cos(pitch) - z * math.sin(pitch), z * math.cos(pitch) + x * math.sin(pitch)
    return x, y * math.cos(roll) + z * math.sin(roll), z * math.cos(roll) - y * math.sin(roll)
