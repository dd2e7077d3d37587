"""Runs one of the nodes as a child process, where `ros2 run` may not exist."""

import contextlib
import json
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_MODULES = {
    "ice_monitor": "ice_detection.ros.monitor_node",
    "mavlink_bridge": "ice_detection.ros.bridge_node",
    "log_player": "ice_detection.ros.player_node",
    "sim_bridge": "ice_sim_bridge.ros.sim_node",
}


def node_command(name: str, parameters: Mapping[str, Any], ros_args: Sequence[str] = ()) -> list[str]:
    # ROS reads each value as YAML, of which JSON is a part; so a path of digits or with a colon stays text.
    values = [f"{key}:={json.dumps(value, ensure_ascii=False)}" for key, value in parameters.items()]
    options = [word for value in values for word in ("-p", value)]
    return [sys.executable, "-m", _MODULES[name], "--ros-args", "--disable-external-lib-logs", *ros_args, *options]


@contextlib.contextmanager
def running(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[Any]]:
    """The process has ended once the block has."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(timeout=20.0)
            except subprocess.TimeoutExpired:
                process.kill()
