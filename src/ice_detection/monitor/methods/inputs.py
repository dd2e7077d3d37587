"""Frames as flat rows that a slower method can average."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import true_airspeed_mps
from ice_detection.aircraft.model import Aircraft
from ice_detection.signals import Frame

_NAN = math.nan
_ABSENT = (_NAN, _NAN, _NAN)


class Inputs(NamedTuple):
    """SI units and radians. NaN marks what is missing, so that a mean over a gap is missing too."""

    ax: float
    ay: float
    az: float
    p: float
    q: float
    r: float
    roll: float
    pitch: float
    yaw: float  # unwrapped
    vn: float
    ve: float
    vd: float
    tas: float
    density: float
    throttle: float  # this and the next three are commands, after the actuators' lags
    elevator: float
    aileron: float
    rudder: float
    alpha: float  # this and beta are the lift EKF's, less the gusts: those it infers from the very lift under test
    beta: float


# A field that stands for each input, and the input's name in a note.
INPUT_NAMES = {
    "ax": "accelerometer",
    "p": "gyro",
    "roll": "attitude",
    "vn": "ground velocity",
    "tas": "airspeed",
    "throttle": "throttle",
    "elevator": "elevator",
    "aileron": "aileron",
}


def mean(rows: Sequence[Inputs]) -> Inputs:
    if len(rows) == 1:
        return rows[0]
    share = 1.0 / len(rows)
    return Inputs._make([share * total for total in map(sum, zip(*rows, strict=True))])


def lacking(inputs: Inputs, needs: Sequence[str]) -> str:
    """A note that names the missing inputs; empty if there are none."""
    note = ""
    for field in needs:
        if not math.isfinite(getattr(inputs, field)):
            note += (", " if note else "no ") + INPUT_NAMES[field]
    return note


class Flattener:
    """Turns each frame into `Inputs`."""

    def __init__(self, dt_s: float) -> None:
        self._dt_s = dt_s
        self._yaw = 0.0
        self._commands = [_NAN] * 4
        self._gains = [1.0] * 4
        self._nominal_v: float | None = None

    def set_model(self, aircraft: Aircraft) -> None:
        # The methods look at slow errors only, and to those a delay is the same as a lag.
        actuators = (aircraft.propeller, aircraft.elevator, aircraft.aileron, aircraft.rudder)
        self._gains = [self._dt_s / (self._dt_s + (a.lag_s + a.delay_s if a else 0.0)) for a in actuators]
        self._nominal_v = aircraft.propeller.nominal_voltage_v

    def flatten(self, frame: Frame, angles: tuple[float, float]) -> Inputs:
        roll, pitch, yaw = frame.attitude_rad or _ABSENT
        if math.isfinite(yaw):
            yaw = self._yaw = self._yaw + math.remainder(yaw - self._yaw, math.tau)
        throttle = frame.throttle
        if throttle is not None and self._nominal_v and frame.battery_v:
            throttle *= frame.battery_v / self._nominal_v
        commands = (throttle, frame.elevator, frame.aileron, frame.rudder)
        self._commands = [
            _NAN if new is None else old + gain * (new - old) if math.isfinite(old) else new
            for new, old, gain in zip(commands, self._commands, self._gains, strict=True)
        ]
        return Inputs._make(
            (
                *(frame.accel_mps2 or _ABSENT),
                *(frame.gyro_radps or _ABSENT),
                *(roll, pitch, yaw),
                *(frame.velocity_ned_mps or _ABSENT),
                _NAN if frame.airspeed_mps is None else true_airspeed_mps(frame.airspeed_mps, frame.density_kgm3),
                frame.density_kgm3,
                *self._commands,
                *angles,
            )
        )
