"""What is believed of the channels before a flight: from a fit, from written derivatives, or from no file at all."""

from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.model import Aircraft, Fit
from ice_detection.learning import written
from ice_detection.learning.baseline import Belief
from ice_detection.learning.channels import Array, Equations
from ice_detection.learning.lateral import effects as lateral
from ice_detection.learning.longitudinal import effects as longitudinal
from ice_detection.learning.model import Model

MODELS = longitudinal.MODEL, lateral.MODEL
_WRITTEN_ERROR = 0.06  # of the spread among aircraft: written derivatives leave much out
_LEFT_TO_FLIGHT = (
    "axial.gust",
    "axial.rpm",
    "lift.gust",
    "pitch.gust",
    "airspeed.",
    "slip.",
    "yaw.turn",
    "roll.turn",
    "roll.aileron_backlash",
    "yaw.rudder_backlash",
)


class Prior(NamedTuple):
    reference_airspeed_mps: float
    beliefs: tuple[Belief, ...]  # for each of `MODELS`
    min_airspeed_mps: float = 0.0  # where the user wrote it; that of a calibrated file may be a guess


def generic_prior(reference_airspeed_mps: float) -> Prior:
    return Prior(reference_airspeed_mps, tuple(_generic(model.equations) for model in MODELS))


def aircraft_prior(aircraft: Aircraft) -> Prior:
    if fit := aircraft.fit:
        return Prior(fit.reference_airspeed_mps, tuple(_fitted(model, fit) for model in MODELS))
    beliefs = tuple(map(_written, MODELS, written.coefficients(aircraft)))
    return Prior(aircraft.cruise_airspeed_mps, beliefs, aircraft.min_airspeed_mps)


def _generic(equations: Equations) -> Belief:
    return Belief(equations.mean.copy(), np.diag(equations.sigma**2), equations.noise.copy())


def _fitted(model: Model, fit: Fit) -> Belief:
    """Terms are matched by name, so a file from another release keeps what it knows."""
    equations = model.equations
    mean, covariance, noise, _ = _generic(equations)
    for column, channel in enumerate(equations.channels):
        fitted = fit.channels.get(channel)
        known = [i for i, name in enumerate(fitted.terms if fitted else ()) if f"{channel}.{name}" in equations.index]
        if fitted and known:
            where = [equations.index[f"{channel}.{fitted.terms[i]}"] for i in known]
            mean[where] = np.array(fitted.mean)[known]
            covariance[np.ix_(where, where)] = _positive(np.array(fitted.covariance))[np.ix_(known, known)]
            noise[:, column] = [new or old for new, old in zip(fitted.noise, noise[:, column], strict=False)]
    return Belief(mean, covariance + model.daily(mean, equations.cruise, noise), noise, True)


def _positive(covariance: Array) -> Array:
    """Rounding in a file can leave a covariance slightly indefinite."""
    values, vectors = np.linalg.eigh(0.5 * (covariance + covariance.T))
    return np.asarray((vectors * np.abs(values)) @ vectors.T)


def _written(model: Model, coefficients: Array) -> Belief:
    equations = model.equations
    unknown = equations.group(*_LEFT_TO_FLIGHT)
    mean = np.where(unknown, equations.mean, coefficients)
    variance = (np.maximum(unknown, _WRITTEN_ERROR) * equations.sigma) ** 2
    noise = equations.noise / 3.0  # until it is measured
    return Belief(mean, np.diag(variance) + model.daily(mean, equations.cruise, noise), noise)
