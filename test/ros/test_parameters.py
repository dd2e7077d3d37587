import subprocess
import sys

import pytest
import rclpy

from ice_detection.errors import InputError
from ice_detection.monitor.config import MonitorConfig
from ice_detection.ros.monitor_node import MonitorNode
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.ros.parameters import declare_settings, refuse_unknown_parameters
from ice_detection.ros.player_node import PlayerNode
from ice_sim_bridge.ros.process import node_command
from ice_sim_bridge.ros.sim_node import SimNode
from support import parameter_reference


@pytest.fixture
def start_ros():
    yield lambda *args: rclpy.init(args=["--ros-args", "--disable-external-lib-logs", *args])
    rclpy.try_shutdown()


def test_parameter_file_and_manual_match_the_settings():
    assert parameter_reference.CONFIG.read_text("utf-8") == parameter_reference.config_text(), "run `make reference`"
    assert parameter_reference.PAGE.read_text("utf-8") == parameter_reference.page_text(), "run `make reference`"


@pytest.mark.parametrize("namespace", ["/", "/uav1"])
def test_ros_reads_the_parameter_file_in_any_namespace(start_ros, tmp_path, namespace):
    edited = tmp_path / "edited.yaml"
    edited.write_text(parameter_reference.CONFIG.read_text("utf-8") + "    watchdog_s: 2\n", "utf-8")
    start_ros("--params-file", str(edited))
    node = rclpy.create_node("ice_monitor", namespace=namespace)
    assert declare_settings(node, NodeSettings) == NodeSettings(watchdog_s=2.0)
    assert declare_settings(node, MonitorConfig) == MonitorConfig()
    refuse_unknown_parameters(node)
    node.destroy_node()


@pytest.mark.parametrize(
    ("node", "setting", "message"),
    [
        (MonitorNode, "frame_rate_hz:=500", "frame_rate_hz is 500.* 5 to 50 Hz"),
        (MonitorNode, "watchdog_s:=.nan", "watchdog_s is nan.* 0.2 to 60 s"),
        (MonitorNode, "latency_s:=fast", "latency_s is 'fast'; give a number"),
        (MonitorNode, "autostart:=3", "autostart is 3; give true or false"),
        (MonitorNode, "latncy_s:=0.1", "no parameter latncy_s; did you mean latency_s"),
        (MonitorNode, "aircraft:=missing.yaml", "parameter aircraft: missing.yaml: no such"),
        (MonitorNode, "mavros:=/not-a-name", "give a ROS namespace"),
        (MonitorNode, "servos:=aileron", "servos is set but mavros is not"),
        (PlayerNode, "loop:=true", "log is empty"),
        (PlayerNode, "log:=missing.csv", "missing.csv"),
        (SimNode, "scenario:=missing", "no such scenario"),
        (SimNode, "excitation.climb_m:=900", "excitation.climb_m is 900.* 5 to 50 m"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(start_ros, node, setting, message):
    start_ros("-p", setting, "-r", "__ns:=/refused")  # half-built nodes linger, and must not answer for real ones
    with pytest.raises(InputError, match=message):
        node()


@pytest.mark.parametrize("ros_args", [["-p", "status_rate_hz:=0"], ["--params-file", "missing.yaml"]])
def test_refusal_is_exit_status_2_without_a_traceback(ros_args):
    result = subprocess.run(node_command("ice_monitor", {}, ros_args), capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert ros_args[1].partition(":")[0] in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(("package", "remedy"), [("rclpy", "source ROS 2"), ("jsbsim", "pip install jsbsim")])
def test_a_missing_package_is_exit_status_2(package, remedy):
    code = f"import sys, ice_sim_bridge.ros.executables as e; sys.modules['{package}'] = None; sys.exit(e.sim_bridge())"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert result.returncode == 2
    assert remedy in result.stderr
