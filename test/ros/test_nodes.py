"""The integration cases, over plain subprocesses."""

import contextlib
import signal

import pytest

from ice_sim_bridge.ros.process import node_command, running
from support.ros_cases import CASES, HAS_MAVROS, BesideMavros
from support.ros_probe import probing

needs_mavros = pytest.mark.skipif(not HAS_MAVROS, reason="mavros_msgs is not installed")


@pytest.mark.parametrize("case_class", [*CASES, pytest.param(BesideMavros, marks=needs_mavros)])
def test_over_subprocesses(case_class, tmp_path):
    case = case_class(tmp_path)
    with contextlib.ExitStack() as stack:

        def start(name):
            return stack.enter_context(running(node_command(name, case.nodes[name])))

        def respawn():
            if processes["ice_monitor"].poll() == -signal.SIGKILL:
                processes["ice_monitor"] = start("ice_monitor")
            for name, process in processes.items():
                assert process.poll() in (None, 0, -signal.SIGKILL), f"{name} died"

        processes = {name: start(name) for name in case.nodes}
        probe = stack.enter_context(probing())
        probe.check = respawn
        case.check(probe, lambda name: processes[name].pid)
    assert {name: process.returncode for name, process in processes.items()} == dict.fromkeys(case.nodes, 0)
