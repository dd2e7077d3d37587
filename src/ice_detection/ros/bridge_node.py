"""`mavlink_bridge`: the autopilot's telemetry to the monitor's inputs, and the monitor's status back."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from ice_detection.autopilot.bridge import Bridge
from ice_detection.autopilot.clock import TimeMap
from ice_detection.autopilot.config import BridgeConfig, ManoeuvreConfig
from ice_detection.monitor.excitation import Phase
from ice_detection.ros.input_publisher import InputPublisher
from ice_detection.ros.parameters import declare_settings
from ice_detection.ros.running import run_node, steady_timer
from ice_detection.ros.simulated_clock import SimulatedClock
from ice_detection.ros.status_message import STATUS_TOPIC, status_from_message
from ice_detection.topics.diagnostic_array import Diagnostic, serialise

_POLL_S = 0.02
_RESTORE_S = 4.0  # `ros2 launch` waits five seconds before it insists


class BridgeNode(Node):
    def __init__(self) -> None:
        super().__init__("mavlink_bridge")
        config = declare_settings(self, BridgeConfig)
        manoeuvre = declare_settings(self, ManoeuvreConfig, "excitation.")
        self._bridge = Bridge(config, manoeuvre, self._log)
        # Only a simulated autopilot may be slow without its link being stale.
        simulated = config.autopilot_stamps and self.get_parameter("use_sim_time").value
        self._simulated = SimulatedClock() if simulated else None
        self._now_s = self._simulated or time.monotonic
        self._time_map = TimeMap()
        self._reboots = 0
        self._inputs = InputPublisher(self)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(DiagnosticArray, STATUS_TOPIC, self._on_status, 1)
        self.create_service(Trigger, "ice/excitation/start", self._on_start)
        self.create_service(Trigger, "ice/excitation/cancel", self._on_cancel)
        steady_timer(self, _POLL_S, self._poll)
        steady_timer(self, 1.0, self._publish_diagnostics)
        allowed = f"ENABLED, with {'dithers' if manoeuvre.dither else 'climbs'}" if manoeuvre.enabled else "off"
        self._log(f"waiting on {config.url}; excitation is {allowed}")

    def destroy_node(self) -> None:
        policy, deadline_s = self._bridge.excitation, time.monotonic() + _RESTORE_S
        policy.stop()
        while policy.phase is not Phase.IDLE and time.monotonic() < deadline_s:
            self._bridge.poll(self._now_s())
            time.sleep(_POLL_S)
        if policy.phase is not Phase.IDLE:
            self.get_logger().error("stopped in mid-manoeuvre, and could not confirm that it is undone")
        self._bridge.close()
        super().destroy_node()

    def _log(self, text: str) -> None:
        self.get_logger().info(text)

    def _poll(self) -> None:
        samples = self._bridge.poll(self._now_s())
        clock = self._bridge.telemetry.clock
        if samples and clock.now_s is not None and self._simulated:
            self._simulated.observe(clock.now_s)
        if samples and clock.now_s is not None and not self._bridge.config.autopilot_stamps:
            if clock.reboots != self._reboots:
                self._reboots = clock.reboots
                self._time_map.reset()
            self._time_map.observe(clock.now_s, self.get_clock().now().nanoseconds * 1e-9)
            samples = [sample._replace(time_s=max(self._time_map.local_s(sample.time_s), 0.0)) for sample in samples]
        self._inputs.publish(samples)

    def _on_status(self, message: DiagnosticArray) -> None:
        try:
            self._bridge.set_status(status_from_message(message), self._now_s())
        except ValueError as error:
            self.get_logger().warning(f"ignoring a message on {STATUS_TOPIC}: {error}", throttle_duration_sec=30.0)

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        refusal = self._bridge.excitation.start()
        response.success, response.message = not refusal, refusal or "accepted"
        return response

    def _on_cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._bridge.excitation.cancel()
        response.message = "returning" if response.success else "no manoeuvre is under way"
        return response

    def _publish_diagnostics(self) -> None:
        now_s = self.get_clock().now().nanoseconds / 1e9
        self._diagnostics.publish(serialise(now_s, [self._link_entry(), self._excitation_entry()]))

    def _link_entry(self) -> Diagnostic:
        bridge, vehicle = self._bridge, self._bridge.telemetry.vehicle
        values: dict[str, object] = {"url": bridge.config.url, "bad_packets": bridge.link.bad_packets}
        if not (bridge.connected and bridge.streams and vehicle):
            level, message = DiagnosticStatus.ERROR, bridge.link.problem or "no autopilot heard"
        else:
            values |= {f"{name}_hz": stream.measured_hz for name, stream in bridge.streams.streams.items()}
            level, message = DiagnosticStatus.OK, f"{vehicle.kind.value}, system {vehicle.system}"
            if bridge.ignored:
                level, message = DiagnosticStatus.ERROR, bridge.ignored
        values |= {"reboots": bridge.telemetry.clock.reboots, "warnings": "; ".join(bridge.telemetry.warnings) or None}
        return Diagnostic(f"{self.get_name()}: link", level, message, values)

    def _excitation_entry(self) -> Diagnostic:
        policy = self._bridge.excitation
        values: dict[str, object] = {"waiting_for": policy.waiting_for}
        if result := policy.last_result:
            values |= result._asdict() | {"outcome": result.outcome.value}
        message = policy.phase.value if policy.config.enabled else "disabled"
        return Diagnostic(f"{self.get_name()}: excitation", DiagnosticStatus.OK, message, values)


def main() -> int:
    return run_node(BridgeNode)


if __name__ == "__main__":
    raise SystemExit(main())
