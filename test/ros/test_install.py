"""`colcon build`, and the nodes and launch files of its install space."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ice_sim_bridge.ros.process import running
from support.fake_autopilot import FakeArduPlane, free_port
from support.ros_cases import AIRCRAFT, write_log, write_scenario
from support.ros_probe import probing

ROOT = Path(__file__).parents[2]
SOURCES = ("src", "launch", "config", "resource", "package.xml", "setup.py", "setup.cfg", "pyproject.toml", "LICENSE")
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

needs_launch = pytest.mark.skipif(
    importlib.util.find_spec("ros2launch") is None, reason="`ros2 launch` comes only with a full ROS 2 install"
)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    if not shutil.which("colcon", path=PATH):
        pytest.skip("colcon is not installed")
    workspace = tmp_path_factory.mktemp("workspace")
    (package := workspace / "src" / "ice_detection").mkdir(parents=True)
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
        else:
            shutil.copy(ROOT / name, package)
    env = os.environ | {"PATH": PATH}
    result = subprocess.run(["colcon", "build"], cwd=workspace, env=env, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    return workspace / "install" / "ice_detection"


@pytest.fixture
def start(prefix, tmp_path):
    """Runs a command with the install space sourced, away from the checkout."""

    def start(*command, **options):
        sourced = ["sh", "-c", '. ../setup.sh && cd "$ROS_HOME" && exec "$@"', "sh", *map(str, command)]
        return running(sourced, cwd=prefix, env=os.environ | {"PATH": PATH, "ROS_HOME": str(tmp_path)}, **options)

    return start


@pytest.fixture
def launch(start):
    return lambda name, *arguments: start("ros2", "launch", "ice_detection", f"{name}.launch.py", *arguments)


def test_a_node_runs_from_the_install_space(prefix, start):
    with start(sys.executable, "-c", "import ice_detection as i; print(i.__file__)", stdout=subprocess.PIPE) as python:
        assert prefix in Path(python.stdout.read().decode().strip()).parents
    nodes = {"ice_monitor", "mavlink_bridge", "log_player", "sim_bridge", "ice-detect", "ice-sim"}
    assert {path.name for path in (prefix / "lib" / "ice_detection").iterdir()} == nodes
    share = prefix / "share" / "ice_detection"
    assert {path.name for path in (share / "launch").glob("*.py")} == {path.name for path in ROOT.glob("launch/*.py")}

    options = ["--ros-args", "--params-file", share / "config" / "ice_monitor.yaml", "-p", f"aircraft:={AIRCRAFT}"]
    with start(prefix / "lib" / "ice_detection" / "ice_monitor", *options) as monitor, probing() as probe:
        probe.check = lambda: monitor.poll() is None or pytest.fail("ice_monitor died")
        probe.wait_for_state("unavailable")
    assert monitor.returncode == 0


def test_package_xml_names_every_ros_package_that_is_imported():
    declared = {element.text for element in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    lines = [line.split() for path in ROOT.glob("src/*/ros/*.py") for line in path.read_text("utf-8").splitlines()]
    imported = {words[1].partition(".")[0] for words in lines if words[:1] == ["from"] and words[2:3] == ["import"]}
    assert {"rclpy"} < imported - {"ice_detection", "ice_sim_bridge", *sys.stdlib_module_names} <= declared


@needs_launch
@pytest.mark.parametrize("name", ["simulation", "replay"])
def test_a_flight_launches_and_ends(launch, tmp_path, name):
    text = "duration_s: 25"
    source = f"log:={write_log(tmp_path, text)}" if name == "replay" else f"scenario:={write_scenario(tmp_path, text)}"
    with probing() as probe, launch(name, source, "speed:=0", f"aircraft:={AIRCRAFT}") as process:
        probe.wait_for("the end", lambda: process.poll() is not None)
    assert process.returncode == 0
    assert "clean" in probe.states()
    assert probe.statuses[-1].time_s > 24.0
    assert not list(tmp_path.rglob("*.baseline.json"))


@needs_launch
def test_onboard_launch_links_to_an_autopilot_and_respawns(launch, tmp_path):
    import psutil

    port = free_port()
    autopilot = FakeArduPlane(port)
    config = tmp_path / "monitor.yaml"
    config.write_text("/**/ice_monitor: {ros__parameters: {aircraft: missing.yaml, status_rate_hz: 2}}")
    arguments = f"url:=udpin:127.0.0.1:{port}", f"monitor_config:={config}", f"aircraft:={AIRCRAFT}"
    with probing() as probe, launch("onboard", *arguments) as process:
        probe.check = lambda: autopilot.step(0.02)
        try:
            for _ in range(2):
                probe.wait_for("IMU data", lambda: probe.diagnostics.get("ice_monitor: accel", {}).get("age_s"))
                assert probe.diagnostics["mavlink_bridge: excitation"]["message"] == "disabled"
                nodes = psutil.Process(process.pid).children()
                assert len(nodes) == 2
                for node in nodes:
                    node.kill()
                probe.pause(0.5)
                probe.diagnostics.clear()
                probe.wait_for("the new bridge", lambda: "mavlink_bridge: excitation" in probe.diagnostics)
        finally:
            process.send_signal(signal.SIGINT)  # SIGTERM would orphan the nodes
            process.wait(60)


@needs_launch
def test_a_monitor_that_refuses_its_settings_ends_the_launch(start):
    with start(
        "ros2", "launch", "ice_detection", "mavros.launch.py", "aircraft:=none", stdout=subprocess.PIPE
    ) as process:
        output = process.communicate(timeout=180)[0].decode()
    assert output.count("error: parameter") == 1
