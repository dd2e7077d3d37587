"""Samples at their own rates in, frames on one fixed-rate clock out."""

import math
from collections.abc import Iterable

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3, density_kgm3
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.inputs import AngleStream, Stream
from ice_detection.monitor.phase import FlightPhase, Phase
from ice_detection.monitor.status import InputHealth
from ice_detection.signals import COLUMNS, Configuration, Frame, Sample, Signal

_JUMP_S = 2.0  # stamps further than this from the clock belong to another clock
_LATEST_S = 1e12
_SAMPLES_WITHOUT_IMU = 40  # after these, any signal may move the clock
_CONTROL_TIMEOUT_S = 1.5
_ACCEL, _CONTROLS, _BATTERY, _CONFIGURATION = Signal.ACCEL, Signal.CONTROLS, Signal.BATTERY, Signal.CONFIGURATION
_NONE = (None,) * 4
_WIDTHS = [len(COLUMNS[signal]) for signal in Signal]


class Framer:
    """The accelerometer's stamps drive the clock, so one badly stamped input cannot starve the rest."""

    def __init__(self, config: MonitorConfig) -> None:
        self.streams = [(AngleStream if signal is Signal.ATTITUDE else Stream)(signal) for signal in Signal]
        self.now_s = math.nan
        self.restarts = 0  # clock jumps and long gaps
        self._dt_s = 1.0 / config.frame_rate_hz
        self._latency_s = config.latency_s
        self._index = 0
        self.due_s = math.inf  # no sample stamped up to this completes a frame
        self._stray_s = math.nan
        self._without_imu = _SAMPLES_WITHOUT_IMU
        self._controls = [0.0] * 4
        self._control_seen_s = [-math.inf] * 4
        self._density = SEA_LEVEL_DENSITY_KGM3
        self._configuration = Configuration()

    def add(self, sample: Sample) -> list[Frame] | None:
        """Take one sample, and return the frames that it completes."""
        time_s, signal, values = sample
        stream = self.streams[signal]
        if len(values) != _WIDTHS[signal]:
            stream.dropped += 1
            return None
        if signal is _ACCEL:
            self._without_imu, leads = 0, True
        else:
            if signal is _CONFIGURATION and abs(time_s) < _LATEST_S:  # it may come once, before any clock
                pairs = zip(values, self._configuration, strict=True)
                values = self._configuration = Configuration(*(n if math.isfinite(n) else old for n, old in pairs))
            self._without_imu += 1
            leads = self._without_imu > _SAMPLES_WITHOUT_IMU
        if not abs(time_s - self.now_s) < _JUMP_S and not (leads and self._restart(time_s)):
            stream.dropped += 1
            return None
        frames = None
        if leads and time_s > self.now_s:
            self.now_s = time_s
            self._stray_s = math.nan
            if time_s > self.due_s:
                frames = self._close_frames()
        if signal is _CONTROLS:
            values = self._complete_controls(time_s, values)
        elif signal is _BATTERY:
            values = values[:1]
        stream.add(time_s, values)
        return frames

    def health(self) -> tuple[InputHealth, ...]:
        time_s = self._index * self._dt_s - self._dt_s
        return tuple(stream.health(time_s) for stream in self.streams)

    def _restart(self, time_s: float) -> bool:
        """Move to a new clock, once a second sample confirms that the first was no stray."""
        if not abs(time_s) < _LATEST_S:
            return False
        if not math.isnan(self.now_s):
            if not 0.0 < time_s - self._stray_s < 30.0:
                self._stray_s = time_s
                return False
            self.restarts += 1
        for stream in self.streams:
            stream.clear()
        self.now_s = time_s
        self._stray_s = math.nan
        self._control_seen_s = [-math.inf] * 4
        self._index = math.floor(time_s / self._dt_s + 1e-3) + 2
        self._schedule()
        return True

    def _schedule(self) -> None:
        # The margin keeps a stamp's rounding, which differs between formats, from moving a frame.
        self.due_s = self._index * self._dt_s + self._latency_s + 1e-5

    def _complete_controls(self, time_s: float, values: tuple[float, ...]) -> tuple[float, ...]:
        controls, seen_s = self._controls, self._control_seen_s
        for index in (0, 1, 2, 3):
            if -1.3 <= (value := values[index]) <= 1.3:
                controls[index] = value
                seen_s[index] = time_s
        return tuple(controls)

    def _close_frames(self) -> list[Frame]:
        frames = []
        while self.now_s > self.due_s:
            frames.append(self._frame(self._index * self._dt_s))
            self._index += 1
            self._schedule()
        return frames

    def _frame(self, end_s: float) -> Frame:
        start_s = end_s - self._dt_s
        accel, gyro, attitude, velocity, altitude, airspeed, pressure, temperature, humidity, controls, rpm, battery = (
            self.streams[:_CONFIGURATION]
        )
        self.streams[_CONFIGURATION].take_latest(end_s)
        if pressure_pa := pressure.take_latest(end_s):
            # Pressure alone: a temperature may be board heat, and its loss must not move the density.
            self._density = density_kgm3(pressure_pa[0])
        commands = zip(controls.take_mean(start_s, end_s) or _NONE, self._control_seen_s)  # noqa: B905
        throttle, elevator, aileron, rudder = [x if end_s - at_s < _CONTROL_TIMEOUT_S else None for x, at_s in commands]
        fields = (
            end_s,
            self._dt_s,
            accel.take_mean(start_s, end_s),
            gyro.take_mean(start_s, end_s),
            attitude.take_mean(start_s, end_s),
            velocity.take_mean(start_s, end_s),
            (altitude.take_latest(end_s) or _NONE)[0],
            (airspeed.take_mean(start_s, end_s) or _NONE)[0],
            self._density,
            (temperature.take_latest(end_s) or _NONE)[0],
            (humidity.take_latest(end_s) or _NONE)[0],
            throttle,
            elevator,
            aileron,
            rudder,
            (rpm.take_mean(start_s, end_s) or _NONE)[0],
            (battery.take_latest(end_s) or _NONE)[0],
            self._configuration,
            max(gyro.period_s, controls.period_s),
        )
        return Frame._make(fields)


def flight_frames(samples: Iterable[Sample], config: MonitorConfig | None = None) -> list[list[Frame]]:
    """The frames in cruising flight, one list for each flight in the samples."""
    config = config or MonitorConfig()
    framer, phase = Framer(config), FlightPhase(config)
    flights: dict[int, list[Frame]] = {}
    for sample in samples:
        for frame in framer.add(sample) or ():
            if phase.update(frame) is Phase.CRUISE:
                flights.setdefault(phase.flights, []).append(frame)
    return list(flights.values())
