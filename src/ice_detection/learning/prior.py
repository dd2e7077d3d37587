"""What is believed of the channels' coefficients before a flight: from a fit, from derivatives, or nothing."""

import math
from dataclasses import dataclass

import numpy as np

from ice_detection.aircraft import dynamics
from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3, dynamic_pressure_pa
from ice_detection.aircraft.model import Aircraft, Fit, Propeller, Surface
from ice_detection.learning.channels import (
    ACCELERATION_TERMS,
    AIRSPEED,
    CHANNELS,
    INDEX,
    SURFACE_LAGS_S,
    TERM_CHANNEL,
    TERMS,
    THROTTLE_LAGS_S,
    Array,
    Controls,
    equation_row,
    indices,
)

_MEAN = np.array([term.mean for term in TERMS])
_SIGMA = np.array([term.sigma for term in TERMS])
_ACCELEROMETER_BIAS = {"axial.bias": 0.15, "pitch.bias": 0.015, "yaw.bias": 0.15, "lift.bias": 0.02}
_AXES = {"p_dot": 0, "q_dot": 1, "r_dot": 2}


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


def flight_variance(mean: Array, share: float) -> Array:
    """How far each coefficient may be off on a given day, beyond what the physical effects explain."""
    variance = (share * mean) ** 2 + (0.2 * share * _SIGMA) ** 2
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
        noise = np.array([fit.channels[channel].noise[:3] for channel in CHANNELS]).T
    return Prior(fit.reference_airspeed_mps, mean, 2.0 * covariance + np.diag(flight_variance(mean, 0.02)), noise)


def _positive(covariance: Array) -> Array:
    """Rounding in a file can leave a covariance slightly indefinite."""
    values, vectors = np.linalg.eigh(0.5 * (covariance + covariance.T))
    return np.asarray((vectors * np.abs(values)) @ vectors.T)


def _from_derivatives(aircraft: Aircraft) -> Prior:
    """Fit the channels to the aircraft's own equations, over the envelope that it is likely to fly."""
    rows = np.array(_envelope_rows(aircraft))
    terms, measured = rows[:, : len(TERMS)], rows[:, len(TERMS) :]
    mean = np.zeros(len(TERMS))
    for channel in range(AIRSPEED):
        own = np.flatnonzero(channel == TERM_CHANNEL)
        scaled = terms[:, own] * _SIGMA[own]
        # A light ridge decides the terms that this model does not have.
        gram = scaled.T @ scaled + 1e-3 * np.eye(len(own))
        mean[own] = _SIGMA[own] * np.linalg.solve(gram, scaled.T @ measured[:, channel])
    _add_lags(mean, aircraft)
    variance = flight_variance(mean, 0.05)
    for name, index in INDEX.items():
        if "_lag" in name or "_lead" in name:  # sensor delays add to the actuator's
            variance[index] += (0.5 * mean[INDEX[_main_term(name)]]) ** 2
    variance[indices("axial.rpm")] = _SIGMA[indices("axial.rpm")] ** 2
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
        controls = Controls((throttle,) * 3, (elevator,) * 3, (aileron,) * 3, (rudder,) * 3)
        row = equation_row(speed, density, dynamics.specific_force(aircraft, flow, deflections), rates, alpha, controls)
        accelerations = dynamics.angular_acceleration(aircraft, flow, deflections)
        for index in ACCELERATION_TERMS:
            row[index] = accelerations[_AXES[TERMS[index].name]]
        rows.append(row)
    return rows


def _lag_weights(actuator: Surface | Propeller, lags_s: tuple[float, float]) -> Array:
    """The blend of two fixed lags that matches the actuator's first two moments."""
    lag, delay = actuator.lag_s, actuator.delay_s
    moments = [lag + delay, lag * lag + lag * delay + 0.5 * delay * delay]
    return np.asarray(np.linalg.solve([lags_s, np.square(lags_s)], moments))


def _add_lags(mean: Array, aircraft: Aircraft) -> None:
    first, second = _lag_weights(aircraft.propeller, THROTTLE_LAGS_S)
    mean[indices("axial.throttle_lead", "axial.throttle_lag")] = mean[INDEX["axial.throttle2"]] * np.array(
        [1.0 - first - second, second]
    )
    for name, index in INDEX.items():
        surface = getattr(aircraft, name.split(".")[1].split("_")[0], None)
        if isinstance(surface, Surface) and name.endswith(("_lag1", "_lag2")):
            weights = _lag_weights(surface, SURFACE_LAGS_S)
            if name.replace("_lag1", "_lag2") not in INDEX:
                weights[0] = (surface.lag_s + surface.delay_s) / SURFACE_LAGS_S[0]
            mean[index] = mean[INDEX[_main_term(name)]] * weights[int(name[-1]) - 1]
