"""Starts the two nodes, and yields what the monitor publishes."""

import signal
import sys
from collections import deque
from collections.abc import Generator, Mapping
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.signals import SignalHandlerOptions

from ice_detection.errors import InputError
from ice_detection.monitor.status import Status
from ice_detection.ros.running import spinning
from ice_detection.ros.status_message import STATUS_DEPTH, STATUS_TOPIC, status_from_message
from ice_sim_bridge.ros.isolation import isolate
from ice_sim_bridge.ros.process import node_command, running

_QUIET = ("--log-level", "error")


def fly(simulator: Mapping[str, Any], monitor: Mapping[str, Any]) -> Generator[Status, None, None]:
    """The arguments are the parameters of `sim_bridge` and of `ice_monitor`."""
    isolate()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that the children are stopped
    rclpy.init(args=["--ros-args", "--disable-external-lib-logs"], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("demo")
    heard: deque[DiagnosticArray] = deque()
    node.create_subscription(DiagnosticArray, STATUS_TOPIC, lambda message: heard.append(message), STATUS_DEPTH)
    # A busy computer that holds up the simulator is no loss of inputs, so the watchdog is given time.
    monitor = {"save_baseline": False, "watchdog_s": 10.0, **monitor}
    try:
        with (
            running(node_command("ice_monitor", monitor, _QUIET)) as monitor_process,
            running(node_command("sim_bridge", {"wait_s": 120.0, **simulator}, _QUIET)) as simulator_process,
            spinning(node) as executor,
        ):
            while simulator_process.poll() is None and monitor_process.poll() is None:
                executor.spin_once(timeout_sec=0.1)
                while heard:
                    yield status_from_message(heard.popleft())
            if simulator_process.returncode != 0:
                name = "ice_monitor" if simulator_process.returncode is None else "sim_bridge"
                raise InputError(f"{name} stopped early; its own message is above")
    finally:
        node.destroy_node()
        rclpy.try_shutdown()
