"""How an aircraft is set up for an autopilot: wiring, trims, speeds and first gains, all from its file.

Outputs 1 to 4 are aileron, elevator, throttle and rudder. Left and right elevons take 1 and 2; a V-tail takes 2 and 4.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.dynamics import thrust_n
from ice_detection.aircraft.model import Aircraft, Surface
from ice_detection.errors import InputError
from ice_sim_bridge.plant.plant import Plant
from ice_sim_bridge.plant.state import Commands
from ice_sim_bridge.scenario import Scenario

_FEEDBACK_SHARE = 0.25  # loop gain of the rate feedback: low, because servos may be 0.1 s late
_DELAY_PHASE_RAD = 0.35  # what the servo's lateness may cost at the pitch damper's crossover
_LOOP_S = 0.02
_THRUST_G = (-0.1, 1.2)  # the autopilots' energy controllers expect a motor within this range


@dataclass(frozen=True)
class RateGains:
    """Command (−1 to 1) per rad/s, at cruise speed."""

    feed_forward: float
    proportional: float


class Rigging:
    def __init__(self, aircraft: Aircraft, scenario: Scenario) -> None:
        self.mixing = aircraft.mixing
        self.has_rudder = aircraft.rudder is not None
        self.cruise_mps = scenario.route.airspeed_mps or aircraft.cruise_airspeed_mps
        self.slowest_mps = aircraft.min_airspeed_mps
        self.fastest_mps = 1.4 * self.cruise_mps
        # Autopilots pitch up, roll right and yaw right on a positive command; an aircraft file need not.
        pitching = aircraft.pitch.elevator * aircraft.elevator.travel_rad
        rolling = aircraft.roll.aileron * aircraft.aileron.travel_rad
        yawing = aircraft.yaw.rudder * (aircraft.rudder or Surface(0.0)).travel_rad
        if not (pitching and rolling):
            raise InputError(f"{aircraft.name} cannot be steered; give it a pitch.elevator and a roll.aileron")
        self._signs = [math.copysign(1.0, effect) for effect in (pitching, rolling, yawing)]

        level = Plant(aircraft, Scenario(route=replace(scenario.route, launch_s=None), loading=scenario.loading))
        self.trim_throttle = level.trim.throttle
        self.trim_elevator = level.trim.elevator * self._signs[0]
        self.trim_pitch_deg = math.degrees(level.state.attitude_rad[1])

        speed = self.cruise_mps
        weight_n = aircraft.mass_kg * GRAVITY_MPS2
        usable = [
            percent / 100
            for percent in range(101)
            if _THRUST_G[0]
            <= thrust_n(aircraft, percent / 100, speed, SEA_LEVEL_DENSITY_KGM3) / weight_n
            <= _THRUST_G[1]
        ]
        self.least_throttle, self.most_throttle = min(usable, default=0.0), max(usable, default=1.0)

        force_n = dynamic_pressure_pa(speed) * aircraft.wing_area_m2
        roll = abs(aircraft.roll.p / rolling) * aircraft.span_m / (2.0 * speed)
        self.roll = RateGains(roll, _FEEDBACK_SHARE * roll)
        # The short period: a steady pitch rate needs the angle of attack that turns the flight path as fast.
        path_rate = force_n * aircraft.lift.alpha / (aircraft.mass_kg * speed)
        damping = abs(aircraft.pitch.q) * aircraft.chord_m / (2.0 * speed)
        inertia = aircraft.inertia.yy / (force_n * aircraft.chord_m)
        late_s = aircraft.elevator.delay_s + aircraft.elevator.lag_s + _LOOP_S
        self.pitch = RateGains(
            (damping + abs(aircraft.pitch.alpha) / path_rate) / abs(pitching),
            max(_FEEDBACK_SHARE * (damping + inertia * path_rate), _DELAY_PHASE_RAD * inertia / late_s) / abs(pitching),
        )

    def commands(self, outputs: Sequence[float], mixing_gain: float) -> Commands:
        """Undo a mixer that drives each of two surfaces with `mixing_gain` times the sum or difference."""
        aileron, elevator, throttle, rudder = outputs
        share = 0.5 / mixing_gain
        if self.mixing == "elevon":
            left, right = aileron, elevator
            elevator, aileron = share * (left + right), share * (right - left)
        elif self.mixing == "vtail":
            left, right = elevator, rudder
            elevator, rudder = share * (left + right), share * (left - right)
        pitch, roll, yaw = self._signs
        return Commands(throttle, pitch * elevator, roll * aileron, yaw * rudder)
