"""What every node needs to talk: message classes by name, stamps, and quality of service."""

import functools
import importlib
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ice_detection.topics.conventions import split_time

# Best-effort matches any publisher. The depth holds two seconds of a 100 Hz sensor through a busy spell.
SENSOR_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@functools.cache
def message_class(name: str) -> Any:
    """The class of, for example, "sensor_msgs/msg/Imu"."""
    module, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(module.replace("/", ".")), kind)


def stamp(time_s: float) -> Time:
    sec, nanosec = split_time(time_s)
    return Time(sec=sec, nanosec=nanosec)
