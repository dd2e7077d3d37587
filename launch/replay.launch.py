"""A bag or any other log, played into ice_monitor. Ends with the log."""

from launch import LaunchDescription

from ice_detection.ros.launching import argument, monitor, source

PLAYER = {"log": ("log", str), "servos": ("servos", str), "speed": ("speed", float), "loop": ("loop", bool)}


def generate_launch_description():
    return LaunchDescription(
        [
            argument("log", "A bag, flight CSV, ULog, DataFlash log or tlog", None),
            argument("servos", "What channels 1, 2, ... drive, where the log does not say"),
            argument("speed", "Multiple of real time; 0 is as fast as the monitor can take it", "1"),
            argument("loop", "Start again at the end", "false"),
            # A busy computer that holds up the reader is no loss of inputs, so the watchdog is given time.
            *monitor(save_baseline=False, watchdog_s=5.0),
            source("log_player", PLAYER),
        ]
    )
