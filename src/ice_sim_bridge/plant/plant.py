"""The simulated aircraft: commands in, true state out."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft, Surface
from ice_detection.errors import InputError
from ice_sim_bridge.noise import gauss_markov
from ice_sim_bridge.plant import engine
from ice_sim_bridge.plant.actuator import Actuator
from ice_sim_bridge.plant.derivatives import clean_derivatives, ice_factors
from ice_sim_bridge.plant.linkage import Linkage
from ice_sim_bridge.plant.model_xml import FOOT_M, POUND_N, property_name, stance
from ice_sim_bridge.plant.pitot import Pitot, as_mounted
from ice_sim_bridge.plant.state import Commands, TrueState
from ice_sim_bridge.plant.wind import shear_ned, winds, with_thermals
from ice_sim_bridge.scenario import Rigging, Scenario
from ice_sim_bridge.seeds import stream

_LONGEST_SUBSTEP_S = 0.01
_SLOW_PERIOD_S = 0.1  # for ice, flaps and the state of charge
_GROUND_LAYER_M = 10.0  # contacts are computed, and the wind fades, below this height
_FULL_READING_COS = math.cos(math.radians(25.0))  # a pitot reads true within this cone
_LAUNCH_PUSH_G, _LAUNCH_SUPPORT_G = 3.0, 0.8
_FLAP_TRAVEL_S = 2.0
_DEFAULT_VOLTAGE_V = 14.8
_POWER_COEFFICIENT = 0.06  # electrical power over ρ n³ D⁵

_OUTPUTS = (
    *(f"forces/fb{axis}-total-lbs" for axis in "xyz"),
    *(f"velocities/{axis}-rad_sec" for axis in "pqr"),
    *(f"attitude/{angle}-rad" for angle in ("phi", "theta", "psi")),
    *(f"velocities/v-{axis}-fps" for axis in ("north", "east", "down")),
    "position/h-sl-meters",
    "sim/speed",
    "sim/density",
    "aero/alpha-rad",
    "aero/beta-rad",
    "atmosphere/P-psf",
    "atmosphere/T-R",
)


class Plant:
    """A JSBSim aircraft in the scenario's weather, with its loading, ice and faults.

    It starts at rest on the ground if the scenario's route has `launch_s`, else trimmed in level flight,
    which `trim` then holds. The scenario's sensors and the rest of its route are not used here.
    """

    def __init__(self, aircraft: Aircraft, scenario: Scenario, step_s: float = 0.02) -> None:
        if aircraft.rudder is None and any(fault.control == "rudder" for fault in scenario.faults):
            raise InputError(f"{aircraft.name} has no rudder; remove the rudder fault or choose another aircraft")
        self.step_s = step_s
        self.flaps = 0.0  # demanded, from 0 to 1
        self._aircraft, self._scenario = aircraft, scenario
        self._mass_kg = aircraft.mass_kg * (1.0 + scenario.loading.payload)
        self._datum_m = scenario.weather.elevation_m + stance(aircraft)[1]
        self._nominal_v = aircraft.propeller.nominal_voltage_v or _DEFAULT_VOLTAGE_V
        self._amps_per_rps3 = _POWER_COEFFICIENT * aircraft.propeller.diameter_m**5 / self._nominal_v
        self._clean = clean_derivatives(aircraft, scenario)
        self._winds = winds(aircraft, scenario, step_s)
        if scenario.airmass.thermal_mps:
            self._winds = with_thermals(self._winds, aircraft, scenario, step_s)
        self._shear = shear_ned(scenario) if scenario.airmass.shear_mps else None
        self._pitot = Pitot(scenario.pitot)
        self._misplaced = bool(scenario.mounting.pitot_alpha or scenario.mounting.pitot_wash)
        self._linkage = None if scenario.rigging == Rigging() else Linkage(scenario.rigging)
        self._actuators = actuators(aircraft, scenario, step_s)
        self._steps = 0
        self._slow_steps = max(1, round(_SLOW_PERIOD_S / step_s))
        self._propeller = _propeller_factors(scenario, self._slow_steps * step_s)
        self._severities: list[float] = []
        self._flap_position = self._north_m = self._east_m = 0.0
        self._launch_mps: float | None = None
        self._near_ground = True

        self._fdm = fdm = engine.load(aircraft, scenario, self._clean)
        self._substeps = range(math.ceil(step_s / _longest_substep_s(aircraft) - 1e-9))
        fdm.set_dt(step_s / len(self._substeps))
        node: Any = fdm.get_property_manager().get_node  # None only for a name that the model lacks
        self._getters = [node(name).get_double_value for name in _OUTPUTS]
        inputs = [property_name(name) for name in (*engine.Positions._fields, "roll_gust")]
        inputs += [f"atmosphere/wind-{axis}-fps" for axis in ("north", "east", "down")]
        self._setters = [node(name).set_double_value for name in inputs]
        self._set_derivative = {name: node(property_name(name)).set_double_value for name in self._clean}

        self._update_slow(0.0)
        north, east, down, _ = next(self._winds)
        self.trim, rps = Commands(), 0.0
        if scenario.route.launch_s is None:
            positions = engine.place_in_air(fdm, aircraft, scenario, (north, east, down))
            self.trim = Commands(*(one.hold(at) for one, at in zip(self._actuators, positions, strict=True)))
            self.trim = self._linkage.hold(self.trim) if self._linkage else self.trim
            rps = positions.rps
        else:
            engine.place_on_ground(fdm, aircraft)
            north, east, down, _ = _sheltered(north, east, down, 0.0, 0.0)
        # The initial conditions carry no wind: evaluate the forces once more with it, without moving.
        for setter, value in zip(self._setters[-3:], (north, east, down), strict=True):
            setter(value / FOOT_M)
        fdm.suspend_integration()
        fdm.run()
        fdm.resume_integration()
        engine.skip_constant_models(fdm)
        self.state = self._read((north, east, down), rps, 1.0, 0.0)

    def launch(self) -> None:
        """Throw the aircraft: a push along the nose until it has flying speed."""
        self._launch_mps = 1.15 * self._aircraft.min_airspeed_mps
        self._push(_LAUNCH_PUSH_G, -_LAUNCH_SUPPORT_G)

    def step(self, commands: Sequence[float]) -> TrueState:
        """Hold throttle, elevator, aileron and rudder for `step_s`."""
        time_s = self._steps * self.step_s
        if not self._steps % self._slow_steps:
            self._update_slow(time_s)
        motor, elevator, aileron, rudder = self._actuators
        set_rps, set_elevator, set_aileron, set_rudder, set_roll_gust, set_north, set_east, set_down = self._setters
        north, east, down, roll_gust = next(self._winds)
        altitude_m = self.state.altitude_m
        if self._shear:
            above_m = altitude_m - self._scenario.route.altitude_m
            north, east = north + above_m * self._shear[0], east + above_m * self._shear[1]
        if altitude_m < _GROUND_LAYER_M or self._near_ground:
            north, east, down, roll_gust = _sheltered(north, east, down, roll_gust, altitude_m)
            self._update_ground(altitude_m < _GROUND_LAYER_M, commands[0])

        if self._linkage:
            commands = self._linkage.step(commands)
        rps = motor.step(commands[0], time_s)
        voltage = self._charge - self._scenario.battery.load_sag * (rps / self._aircraft.propeller.max_rps) ** 3
        rps *= voltage
        set_rps(rps)
        set_elevator(elevator.step(commands[1], time_s))
        set_aileron(aileron.step(commands[2], time_s))
        set_rudder(rudder.step(commands[3], time_s))
        set_roll_gust(roll_gust)
        set_north(north / FOOT_M)
        set_east(east / FOOT_M)
        set_down(down / FOOT_M)
        for _ in self._substeps:
            self._fdm.run()
        self._steps += 1
        self.state = state = self._read((north, east, down), rps, voltage, self.step_s)
        if self._launch_mps is not None and state.airspeed_mps >= self._launch_mps:
            self._launch_mps = None
            self._push(0.0, 0.0)
        return state

    def _push(self, x_g: float, z_g: float) -> None:
        self._fdm["sim/push_x"] = x_g * self._mass_kg * GRAVITY_MPS2
        self._fdm["sim/push_z"] = z_g * self._mass_kg * GRAVITY_MPS2

    def _update_ground(self, near: bool, throttle: float) -> None:
        self._near_ground = near
        self._fdm["simulation/models/FGGroundReactions/enabled"] = near
        self._fdm["fcs/center-brake-cmd-norm"] = throttle < 0.05 and self._launch_mps is None

    def _update_slow(self, time_s: float) -> None:
        scenario = self._scenario
        self._charge = 1.0 - scenario.battery.sag * min(time_s / scenario.battery.endurance_s, 1.0)
        severities = [ice.fraction(time_s) for ice in scenario.ice]
        if severities != self._severities:
            self._severities = severities
            for name, factor in ice_factors(self._aircraft, scenario, time_s).items():
                self._set_derivative[name](self._clean[name] * factor)
        if scenario.propeller_ice:
            left = math.prod(1.0 - ice.loss * ice.fraction(time_s) for ice in scenario.propeller_ice)
            self._fdm["sim/thrust_factor"] = left
        if self._linkage:
            self._fdm["sim/propeller"] = next(self._propeller)
        if self.flaps != self._flap_position:
            reach = self._slow_steps * self.step_s / _FLAP_TRAVEL_S
            self._flap_position = min(max(self.flaps, self._flap_position - reach), self._flap_position + reach)
            self._fdm["sim/flaps"] = self._flap_position

    def _read(self, wind_mps: tuple[float, float, float], rps: float, voltage: float, moved_s: float) -> TrueState:
        fx, fy, fz, p, q, r, roll, pitch, yaw, vn, ve, vd, height, speed, density, alpha, beta, psf, rankine = [
            get() for get in self._getters
        ]
        time_s = self._steps * self.step_s
        per_pound = POUND_N / self._mass_kg
        vn, ve = vn * FOOT_M, ve * FOOT_M
        self._north_m += vn * moved_s
        self._east_m += ve * moved_s
        airspeed_mps = speed * math.sqrt(density / SEA_LEVEL_DENSITY_KGM3)
        along = math.cos(alpha) * math.cos(beta)
        if along < _FULL_READING_COS:
            airspeed_mps *= max(along, 0.0) / _FULL_READING_COS
        pitot_mps = airspeed_mps
        if self._misplaced:
            wash_mps = self._aircraft.cruise_airspeed_mps * rps / self._aircraft.propeller.max_rps
            pitot_mps = as_mounted(self._scenario.mounting, airspeed_mps, alpha, wash_mps)
        return TrueState(
            time_s,
            (fx * per_pound, fy * per_pound, fz * per_pound),
            (p, q, r),
            (roll, pitch, yaw - math.tau if yaw > math.pi else yaw),
            (vn, ve, vd * FOOT_M),
            self._north_m,
            self._east_m,
            height - self._datum_m,
            speed,
            airspeed_mps,
            self._pitot.read(pitot_mps, time_s),
            alpha,
            beta,
            wind_mps,
            psf * (POUND_N / FOOT_M**2),
            rankine / 1.8 - 273.15,
            self._scenario.weather.humidity_pct,
            60.0 * rps,
            voltage * self._nominal_v,
            self._amps_per_rps3 * density * rps * rps * rps / voltage,
            self._near_ground and self._fdm["forces/fbz-gear-lbs"] != 0.0,
        )


def _propeller_factors(scenario: Scenario, step_s: float) -> Iterator[float]:
    rigging = scenario.rigging
    for block in gauss_markov(stream(scenario.seed, "thrust wander"), rigging.wander_s / step_s, 1):
        for wander in block[:, 0].tolist():
            yield (1.0 + rigging.thrust_change) * math.exp(rigging.thrust_wander * wander)


def _sheltered(north: float, east: float, down: float, roll: float, altitude_m: float) -> tuple[float, ...]:
    """On the ground the wind is halved, and purely horizontal."""
    fade = min(max(altitude_m / _GROUND_LAYER_M, 0.0), 1.0)
    return 0.5 * (1.0 + fade) * north, 0.5 * (1.0 + fade) * east, fade * down, fade * roll


def actuators(aircraft: Aircraft, scenario: Scenario, step_s: float) -> list[Actuator]:
    faults = {name: [fault for fault in scenario.faults if fault.control == name] for name in Commands._fields}
    motor = aircraft.propeller
    found = [Actuator(0.0, motor.max_rps, 0.0, motor.lag_s, motor.delay_s, step_s, faults["throttle"])]
    for name in Commands._fields[1:]:
        servo = getattr(aircraft, name) or Surface(0.0)
        found.append(Actuator(servo.trim_rad, servo.travel_rad, -1.0, servo.lag_s, servo.delay_s, step_s, faults[name]))
    return found


def _longest_substep_s(aircraft: Aircraft) -> float:
    """JSBSim's explicit integrators need a step well inside the fastest mode, here at 1.5 times cruise speed."""
    speed_mps = 1.5 * aircraft.cruise_airspeed_mps
    force_n = dynamic_pressure_pa(speed_mps) * aircraft.wing_area_m2
    fastest_radps = max(
        force_n * aircraft.span_m**2 * abs(aircraft.roll.p) / (2.0 * speed_mps * aircraft.inertia.xx),
        force_n * aircraft.chord_m**2 * abs(aircraft.pitch.q) / (2.0 * speed_mps * aircraft.inertia.yy),
        math.sqrt(force_n * aircraft.chord_m * abs(aircraft.pitch.alpha) / aircraft.inertia.yy),
        force_n * aircraft.lift.alpha / (aircraft.mass_kg * speed_mps),
    )
    return min(_LONGEST_SUBSTEP_S, 0.5 / fastest_radps)
