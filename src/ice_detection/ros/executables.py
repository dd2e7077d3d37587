"""The nodes' entry points. A node's module is imported here, so that a missing package is a message."""

import importlib
import sys


def run_module(name: str) -> int:
    try:
        module = importlib.import_module(name)
    except KeyboardInterrupt:  # the imports take seconds on a small computer
        return 130
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        is_ros = package == "rclpy" or package.endswith(("_msgs", "_srvs", "_interfaces"))
        remedy = "source ROS 2, as in `source /opt/ros/jazzy/setup.bash`" if is_ros else f"run pip install {package}"
        print(f"error: this node needs {package}; {remedy}", file=sys.stderr)
        return 2
    return module.main()


def ice_monitor() -> int:
    return run_module("ice_detection.ros.monitor_node")


def mavlink_bridge() -> int:
    return run_module("ice_detection.ros.bridge_node")


def log_player() -> int:
    return run_module("ice_detection.ros.player_node")
