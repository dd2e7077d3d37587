"""What is believed of the channels' coefficients before a flight: from a fit, from derivatives, or nothing."""

import math
from dataclasses import dataclass

import numpy as np

from ice_detection.aircraft import dynamics
from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft, Fit, Propeller, Surface
from ice_detection.learning.channels import (
    ACCELERATION_AXES,
    AIRSPEED,
    AXIAL,
    CHANNELS,
    INDEX,
    SURFACE_DELAYS_S,
    TERM_CHANNEL,
    TERMS,
    THROTTLE_DELAYS_S,
    Array,
    Controls,
    Gusts,
    equation_row,
    indices,
)
from ice_detection.learning.model_error import growth, poorness

_MEAN = np.array([term.mean for term in TERMS])
_SIGMA = np.array([term.sigma for term in TERMS])
_GUSTS = [index for name, index in INDEX.items() if "gust" in name]
_ACCELEROMETER_BIAS = {"axial.bias": 0.15, "pitch.bias": 0.15, "yaw.bias": 0.15, "lift.bias": 0.02}


@dataclass(frozen=True)
class Prior:
    reference_airspeed_mps: float
    mean: Array
    covariance: Array
    noise: Array | None = None  # measured standard deviations, as NoiseModel takes them
    informed: bool = True  # false when it says nothing of this particular aircraft


def generic_prior(reference_airspeed_mps: float) -> Prior:
    return Prior(reference_airspeed_mps, _MEAN.copy(), np.diag(_SIGMA**2), informed=False)


def aircraft_prior(aircraft: Aircraft) -> Prior:
    return _from_derivatives(aircraft) if aircraft.fit is None else _from_fit(aircraft.fit)


def flight_share(model_error: float) -> float:
    return 0.008 + 0.025 * model_error


def flight_variance(mean: Array, share: float) -> Array:
    """How far each coefficient may be off on a given day, beyond what the physical effects explain."""
    variance = (share * mean) ** 2 + (0.2 * share * _SIGMA) ** 2
    variance[_GUSTS] += (0.15 * _SIGMA[_GUSTS]) ** 2  # they depend on the day's turbulence
    for name, sigma in _ACCELEROMETER_BIAS.items():
        variance[INDEX[name]] += sigma**2
    return variance


def _from_fit(fit: Fit) -> Prior:
    """Terms are matched by name, so a file from another release keeps what it knows."""
    mean, covariance = _MEAN.copy(), np.diag(_SIGMA**2)
    for channel, fitted in fit.channels.items():
        known = [i for i, name in enumerate(fitted.terms) if f"{channel}.{name}" in INDEX]
        where = [INDEX[f"{channel}.{fitted.terms[i]}"] for i in known]
        mean[where] = np.array(fitted.mean)[known]
        covariance[np.ix_(where, where)] = _positive(np.array(fitted.covariance))[np.ix_(known, known)]
    noise = None
    if all(channel in fit.channels for channel in CHANNELS):
        noise = np.array([fit.channels[channel].noise[:4] for channel in CHANNELS]).T
    model_error = 1.0 if noise is None else poorness(growth(*noise[:2, AXIAL] ** 2))
    covariance = (1.5 + 1.5 * model_error) * covariance + np.diag(flight_variance(mean, flight_share(model_error)))
    return Prior(fit.reference_airspeed_mps, mean, covariance, noise)


def _positive(covariance: Array) -> Array:
    """Rounding in a file can leave a covariance slightly indefinite."""
    values, vectors = np.linalg.eigh(0.5 * (covariance + covariance.T))
    return np.asarray((vectors * np.abs(values)) @ vectors.T)


def _from_derivatives(aircraft: Aircraft) -> Prior:
    """Fit the channels to the aircraft's own equations, over the envelope that it is likely to fly."""
    rows = np.array(_envelope_rows(aircraft))
    terms, measured = rows[:, : len(TERMS)], rows[:, len(TERMS) :]
    mean, sigma = np.zeros(len(TERMS)), _SIGMA.copy()
    sigma[indices("lift.elevator", "lift.q")] = 0.1
    for channel in range(AIRSPEED):
        own = np.flatnonzero(channel == TERM_CHANNEL)
        scaled = terms[:, own] * sigma[own]
        # A light ridge decides the terms that this model does not have.
        gram = scaled.T @ scaled + 1e-3 * np.eye(len(own))
        mean[own] = sigma[own] * np.linalg.solve(gram, scaled.T @ measured[:, channel])
    _add_lags(mean, aircraft)
    variance = flight_variance(mean, 0.025)
    for name, index in INDEX.items():
        if "_lag" in name:  # sensor delays add to the actuator's
            variance[index] += (0.4 * mean[INDEX[_main_term(name)]]) ** 2 / int(name[-1])
    unwritten = [*indices("axial.rpm"), *_GUSTS]
    mean[unwritten], variance[unwritten] = _MEAN[unwritten], _SIGMA[unwritten] ** 2
    return Prior(aircraft.cruise_airspeed_mps, mean, np.diag(variance))


def _main_term(name: str) -> str:
    return "axial.throttle2" if name.startswith("axial") else name.rsplit("_", 1)[0]


def _envelope_rows(aircraft: Aircraft) -> list[list[float]]:
    random = np.random.default_rng(0)
    cruise, lift, pitch = aircraft.cruise_airspeed_mps, aircraft.lift, aircraft.pitch
    density = SEA_LEVEL_DENSITY_KGM3
    throttles = np.linspace(0.0, 1.0, 21)
    thrusts = np.array([dynamics.thrust_n(aircraft, u, cruise, density) for u in throttles]) / aircraft.mass_kg
    cruise_throttle = float(throttles[np.argmin(np.abs(thrusts - 0.1 * GRAVITY_MPS2))])
    rows = []
    for draw in random.normal(size=(400, 10)).clip(-2.5, 2.5).tolist():
        speed = math.exp(0.12 * draw[0])
        force = dynamic_pressure_pa(speed * cruise) * aircraft.wing_area_m2
        alpha = ((1.05 + 0.2 * draw[1]) * aircraft.mass_kg * GRAVITY_MPS2 / force - lift.zero) / lift.alpha
        alpha = min(alpha, lift.stall_alpha_rad)
        rates = (0.3 * draw[2], 0.15 * draw[3], 0.2 * draw[4])
        flow = dynamics.Airflow(speed * cruise, alpha, 0.04 * draw[5], rates, density)
        trimmed_rad = -(pitch.zero + pitch.alpha * alpha) / (pitch.elevator or -1e-3)
        elevator = (trimmed_rad + 0.04 * draw[6] - aircraft.elevator.trim_rad) / aircraft.elevator.travel_rad
        throttle = min(max(cruise_throttle * speed * (1.0 + 0.3 * draw[7]), 0.0), 1.0)
        aileron, rudder = 0.1 * draw[8], 0.1 * draw[9] if aircraft.rudder else 0.0
        deflections = dynamics.Controls(
            throttle,
            dynamics.deflection_rad(aircraft.elevator, elevator),
            dynamics.deflection_rad(aircraft.aileron, aileron),
            dynamics.deflection_rad(aircraft.rudder, rudder),
        )
        controls = Controls((throttle,) * 4, (elevator,) * 5, (aileron,) * 5, (rudder,) * 5)
        force_mps2 = dynamics.specific_force(aircraft, flow, deflections)
        row = equation_row(speed, density, force_mps2, rates, alpha, Gusts(), controls)
        accelerations = dynamics.angular_acceleration(aircraft, flow, deflections)
        for index, axis in ACCELERATION_AXES.items():
            row[index] = accelerations[axis]
        rows.append(row)
    return rows


def _delay_weights(actuator: Surface | Propeller, spans_s: tuple[tuple[float, float], ...]) -> Array:
    """The actuator's impulse response, shared out among the fixed delays."""
    ages_s = actuator.delay_s - actuator.lag_s * np.log(np.linspace(0.005, 0.995, 100))
    centres_s = np.mean(spans_s, axis=1)
    order = np.argsort(centres_s)
    return np.array([np.interp(ages_s, centres_s[order], order == tap).mean() for tap in range(len(spans_s))])


def _add_lags(mean: Array, aircraft: Aircraft) -> None:
    for name, index in INDEX.items():
        if "_lag" in name:
            control = name.split(".")[1].split("_")[0]
            actuator = aircraft.propeller if control == "throttle" else getattr(aircraft, control)
            if actuator is not None:
                weights = _delay_weights(actuator, THROTTLE_DELAYS_S if control == "throttle" else SURFACE_DELAYS_S)
                mean[index] = mean[INDEX[_main_term(name)]] * weights[int(name[-1])]
