"""The real `mavlink_bridge` process between a fake autopilot and a real ROS 2 node, in real time."""

import signal
import subprocess
import time

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import FluidPressure
from std_srvs.srv import Trigger

from ice_detection.monitor.status import State, Status
from ice_detection.ros.status_message import STATUS_TOPIC, serialise_status
from ice_detection.topics.conventions import stamp_s
from ice_sim_bridge.ros.process import node_command, running
from support.fake_autopilot import FakePx4, free_port
from support.ros_probe import probing


def test_publishes_reports_flies_on_request_and_restores_when_its_terminal_closes():
    port = free_port()
    autopilot, pitot = FakePx4(port), []
    parameters = {"url": f"udpin:127.0.0.1:{port}", "imu_rate_hz": 10, "excitation.enabled": True}
    command = node_command("mavlink_bridge", parameters | {"excitation.leave_mission": True})
    with autopilot.socket, probing() as probe, running(command) as bridge:
        boot_s = time.monotonic() - autopilot.time_s
        probe.check = lambda: autopilot.step(time.monotonic() - boot_s - autopilot.time_s)
        probe.node.create_subscription(FluidPressure, "pitot/differential_pressure", pitot.append, 10)
        monitor = probe.node.create_publisher(DiagnosticArray, STATUS_TOPIC, 1)
        icing = serialise_status(Status(0.0, State.ICING, "", True, severity=0.1))
        probe.node.create_timer(0.2, lambda: monitor.publish(icing))

        probe.wait_for("the pitot", lambda: pitot)
        assert pitot[-1].fluid_pressure == pytest.approx(0.6125 * 22.0**2, abs=0.1)
        assert stamp_s(pitot[-1].header.stamp) == pytest.approx(time.time(), abs=5.0)
        probe.wait_for("the report", lambda: any("ICE: icing" in getattr(m, "text", "") for m in autopilot.received))
        assert not probe.call(Trigger, "ice/excitation/cancel", Trigger.Request()).success
        assert probe.diagnostics["mavlink_bridge: link"]["message"] == "PX4, system 7"

        probe.wait_for("consent", lambda: probe.call(Trigger, "ice/excitation/start", Trigger.Request()).success)
        probe.wait_for("the climb", lambda: autopilot.altitude_m > 82.0)
        assert (autopilot.mode, autopilot.target[1]) == ("loiter", pytest.approx(100.0, abs=0.01))
        bridge.send_signal(signal.SIGHUP)
        probe.wait_for("the exit", lambda: bridge.poll() is not None)
        assert (bridge.returncode, autopilot.mode, autopilot.target[1]) == (0, "mission", 80.0)


def test_a_bad_parameter_ends_it_with_one_line():
    done = subprocess.run(node_command("mavlink_bridge", {"url": "com3"}), capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "udpin:HOST:PORT" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("launched", [False, True], ids=["run", "launch"])
def test_an_argument_wins_over_any_parameter_file(tmp_path, launched):
    """ROS merges section by section, so the argument's `/**` would rank before the node's own section."""
    in_file, url = (f"udpin:127.0.0.1:{free_port()}" for _ in range(2))
    config = tmp_path / "bridge.yaml"
    config.write_text(
        "/**: {ros__parameters: {use_sim_time: false}}\n"
        f"/**/mavlink_bridge: {{ros__parameters: {{url: '{in_file}', excitation: {{enabled: true}}}}}}\n"
    )
    command = node_command("mavlink_bridge", {"url": url, "excitation.enabled": False}, ["--params-file", str(config)])
    if launched:
        pytest.importorskip("ros2launch", reason="`ros2 launch` comes only with a full ROS 2 install")
        arguments = f"url:={url}", "excitation:=false", f"bridge_config:={config}"
        command = ["ros2", "launch", "ice_detection", "onboard.launch.py", *arguments]
    with probing() as probe, running(command) as process:
        try:
            probe.wait_for("the bridge", lambda: "mavlink_bridge: excitation" in probe.diagnostics)
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(60)
    assert probe.diagnostics["mavlink_bridge: excitation"]["message"] == "disabled"
    assert probe.diagnostics["mavlink_bridge: link"]["url"] == url
