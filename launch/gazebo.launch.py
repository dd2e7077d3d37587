"""Gazebo with an icing aircraft, mavlink_bridge and ice_monitor. The autopilot is started apart: see docs/sitl.md."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown

from ice_detection.ros.launching import argument, config_argument, monitor, node
from ice_sim_bridge.gazebo.host import SHIPPED
from ice_sim_bridge.scenario_file import scenario_path

BRIDGE = {"excitation.enabled": ("excitation", bool), "excitation.leave_mission": ("leave_mission", bool)}


def gazebo(context):
    given = context.launch_configurations
    headless = ["-s"] if given["gui"] == "false" else []
    return [
        ExecuteProcess(
            cmd=["gz", "sim", "-r", *headless, str(SHIPPED / f"{given['autopilot']}.sdf")],
            additional_env={"ICE_SCENARIO": str(scenario_path(given["scenario"]).resolve())},
            output="screen",
            on_exit=Shutdown(),
        )
    ]


def generate_launch_description():
    # Whatever the parameter file says, the bridge must not reach a real aircraft. Simulated time is not wall time.
    link = [{"url": "udpin:127.0.0.1:14540", "autopilot_stamps": True}]
    return LaunchDescription(
        [
            DeclareLaunchArgument("autopilot", choices=["arduplane", "px4"], description="Chooses the world"),
            DeclareLaunchArgument("gui", default_value="true", choices=["true", "false"], description="Show the world"),
            argument("scenario", "Scenario file, or a shipped scenario's name; with no fault but wing ice", "icing"),
            argument("excitation", "true allows altitude commands. Empty: as in bridge_config, where it is off"),
            argument("leave_mission", "true lets a manoeuvre take PX4 from Mission to Hold and back"),
            config_argument("bridge_config", "mavlink_bridge"),
            OpaqueFunction(function=gazebo),
            *monitor(save_baseline=False),
            node("mavlink_bridge", BRIDGE, "bridge_config", parameters=link),
        ]
    )
