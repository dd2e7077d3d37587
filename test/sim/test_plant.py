import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from ice_detection.aircraft import dynamics
from ice_detection.aircraft.atmosphere import density_kgm3
from ice_detection.aircraft.file import load_aircraft, shipped_aircraft
from ice_detection.errors import InputError
from ice_sim_bridge.plant.actuator import Actuator
from ice_sim_bridge.plant.pitot import Pitot
from ice_sim_bridge.plant.plant import Plant
from ice_sim_bridge.plant.wind import winds
from ice_sim_bridge.scenario import (
    ActuatorFault,
    Battery,
    Loading,
    PitotFault,
    PropellerIce,
    Route,
    Scenario,
    Weather,
    WingIce,
)

STILL = Scenario(weather=Weather(wind_mps=0.0, gust_mps=0.0))
X8 = load_aircraft("skywalker_x8")
AEROSONDE = load_aircraft("aerosonde")


def hold(plant, commands, duration_s):
    return [plant.step(commands) for _ in range(round(duration_s / plant.step_s))]


def lift_and_drag(state, aircraft):
    """Coefficients of the whole force, with the thrust taken off."""
    density = density_kgm3(state.pressure_pa, state.temperature_c)
    speed = state.true_airspeed_mps
    thrust = dynamics.thrust_n(aircraft, state.rpm / 60.0 / aircraft.propeller.max_rps, speed, density)
    x, z = state.accel_mps2[0] * aircraft.mass_kg - thrust, state.accel_mps2[2] * aircraft.mass_kg
    sin, cos = math.sin(state.alpha_rad), math.cos(state.alpha_rad)
    return np.array([x * sin - z * cos, -x * cos - z * sin]) / (0.5 * density * speed**2 * aircraft.wing_area_m2)


@pytest.mark.parametrize("name", shipped_aircraft())
@pytest.mark.parametrize("step_s", [0.004, 0.05])
def test_trim_holds_level_flight_in_a_steady_wind(name, step_s):
    aircraft = load_aircraft(name)
    plant = Plant(aircraft, Scenario(weather=Weather(wind_mps=8.0, wind_from_deg=270.0, gust_mps=0.0)), step_s)
    state = hold(plant, plant.trim, 5.0)[-1]
    assert state.time_s == pytest.approx(5.0)
    assert state.altitude_m == pytest.approx(150.0, abs=0.1)
    assert state.airspeed_mps == pytest.approx(aircraft.cruise_airspeed_mps, abs=0.02)
    assert state.east_m == pytest.approx(40.0, abs=0.3)
    assert math.hypot(*state.accel_mps2) == pytest.approx(9.8, abs=0.02)


@pytest.mark.parametrize("name", shipped_aircraft())
@pytest.mark.parametrize("severity", [0.0, 0.2])
def test_jsbsim_and_the_detector_read_the_aircraft_file_alike(name, severity):
    aircraft = load_aircraft(name)
    plant = Plant(aircraft, replace(STILL, ice=(WingIce(severity=severity),)), 0.001)
    commands = [trim + change for trim, change in zip(plant.trim, (0.05, 0.04, 0.1, -0.15), strict=True)]
    before, state, after = hold(plant, commands, 1.5)[-3:]
    density = density_kgm3(state.pressure_pa, state.temperature_c)
    flow = dynamics.Airflow(state.true_airspeed_mps, state.alpha_rad, state.beta_rad, state.gyro_radps, density)
    surfaces = map(dynamics.deflection_rad, (aircraft.elevator, aircraft.aileron, aircraft.rudder), commands[1:])
    controls = dynamics.Controls(state.rpm / 60.0 / aircraft.propeller.max_rps, *surfaces)
    model = dynamics.iced(aircraft, severity)
    assert state.accel_mps2 == pytest.approx(dynamics.specific_force(model, flow, controls), abs=0.01)
    turning = np.subtract(after.gyro_radps, before.gyro_radps) / 0.002
    assert turning == pytest.approx(dynamics.angular_acceleration(model, flow, controls), abs=0.01)


def test_the_aerosonde_has_the_papers_thrust():
    assert dynamics.thrust_n(AEROSONDE, 0.4, 25.0, 1.2682) == pytest.approx(
        0.5 * 1.2682 * 0.2027 * (32**2 - 25**2), 1e-3
    )


@pytest.mark.parametrize(
    ("shape", "lift", "drag"),
    [
        ("sorensen", 0.9, 1.1),
        ("wenz", 0.88, 3.0),
        ("x8_tables", 0.77, 2.85),
        ("ntnu_rime", 0.84, 1.42),
        ("rotondo", 0.94, 1.43),
        ("aircraft", 0.94, 1.43),
    ],
)
def test_each_ice_shape_appears_and_sheds(shape, lift, drag):
    plant = Plant(X8, replace(STILL, ice=(WingIce(0.05, end_s=0.15, shape=shape),)), 0.001)
    states = hold(plant, plant.trim, 0.201)
    ratio = lift_and_drag(states[100], X8) / lift_and_drag(states[99], X8)
    assert ratio == pytest.approx([lift, drag], abs=0.02)
    assert lift_and_drag(states[200], X8)[1] / lift_and_drag(states[199], X8)[1] == pytest.approx(1 / drag, abs=0.05)


def test_the_wing_stalls():
    plant = Plant(X8, STILL, 0.005)
    states = hold(plant, (0.0, 1.0, 0.0, 0.0), 2.0)
    deepest = max(states, key=lambda state: state.alpha_rad)
    assert deepest.alpha_rad > X8.lift.stall_alpha_rad + 0.05
    assert lift_and_drag(deepest, X8)[0] < 0.6 * max(lift_and_drag(state, X8)[0] for state in states)


def test_propeller_ice_takes_thrust_and_leaves_rpm():
    plant = Plant(X8, replace(STILL, propeller_ice=(PropellerIce(0.05, loss=0.8),)), 0.001)
    clean, iced = hold(plant, plant.trim, 0.101)[-2:]
    thrust = dynamics.thrust_n(X8, plant.trim.throttle, clean.true_airspeed_mps, density_kgm3(clean.pressure_pa, 9.0))
    assert (clean.accel_mps2[0] - iced.accel_mps2[0]) * X8.mass_kg == pytest.approx(0.8 * thrust, rel=0.01)
    assert iced.rpm == clean.rpm


def test_a_sagging_battery_slows_the_motor():
    plant = Plant(X8, replace(STILL, battery=Battery(sag=0.1, endurance_s=10.0)))
    fresh, tired = plant.state, hold(plant, plant.trim, 11.0)[-1]
    assert tired.rpm / fresh.rpm == pytest.approx(0.9)
    assert tired.battery_v == pytest.approx(0.9 * X8.propeller.nominal_voltage_v)


def test_loading_changes_the_trim():
    def trimmed(**loading):
        return Plant(X8, replace(STILL, loading=Loading(**loading)))

    assert trimmed(payload=0.2).state.alpha_rad > trimmed().state.alpha_rad + 0.01
    assert trimmed(cg_aft=0.03).trim.elevator < trimmed().trim.elevator - 0.03  # less nose-up elevator
    assert trimmed(model_error=0.03).trim != trimmed().trim


def test_flaps_add_lift_and_drag():
    plant = Plant(X8, STILL, 0.001)
    before = hold(plant, plant.trim, 0.1)[-1]
    plant.flaps = 1.0
    change = lift_and_drag(plant.step(plant.trim), X8) - lift_and_drag(before, X8)
    assert change == pytest.approx([0.01, 0.0015], rel=0.05)  # a twentieth of the travel


@pytest.mark.parametrize("name", shipped_aircraft())
def test_it_rests_on_the_ground_and_takes_off_under_power(name):
    aircraft = load_aircraft(name)
    plant = Plant(aircraft, Scenario(route=Route(launch_s=0.0), weather=Weather(wind_from_deg=0.0)))
    parked = hold(plant, (0.0, 0.0, 0.0, 0.0), 10.0)[-1]
    assert parked.on_ground
    assert max(map(abs, (parked.altitude_m, parked.north_m, *parked.velocity_ned_mps))) < 0.05
    assert math.hypot(*parked.accel_mps2) == pytest.approx(9.8, abs=0.2)
    elevator = Plant(aircraft, STILL).trim.elevator + 0.1
    assert any(state.altitude_m > 5.0 for state in hold(plant, (0.9, elevator, 0.0, 0.0), 12.0))


def test_the_impossible_is_refused():
    with pytest.raises(InputError, match="cannot fly level at 60"):
        Plant(X8, Scenario(route=Route(airspeed_mps=60.0)))
    with pytest.raises(InputError, match="no rudder"):
        Plant(X8, Scenario(faults=(ActuatorFault(control="rudder", scale=0.5),)))


def test_gusts_have_drydens_strength_and_length():
    weather = Weather(wind_mps=5.0, wind_from_deg=180.0, gust_mps=2.12)
    wind = np.array(list(islice(winds(X8, Scenario(weather=weather), 50.0 / 18.0 / 10), 100_000)))
    assert wind.mean(axis=0)[:3] == pytest.approx([5.0, 0.0, 0.0], abs=0.15)
    assert wind.std(axis=0)[:3] == pytest.approx([2.12, 2.12, 1.4], rel=0.05)
    # After one length scale: 1/e along the wind, and half of that across it.
    for axis, lag, expected in ((0, 40, 0.368), (1, 40, 0.184), (2, 10, 0.184)):
        assert np.corrcoef(wind[lag:, axis], wind[:-lag, axis])[0, 1] == pytest.approx(expected, abs=0.04)


def test_a_servo_is_as_late_as_its_delay_and_lag():
    servo = Actuator(0.0, 0.5, -1.0, 0.04, 0.07, 0.02, ())
    positions = [servo.step(3.0, 0.0) for _ in range(50)]
    assert positions[:3] == [0.0, 0.0, 0.0]
    assert sum(1.0 - position / 0.5 for position in positions) * 0.02 == pytest.approx(0.11)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"scale": 0.5}, [0.2, 0.15, 0.2, 0.5]),
        ({"stuck": True}, [0.2, 0.3, 0.3, 0.5]),
        ({"stuck": True, "stuck_at": -0.2}, [0.2, -0.1, -0.1, 0.5]),
    ],
)
def test_servo_faults_begin_and_end(fault, expected):
    servo = Actuator(0.1, 1.0, -1.0, 0.0, 0.0, 1.0, [ActuatorFault(1.0, end_s=3.0, control="elevator", **fault)])
    assert [servo.step(0.1 * (time_s + 1), time_s) for time_s in range(4)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (PitotFault(1.0, 2.0, end_s=4.0), [20, 21, 11, 0, 24]),
        (PitotFault(1.0, end_s=4.0, kind="blocked"), [20, 21, 21, 21, 24]),
    ],
)
def test_pitot_faults_begin_and_end(fault, expected):
    pitot = Pitot([fault])
    assert [pitot.read(20.0 + time_s, time_s) for time_s in range(5)] == expected
