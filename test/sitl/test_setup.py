"""Rigging, instruments and mission."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft
from ice_detection.autopilot.mixing import from_parameters
from ice_detection.errors import InputError
from ice_sim_bridge.plant.plant import Plant
from ice_sim_bridge.scenario import PitotFault, Scenario
from ice_sim_bridge.sensor_specs import SensorChange, Sensors
from ice_sim_bridge.sitl.flight import AUTOPILOTS
from ice_sim_bridge.sitl.instruments import Instruments
from ice_sim_bridge.sitl.mission import circuit, mission_items
from ice_sim_bridge.sitl.rigging import Rigging


@pytest.mark.parametrize("mixing", ["none", "elevon", "vtail"])
@pytest.mark.parametrize("autopilot", AUTOPILOTS.values(), ids=AUTOPILOTS)
def test_the_plant_gets_the_commands_that_the_bridge_reads_from_the_same_parameters(autopilot, mixing):
    rigging = Rigging(replace(load_aircraft("foam_trainer"), mixing=mixing), Scenario())
    read = from_parameters(autopilot.parameters(rigging)).controls([1550, 1700, 1600, 1400])
    assert rigging.commands((0.1, 0.4, 0.6, -0.2), autopilot.mixing_gain) == pytest.approx(read)


def test_a_reversed_servo_in_the_aircraft_file_is_rigged_the_right_way_round():
    aircraft = load_aircraft("foam_trainer")
    flipped = replace(aircraft, elevator=replace(aircraft.elevator, travel_rad=-aircraft.elevator.travel_rad))
    usual, other = Rigging(aircraft, Scenario()), Rigging(flipped, Scenario())
    assert other.commands((0.1, 0.4, 0.6, 0.2), 1.0) == (0.6, -0.4, 0.1, 0.2)
    assert (other.trim_elevator, other.pitch) == (pytest.approx(usual.trim_elevator), usual.pitch)


def test_instruments_carry_the_scenarios_errors_and_pitot_fault():
    scenario = Scenario(pitot=(PitotFault(loss=0.5),))
    plant = Plant(load_aircraft(scenario.aircraft), scenario, 0.004)
    instruments = Instruments(scenario, 0.004)
    readings = [instruments.read(plant.state) for _ in range(2500)]
    assert np.mean([one.airspeed_mps for one in readings]) == pytest.approx(9.0, abs=0.6)
    means_at_50_hz = np.reshape([one.accel_mps2[0] for one in readings], (-1, 5)).mean(axis=1)
    assert means_at_50_hz.std() == pytest.approx(0.15, rel=0.15)


def test_a_scenario_without_a_pitot_is_refused():
    with pytest.raises(InputError, match="needs the airspeed sensor"):
        Instruments(Scenario(sensors=Sensors(change={"airspeed": SensorChange(rate_hz=0.0)})), 0.004)


def test_the_circuit_has_long_level_and_descending_legs_and_repeats():
    lap = circuit(18.0, heading_deg=90.0)
    long_legs = [b.altitude_m - a.altitude_m for a, b in pairwise(lap) if math.dist(a[:2], b[:2]) > 60.0 * 18.0]
    assert long_legs.count(0) == 2 and min(long_legs) < -30.0
    assert lap[0][:2] == pytest.approx((0.0, 540.0))
    for home_first in (False, True):
        items = mission_items(lap, 90.0, home_first)
        assert items[home_first].command == 22 and items[-1].parameters[0] == home_first + 1
