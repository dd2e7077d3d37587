"""The pitch stiffness and the elevator's power, from the same swings as the lift slope.

The pitch acceleration is fitted to the elevator, the lift and the pitch rate. The lift stands in for the angle of
attack, gusts included, so rough air does not blur this as it does the slope. Thrust and battery do not enter.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_BAND_HZ = (0.5, 3.2)
_TAPER_S = 2.0
_TAPS, _TAP_S = 4, 0.1  # the servo's unknown lag is a blend of fixed delays
_LIFT, _RATE, _ACCELERATION = range(_TAPS, _TAPS + 3)
_READINGS_HZ = 2.0  # independent errors in a second: they crowd round the short period


class Moments(NamedTuple):
    """Sums of the products of the terms and the pitch acceleration. Those of several swings add up."""

    products: Array
    duration_s: float


class ResponseChange(NamedTuple):
    """Shares gained since the reference. The stiffness is the pitching moment for each unit of lift."""

    elevator: float
    elevator_sigma: float
    stiffness: float
    stiffness_sigma: float
    covariance: float  # of the two


def moments(elevator: Array, normal_mps2: Array, pitch_rate: Array, airspeed_mps: Array, dt_s: float) -> Moments:
    count, tap = len(elevator), max(round(_TAP_S / dt_s), 1)
    steps = np.arange(count)
    edge = np.minimum(np.minimum(steps, steps[::-1]) * dt_s / _TAPER_S, 1.0)
    window = np.sin(0.5 * math.pi * edge) ** 2
    elevator, pitch_rate = elevator - elevator.mean(), pitch_rate - pitch_rate.mean()
    rows = [airspeed_mps**2 * elevator[np.maximum(steps - index * tap, 0)] for index in range(_TAPS)]
    rows += [normal_mps2 - normal_mps2.mean(), airspeed_mps * pitch_rate, pitch_rate]
    hertz = np.fft.rfftfreq(count, dt_s)
    spectra = np.fft.rfft(np.array(rows) * window)
    # The derivative of a windowed signal holds that of the window too.
    spectra[_ACCELERATION] *= 1j * math.tau * hertz
    spectra[_ACCELERATION] -= np.fft.rfft(pitch_rate * np.gradient(window, dt_s))
    spectra = spectra[:, (hertz > _BAND_HZ[0]) & (hertz < _BAND_HZ[1])]
    return Moments((spectra @ spectra.conj().T).real / count, count * dt_s)


def response_change(reference: Moments, now: Moments, least_sigma: float) -> ResponseChange | None:
    """The servo's lag and the damping are taken not to change. None if the elevator's part cannot be seen."""
    terms = reference.products[:_ACCELERATION, :_ACCELERATION]
    if not terms.diagonal().all():
        return None
    fit_inverse = np.linalg.pinv(terms, hermitian=True)
    fit = fit_inverse @ reference.products[:_ACCELERATION, _ACCELERATION]
    parts = np.zeros((_ACCELERATION + 1, 3))  # the elevator's moment, the lift's, and what neither explains
    parts[:_TAPS, 0], parts[_LIFT, 1], parts[:, 2] = fit[:_TAPS], fit[_LIFT], (*-fit, 1.0)
    by_term = parts.T @ now.products
    sums = by_term @ parts
    if not np.linalg.det(sums[:2, :2]) > 0.0:
        return None
    inverse = np.linalg.inv(sums[:2, :2])
    change, by_fit = inverse @ sums[:2, 2], inverse @ by_term[:2, :_ACCELERATION]
    # A few seconds may be quiet by chance, so they count as no quieter than the reference.
    then = max(float(parts[:, 2] @ reference.products @ parts[:, 2]), 0.0) / reference.duration_s
    noise = max((sums[2, 2] - change @ sums[:2, 2]) / now.duration_s, then)
    covariance = (noise * inverse + then * by_fit @ fit_inverse @ by_fit.T) / _READINGS_HZ
    sigmas = np.sqrt(covariance.diagonal() + least_sigma**2)
    return ResponseChange(change.item(0), sigmas.item(0), change.item(1), sigmas.item(1), covariance.item(0, 1))
