"""The scenario's sensors as raw instruments: the autopilot does its own filtering and estimation."""

import math
from dataclasses import asdict, replace
from typing import NamedTuple

from ice_detection.errors import InputError
from ice_detection.signals import Signal, Vector
from ice_sim_bridge.plant.state import Commands, TrueState
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.sensor_specs import SensorChange, Sensors
from ice_sim_bridge.sensors import SensorSuite

# PX4 declares a sensor stuck when its value repeats, so even ideal sensors keep this much noise.
_LEAST_NOISE = {
    Signal.ACCEL: 0.02,
    Signal.GYRO: 0.001,
    Signal.VELOCITY: 0.0,
    Signal.ALTITUDE: 0.0,
    Signal.AIRSPEED: 0.01,
    Signal.STATIC_PRESSURE: 0.1,
}
_OPTIONAL = (Signal.TEMPERATURE, Signal.HUMIDITY)
_NO_COMMANDS = Commands()


class Readings(NamedTuple):
    """The latest value of each instrument."""

    time_s: float
    accel_mps2: tuple[float, ...]
    gyro_radps: tuple[float, ...]
    attitude_rad: Vector  # true; it only turns the magnetic field into body axes
    north_m: float
    east_m: float
    altitude_m: float  # above the field
    velocity_ned_mps: Vector
    airspeed_mps: float  # indicated
    pressure_pa: float
    temperature_c: float | None
    humidity_pct: float | None


class Instruments:
    def __init__(self, scenario: Scenario, step_s: float) -> None:
        self._suite = SensorSuite(replace(scenario, sensors=_raw_sensors(scenario.sensors, step_s)), step_s)
        self._latest: dict[Signal, tuple[float, ...]] = {}
        self._velocity_error = (0.0, 0.0, 0.0)
        self._altitude_error_m = 0.0

    def read(self, state: TrueState) -> Readings:
        """Call once for each plant step."""
        latest = self._latest
        north, east, down = state.velocity_ned_mps
        # The autopilot samples position and velocity itself: hold their errors between samples, not their values.
        for _, signal, values in self._suite.step(state, _NO_COMMANDS):
            latest[signal] = values
            if signal is Signal.VELOCITY:
                self._velocity_error = (values[0] - north, values[1] - east, values[2] - down)
            elif signal is Signal.ALTITUDE:
                self._altitude_error_m = values[0] - state.altitude_m
        error = self._velocity_error
        return Readings(
            state.time_s,
            latest[Signal.ACCEL],
            latest[Signal.GYRO],
            state.attitude_rad,
            state.north_m,
            state.east_m,
            state.altitude_m + self._altitude_error_m,
            (north + error[0], east + error[1], down + error[2]),
            latest[Signal.AIRSPEED][0],
            latest[Signal.STATIC_PRESSURE][0],
            latest.get(Signal.TEMPERATURE, (None,))[0],
            latest.get(Signal.HUMIDITY, (None,))[0],
        )


def _raw_sensors(sensors: Sensors, step_s: float) -> Sensors:
    specs = sensors.specs()
    changes = {signal.name.lower(): SensorChange(rate_hz=0.0) for signal in Signal}
    for signal in (*_LEAST_NOISE, *_OPTIONAL):
        name, spec = signal.name.lower(), specs.get(signal)
        if spec is None:
            if signal in _OPTIONAL:
                continue
            raise InputError(f"the autopilot needs the {name} sensor; give it a rate_hz above 0 in the scenario")
        if signal in (Signal.ACCEL, Signal.GYRO):  # at every step, with the same noise density
            spec = replace(spec, rate_hz=1.0 / step_s, noise=spec.noise / math.sqrt(spec.rate_hz * step_s))
        elif signal in (Signal.VELOCITY, Signal.ALTITUDE):
            spec = replace(spec, delay_s=0.0)
        spec = replace(spec, noise=max(spec.noise, _LEAST_NOISE.get(signal, 0.0)))
        changes[name] = SensorChange(**asdict(spec))
    return Sensors(change=changes)
