"""A diagnostic_msgs/DiagnosticArray in serialised form, which rclpy publishes as it is.

A status holds about a hundred values, and rclpy would build and convert a message object for each.
"""

import functools
import math
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ice_detection.topics.cdr import LITTLE_ENDIAN_CDR
from ice_detection.topics.conventions import split_time

_HARDWARE_ID = "ice_detection"
_COUNT = struct.Struct("<I").pack


class Diagnostic(NamedTuple):
    """One entry. A value that is None, or not finite, is left out."""

    name: str
    level: bytes
    message: str
    values: Mapping[str, object]


def serialise(time_s: float, entries: Sequence[Diagnostic]) -> bytes:
    data = bytearray(LITTLE_ENDIAN_CDR + struct.pack("<2xiI", *split_time(time_s)) + _label("") + _COUNT(len(entries)))
    for name, level, message, values in entries:
        pairs = [(key, text) for key, value in values.items() if (text := _as_text(value)) is not None]
        data += level  # a single byte, so it follows the last string without padding
        data += bytes(-len(data) % 4) + _label(name) + _label(message) + _label(_HARDWARE_ID) + _COUNT(len(pairs))
        for key, text in pairs:
            data += bytes(-len(data) % 4) + _label(key) + _string(text)
    return bytes(data + bytes(-len(data) % 4))


def _as_text(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else None
    if isinstance(value, bool):
        return "true" if value else "false"
    return None if value is None else str(value)


def _string(text: str) -> bytes:
    encoded = text.partition("\0")[0].encode(errors="replace")  # ROS's strings end at a null
    return _COUNT(len(encoded) + 1) + encoded + b"\0"


@functools.lru_cache(maxsize=512)
def _label(text: str) -> bytes:
    """A string that recurs, padded for the count or string that follows it."""
    data = _string(text)
    return data + bytes(-len(data) % 4)
