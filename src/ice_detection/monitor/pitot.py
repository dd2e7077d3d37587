"""Decides whether the pitot is believed, and supplies an airspeed when it is not."""

import math

import numpy as np

from ice_detection.aircraft.atmosphere import true_airspeed_mps
from ice_detection.learning.baseline import Baseline
from ice_detection.learning.longitudinal.blocks import heading_rad, speed_along_mps
from ice_detection.learning.longitudinal.channels import AIRSPEED, AXIAL, LONGITUDINAL
from ice_detection.learning.longitudinal.effects import PITOT_ERRORS, Effect
from ice_detection.signals import Frame

_NORTH, _EAST, _SCALE = LONGITUDINAL.indices("airspeed.headwind_north", "airspeed.headwind_east", "airspeed.bias")
_GROSS_ERROR, _GROSS_GUSTS, _GROSS_S = 0.3, 3.0, 2.0  # a share of the airspeed, and deviations of the wind on top
_SOUND_ERROR, _SOUND_S = 0.06, 8.0
_MOST_FAILURES = 6


class PitotCheck:
    def __init__(self, baseline: Baseline, reference_airspeed_mps: float) -> None:
        self.fault = ""  # what is wrong; empty while the pitot is believed
        self.reading_mps: float | None = None
        self.implied_mps: float | None = None  # the indicated airspeed that GNSS and the wind imply
        self._baseline, self._reference_mps = baseline, reference_airspeed_mps
        self.largest_error = 0.0  # the share by which it would be off, if it made all of the axial noise
        self._failures = 0
        self._gross_s = self._sound_s = self._error = 0.0

    def distrust(self, fault: str) -> None:
        self.fault, self._sound_s, self._error = fault, 0.0, _GROSS_ERROR
        self._failures = min(self._failures + 1, _MOST_FAILURES)  # a blocked pitot is right now and then, by chance

    def size_errors(self) -> None:
        """An error of airspeed moves every channel at once. It makes a part of the noise in the quietest of them."""
        baseline = self._baseline
        deviations = np.sqrt(baseline.noise.variances[1:])
        as_airspeed = deviations / (np.abs(baseline.signatures[0, :, Effect.PITOT]) + 1e-9)
        self.largest_error += (
            (min(math.hypot(*as_airspeed[:, AXIAL]), 1.0) - self.largest_error) * baseline.dt_s / _SOUND_S
        )
        if self.fault:  # the gusts go unmeasured
            errors = _SOUND_ERROR + deviations[:, AIRSPEED] / self._reference_mps
        else:
            errors = 0.5 * as_airspeed.min(axis=1)
        baseline.drift_sigmas[PITOT_ERRORS] = errors

    def airspeed_mps(self, frame: Frame, frozen: bool) -> float | None:
        """The indicated airspeed for the channels to use. None while there is none, or it may be about to fail."""
        reading = self.reading_mps = frame.airspeed_mps
        implied, wind_error_mps = self._implied(frame)
        self.implied_mps = implied
        if frozen and not self.fault:
            self.distrust("the pitot reading is frozen")
        if self.fault:
            self._check_recovery(reading, implied or self._reference_mps, frame.dt_s)
            return implied
        if reading is None or implied is None:
            return reading
        gross = abs(reading - implied) > _GROSS_ERROR * implied + _GROSS_GUSTS * wind_error_mps
        self._gross_s = self._gross_s + frame.dt_s if gross else 0.0
        if self._gross_s > _GROSS_S:
            self.distrust(f"the pitot read {reading:.0f} m/s where GNSS and the wind gave {implied:.0f} m/s")
        return None if gross else reading

    def _gust_mps(self) -> float:
        return math.sqrt(self._baseline.noise.variances[:, AIRSPEED].sum())

    def _implied(self, frame: Frame) -> tuple[float | None, float]:
        if frame.velocity_ned_mps is None:
            return None, math.inf
        x, covariance, heading = self._baseline.x, self._baseline.covariance, heading_rad(frame)
        cos, sin = math.cos(heading), math.sin(heading)
        true_mps = speed_along_mps(frame) + cos * x.item(_NORTH) + sin * x.item(_EAST)
        true_mps += x.item(_SCALE)
        variance = cos * cos * covariance.item(_NORTH, _NORTH) + sin * sin * covariance.item(_EAST, _EAST)
        variance += 2.0 * cos * sin * covariance.item(_NORTH, _EAST) + covariance.item(_SCALE, _SCALE)
        variance += 2.0 * (cos * covariance.item(_NORTH, _SCALE) + sin * covariance.item(_EAST, _SCALE))
        error_mps = math.sqrt(max(variance, 0.0) + sum(self._baseline.noise.variances[:, AIRSPEED].tolist()))
        return max(true_mps / true_airspeed_mps(1.0, frame.density_kgm3), 1.0), error_mps

    def _check_recovery(self, reading: float | None, implied: float, dt_s: float) -> None:
        # The wind is not learned without the pitot, but the forces show how far that has left the estimate off.
        implied *= max(1.0 + float(self._baseline.drifts[PITOT_ERRORS].sum()), 0.5)
        error = 1.0 if reading is None else reading / implied - 1.0
        self._error += (min(max(error, -_GROSS_ERROR), _GROSS_ERROR) - self._error) * dt_s / (0.5 * _SOUND_S)
        allowed = max(2.0 * _SOUND_ERROR, self._gust_mps() / implied)
        self._sound_s = self._sound_s + dt_s if abs(self._error) < allowed else 0.0
        if self._sound_s > _SOUND_S * self._failures:
            self.fault, self._gross_s = "", 0.0
