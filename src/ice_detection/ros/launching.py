"""The pieces that the launch files share. Only they import this."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import Parameter
from launch_ros.substitutions import FindPackageShare

PACKAGE = "ice_detection"
_RESPAWN_DELAY_S = 1.0


def argument(name: str, description: str, default: str | None = "") -> DeclareLaunchArgument:
    """With `default=None` it is required."""
    return DeclareLaunchArgument(name, default_value=default, description=description)


def node(executable: str, arguments: Mapping[str, tuple[str, type]], config: str = "", **options: Any) -> Action:
    """One of our nodes. `arguments` gives, for a parameter, the launch argument that sets it and its type.

    An argument left empty sets nothing, so it never hides a value in the file that the argument `config` names.
    The others, and the fixed `parameters`, are passed as `-p` rules, which our nodes rank above any file.
    """
    fixed = [Parameter(name, value) for values in options.pop("parameters", []) for name, value in values.items()]

    def build(context: LaunchContext) -> list[Action]:
        given = context.launch_configurations
        files = [Path(given[config]).expanduser()] if config else []
        if files and not files[0].is_file():  # launch_ros would only warn, and fly the defaults
            raise FileNotFoundError(f"{config}:={files[0]} is not a file; give the path of a parameter file")
        values = [
            Parameter(parameter, LaunchConfiguration(name), value_type=kind)
            for parameter, (name, kind) in arguments.items()
            if given[name]
        ]
        parameters = [*files, *fixed, *values]
        return [Node(package=PACKAGE, executable=executable, parameters=parameters, output="screen", **options)]

    return OpaqueFunction(function=build)


def respawned(executable: str, arguments: Mapping[str, tuple[str, type]], config: str, **options: Any) -> Action:
    return node(executable, arguments, config, respawn=True, respawn_delay=_RESPAWN_DELAY_S, **options)


def source(executable: str, arguments: Mapping[str, tuple[str, type]]) -> Action:
    """A simulator or a player. It waits for the monitor, and its end is the end of the launch."""
    return node(executable, arguments, parameters=[{"wait_s": 60.0}], on_exit=Shutdown())


def config_argument(name: str, executable: str) -> DeclareLaunchArgument:
    shipped = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", f"{executable}.yaml"])
    return DeclareLaunchArgument(name, default_value=shipped, description=f"Parameter file of {executable}")


def monitor(*text_arguments: str, **parameters: Any) -> list[Action]:
    """`ice_monitor`, with the launch arguments `aircraft` and `monitor_config`."""
    arguments = {name: (name, str) for name in ("aircraft", *text_arguments)}
    fixed = [parameters] if parameters else []
    return [
        argument("aircraft", "The monitor's aircraft file, or a shipped aircraft's name. Empty: learn in flight"),
        config_argument("monitor_config", "ice_monitor"),
        respawned("ice_monitor", arguments, "monitor_config", parameters=fixed, on_exit=_end_if_refused),
    ]


def _end_if_refused(event: Any, _context: LaunchContext) -> Action | None:
    """Exit status 2 is a bad parameter or file, which no respawn will mend."""
    return Shutdown(reason="ice_monitor refused its settings") if event.returncode == 2 else None


def _record(context: LaunchContext) -> list[Action]:
    folder = Path(context.launch_configurations["bag_folder"]).expanduser()
    if not folder.is_dir():  # launch would only log it, and the flight would go unrecorded
        raise FileNotFoundError(f"bag_folder:={folder} is not a folder; create it, or give another")
    command = ["ros2", "bag", "record", "--all", "--storage", "mcap"]
    return [ExecuteProcess(cmd=command, cwd=str(folder), output="screen")]


def recorder() -> list[Action]:
    """Records every topic if `record:=true`. Each start makes a new bag, named by the time, in `bag_folder`."""
    return [
        argument("record", "Record a bag of all topics", "false"),
        argument("bag_folder", "An existing folder for the bags", "."),
        OpaqueFunction(function=_record, condition=IfCondition(LaunchConfiguration("record"))),
    ]
