"""Notices when an input that the checks rely on goes, returns or changes its rate, and says which."""

from ice_detection.monitor.framing import Framer
from ice_detection.signals import Frame, Signal

_RELIED_ON = {
    Signal.ACCEL: "accelerometer",
    Signal.GYRO: "gyro",
    Signal.ATTITUDE: "attitude",
    Signal.VELOCITY: "GNSS velocity",
    Signal.AIRSPEED: "airspeed",
    Signal.CONTROLS: "controls",
}
_CONTROLS = ("throttle", "elevator", "aileron")
_COARSE_S = {Signal.ACCEL: 0.13, Signal.GYRO: 0.13, Signal.CONTROLS: 0.22, Signal.AIRSPEED: 0.4}
_SLOWER = 2.5  # a period this many times longer makes the measured noise useless


class InputWatch:
    def __init__(self, framer: Framer) -> None:
        self.lacking = ""
        self.pitot_frozen = False
        self.rate_changed = False
        self._framer = framer
        self._streams = [framer.streams[signal] for signal in _RELIED_ON]
        self._periods_s = [0.0] * len(_RELIED_ON)
        self._missing: tuple[bool, ...] = ()
        self._restarts = 0

    @property
    def coarse(self) -> bool:
        """An input is fast enough to use, but too slow to follow the aircraft."""
        return any(self._framer.streams[signal].period_s > period_s for signal, period_s in _COARSE_S.items())

    def update(self, frame: Frame) -> bool:
        """True when the recent past should be distrusted."""
        missing = (
            frame.accel_mps2 is None,
            frame.gyro_radps is None,
            frame.attitude_rad is None,
            frame.velocity_ned_mps is None,
            frame.airspeed_mps is None,
            frame.throttle is None,
            frame.elevator is None,
            frame.aileron is None,
        )
        changed = missing != self._missing or self._framer.restarts != self._restarts
        self._missing, self._restarts = missing, self._framer.restarts
        if changed or self.lacking:
            self._describe(frame)
        self.rate_changed = False
        shortest_s = 0.4 * frame.dt_s  # faster than the frames, a rate makes little difference
        for index, stream in enumerate(self._streams):
            period_s, usual_s = stream.period_s if stream.period_s > shortest_s else shortest_s, self._periods_s[index]
            if period_s > _SLOWER * usual_s:
                self.rate_changed = self.rate_changed or usual_s > 0.0
                self._periods_s[index] = period_s
            else:
                self._periods_s[index] += 0.005 * (period_s - usual_s)
        return changed or self.rate_changed

    def _describe(self, frame: Frame) -> None:
        problems = {
            name: stream.problem(frame.time_s) for name, stream in zip(_RELIED_ON.values(), self._streams, strict=True)
        }
        if not problems["controls"]:
            problems |= {name: "absent" for name in _CONTROLS if getattr(frame, name) is None}
        self.pitot_frozen = problems["airspeed"] == "frozen"
        self.lacking = ", ".join(f"{name} {problem}" for name, problem in problems.items() if problem)
