"""`log_player`: publishes any log that `ice-detect` reads on the monitor's input topics, with /clock."""

from collections.abc import Iterator
from dataclasses import dataclass

from rclpy.node import Node

from ice_detection.errors import InputError
from ice_detection.fields import setting
from ice_detection.logs import open_log
from ice_detection.ros.parameters import declare_settings
from ice_detection.ros.playback import Playback, PlaybackSettings
from ice_detection.ros.running import run_node
from ice_detection.signals import Sample

_LARGEST_STAMP_S = 2**31 - 1


@dataclass(frozen=True)
class PlayerSettings:
    log: str = setting("", "The flight CSV, bag, ULog, DataFlash log or tlog to play.")
    servos: str = setting("", "What channels 1, 2, ... drive, where the log does not say.")
    loop: bool = setting(False, "Start again at the end; the stamps jump back.")

    def __post_init__(self) -> None:
        if not self.log:
            raise InputError("log is empty; give the path of a log, as in --ros-args -p log:=flight.bin")


class PlayerNode(Node):
    def __init__(self) -> None:
        super().__init__("log_player")
        self._settings = declare_settings(self, PlayerSettings)
        self._playback = Playback(self, self._samples(), declare_settings(self, PlaybackSettings))

    @property
    def finished(self) -> bool:
        return self._playback.finished

    def _samples(self) -> Iterator[Sample]:
        log = open_log(self._settings.log, servos=self._settings.servos or None)
        for sample in log:
            if abs(sample.time_s) > _LARGEST_STAMP_S:
                raise InputError(f"{log.path}: the time {sample.time_s:g} does not fit a ROS stamp; give it in seconds")
            yield sample
        for warning in log.warnings:
            self.get_logger().warning(warning)
        if not log.counts:
            raise InputError(f"{log.path}: holds none of the monitor's inputs; `ice-detect inspect` says what it holds")
        while self._settings.loop:
            yield from log


def main() -> int:
    return run_node(PlayerNode)


if __name__ == "__main__":
    raise SystemExit(main())
