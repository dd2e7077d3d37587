"""Subscribes to input topics, hands on their messages, and counts the messages that never arrived."""

import functools
import struct
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ice_detection.autopilot import mixing
from ice_detection.errors import InputError
from ice_detection.ros.mavros_parameters import MavrosParameters
from ice_detection.ros.messages import SENSOR_QOS, message_class
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.ros.supervisor import Reader
from ice_detection.signals import Sample
from ice_detection.topics import inputs
from ice_detection.topics.cdr import LITTLE_ENDIAN_CDR, UNPACKERS
from ice_detection.topics.inputs import Topic
from ice_detection.topics.mavros import MavrosDecoder


def input_topics(node: Node, settings: NodeSettings) -> tuple[tuple[Topic, ...], list[str]]:
    """The topics to read, and a list to which their decoders add warnings."""
    if not settings.mavros:
        return inputs.INPUT_TOPICS, []
    try:
        message_class("mavros_msgs/msg/RCOut")
    except ImportError:
        raise InputError("parameter mavros is set but mavros_msgs is not installed; install and source it") from None
    decoder = MavrosDecoder(mixing.from_layout(settings.servos) if settings.servos else None)
    namespace = settings.mavros.rstrip("/")
    MavrosParameters(node, namespace, decoder)  # its timer keeps it alive
    topics = [topic._replace(name=f"{namespace}/{topic.name}") for topic in decoder.topics]
    # mavros has no outside air data, but a sensor of the companion's own may.
    return (*topics, inputs.TEMPERATURE, inputs.HUMIDITY), decoder.warnings


class InputSubscriber:
    """`deliver` is given each message's bytes, and the function that reads its samples."""

    def __init__(self, node: Node, topic: Topic, deliver: Callable[[bytes, Reader], None]) -> None:
        self._decode, self._deliver = topic.decode, deliver
        self._class, self._unpack = message_class(topic.type), UNPACKERS.get(topic.type)
        self._sequence: int | None = None
        self._skipped = 0

        # rclpy passes the message's info to a callback whose signature needs it, and `wraps` lends that signature.
        # Some releases of the events executor then pass message and info as one tuple.
        @functools.wraps(self._receive)
        def receive(first: Any, info: Any = None) -> None:
            if info is None:
                first, info = first
            self._receive(first, info)

        self._subscription = node.create_subscription(self._class, topic.name, receive, SENSOR_QOS, raw=True)

    def take_lost(self) -> int:
        """Messages lost in transport, pushed out of the queue or unreadable since the last call."""
        skipped, self._skipped = self._skipped, 0
        # The sequence numbers of several publishers interleave, and then their gaps mean nothing.
        return skipped if self._subscription.get_publisher_count() <= 1 else 0

    def _receive(self, data: bytes, info: Mapping[str, Any]) -> None:
        sequence = info["publication_sequence_number"]  # None where the middleware has none
        if self._sequence is not None and sequence > self._sequence + 1:
            self._skipped += sequence - self._sequence - 1
        self._sequence = sequence
        self._deliver(data, self._read)

    def _read(self, data: bytes) -> list[Sample]:
        try:
            if self._unpack and data.startswith(LITTLE_ENDIAN_CDR):
                message = self._unpack(data)
            else:
                message = deserialize_message(data, self._class)
        except (struct.error, RuntimeError, UnicodeDecodeError):
            self._skipped += 1
            return []
        return self._decode(message)
