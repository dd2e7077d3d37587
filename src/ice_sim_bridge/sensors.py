"""Turns true states into samples, each signal at its own rate and with its own errors."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from operator import add, itemgetter, mul

import numpy as np

from ice_detection.signals import COLUMNS, Configuration, Sample, Signal
from ice_sim_bridge.noise import gauss_markov
from ice_sim_bridge.plant.state import Commands, TrueState
from ice_sim_bridge.scenario import Mounting, Scenario
from ice_sim_bridge.seeds import stream
from ice_sim_bridge.sensor_mounting import imu_sources
from ice_sim_bridge.sensor_specs import SensorSpec

Values = tuple[float, ...]

_AIRSPEED, _CONFIGURATION = Signal.AIRSPEED, Signal.CONFIGURATION


def _field(name: str) -> Callable[[TrueState], Values]:
    return itemgetter(TrueState._fields.index(name))


def _fields(first: str, count: int = 1) -> Callable[[TrueState], Values]:
    start = TrueState._fields.index(first)
    return itemgetter(slice(start, start + count))


_SOURCES = {
    Signal.ACCEL: _field("accel_mps2"),
    Signal.GYRO: _field("gyro_radps"),
    Signal.ATTITUDE: _field("attitude_rad"),
    Signal.VELOCITY: _field("velocity_ned_mps"),
    Signal.ALTITUDE: _fields("altitude_m"),
    Signal.AIRSPEED: _fields("pitot_mps"),
    Signal.STATIC_PRESSURE: _fields("pressure_pa"),
    Signal.TEMPERATURE: _fields("temperature_c"),
    Signal.HUMIDITY: _fields("humidity_pct"),
    Signal.RPM: _fields("rpm"),
    Signal.BATTERY: _fields("battery_v", 2),
}
_LIMITS: dict[Signal, Callable[[Values], Values]] = {
    Signal.ATTITUDE: lambda values: (values[0], values[1], math.remainder(values[2], math.tau)),
    Signal.AIRSPEED: lambda values: (max(values[0], 0.0),),
    Signal.HUMIDITY: lambda values: (min(max(values[0], 0.0), 100.0),),
    Signal.RPM: lambda values: (max(values[0], 0.0),),
}
# Heading and vertical speed are known less well than the other two axes.
_SLOW_ERROR_WEIGHTS = {Signal.ATTITUDE: (1.0, 1.0, 3.0), Signal.VELOCITY: (1.0, 1.0, 1.5)}


class SensorSuite:
    """Call `step` once for each plant step. Sampling instants and delays are rounded to that step."""

    def __init__(self, scenario: Scenario, step_s: float, has_rudder: bool = True, full_rpm: float = math.inf) -> None:
        self.airspeed_mps: float | None = None  # the pitot's latest sample
        self._has_rudder = has_rudder
        specs = scenario.sensors.specs()
        self._sensors = [_Sensor(signal, spec, scenario.seed, step_s) for signal, spec in specs.items()]
        if scenario.mounting != Mounting():
            mounted = imu_sources(scenario.mounting, full_rpm, scenario.seed)
            for sensor in self._sensors:
                sensor.source = mounted.get(sensor.signal, sensor.source)
        self._configuration: Values = (math.nan,) * len(COLUMNS[Signal.CONFIGURATION])
        depth = 1 + max((sensor.delay_steps for sensor in self._sensors), default=0)
        self._states: deque[TrueState] = deque(maxlen=depth)
        self._steps = 0

    def configure(self, flaps: float, min_airspeed_mps: float) -> None:
        """A change is sent at once."""
        unknown = Configuration(*(math.nan for _ in Configuration._fields))
        self._configuration = unknown._replace(flaps=flaps, min_airspeed_mps=min_airspeed_mps)[:]
        for sensor in self._sensors:
            if sensor.signal is Signal.CONFIGURATION:
                sensor.due = self._steps - 1e-3

    def step(self, state: TrueState, commands: Commands) -> list[Sample]:
        states, steps = self._states, self._steps
        if not steps:
            states.extend([state] * (states.maxlen or 0))
        states.appendleft(state)
        self._steps += 1
        time_s = round(state.time_s, 6)
        samples = []
        for sensor in self._sensors:
            if steps < sensor.due:
                continue
            sensor.due += sensor.period_steps
            signal, source = sensor.signal, sensor.source
            if source is None:
                values: Values = commands[:] if self._has_rudder else (*commands[:3], math.nan)
                if signal is _CONFIGURATION:
                    values = self._configuration
            else:
                values = source(states[sensor.delay_steps])
                if len(values) == 3:  # most samples, so it is written out
                    (x, y, z), (kx, ky, kz), (dx, dy, dz) = values, sensor.scales, next(sensor.errors)
                    values = x * kx + dx, y * ky + dy, z * kz + dz
                else:
                    values = tuple(map(add, map(mul, values, sensor.scales), next(sensor.errors)))
                if sensor.limit:
                    values = sensor.limit(values)
                    if signal is _AIRSPEED:
                        self.airspeed_mps = values[0]
            samples.append(tuple.__new__(Sample, (time_s, signal, values)))
        return samples


class _Sensor:
    __slots__ = ("delay_steps", "due", "errors", "limit", "period_steps", "scales", "signal", "source")

    def __init__(self, signal: Signal, spec: SensorSpec, seed: int, step_s: float) -> None:
        self.signal = signal
        self.source, self.limit = _SOURCES.get(signal), _LIMITS.get(signal)
        self.period_steps = 1.0 / (spec.rate_hz * step_s)
        self.delay_steps = round(spec.delay_s / step_s)
        self.due = -1e-3  # early by more than the rounding that builds up in it
        rng = stream(seed, f"sensor {signal.name}")
        self.scales = (1.0 + spec.scale * rng.standard_normal(len(COLUMNS[signal]))).tolist()
        self.errors = _errors(signal, spec, rng)


def _errors(signal: Signal, spec: SensorSpec, rng: np.random.Generator) -> Iterator[list[float]]:
    width = len(COLUMNS[signal])
    weights = np.array(_SLOW_ERROR_WEIGHTS.get(signal, 1.0))
    bias = spec.bias * rng.standard_normal(width)
    for drift in gauss_markov(rng, spec.drift_s * spec.rate_hz, width):
        yield from (weights * (bias + spec.drift * drift) + spec.noise * rng.standard_normal(drift.shape)).tolist()
