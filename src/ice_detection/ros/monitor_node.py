"""`ice_monitor`: the lifecycle node around the Monitor."""

import gc
import os
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from ice_detection.aircraft.file import load_aircraft
from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.monitor.config import MonitorConfig
from ice_detection.ros.baseline_store import BaselineStore
from ice_detection.ros.diagnostics import Diagnostics
from ice_detection.ros.input_subscriber import InputSubscriber, input_topics
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.ros.parameters import declare_settings, refuse_unknown_parameters
from ice_detection.ros.running import run_node, steady_timer
from ice_detection.ros.simulated_clock import SimulatedClock
from ice_detection.ros.status_publisher import StatusPublisher
from ice_detection.ros.supervisor import Reader, Supervisor
from ice_detection.signals import Sample
from ice_detection.topics.diagnostic_array import serialise


class MonitorNode(LifecycleNode):
    """Configuring reads the aircraft file. Activating starts a new Monitor. While inactive, inputs are ignored."""

    def __init__(self) -> None:
        super().__init__("ice_monitor")
        self._aircraft: Aircraft | None = None
        self._supervisor: Supervisor | None = None
        self._diagnostics: Diagnostics | None = None
        self._refusal = "the node could not be activated"
        self._settings = declare_settings(self, NodeSettings)
        self._config = declare_settings(self, MonitorConfig)
        refuse_unknown_parameters(self)
        topics, self._topic_warnings = input_topics(self, self._settings)
        self._outputs = StatusPublisher(self)
        self._diagnostics_publisher = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # These live as long as the node: an executor may still call back for one that has been destroyed.
        self._inputs = [InputSubscriber(self, topic, self._take_message) for topic in topics]
        self._simulated = self._follow_clock() if self.get_parameter("use_sim_time").value else None
        steady_timer(self, 0.1, self._tick)
        steady_timer(self, 1.0, self._report)
        if self._settings.autostart:
            for transition in (self.trigger_configure, self.trigger_activate):
                if transition() != TransitionCallbackReturn.SUCCESS:
                    raise InputError(self._refusal)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._aircraft = load_aircraft(self._settings.aircraft) if self._settings.aircraft else None
        except InputError as error:
            return self._refuse(f"parameter aircraft: {error}")
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        store = BaselineStore(self._baseline_path(), self._warn) if self._settings.save_baseline else None
        publish, clock = self._outputs.publish, self._simulated
        self._supervisor = supervisor = Supervisor(
            self._aircraft, self._config, self._settings, store, publish, self._warn, watchdog_clock=clock
        )
        self._diagnostics = Diagnostics(self.get_fully_qualified_name().lstrip("/"), supervisor)
        supervisor.stop("waiting for inputs")
        # A full collection over all that numpy and scipy have imported would stall a step for tens of milliseconds.
        gc.collect()
        gc.freeze()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop("the monitor was deactivated")
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._stop("the monitor has shut down")
        return TransitionCallbackReturn.SUCCESS

    def destroy_node(self) -> None:
        self._stop("the monitor has shut down")
        super().destroy_node()

    def take_samples(self, samples: list[Sample]) -> None:
        if self._supervisor is not None:
            self._supervisor.step(samples)

    def _take_message(self, data: bytes, read: Reader) -> None:
        if self._supervisor is not None:
            self._supervisor.receive(data, read)
        else:
            read(data)  # mavros's decoder must still follow the autopilot's parameters

    def _follow_clock(self) -> SimulatedClock:
        clock = SimulatedClock()
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(
            Clock, "/clock", lambda message: clock.observe(message.clock.sec + 1e-9 * message.clock.nanosec), newest
        )
        return clock

    def _stop(self, reason: str) -> None:
        if self._supervisor is not None:
            self._supervisor.catch_up()
            self._supervisor.stop(reason)
            self._outputs.flush()
            if self._supervisor.store:
                self._supervisor.store.close()
            self._supervisor = self._diagnostics = None
            gc.unfreeze()

    def _tick(self) -> None:
        if self._supervisor is not None:
            self._supervisor.tick()

    def _report(self) -> None:
        if self._supervisor is not None:
            self._supervisor.catch_up()
        lost = sum(subscriber.take_lost() for subscriber in self._inputs)
        if self._diagnostics is None:
            return
        now_s = self.get_clock().now().nanoseconds / 1e9
        self._diagnostics_publisher.publish(serialise(now_s, self._diagnostics.entries(lost)))
        while self._topic_warnings:
            self._warn(self._topic_warnings.pop(0))

    def _baseline_path(self) -> Path:
        name = self.get_fully_qualified_name().lstrip("/").replace("/", ".")
        default = Path(os.environ.get("ROS_HOME") or "~/.ros", "ice_detection", f"{name}.baseline.json")
        return Path(os.path.expanduser(self._settings.baseline_file or default))

    def _refuse(self, reason: str) -> TransitionCallbackReturn:
        self._refusal = reason
        if not self._settings.autostart:  # else it ends the process, and is printed then
            self.get_logger().error(reason)
        return TransitionCallbackReturn.FAILURE

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)


def main() -> int:
    return run_node(MonitorNode)


if __name__ == "__main__":
    raise SystemExit(main())
