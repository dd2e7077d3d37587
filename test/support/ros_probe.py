"""A real ROS 2 node with which a test watches the others."""

import contextlib
import time
from collections import defaultdict
from itertools import groupby

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from lifecycle_msgs.srv import ChangeState
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Bool, Float32, String

from ice_detection.ros.messages import LATCHED_QOS
from ice_detection.ros.status_message import STATUS_TOPIC, status_from_message

PATIENCE_S = 180.0  # only a failing test waits this long, so it can allow for a busy machine

_TYPES = {
    "ice/state": (String, LATCHED_QOS),
    "ice/deice_request": (Bool, LATCHED_QOS),
    "ice/severity": (Float32, 100),
    "ice/wind": (TwistWithCovarianceStamped, 100),
}


class Probe:
    def __init__(self, context):
        self.node = rclpy.create_node("probe", context=context, start_parameter_services=False)
        self.statuses = []
        self.diagnostics = {}  # the latest of each entry, by name: its values, with its "message"
        self.messages = defaultdict(list)
        self.check = lambda: None  # raises if there is no point in waiting
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, STATUS_TOPIC, self._on_status, 1000)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    @property
    def state(self):
        return self.statuses[-1].state.value if self.statuses else None

    @property
    def time_s(self):
        return self.statuses[-1].time_s if self.statuses else 0.0

    def states(self, since=0):
        """Each change of state, from this index of `statuses` on."""
        return [state.value for state, _ in groupby(status.state for status in self.statuses[since:])]

    def listen(self, *topics):
        for topic in topics:
            kind, qos = _TYPES[topic]
            self.node.create_subscription(kind, topic, self._appender(topic), qos)

    def wait_for(self, what, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            self.check()
            assert time.monotonic() < deadline, f"gave up waiting for {what}; the states were {self.states()}"
            self._executor.spin_once(timeout_sec=0.05)

    def wait_for_state(self, state):
        self.wait_for(state, lambda: self.state == state)

    def pause(self, seconds):
        end = time.monotonic() + seconds
        self.wait_for("time to pass", lambda: time.monotonic() > end)

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.wait_for(service, client.service_is_ready)
        self.pause(0.3)  # an answer is lost if the server has yet to discover the client
        future = client.call_async(request)
        self.wait_for(f"an answer from {service}", future.done)
        return future.result()

    def transition(self, label):
        request = ChangeState.Request()
        request.transition.label = label
        return self.call(ChangeState, "ice_monitor/change_state", request).success

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()

    def _appender(self, topic):
        return lambda message: self.messages[topic].append(message)

    def _on_status(self, message):
        self.statuses.append(status_from_message(message))

    def _on_diagnostics(self, message):
        for entry in message.status:
            self.diagnostics[entry.name] = {"message": entry.message, **{pair.key: pair.value for pair in entry.values}}


@contextlib.contextmanager
def probing():
    context = rclpy.Context()
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"], context=context)
    probe = Probe(context)
    try:
        yield probe
    finally:
        probe.close()
        context.try_shutdown()
