"""The frequent input messages from their serialised form, with only the fields that the decoders read.

Building rclpy's own message objects takes nearly half of an empty node's CPU.
"""

import functools
import math
from collections.abc import Callable
from struct import Struct
from types import SimpleNamespace as Fields

LITTLE_ENDIAN_CDR = b"\x00\x01"  # how the bytes must begin
_PREAMBLE = 4  # alignment is counted from its end

_HEADER = Struct("<4xiII")  # sec, nanosec, length of frame_id
_COUNT = Struct("<I")
_IMU = Struct("<4d d64x 3d d64x 3d d")  # of each covariance only the first element, which marks a part as absent


@functools.lru_cache(maxsize=32)
def _doubles(count: int) -> Struct:
    return Struct(f"<{count}d")


def _align(offset: int, size: int) -> int:
    return offset + (_PREAMBLE - offset) % size


def peek_stamp_s(data: bytes) -> float:
    """Of any message that begins with a header. NaN if it cannot be read this way."""
    if len(data) < _HEADER.size or not data.startswith(LITTLE_ENDIAN_CDR):
        return math.nan
    sec, nanosec, _ = _HEADER.unpack_from(data)
    return float(sec + 1e-9 * nanosec)


def _header(data: bytes) -> tuple[Fields, int]:
    sec, nanosec, length = _HEADER.unpack_from(data)
    return Fields(stamp=Fields(sec=sec, nanosec=nanosec)), _HEADER.size + length


def _count(data: bytes, offset: int) -> tuple[int, int]:
    offset = _align(offset, 4)
    return _COUNT.unpack_from(data, offset)[0], offset + 4


def _sequence(data: bytes, offset: int) -> tuple[tuple[float, ...], int]:
    count, offset = _count(data, offset)
    if not count:  # and then there is no padding
        return (), offset
    offset = _align(offset, 8)
    return _doubles(count).unpack_from(data, offset), offset + 8 * count


def _imu(data: bytes) -> Fields:
    header, offset = _header(data)
    x, y, z, w, attitude, p, q, r, rates, ax, ay, az, force = _IMU.unpack_from(data, _align(offset, 8))
    return Fields(
        header=header,
        orientation=Fields(x=x, y=y, z=z, w=w),
        orientation_covariance=(attitude,),
        angular_velocity=Fields(x=p, y=q, z=r),
        angular_velocity_covariance=(rates,),
        linear_acceleration=Fields(x=ax, y=ay, z=az),
        linear_acceleration_covariance=(force,),
    )


def _joint_state(data: bytes) -> Fields:
    header, offset = _header(data)
    count, offset = _count(data, offset)
    names = []
    for _ in range(count):
        length, offset = _count(data, offset)
        names.append(data[offset : offset + length - 1].decode(errors="replace"))
        offset += length
    position, offset = _sequence(data, offset)
    return Fields(header=header, name=names, position=position, velocity=_sequence(data, offset)[0])


def _twist(data: bytes) -> Fields:
    header, offset = _header(data)
    x, y, z = _doubles(3).unpack_from(data, _align(offset, 8))
    return Fields(header=header, twist=Fields(linear=Fields(x=x, y=y, z=z)))


def _fix(data: bytes) -> Fields:
    header, offset = _header(data)
    status = int.from_bytes(data[offset : offset + 1], "little", signed=True)
    altitude = _doubles(3).unpack_from(data, _align(_align(offset + 1, 2) + 2, 8))[2]
    return Fields(header=header, status=Fields(status=status), altitude=altitude)


def _pressure(data: bytes) -> Fields:
    header, offset = _header(data)
    return Fields(header=header, fluid_pressure=_doubles(1).unpack_from(data, _align(offset, 8))[0])


# Each raises struct.error if the bytes are cut short.
UNPACKERS: dict[str, Callable[[bytes], Fields]] = {
    "sensor_msgs/msg/Imu": _imu,
    "sensor_msgs/msg/JointState": _joint_state,
    "geometry_msgs/msg/TwistStamped": _twist,
    "sensor_msgs/msg/NavSatFix": _fix,
    "sensor_msgs/msg/FluidPressure": _pressure,
}
