"""On an aircraft that already runs mavros: ice_monitor reads its topics, and nothing is sent to the autopilot."""

from launch import LaunchDescription

from ice_detection.ros.launching import argument, monitor, recorder


def generate_launch_description():
    return LaunchDescription(
        [
            argument("mavros", "Namespace of mavros", "/mavros"),
            argument("servos", "What channels 1, 2, ... drive, as in aileron,elevator,throttle,rudder"),
            *monitor("mavros", "servos"),
            *recorder(),
        ]
    )
