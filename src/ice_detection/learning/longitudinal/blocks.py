"""Frames in, blocks out: both sides of every longitudinal channel, averaged over the same fraction of a second."""

import math

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, true_airspeed_mps
from ice_detection.learning.channels import LAG_SETTLE_S, MIN_SPEED, SURFACE_DELAYS_S, THROTTLE_DELAYS_S, Block, Delays
from ice_detection.learning.longitudinal.airspeed import AirspeedFilter
from ice_detection.learning.longitudinal.channels import LONGITUDINAL, PITCH_RATE, Controls, Gusts, equation_row
from ice_detection.learning.longitudinal.motor import MotorSpeed
from ice_detection.signals import Frame, Vector

BLOCK_S = 0.4
_ZERO = (0.0, 0.0, 0.0)
_STEADY_S = 3.0
_VOLTAGE_S = 1.5
# Errors of the axial force in m/s²: for each unit of throttle² that the motor has yet to follow, and for each unit of
# lift coefficient beyond the usual, where the wing nears its stall.
_SPOOLING_MPS2, _STALLING_MPS2, _HIGH_LIFT = 2.5, 0.5, 1.5
_COLLAPSE_MPS2, _LOW_LOAD = 8.0, 0.5  # and for each g below this, as when a stall breaks: no failing motor does that
_USUAL_S = 200.0
_SPOOLING = LONGITUDINAL.indices("axial.throttle_lag1", "axial.throttle_lag2", "axial.throttle_lag3")
_LIFT, _LOAD = LONGITUDINAL.indices("lift.n", "axial.n")
_BY_STALLING = np.array([1.0, 0.1, 4.0, 0.0]) ** 2  # each channel's error beside the axial one


class BlockBuilder:
    def __init__(self, reference_airspeed_mps: float, nominal_voltage_v: float | None, frame_dt_s: float) -> None:
        self.nominal_voltage_v = nominal_voltage_v
        self._reference_mps = reference_airspeed_mps
        self._frames = max(round(BLOCK_S / frame_dt_s), 2)  # other work needs the frames between
        self.dt_s = self._frames * frame_dt_s
        # The trapezoid is the window that a difference of two frame means implies.
        self._weights = np.array([0.5, *[1.0] * (self._frames - 1), 0.5]) / self._frames
        self._throttle = Delays(THROTTLE_DELAYS_S, frame_dt_s)
        self._elevator = Delays(SURFACE_DELAYS_S, frame_dt_s)
        self._aileron = 0.0
        self._motor, self._airspeed = MotorSpeed(), AirspeedFilter(frame_dt_s)
        self._voltage_ratio = 1.0
        self._velocity: Vector | None = None
        self._rows: list[list[float]] = []
        self._present: tuple[bool, ...] = ()
        self._last_s = -math.inf
        self._steady_s = 0.0
        self._speed = self._steady_speed = self._usual_lift = 1.0
        self._blocks = 0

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
        if restart:
            self._airspeed.restart()
        airspeed_mps = max(airspeed_mps, MIN_SPEED * self._reference_mps)
        true_mps = true_airspeed_mps(airspeed_mps, frame.density_kgm3)
        gusts = self._gusts(frame, airspeed_mps / self._reference_mps, -frame.accel_mps2[2] / GRAVITY_MPS2)
        controls = self._controls(frame, restart)
        if self._steady_s < LAG_SETTLE_S:
            self._rows = []
            return None
        alpha_rad = path_alpha(frame, true_mps)
        gyro = frame.gyro_radps or _ZERO
        angles = (frame.attitude_rad or _ZERO)[0], heading_rad(frame)
        row = equation_row(self._speed, frame.density_kgm3, frame.accel_mps2, gyro, alpha_rad, gusts, controls, *angles)
        row.append(true_mps - speed_along_mps(frame))
        self._rows.append(row)
        if len(self._rows) <= self._frames:
            return None
        rows, self._rows = np.array(self._rows), [row]
        mean = self._weights @ rows
        mean[PITCH_RATE] = (rows[-1, PITCH_RATE] - rows[0, PITCH_RATE]) / self.dt_s
        self._blocks += 1
        self._usual_lift += (mean.item(_LIFT) - self._usual_lift) * max(1.0 / self._blocks, self.dt_s / _USUAL_S)
        stalling_mps2 = _STALLING_MPS2 * (mean.item(_LIFT) - _HIGH_LIFT * self._usual_lift)
        variance = _BY_STALLING * max(stalling_mps2, _COLLAPSE_MPS2 * (_LOW_LOAD - mean.item(_LOAD)), 0.0) ** 2
        variance[0] += (_SPOOLING_MPS2 * max([abs(mean.item(lag)) for lag in _SPOOLING])) ** 2
        count, continues = len(LONGITUDINAL), self._steady_s > LAG_SETTLE_S + 1.5 * self.dt_s
        return Block(frame.time_s, mean[None, :count], mean[None, count:], present, continues, variance)

    def _gusts(self, frame: Frame, speed: float, load: float) -> Gusts:
        elapsed_s = self._steady_s + frame.dt_s
        # The aircraft's own acceleration is known, so smoothing need not trail it.
        gained = self._gained_mps(frame) / self._reference_mps
        self._speed = max(self._airspeed.update(speed, gained), MIN_SPEED)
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
        gyro, velocity = frame.gyro_radps is not None, frame.velocity_ned_mps is not None
        return (
            frame.throttle is not None and elevator,
            velocity and frame.attitude_rad is not None and elevator,
            gyro and frame.elevator is not None and throttle,
            velocity,
        )

    def _controls(self, frame: Frame, restart: bool) -> Controls:
        if frame.battery_v is not None:
            self.nominal_voltage_v = self.nominal_voltage_v or frame.battery_v
            # Another pack altogether is a wrong reading or a wrong file, not sag.
            ratio = frame.battery_v / self.nominal_voltage_v
            if 0.7 < ratio < 1.3:  # smoothed, since noise in a term shrinks its coefficient
                self._voltage_ratio += (
                    (ratio - self._voltage_ratio) * frame.dt_s / min(self._steady_s + frame.dt_s, _VOLTAGE_S)
                )
        command = None if frame.throttle is None else max(frame.throttle, 0.0) * self._voltage_ratio
        throttle = self._throttle.update(command, restart)
        aileron, self._aileron = self._aileron, self._aileron if frame.aileron is None else frame.aileron
        return Controls(
            throttle,
            self._elevator.update(frame.elevator, restart),
            aileron,
            0.0 if frame.rpm is None else self._motor.error(frame.rpm, throttle[0], frame.dt_s),
        )


def heading_rad(frame: Frame) -> float:
    north, east, _ = frame.velocity_ned_mps or _ZERO
    return frame.attitude_rad[2] if frame.attitude_rad else math.atan2(east, north)


def speed_along_mps(frame: Frame) -> float:
    """The velocity over ground along the heading and the climb: the true airspeed, if there were no wind."""
    (north, east, down), heading = frame.velocity_ned_mps or _ZERO, heading_rad(frame)
    along = north * math.cos(heading) + east * math.sin(heading)
    return along + down * down / (2.0 * max(along, frame.airspeed_mps or 0.0, abs(down), 1.0))


def path_alpha(frame: Frame, true_airspeed: float) -> float:
    """Angle of attack from attitude and climb rate in still air. It needs neither heading nor wind."""
    if frame.attitude_rad is None or frame.velocity_ned_mps is None:
        return 0.0
    roll, pitch, _ = frame.attitude_rad
    along, across = math.sin(pitch), max(math.cos(roll) * math.cos(pitch), 0.2)
    sink = frame.velocity_ned_mps[2] / (true_airspeed * math.hypot(along, across))
    return math.atan2(along, across) + math.asin(min(max(sink, -0.9), 0.9))
