"""Frames in, blocks out: both sides of every channel, averaged over the same third of a second."""

import math
from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, true_airspeed_mps
from ice_detection.learning.channels import (
    ACCELERATION_AXES,
    SURFACE_DELAYS_S,
    TERMS,
    THROTTLE_DELAYS_S,
    Array,
    Controls,
    Gusts,
    equation_row,
)
from ice_detection.learning.motor import MotorSpeed
from ice_detection.signals import Frame, Vector

BLOCK_S = 0.3
_ZERO = (0.0, 0.0, 0.0)
_LAG_SETTLE_S = 0.65
_MIN_SPEED = 0.3  # of the reference
_SMOOTH_S = 0.5
_STEADY_S = 3.0
_RATES = np.array(list(ACCELERATION_AXES))


class Block(NamedTuple):
    time_s: float
    dt_s: float
    terms: Array
    measured: Array  # the left-hand side of each channel; for `airspeed`, the true airspeed
    usable: tuple[bool, ...]  # the channels whose inputs were all there
    velocity_ned_mps: Vector
    yaw_rad: float
    has_voltage: bool


class _Delays:
    """A command at each of its fixed delays."""

    def __init__(self, spans_s: tuple[tuple[float, float], ...], dt_s: float) -> None:
        self._spans = [(round(first / dt_s), round(last / dt_s) + 1) for first, last in spans_s]
        self._history: list[float] = []  # newest first
        self._length = max(stop for _, stop in self._spans)
        self.values: tuple[float, ...] = (0.0,) * len(spans_s)

    @property
    def seen(self) -> bool:
        return bool(self._history)

    def update(self, command: float | None, restart: bool) -> tuple[float, ...]:
        if command is not None:
            if restart or not self._history:
                self._history = [command] * self._length
            history = self._history
            history.insert(0, command)
            history.pop()
            self.values = tuple([sum(history[start:stop]) / (stop - start) for start, stop in self._spans])
        return self.values


class BlockBuilder:
    def __init__(self, reference_airspeed_mps: float, nominal_voltage_v: float | None, frame_dt_s: float) -> None:
        self.nominal_voltage_v = nominal_voltage_v
        self._reference_mps = reference_airspeed_mps
        self._frames = max(round(BLOCK_S / frame_dt_s), 1)
        self.dt_s = self._frames * frame_dt_s
        # The trapezoid is the window that a difference of two frame means implies.
        self._weights = np.array([0.5, *[1.0] * (self._frames - 1), 0.5]) / self._frames
        self._throttle = _Delays(THROTTLE_DELAYS_S, frame_dt_s)
        self._elevator, self._aileron, self._rudder = (_Delays(SURFACE_DELAYS_S, frame_dt_s) for _ in range(3))
        self._motor = MotorSpeed()
        self._voltage_ratio = 1.0
        self._velocity: Vector | None = None
        self._rows: list[list[float]] = []
        self._present: tuple[bool, ...] = ()
        self._last_s = -math.inf
        self._steady_s = 0.0
        self._speed = self._steady_speed = 1.0

    @property
    def has_rudder(self) -> bool:
        return self._rudder.seen

    def restart(self) -> None:
        self._last_s = -math.inf

    def add(self, frame: Frame, airspeed_mps: float | None) -> Block | None:
        """`airspeed_mps` is the pitot's reading, or what stands in for it."""
        if frame.accel_mps2 is None or airspeed_mps is None:
            return None
        present = self._channels(frame)
        restart = present != self._present or not 0.0 < frame.time_s - self._last_s < 1.5 * frame.dt_s
        self._present, self._last_s = present, frame.time_s
        self._steady_s = 0.0 if restart else self._steady_s + frame.dt_s
        airspeed_mps = max(airspeed_mps, _MIN_SPEED * self._reference_mps)
        true_mps = true_airspeed_mps(airspeed_mps, frame.density_kgm3)
        gusts = self._gusts(frame, airspeed_mps / self._reference_mps, -frame.accel_mps2[2] / GRAVITY_MPS2)
        controls = self._controls(frame, restart)
        if self._steady_s < _LAG_SETTLE_S:
            self._rows = []
            return None
        alpha_rad = path_alpha(frame, true_mps)
        gyro = frame.gyro_radps or _ZERO
        row = equation_row(self._speed, frame.density_kgm3, frame.accel_mps2, gyro, alpha_rad, gusts, controls)
        row.append(true_mps)
        row += frame.velocity_ned_mps or _ZERO
        self._rows.append(row)
        if len(self._rows) <= self._frames:
            return None
        rows, self._rows = np.array(self._rows), [row]
        mean = self._weights @ rows
        mean[_RATES] = (rows[-1] - rows[0])[_RATES] / self.dt_s
        north, east, down = mean[-3:].tolist()
        yaw_rad = frame.attitude_rad[2] if frame.attitude_rad else math.atan2(east, north)
        count = len(TERMS)
        terms, measured, voltage = mean[:count], mean[count:-3], frame.battery_v is not None
        return Block(frame.time_s, self.dt_s, terms, measured, present, (north, east, down), yaw_rad, voltage)

    def _gusts(self, frame: Frame, speed: float, load: float) -> Gusts:
        elapsed_s = self._steady_s + frame.dt_s
        # The aircraft's own acceleration is known, so smoothing need not trail it.
        gained = self._gained_mps(frame) / self._reference_mps
        self._speed = max(self._speed + gained, _MIN_SPEED)
        self._speed += (speed - self._speed) * frame.dt_s / min(elapsed_s, _SMOOTH_S)
        self._steady_speed += (self._speed - self._steady_speed) * frame.dt_s / min(elapsed_s, _STEADY_S)
        roll, pitch, _ = frame.attitude_rad or _ZERO
        steady_lift = math.cos(pitch) / (max(math.cos(roll), 0.4) * self._steady_speed**2)
        quick, slow = speed / self._speed - 1.0, self._speed / self._steady_speed - 1.0
        return Gusts(quick, slow, load / self._speed**2 - steady_lift)

    def _gained_mps(self, frame: Frame) -> float:
        """The change of velocity over ground along the heading and the climb, since the last frame."""
        last, now, attitude = self._velocity, frame.velocity_ned_mps, frame.attitude_rad
        self._velocity = now
        if last is None or now is None or attitude is None:
            return 0.0
        sink = min(max(now[2] / (self._speed * self._reference_mps), -0.7), 0.7)
        level = (now[0] - last[0]) * math.cos(attitude[2]) + (now[1] - last[1]) * math.sin(attitude[2])
        gained = level * math.sqrt(1.0 - sink * sink) + (now[2] - last[2]) * sink
        return gained if abs(gained) < GRAVITY_MPS2 * frame.dt_s else 0.0

    def _channels(self, frame: Frame) -> tuple[bool, ...]:
        # A control that was never there is taken as fixed; one that has gone missing could be anywhere.
        throttle = frame.throttle is not None or not self._throttle.seen
        elevator = frame.elevator is not None or not self._elevator.seen
        rudder = frame.rudder is not None or not self._rudder.seen
        gyro, velocity = frame.gyro_radps is not None, frame.velocity_ned_mps is not None
        lateral = gyro and frame.aileron is not None and rudder and throttle
        return (
            frame.throttle is not None and elevator,
            velocity and frame.attitude_rad is not None and elevator,
            gyro and frame.elevator is not None and throttle,
            lateral,
            lateral,
            velocity,
        )

    def _controls(self, frame: Frame, restart: bool) -> Controls:
        if frame.battery_v is not None:
            self.nominal_voltage_v = self.nominal_voltage_v or frame.battery_v
            # Another pack altogether is a wrong reading or a wrong file, not sag.
            ratio = frame.battery_v / self.nominal_voltage_v
            self._voltage_ratio = ratio if 0.7 < ratio < 1.3 else self._voltage_ratio
        command = None if frame.throttle is None else max(frame.throttle, 0.0) * self._voltage_ratio
        throttle = self._throttle.update(command, restart)
        return Controls(
            throttle,
            self._elevator.update(frame.elevator, restart),
            self._aileron.update(frame.aileron, restart),
            self._rudder.update(frame.rudder, restart),
            0.0 if frame.rpm is None else self._motor.error(frame.rpm, throttle[0], frame.dt_s),
        )


def path_alpha(frame: Frame, true_airspeed: float) -> float:
    """Angle of attack from attitude and climb rate in still air. It needs neither heading nor wind."""
    if frame.attitude_rad is None or frame.velocity_ned_mps is None:
        return 0.0
    roll, pitch, _ = frame.attitude_rad
    along, across = math.sin(pitch), max(math.cos(roll) * math.cos(pitch), 0.2)
    sink = frame.velocity_ned_mps[2] / (true_airspeed * math.hypot(along, across))
    return math.atan2(along, across) + math.asin(min(max(sink, -0.9), 0.9))
