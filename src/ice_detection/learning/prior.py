"""What is believed of the channels' coefficients before a flight: from a fit, from derivatives, or nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.model import Aircraft, Fit
from ice_detection.learning import written
from ice_detection.learning.channels import Array, Equations
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL
from ice_detection.learning.longitudinal.model_error import growth, poorness

_ACCELEROMETER_BIAS = {"axial.bias": 0.15, "pitch.bias": 0.15, "yaw.bias": 0.15, "lift.bias": 0.02}
_WRITTEN_SHARE = 0.025
_LATERAL_SHARE = 0.03


class Belief(NamedTuple):
    mean: Array
    covariance: Array


@dataclass(frozen=True)
class Prior:
    reference_airspeed_mps: float
    longitudinal: Belief
    lateral: Belief
    noise: Array | None = None  # measured standard deviations, as the longitudinal NoiseModel takes them
    informed: bool = True  # false when it says nothing of this particular aircraft


def generic_prior(reference_airspeed_mps: float) -> Prior:
    return Prior(reference_airspeed_mps, _generic(LONGITUDINAL), _generic(LATERAL), informed=False)


def aircraft_prior(aircraft: Aircraft) -> Prior:
    if aircraft.fit is None:
        longitudinal, lateral = written.coefficients(aircraft)
        across = _with_any_sideslip(_written(LATERAL, lateral), 1.0)
        return Prior(aircraft.cruise_airspeed_mps, _written(LONGITUDINAL, longitudinal), across)
    fit, noise = aircraft.fit, None
    if all(channel in fit.channels for channel in LONGITUDINAL.channels):
        noise = np.array([fit.channels[channel].noise[:4] for channel in LONGITUDINAL.channels]).T
    model_error = 1.0 if noise is None else poorness(growth(*noise[:2, AXIAL] ** 2))
    longitudinal_fit, lateral_fit = (_fitted(equations, fit, model_error) for equations in (LONGITUDINAL, LATERAL))
    return Prior(fit.reference_airspeed_mps, longitudinal_fit, _with_any_sideslip(lateral_fit, 0.3), noise)


def flight_share(model_error: float) -> float:
    return 0.008 + 0.025 * model_error


def flight_variance(equations: Equations, mean: Array, share: float) -> Array:
    """How far each coefficient may be off on a given day, beyond what the physical effects explain."""
    # Few lateral effects have states of their own.
    variance = (max(share, _LATERAL_SHARE if equations is LATERAL else 0.0) * mean) ** 2 + (
        0.2 * share * equations.sigma
    ) ** 2
    for index, name in enumerate(equations.names):
        variance[index] += _ACCELEROMETER_BIAS.get(name, 0.0) ** 2
        if "gust" in name:  # they depend on the day's turbulence
            variance[index] += (0.15 * equations.sigma[index]) ** 2
        elif "_lag" in name and "throttle" not in name:  # and these on it and on the inputs' rates
            variance[index] += (0.15 * mean[equations.index[written.main_term(name)]]) ** 2 / int(name[-1])
    return variance


def _with_any_sideslip(belief: Belief, share: float) -> Belief:
    """The roll channel may take sideslip from the accelerometer, or from gyros and controls as the yaw channel does.

    The two agree but for noise, so the best blend is the day's to decide.
    """
    mean, by_side_force = belief.mean, LATERAL.index["roll.y"]
    blend = np.zeros(len(LATERAL))
    blend[by_side_force] = 1.0
    for name, index in LATERAL.index.items():
        if name.startswith("roll.") and (twin := LATERAL.index.get(name.replace("roll.", "yaw."))) is not None:
            blend[index] = -mean[twin] / GRAVITY_MPS2
    return Belief(mean, belief.covariance + (share * mean[by_side_force]) ** 2 * np.outer(blend, blend))


def _generic(equations: Equations) -> Belief:
    return Belief(equations.mean.copy(), np.diag(equations.sigma**2))


def _fitted(equations: Equations, fit: Fit, model_error: float) -> Belief:
    """Terms are matched by name, so a file from another release keeps what it knows."""
    mean, covariance = _generic(equations)
    for channel, fitted in fit.channels.items():
        known = [i for i, name in enumerate(fitted.terms) if f"{channel}.{name}" in equations.index]
        where = [equations.index[f"{channel}.{fitted.terms[i]}"] for i in known]
        if known:
            mean[where] = np.array(fitted.mean)[known]
            covariance[np.ix_(where, where)] = _positive(np.array(fitted.covariance))[np.ix_(known, known)]
    variance = flight_variance(equations, mean, flight_share(model_error))
    return Belief(mean, (1.5 + 1.5 * model_error) * covariance + np.diag(variance))


def _positive(covariance: Array) -> Array:
    """Rounding in a file can leave a covariance slightly indefinite."""
    values, vectors = np.linalg.eigh(0.5 * (covariance + covariance.T))
    return np.asarray((vectors * np.abs(values)) @ vectors.T)


def _written(equations: Equations, mean: Array) -> Belief:
    variance = flight_variance(equations, mean, _WRITTEN_SHARE)
    for index, name in enumerate(equations.names):
        if "gust" in name or name.startswith(("axial.rpm", "slip.")):  # these are left to the flight
            mean[index], variance[index] = equations.mean[index], equations.sigma[index] ** 2
        elif "_lag" in name:  # sensor delays add to the actuator's
            variance[index] += (0.4 * mean[equations.index[written.main_term(name)]]) ** 2 / int(name[-1])
    return Belief(mean, np.diag(variance))
