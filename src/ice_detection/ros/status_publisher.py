"""Publishes a Status on the monitor's output topics."""

import math

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Bool, Float32, String

from ice_detection.monitor.status import AirData, State, Status
from ice_detection.ros.messages import LATCHED_QOS, stamp
from ice_detection.ros.status_message import STATUS_DEPTH, STATUS_TOPIC, serialise_status
from ice_detection.topics.conventions import swap_world

_FLOAT32_MAX = 3.4e38


class StatusPublisher:
    """Plain publishers, not lifecycle ones: the last `unavailable` goes out as the node leaves the active state."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._status = node.create_publisher(DiagnosticArray, STATUS_TOPIC, STATUS_DEPTH)
        self._state = node.create_publisher(String, "ice/state", LATCHED_QOS)
        self._deice = node.create_publisher(Bool, "ice/deice_request", LATCHED_QOS)
        self._severity = node.create_publisher(Float32, "ice/severity", 10)
        self._wind = node.create_publisher(TwistWithCovarianceStamped, "ice/wind", 10)
        self._last_state: State | None = None
        # Publishing copies a message, so these are filled in again and not built anew, which costs more.
        self._text, self._flag, self._number = String(), Bool(), Float32()
        self._twist = TwistWithCovarianceStamped()
        self._twist.header.frame_id = "map"

    def publish(self, status: Status) -> None:
        self._status.publish(serialise_status(status))
        # Latched, and repeated too: a subscriber that is not itself transient-local gets no latched value.
        self._text.data, self._flag.data = status.state.value, bool(status.deice_request)
        self._state.publish(self._text)
        self._deice.publish(self._flag)
        if status.severity is not None and abs(status.severity) < _FLOAT32_MAX:
            self._number.data = float(status.severity)
            self._severity.publish(self._number)
        if status.air is not None and math.isfinite(sum(status.air.wind_ned_mps) + sum(status.air.wind_variance)):
            _fill_wind(self._twist, status.time_s, status.air)
            self._wind.publish(self._twist)
        if status.state is not self._last_state:
            self._last_state = status.state
            # rclpy allows one severity for each line of source.
            if status.state.is_alarm:
                self._logger.warning(f"{status.state.value}: {status.reason}")
            else:
                self._logger.info(f"{status.state.value}: {status.reason}")

    def flush(self) -> None:
        """Give subscribers a moment to take the last state, before the publishers go."""
        self._state.wait_for_all_acked(Duration(nanoseconds=200_000_000))


def _fill_wind(message: TwistWithCovarianceStamped, time_s: float, air: AirData) -> None:
    message.header.stamp = stamp(time_s)
    linear = message.twist.twist.linear
    linear.x, linear.y, linear.z = map(float, swap_world(*air.wind_ned_mps))
    north, east, down = air.wind_variance
    covariance = message.twist.covariance
    covariance[0], covariance[7], covariance[14] = east, north, down
