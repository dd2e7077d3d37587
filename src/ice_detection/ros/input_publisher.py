"""Publishes samples on the monitor's input topics."""

from array import array
from collections.abc import Iterable

from rclpy.node import Node

from ice_detection.ros.messages import SENSOR_QOS, message_class
from ice_detection.signals import Sample
from ice_detection.topics.encoder import Encoder
from ice_detection.topics.inputs import INPUT_TOPICS

ENCODER = Encoder(message_class, lambda values, code: array(code, values))


class InputPublisher:
    def __init__(self, node: Node) -> None:
        # Reliable, so that a subscriber of either kind matches. The monitor's are best-effort and never hold it up.
        self._publishers = {
            topic.name: node.create_publisher(message_class(topic.type), topic.name, SENSOR_QOS.depth)
            for topic in INPUT_TOPICS
        }

    def publish(self, samples: Iterable[Sample]) -> None:
        """Each sample's `time_s` becomes its stamp. Pass those of one stamp together, so that they share a message."""
        for _, topic, message in ENCODER.encode(samples):
            self._publishers[topic.name].publish(message)

    def is_heard(self) -> bool:
        """Whether every topic has a subscriber."""
        return all(publisher.get_subscription_count() for publisher in self._publishers.values())
