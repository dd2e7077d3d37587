import math
from dataclasses import replace

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft
from ice_detection.monitor.dither import MAX_LOAD_G, Demand, Dither, DitherInput, hazard
from ice_sim_bridge.closed_loop import dither_input
from ice_sim_bridge.scenario import Route, Scenario, Weather
from ice_sim_bridge.simulation import Simulation

LEVEL = DitherInput(0.0, 1.0, 0.0, 0.0, 0.05, 18.0, 12.0, 0.0, 0.0)


def fly(aircraft, dither, gust_mps=0.0):
    """The inputs of one dither on the built-in pilot, and how it ended."""
    scenario = Scenario(duration_s=70.0, route=Route(leg_s=1e5), weather=Weather(gust_mps=gust_mps))
    simulation, inputs = Simulation(scenario, aircraft), []
    while True:
        simulation.step()
        inputs.append(dither_input(simulation))
        demand = dither.update(inputs[-1])
        simulation.guidance.pitch_rad = demand.pitch_rad
        if demand.pitch_rad is None:
            return DitherInput(*np.array(inputs).T), demand.problem


@pytest.mark.parametrize(("name", "frequency_hz"), [("aerosonde", 0.7), ("skywalker_x8", 2.2)])
def test_it_is_sized_by_load_factor_fades_and_holds_height(name, frequency_hz):
    dither = Dither()
    flown, problem = fly(load_aircraft(name), dither)
    load_g = abs(flown.load_factor - 1.0)
    assert (problem, dither.frequency_hz) == ("", frequency_hz)
    assert flown.time_s[-1] - flown.time_s[0] == pytest.approx(60.0, abs=0.03)
    assert 0.25 < load_g[1000:2500].max() <= load_g.max() <= MAX_LOAD_G
    assert max(load_g[:10].max(), load_g[-10:].max()) < 0.1
    assert abs(flown.height_error_m).max() < 1.0


def test_it_shrinks_with_the_stall_margin():
    aircraft = replace(load_aircraft("skywalker_x8"), min_airspeed_mps=16.4)
    flown, problem = fly(aircraft, Dither(1.6, 20.0))
    assert not problem
    assert 0.08 < abs(flown.load_factor - 1.0).max() < 0.15


def test_gusts_do_not_enlarge_it():
    flown, problem = fly(load_aircraft("foam_trainer"), Dither(1.6, 40.0), gust_mps=1.06)
    at_frequency = (flown.load_factor - 1.0) * np.exp(1j * math.tau * 1.6 * flown.time_s)
    assert not problem
    assert 0.2 < 2.0 * abs(at_frequency[500:1900].mean()) <= MAX_LOAD_G
    assert abs(flown.height_error_m).max() < 5.0


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"load_factor": 2.1}, "load factor"),
        ({"load_factor": -0.1}, "load factor"),
        ({"load_factor": 1.6, "airspeed_mps": 13.0}, "load factor"),
        ({"roll_rad": -0.9}, "attitude"),
        ({"pitch_rad": 0.4}, "attitude"),
        ({"airspeed_mps": 11.9}, "airspeed"),
        ({"min_airspeed_mps": 0.0}, "airspeed"),
        ({"min_airspeed_mps": 17.9}, "airspeed"),
        ({"height_error_m": -11.0}, "height"),
        ({"age_s": 0.4}, "stale"),
        ({"time_s": 0.5}, "stale"),
        ({"time_s": -0.1}, "stale"),
        *(({name: math.nan}, "stale") for name in DitherInput._fields),
    ],
)
def test_it_stops_at_once_and_for_good(change, word):
    dither = Dither()
    assert not hazard(LEVEL)
    assert dither.update(LEVEL) == Demand(pytest.approx(LEVEL.pitch_rad))
    stop = dither.update(LEVEL._replace(**{"time_s": 0.04} | change))
    assert stop.pitch_rad is None
    assert word in stop.problem
    assert dither.update(LEVEL._replace(time_s=0.08)) == stop


def test_an_aircraft_that_does_not_follow_gets_a_bounded_demand_and_then_none():
    dither = Dither()
    demands = [dither.update(LEVEL._replace(time_s=0.04 * step)) for step in range(700)]
    assert "does not follow" in demands[-1].problem
    assert max(abs(d.pitch_rad - LEVEL.pitch_rad) for d in demands if d.pitch_rad is not None) <= math.radians(8.0)


@pytest.mark.parametrize("settings", [{"frequency_hz": 5.0}, {"duration_s": 61.0}, {"frequency_hz": math.nan}])
def test_settings_beyond_the_limits_are_refused(settings):
    with pytest.raises(ValueError, match="give"):
        Dither(**settings)


def test_a_start_in_a_downdraught_makes_no_step_in_the_demand():
    dither, sinking = Dither(1.6), LEVEL._replace(climb_mps=-2.0, height_error_m=-3.0)
    pitches = [dither.update(sinking._replace(time_s=0.04 * step)).pitch_rad for step in range(40)]
    turn_g = np.diff([LEVEL.pitch_rad, *pitches]) / 0.04 * LEVEL.airspeed_mps / 9.81
    assert abs(turn_g).max() < 1.5 * MAX_LOAD_G
    assert pitches[-1] > LEVEL.pitch_rad + math.radians(7.0)
