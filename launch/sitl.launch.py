"""A real ArduPlane or PX4 flies the simulator, with mavlink_bridge and ice_monitor. Ends with the flight."""

import sys

from launch import LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction, Shutdown

from ice_detection.ros.launching import argument, config_argument, monitor, node

BRIDGE = {"excitation.enabled": ("excitation", bool), "excitation.leave_mission": ("leave_mission", bool)}
OPTIONS = {"--aircraft": "plant", "--seed": "seed", "--duration": "duration", "--speed": "speed", "--output": "output"}


def simulator(context):
    given = context.launch_configurations
    options = [f"{option}={given[name]}" for option, name in OPTIONS.items() if given[name]]
    command = [sys.executable, "-m", "ice_sim_bridge.cli.main", "sitl", given["binary"], given["scenario"], *options]
    return [ExecuteProcess(cmd=command, name="sitl", output="screen", on_exit=Shutdown(), sigterm_timeout="20")]


def generate_launch_description():
    # Whatever the parameter file says, the bridge must not reach a real aircraft. Simulated time is not wall time.
    link = [{"url": "udpin:127.0.0.1:14540", "autopilot_stamps": True}]
    return LaunchDescription(
        [
            argument("binary", "bin/arduplane or bin/px4 of a SITL build", None),
            argument("scenario", "Scenario file, or a shipped scenario's name", "icing"),
            argument("plant", "Replaces the scenario's aircraft, the one that flies"),
            argument("seed", "Replaces the scenario's seed"),
            argument("duration", "Replaces the scenario's duration, in seconds"),
            argument("speed", "Multiple of real time", "1"),
            argument("output", "A new folder for the logs and the truth. Empty: named by the time"),
            argument("excitation", "true allows altitude commands. Empty: as in bridge_config, where it is off"),
            argument("leave_mission", "true lets a manoeuvre take PX4 from Mission to Hold and back"),
            config_argument("bridge_config", "mavlink_bridge"),
            *monitor(save_baseline=False),
            node("mavlink_bridge", BRIDGE, "bridge_config", parameters=link),
            OpaqueFunction(function=simulator),
        ]
    )
