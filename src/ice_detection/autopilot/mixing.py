"""Servo outputs back to throttle, elevator, aileron and rudder. No MAVLink here: DataFlash and mavros use it too."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ice_detection.errors import InputError

Controls = tuple[float, float, float, float]  # throttle, elevator, aileron, rudder; NaN where unknown
Axes = tuple[float, float, float]  # elevator, aileron, rudder

BANK = 16  # outputs in one SERVO_OUTPUT_RAW; PX4's AUX outputs follow its MAIN ones
_PULSE_RANGE_US = (500, 2500)  # outside it a channel is switched off

_ARDUPILOT_FUNCTIONS = {
    4: "aileron",
    19: "elevator",
    21: "rudder",
    24: "aileron",  # the flaperons: flap enters with opposite signs, so their mean is the aileron
    25: "aileron",
    70: "throttle",
    73: "throttle",
    74: "throttle",
    77: "elevon_left",
    78: "elevon_right",
    79: "vtail_left",
    80: "vtail_right",
}
FUNCTIONS = tuple(dict.fromkeys(_ARDUPILOT_FUNCTIONS.values()))

_PX4_MOTORS, _PX4_SERVOS = range(101, 113), range(201, 209)
_PX4_WITHOUT_TORQUE = (9, 10, 11, 16, 17, 18)  # flaps, airbrake, steering wheel, spoilers
_PX4_BANKS = ("PWM_MAIN", "PWM_AUX")

_PARAMETER = re.compile(r"SERVO\d+_|MIXING_|THR_MIN|PWM_(MAIN|AUX)_|CA_SV_CS|CA_AIRFRAME|CA_ROTOR_COUNT")


@dataclass(frozen=True)
class Output:
    """One channel's calibration."""

    index: int  # from 0
    low_us: float = 1000.0
    trim_us: float = 1500.0
    high_us: float = 2000.0
    reversed: bool = False

    def pulse_us(self, pwm: Sequence[float]) -> float:
        pulse = pwm[self.index] if self.index < len(pwm) else 0.0
        return pulse if _PULSE_RANGE_US[0] <= pulse <= _PULSE_RANGE_US[1] else math.nan

    def fraction(self, pwm: Sequence[float]) -> float:
        value = (self.pulse_us(pwm) - self.low_us) / max(self.high_us - self.low_us, 1.0)
        return 1.0 - value if self.reversed else value

    def deflection(self, pwm: Sequence[float]) -> float:
        offset = self.pulse_us(pwm) - self.trim_us
        value = offset / max(self.high_us - self.trim_us if offset > 0 else self.trim_us - self.low_us, 1.0)
        return -value if self.reversed else value


@dataclass(frozen=True)
class ServoMap:
    """Which outputs make up each control."""

    motors: tuple[Output, ...]
    surfaces: tuple[tuple[Output, Axes], ...]  # each with its weight in the three commands

    def controls(self, pwm: Sequence[float]) -> Controls:
        """`pwm[0]` is channel 1, in microseconds."""
        throttle = sum(motor.fraction(pwm) for motor in self.motors) / len(self.motors) if self.motors else math.nan
        deflections = [(output.deflection(pwm), weights) for output, weights in self.surfaces]

        def command(axis: int) -> float:
            terms = [value * weights[axis] for value, weights in deflections if weights[axis]]
            return _clip(sum(terms), -1.0) if terms else math.nan

        return _clip(throttle, 0.0), command(0), command(1), command(2)

    @property
    def banks(self) -> set[int]:
        return {output.index // BANK for output in (*self.motors, *(output for output, _ in self.surfaces))}


class GuessedServos:
    """ArduPlane's usual order (aileron, elevator, throttle, rudder), for when no parameters are known.

    A channel counts only once it has moved like a surface, so an unused one reads as absent and not as stuck.
    If channel 1 stays still, the aileron is the first of channels 5 to 8 that moves.
    """

    _DISTINCT_PULSES = 6  # more than a switch has positions
    banks = frozenset({0})

    def __init__(self) -> None:
        self._pulses: list[set[float]] = [set() for _ in range(8)]

    def controls(self, pwm: Sequence[float]) -> Controls:
        for index, seen in enumerate(self._pulses):
            if len(seen) < self._DISTINCT_PULSES and math.isfinite(pulse := Output(index).pulse_us(pwm)):
                seen.add(pulse)
        throttle = _clip(Output(2).fraction(pwm), 0.0)
        return throttle, self._surface(pwm, 1), self._surface(pwm, 0, 4, 5, 6, 7), self._surface(pwm, 3)

    def _surface(self, pwm: Sequence[float], *candidates: int) -> float:
        for index in candidates:
            if len(self._pulses[index]) >= self._DISTINCT_PULSES:
                return _clip(Output(index, 1100.0, 1500.0, 1900.0).deflection(pwm), -1.0)  # ArduPlane's default travel
        return math.nan


def from_layout(layout: str) -> ServoMap:
    """Read channel functions from channel 1 on, such as "elevon_left,-elevon_right,throttle".

    A minus sign reverses a channel and `none` skips one. Pulses run from 1000 to 2000 µs.
    """
    channels = []
    for index, word in enumerate(part.strip().lower() for part in layout.split(",")):
        name = word.removeprefix("-")
        if name in FUNCTIONS:
            channels.append((Output(index, reversed=word != name), name))
        elif name not in ("", "none"):
            raise InputError(f"servo layout, channel {index + 1}: '{word}' is not one of none, {', '.join(FUNCTIONS)}")
    servos = _unmix(channels, gain=0.5, offset=0.0)
    if servos is None:
        raise InputError(f"servo layout '{layout}' names no control; write it like aileron,elevator,throttle,rudder")
    return servos


def from_parameters(parameters: Mapping[str, float]) -> ServoMap | None:
    """The map that an ArduPilot's or a PX4's parameters describe, or None if they name no control."""
    return _from_ardupilot(parameters) or _from_px4(parameters)


def is_servo_parameter(name: str) -> bool:
    return _PARAMETER.match(name) is not None


def ardupilot_parameter_names(known: Mapping[str, float]) -> list[str]:
    """What to read for `from_parameters`. The list grows as the functions become known."""
    names = ["MIXING_GAIN", "MIXING_OFFSET", "THR_MIN"]
    for channel in range(1, (2 * BANK if known.get("SERVO_32_ENABLE") else BANK) + 1):
        names.append(f"SERVO{channel}_FUNCTION")
        if known.get(names[-1]) in _ARDUPILOT_FUNCTIONS:
            names += [f"SERVO{channel}_{part}" for part in ("MIN", "TRIM", "MAX", "REVERSED")]
    return [*names, "SERVO_32_ENABLE"]


def px4_parameter_names(known: Mapping[str, float]) -> list[str]:
    """Likewise for PX4."""
    names = ["CA_AIRFRAME", "CA_ROTOR_COUNT"]
    for bank in _PX4_BANKS:
        names.append(f"{bank}_REV")
        for channel in range(1, BANK + 1):
            names.append(f"{bank}_FUNC{channel}")
            function = known.get(names[-1], 0)
            if function in _PX4_MOTORS or function in _PX4_SERVOS:
                names += [f"{bank}_MIN{channel}", f"{bank}_MAX{channel}"]
            if function in _PX4_SERVOS:
                surface = f"CA_SV_CS{int(function) - _PX4_SERVOS.start}"
                names += [f"{surface}_{part}" for part in ("TYPE", "TRQ_P", "TRQ_R", "TRQ_Y", "TRIM")]
    return names


def _from_ardupilot(parameters: Mapping[str, float]) -> ServoMap | None:
    channels = []
    for index in range(2 * BANK):
        prefix = f"SERVO{index + 1}_"
        if name := _ARDUPILOT_FUNCTIONS.get(int(parameters.get(prefix + "FUNCTION", 0))):
            output = Output(
                index,
                parameters.get(prefix + "MIN", 1100.0),
                parameters.get(prefix + "TRIM", 1500.0),
                parameters.get(prefix + "MAX", 1900.0),
                bool(parameters.get(prefix + "REVERSED", 0)),
            )
            channels.append((output, name))
    # With reverse thrust, zero throttle is at the trim and not at the minimum.
    if parameters.get("THR_MIN", 0) < 0:
        channels = [(_forward_half(out) if name == "throttle" else out, name) for out, name in channels]
    return _unmix(channels, parameters.get("MIXING_GAIN", 0.5), parameters.get("MIXING_OFFSET", 0.0))


def _forward_half(output: Output) -> Output:
    return replace(output, high_us=output.trim_us) if output.reversed else replace(output, low_us=output.trim_us)


def _unmix(channels: Sequence[tuple[Output, str]], gain: float, offset: float) -> ServoMap | None:
    """Invert ArduPlane's mixer over the channels that exist."""
    pitch, other = gain * (1.0 + max(-offset, 0.0) / 100.0), gain * (1.0 + max(offset, 0.0) / 100.0)
    rows: dict[str, Axes] = {
        "elevator": (1.0, 0.0, 0.0),
        "aileron": (0.0, 1.0, 0.0),
        "rudder": (0.0, 0.0, 1.0),
        "elevon_left": (pitch, -other, 0.0),
        "elevon_right": (pitch, other, 0.0),
        "vtail_left": (pitch, 0.0, other),
        "vtail_right": (pitch, 0.0, -other),
    }
    motors = tuple(output for output, name in channels if name == "throttle")
    outputs = [output for output, name in channels if name in rows]
    if not outputs:
        return ServoMap(motors, ()) if motors else None
    mixer = np.array([rows[name] for _, name in channels if name in rows])
    inverse = np.linalg.pinv(mixer)
    inverse[~np.isclose(np.diag(inverse @ mixer), 1.0)] = 0.0  # half of a mixed pair tells neither command
    return ServoMap(motors, tuple(zip(outputs, map(_axes, inverse.round(9).T), strict=True)))


def _from_px4(parameters: Mapping[str, float]) -> ServoMap | None:
    """PX4 describes each surface by the torque that it gives, which is already the inverse of the mixer."""
    # A standard VTOL lists its lift motors first and its pusher last.
    pusher = 100 + parameters.get("CA_ROTOR_COUNT", 0) if parameters.get("CA_AIRFRAME") == 2 else None
    motors, surfaces = [], {}
    for index in range(2 * BANK):
        bank, bit = _PX4_BANKS[index // BANK], index % BANK
        function = int(parameters.get(f"{bank}_FUNC{bit + 1}", 0))
        low, high = parameters.get(f"{bank}_MIN{bit + 1}", 1000.0), parameters.get(f"{bank}_MAX{bit + 1}", 2000.0)
        output = Output(index, low, (low + high) / 2, high, bool(int(parameters.get(f"{bank}_REV", 0)) >> bit & 1))
        surface = f"CA_SV_CS{function - _PX4_SERVOS.start}_"
        if function in _PX4_MOTORS and pusher in (None, function):
            motors.append(output)
        elif function in _PX4_SERVOS and parameters.get(surface + "TYPE") not in _PX4_WITHOUT_TORQUE:
            torque = _axes(parameters.get(f"{surface}TRQ_{axis}", 0.0) for axis in "PRY")
            shift = parameters.get(surface + "TRIM", 0.0) * (high - low) / (-2 if output.reversed else 2)
            if any(torque):  # keyed by function: two outputs may drive one surface
                surfaces[function] = (
                    Output(index, low + shift, output.trim_us + shift, high + shift, output.reversed),
                    torque,
                )
    return ServoMap(tuple(motors), tuple(surfaces.values())) if motors or surfaces else None


def _axes(values: Iterable[float]) -> Axes:
    elevator, aileron, rudder = map(float, values)
    return elevator, aileron, rudder


def _clip(value: float, low: float) -> float:
    return value if math.isnan(value) else min(max(value, low), 1.0)
