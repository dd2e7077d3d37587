"""The airspeed that the built-in pilot believes."""

import math

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3, density_kgm3
from ice_detection.signals import Vector
from ice_sim_bridge.plant.state import TrueState

_FILTER_S = 0.7
_DISAGREEMENT = 0.4  # of cruise speed
_PLAUSIBLE = 0.25  # likewise
_FAIL_S, _RECOVER_S = 3.0, 10.0


class AirspeedSource:
    """The pitot, filtered. Like a real autopilot it falls back on ground speed less the mean wind, but only
    after the two have disagreed grossly for some seconds."""

    def __init__(self, cruise_mps: float, wind_ned_mps: Vector, state: TrueState, step_s: float) -> None:
        self.trusted = True
        self.scheduling_mps = state.airspeed_mps  # for the attitude loops, which a wild reading would upset
        self._wind, self._step_s = wind_ned_mps, step_s
        self._tolerance_mps = _DISAGREEMENT * cruise_mps
        self._plausible_mps = _PLAUSIBLE * cruise_mps
        self._gain = 1.0 - math.exp(-step_s / _FILTER_S)
        self._contrary_s = 0.0
        self._airspeed_mps = state.airspeed_mps

    def step(self, state: TrueState, measured_mps: float | None) -> float:
        synthetic_mps = math.dist(state.velocity_ned_mps, self._wind)
        synthetic_mps *= math.sqrt(density_kgm3(state.pressure_pa, state.temperature_c) / SEA_LEVEL_DENSITY_KGM3)
        if measured_mps is None:
            measured_mps = synthetic_mps
        agrees = abs(measured_mps - synthetic_mps) < self._tolerance_mps * (1.0 if self.trusted else 0.3)
        self._contrary_s = 0.0 if agrees == self.trusted or state.on_ground else self._contrary_s + self._step_s
        if self._contrary_s >= (_FAIL_S if self.trusted else _RECOVER_S):
            self.trusted, self._contrary_s = agrees, 0.0
        self._airspeed_mps += self._gain * ((measured_mps if self.trusted else synthetic_mps) - self._airspeed_mps)
        doubt_mps = self._plausible_mps
        self.scheduling_mps = min(max(self._airspeed_mps, synthetic_mps - doubt_mps), synthetic_mps + doubt_mps)
        return self._airspeed_mps
