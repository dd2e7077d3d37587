"""The integration cases, under launch_testing."""

import shutil
import signal
import tempfile
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_testing comes only with a full ROS 2 install")

import launch_testing
from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch_testing.actions import ReadyToTest

from ice_sim_bridge.ros.process import node_command
from support.ros_cases import CASES, HAS_MAVROS, BesideMavros
from support.ros_probe import probing


@pytest.mark.launch_test
@launch_testing.parametrize("case_class", [*CASES, BesideMavros] if HAS_MAVROS else CASES)
def generate_test_description(case_class):
    folder = Path(tempfile.mkdtemp())
    case = case_class(folder)
    processes = {
        name: ExecuteProcess(cmd=node_command(name, parameters), name=name, respawn=name == "ice_monitor")
        for name, parameters in case.nodes.items()
    }
    description = LaunchDescription([*processes.values(), ReadyToTest()])
    return description, {"case": case, "processes": processes, "folder": folder}


class TestRunning(unittest.TestCase):
    def test_case(self, case, processes):
        with probing() as probe:
            case.check(probe, lambda name: processes[name].process_details["pid"])


@launch_testing.post_shutdown_test()
class TestStopped(unittest.TestCase):
    def test_exit_status(self, proc_info, folder):
        shutil.rmtree(folder)
        launch_testing.asserts.assertExitCodes(proc_info, [0, -signal.SIGKILL])
