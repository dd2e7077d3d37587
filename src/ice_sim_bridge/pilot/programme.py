"""The seeded sequence of legs that the built-in pilot flies."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from ice_detection.aircraft.model import Aircraft
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.seeds import stream

_TURN_CHANCE, _CLIMB_CHANCE, _SPEED_CHANCE = 0.75, 0.4, 0.5
SPEED_MARGIN = 1.1  # over the slowest safe speed


class Leg(NamedTuple):
    length_s: float
    turn_rad: float
    bank_rad: float
    altitude_m: float
    airspeed_mps: float
    doublet_surface: int  # elevator, aileron or rudder


def legs(aircraft: Aircraft, scenario: Scenario) -> Iterator[Leg]:
    """Endless. The first leg is short, straight and level."""
    route = scenario.route
    rng = stream(scenario.seed, "programme")
    nominal_mps = route.airspeed_mps or aircraft.cruise_airspeed_mps
    slowest_mps = min(nominal_mps, SPEED_MARGIN * aircraft.min_airspeed_mps)
    altitude_m, airspeed_mps, turn_rad = route.altitude_m, nominal_mps, 0.0
    for index in itertools.count():
        length, bank, turns, turn, side, climbs, height, changes, speed = rng.random(9).tolist()
        if index > 0:
            turn_rad = math.copysign(math.radians(route.turn_deg) * (0.2 + 0.8 * turn), side - 0.5)
            turn_rad *= turns < _TURN_CHANCE
            if climbs < _CLIMB_CHANCE:
                altitude_m = route.altitude_m + route.climb_m * (2.0 * height - 1.0)
            if changes < _SPEED_CHANCE:
                airspeed_mps = max(nominal_mps * (1.0 + route.speed_change * (2.0 * speed - 1.0)), slowest_mps)
        length_s = route.leg_s * (0.5 + length if index else 0.4)
        bank_rad = math.radians(route.bank_deg) * (0.6 + 0.4 * bank)
        yield Leg(length_s, turn_rad, bank_rad, altitude_m, airspeed_mps, index % 3)
