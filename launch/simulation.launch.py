"""The simulator, flown by its built-in pilot, and ice_monitor. Ends with the flight."""

from launch import LaunchDescription

from ice_detection.ros.launching import argument, monitor, source

SIMULATOR = {
    "scenario": ("scenario", str),
    "seed": ("seed", int),
    "speed": ("speed", float),
    "excitation.enabled": ("excitation", bool),
}


def generate_launch_description():
    return LaunchDescription(
        [
            argument("scenario", "Scenario file, or a shipped scenario's name", "icing"),
            argument("seed", "Replaces the scenario's seed"),
            argument("speed", "Multiple of real time; 0 is as fast as the monitor can take it", "1"),
            argument("excitation", "Fly the manoeuvres that the monitor asks for", "false"),
            *monitor(save_baseline=False),
            source("sim_bridge", SIMULATOR),
        ]
    )
