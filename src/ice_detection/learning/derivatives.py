"""From the channels' coefficients to an `Aircraft`, which drives the published methods and the simulator."""

import math
from dataclasses import dataclass, replace

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft, Drag, Inertia, Lateral, Lift, Pitch, Propeller, Surface
from ice_detection.fields import check_ranges, setting
from ice_detection.learning.channels import SURFACE_DELAYS_S, THROTTLE_DELAYS_S
from ice_detection.learning.lateral.channels import STEP_S
from ice_detection.learning.longitudinal.channels import BELOW_KNOTS, HIGH_RATIO

# Flight data give ratios such as force over mass. These typical values fix the scales that they leave open.
_MASS_KG = 3.0
_LIFT_SLOPE = 4.2
# Drag cannot be told from thrust. Both of these guesses are rough, in different ways, so it lies between them.
_PARASITE_DRAG, _PARASITE_MPS2 = 0.028, 0.72
_SIDE_FORCE = -0.35
_ASPECT_RATIO = 7.5
_TRAVEL_RAD = 0.4
_ROLL_LAG_S = (0.04, 0.3)


@dataclass(frozen=True)
class Airframe:
    """What the user may know. All of it is optional."""

    name: str = "learned"
    mass_kg: float | None = setting(None, "Take-off mass.", "kg", 0.05, 1000.0)
    wing_area_m2: float | None = setting(None, "Wing area.", "m²", 0.01, 100.0)
    span_m: float | None = setting(None, "Wing span.", "m", 0.1, 50.0)

    def __post_init__(self) -> None:
        check_ranges(self)


def learned_aircraft(
    c: dict[str, float],
    t: dict[str, float],
    reference_airspeed_mps: float,
    airframe: Airframe,
    has_rudder: bool,
    nominal_voltage_v: float | None = None,
) -> Aircraft:
    """`c` is each term's coefficient and `t` its mean in flight: minor terms are folded into the constants there."""
    speed, pressure = reference_airspeed_mps, dynamic_pressure_pa(reference_airspeed_mps)
    big_q = max(t["axial.Q"], 0.2)

    def folded(*names: str) -> float:
        return sum(c[name] * t[name] for name in names) / big_q

    load = min(max(t["lift.n"], 0.3), 3.0)
    slope = min(max(c["lift.n"] + 2.0 * c["lift.n2"] * load, 0.02), 0.35)  # rad for each g at the reference speed
    alpha_zero = c["lift.bias"] + (c["lift.n"] + c["lift.n2"] * load - slope) * load
    area_per_kg = GRAVITY_MPS2 / (_LIFT_SLOPE * slope * pressure)
    mass = airframe.mass_kg or (airframe.wing_area_m2 / area_per_kg if airframe.wing_area_m2 else _MASS_KG)
    area = airframe.wing_area_m2 or mass * area_per_kg
    span = airframe.span_m or math.sqrt(_ASPECT_RATIO * area)
    chord = area / span
    inertia = Inertia(mass * (0.13 * span) ** 2, mass * (0.11 * span) ** 2, mass * (0.165 * span) ** 2)
    force = pressure * area / mass  # m/s² for a unit coefficient
    q_hat, r_hat = 2.0 * speed / chord, 2.0 * speed / span

    # A positive deflection pitches down and rolls right; the travel's sign says what the command does.
    elevator = _surface(c, "pitch.elevator", -1.0)
    # The data give only the sum of the aileron servo's lag and the roll's own. The servos are taken to be alike.
    aileron = _surface(c, "roll.aileron", 1.0)
    rolling_s = STEP_S + aileron.lag_s + aileron.delay_s
    roll_lag_s = min(max(rolling_s - elevator.lag_s - elevator.delay_s, _ROLL_LAG_S[0]), _ROLL_LAG_S[1])
    aileron = replace(aileron, lag_s=0.5 * (rolling_s - roll_lag_s), delay_s=0.5 * (rolling_s - roll_lag_s))
    rudder = _surface(c, "yaw.rudder", 1.0) if has_rudder else None

    lift_alpha = GRAVITY_MPS2 / (force * slope)
    lift = Lift(
        -alpha_zero * lift_alpha,
        lift_alpha,
        -c["lift.q"] * lift_alpha * q_hat,
        -c["lift.elevator"] * lift_alpha / elevator.travel_rad,
        min(max(alpha_zero + 2.2 * slope, 0.2), 0.6),
    )
    pitching = inertia.yy / (pressure * area * chord)
    by_alpha = c["pitch.n"] / slope
    trim = c["pitch.Q"] + folded("pitch.bias", "pitch.elevator2", "pitch.elevator_wash", "pitch.throttle2")
    pitch = Pitch(
        pitching * (trim - by_alpha * alpha_zero),
        pitching * by_alpha,
        pitching * (c["pitch.q"] - by_alpha * c["lift.q"]) * q_hat,
        pitching * (c["pitch.elevator"] - by_alpha * c["lift.elevator"]) / elevator.travel_rad,
    )

    side_g = _SIDE_FORCE * force / GRAVITY_MPS2
    per_rudder = 1.0 / rudder.travel_rad if rudder else 0.0
    rolling = inertia.xx / (pressure * area * span * roll_lag_s)
    roll = Lateral(
        rolling * (c["roll.Q"] + folded("roll.throttle2", "roll.n")),
        rolling * c["roll.y"] * side_g,
        -rolling * r_hat,
        rolling * c["roll.r"] * r_hat,
        rolling * c["roll.aileron"] / aileron.travel_rad,
        rolling * c["roll.rudder"] * per_rudder,
    )
    yawing = -inertia.zz / (pressure * area * span * min(c["yaw.r_dot"], -0.05))
    yaw = Lateral(
        yawing * (c["yaw.Q"] + folded("yaw.bias", "yaw.throttle2")),
        -yawing * side_g * GRAVITY_MPS2,
        yawing * c["yaw.p"] * r_hat,
        yawing * c["yaw.r"] * r_hat,
        yawing * c["yaw.aileron"] / aileron.travel_rad,
        yawing * c["yaw.rudder"] * per_rudder,
    )

    # Drag is the axial force less the forward tilt of the normal force; its level is shared with thrust.
    by_load = c["axial.n"] + (c["axial.n_elevator"] * t["axial.n_elevator"]) / max(t["axial.n"], 0.5)
    curve = GRAVITY_MPS2 * slope - c["axial.n2"] - 3.0 * c["axial.n3"] * load
    line = GRAVITY_MPS2 * alpha_zero - by_load + 3.0 * c["axial.n3"] * load**2
    alpha2 = curve / (force * slope**2)
    alpha1 = line / (force * slope) - 2.0 * alpha2 * alpha_zero
    drag = Drag(guessed_parasite_mps2(GRAVITY_MPS2 / (_LIFT_SLOPE * force)) / force, alpha1, alpha2)
    constant = c["axial.Q"] + c["axial.n3"] * load**3
    constant += folded("axial.bias", "axial.elevator", "axial.elevator2", "axial.aileron2", "axial.y2")
    constant += force * (drag.zero + alpha_zero * (alpha1 + alpha2 * alpha_zero))

    # The linear and hinge terms become their tangent at the usual throttle.
    usual = min(max(t["axial.throttle_v"] / big_q, 0.1), 1.0)
    bend = c["axial.above_75"] * (usual > HIGH_RATIO) - sum(c[name] for name, at in BELOW_KNOTS.items() if usual < at)
    constant += folded(*BELOW_KNOTS, "axial.above_75") - bend * usual
    diameter = min(max(0.17 * span, 0.02), 4.0)
    sweep = 2.0 * speed  # n D at full throttle
    unit = mass / (SEA_LEVEL_DENSITY_KGM3 * diameter**2)
    thrust = (
        unit * c["axial.throttle2"] / sweep**2,
        unit * (c["axial.throttle_v"] + c["axial.throttle"] + bend) / (sweep * speed),
        unit * constant / speed**2,
    )
    lag_s = _lag_s(c, "axial.throttle", max(c["axial.throttle2"], 1.0), THROTTLE_DELAYS_S)
    propeller = Propeller(diameter, sweep / diameter, thrust, None, nominal_voltage_v, 0.6 * lag_s, 0.4 * lag_s)

    cruise = plausible_cruise_mps(speed * math.sqrt(big_q))
    return Aircraft(
        airframe.name,
        mass,
        area,
        span,
        chord,
        cruise,
        0.75 * cruise,
        inertia,
        lift,
        drag,
        pitch,
        Lateral(beta=_SIDE_FORCE),
        roll,
        yaw,
        propeller,
        elevator,
        aileron,
        rudder,
    )


def plausible_cruise_mps(airspeed_mps: float) -> float:
    return min(max(airspeed_mps, 5.0), 100.0)


def guessed_parasite_mps2(alpha_per_g_rad: float) -> float:
    """The parasite drag at the speed where 1 g takes this angle of attack."""
    return math.sqrt(_PARASITE_DRAG * _PARASITE_MPS2 * GRAVITY_MPS2 / (_LIFT_SLOPE * alpha_per_g_rad))


def _surface(c: dict[str, float], term: str, sign: float) -> Surface:
    gain = c[term] or 1e-9
    lag_s = _lag_s(c, term, gain, SURFACE_DELAYS_S)
    return Surface(math.copysign(_TRAVEL_RAD, sign * gain), 0.0, 0.5 * lag_s, 0.5 * lag_s)


def _lag_s(c: dict[str, float], term: str, gain: float, spans_s: tuple[tuple[float, float], ...]) -> float:
    """The mean delay of the blend. How much of it is lag and how much dead time is not identified."""
    main_s, *others_s = (0.5 * (first + last) for first, last in spans_s)
    extra_s = sum(c[f"{term}_lag{tap}"] * (delay_s - main_s) for tap, delay_s in enumerate(others_s, 1)) / gain
    return min(max(main_s + extra_s, 0.0), spans_s[-1][1])
