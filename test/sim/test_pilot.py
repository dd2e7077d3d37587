from dataclasses import astuple, replace

import numpy as np
import pytest

from ice_detection.aircraft.file import load_aircraft, shipped_aircraft
from ice_detection.aircraft.model import Inertia
from ice_detection.signals import Signal
from ice_sim_bridge.pilot.guidance import Phase
from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Route, Scenario, Weather, WingIce
from ice_sim_bridge.simulation import Simulation

CALM = Weather(gust_mps=0.0)
STRAIGHT = Route(leg_s=1e5)


def fly(simulation):
    states = []
    while not simulation.finished:
        simulation.step()
        states.append(simulation.state)
    return states


def scaled(aircraft, size):
    """Dynamically similar, with slow servos that are rigged in reverse."""
    servos = {
        name: replace(servo, travel_rad=-servo.travel_rad, lag_s=0.08, delay_s=0.06)
        for name in ("elevator", "aileron", "rudder")
        if (servo := getattr(aircraft, name))
    }
    propeller = aircraft.propeller
    return replace(
        aircraft,
        mass_kg=aircraft.mass_kg * size**3,
        wing_area_m2=aircraft.wing_area_m2 * size**2,
        span_m=aircraft.span_m * size,
        chord_m=aircraft.chord_m * size,
        cruise_airspeed_mps=aircraft.cruise_airspeed_mps * size**0.5,
        min_airspeed_mps=aircraft.min_airspeed_mps * size**0.5,
        inertia=Inertia(*(value * size**5 for value in astuple(aircraft.inertia))),
        propeller=replace(propeller, diameter_m=propeller.diameter_m * size, max_rps=propeller.max_rps / size**0.5),
        **servos,
    )


@pytest.mark.parametrize("name", shipped_aircraft())
@pytest.mark.parametrize("size", [0.6, 1.0, 2.0])
def test_it_launches_flies_the_route_and_lands(name, size):
    aircraft = load_aircraft(name) if size == 1.0 else scaled(load_aircraft(name), size)
    route = Route(altitude_m=45.0, climb_m=5.0, leg_s=12.0, launch_s=2.0, land_s=80.0, flaps=True)
    simulation = Simulation(Scenario(duration_s=160.0, route=route, weather=Weather(wind_from_deg=0.0)), aircraft)
    states = fly(simulation)
    cruise = [state for state in states if 45.0 < state.time_s < 80.0]
    assert all(35.0 < state.altitude_m < 55.0 and abs(state.beta_rad) < 0.15 for state in cruise)
    assert 0.25 < max(abs(state.attitude_rad[0]) for state in cruise) < 0.7
    assert np.mean([state.airspeed_mps for state in cruise]) == pytest.approx(aircraft.cruise_airspeed_mps, rel=0.16)
    assert not simulation.crashed and simulation.guidance.phase is Phase.LANDED
    assert states[-1].velocity_ned_mps == pytest.approx((0.0, 0.0, 0.0), abs=0.05)
    assert abs(states[-1].attitude_rad[0]) < 0.1


@pytest.mark.parametrize("name", ["aerosonde", "foam_trainer"])
def test_the_rudder_coordinates_turns(name):
    def sideslip(faults):
        states = fly(Simulation(Scenario(name, 60.0, weather=CALM, route=Route(leg_s=10.0), faults=faults)))
        return np.std([state.beta_rad for state in states])

    assert sideslip(()) < 0.7 * sideslip((ActuatorFault(control="rudder", scale=0.0),))


def test_it_follows_an_altitude_offset():
    simulation = Simulation(Scenario(duration_s=40.0, weather=CALM, route=STRAIGHT))
    simulation.guidance.altitude_offset_m = 20.0
    assert fly(simulation)[-1].altitude_m == pytest.approx(170.0, abs=0.5)


@pytest.mark.parametrize(("loss", "airspeed_mps"), [(0.15, 18.0 / 0.85), (1.0, 18.0)])
def test_it_believes_the_pitot_unless_that_is_absurd(loss, airspeed_mps):
    scenario = Scenario(duration_s=70.0, weather=CALM, route=STRAIGHT, pitot=(PitotFault(5.0, loss=loss),))
    assert fly(Simulation(scenario))[-1].airspeed_mps == pytest.approx(airspeed_mps, rel=0.04)


@pytest.mark.parametrize("name", shipped_aircraft())
@pytest.mark.parametrize("shape", ["wenz", "ntnu_rime"])
def test_it_flies_on_in_the_worst_ice(name, shape):
    states = fly(Simulation(Scenario(name, 80.0, ice=(WingIce(0.0, 20.0, shape=shape),))))
    assert min(state.altitude_m for state in states) > 115.0


def test_a_crash_ends_the_flight():
    fault = ActuatorFault(2.0, control="elevator", stuck=True, stuck_at=-0.5)
    simulation = Simulation(Scenario(faults=(fault,)))
    samples = list(simulation)
    assert simulation.crashed and samples[-1].time_s < 30.0
    assert all(np.isfinite(sample.values).all() for sample in samples if sample.signal is Signal.ACCEL)
