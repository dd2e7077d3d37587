"""The simulator node's entry point."""

from ice_detection.ros.executables import run_module


def sim_bridge() -> int:
    return run_module("ice_sim_bridge.ros.sim_node")
