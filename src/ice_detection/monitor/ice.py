"""From the change that was found to what the user reads: severity, drag and lift, and the least that would show."""

import math
from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, dynamic_pressure_pa
from ice_detection.aircraft.model import REFERENCE_ICE, Aircraft
from ice_detection.learning.channels import Array
from ice_detection.learning.derivatives import guessed_parasite_mps2
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL
from ice_detection.learning.longitudinal.effects import Effect, alpha_per_g, signatures
from ice_detection.monitor.checks import Checks
from ice_detection.monitor.hypotheses import DRAG_ICE
from ice_detection.monitor.slope import SlopeWitness
from ice_detection.monitor.status import State

_Q, _N2 = LONGITUDINAL.indices("axial.Q", "axial.n2")
_AXIAL = LONGITUDINAL.membership[AXIAL]
_BY_SLOW, _LEAST_SIGMA_MPS2 = 1.5, 0.04  # the deviation of a measured drag: from slow noise, and from all else
_BY_TILT = 1.6  # ice that also costs lift raises the nose, which hides a part of its drag from the accelerometer
_QUICKEST_S, _SLOWEST_S = 20.0, 60.0  # growth for which the smallest ice is stated
_BY_PLATEAU = 1.35  # ice that stops growing fits a ramp less well
_FRESH_S = 3.0
_ASSUMED = 0.3  # how far the parasite drag may be from the one assumed, as a share
_INDUCED = 0.35  # of the tilt of the lift, on a wing of ordinary aspect ratio
_SUDDEN_SIGMAS, _LEAST_THRUST_LOSS = 8.0, 0.15
_SHAPE = {Effect.DRAG: "drag.zero", Effect.LIFT_SLOPE: "lift.alpha", Effect.ELEVATOR: "pitch.elevator"}


class Ice(NamedTuple):
    severity: float
    sigma: float
    drag_increase: float
    lift_loss: float


class IceScale:
    """Flight data cannot split drag from thrust, so the parasite drag is the aircraft file's, or else a guess."""

    def __init__(self, checks: Checks, aircraft: Aircraft | None) -> None:
        self._checks, self._made_s = checks, checks.checked_s
        self._against_file: dict[str, float] = {}
        baseline = checks.longitudinal.baseline
        slope = alpha_per_g(baseline.x)
        self.parasite_mps2 = guessed_parasite_mps2(slope)
        if aircraft and aircraft.drag.zero:
            pressure_pa = dynamic_pressure_pa(checks.prior.reference_airspeed_mps)
            self.parasite_mps2 = pressure_pa * aircraft.wing_area_m2 * aircraft.drag.zero / aircraft.mass_kg
        self._big_q = baseline.usual.item(_Q) or 1.0
        self.drag_mps2 = self.parasite_mps2 + _INDUCED * GRAVITY_MPS2 * slope * baseline.usual.item(_N2) / self._big_q
        self.effects: Array = np.zeros(len(Effect))  # of ice of severity 1
        for effect, key in _SHAPE.items():
            self.effects[effect] = abs((aircraft and aircraft.ice.get(key)) or REFERENCE_ICE[key])
        self.doubling_severity = 1.0 / self.effects.item(Effect.DRAG)  # that doubles the parasite drag
        self.effects[Effect.DRAG] *= self.parasite_mps2
        # Ice of this drag at the reference speed is found four times in five, if it grows within a minute.
        white, quick, _ = baseline.noise.variances[:, AXIAL].tolist()
        slow_mps2 = baseline.noise.deviations.item(-1, AXIAL)
        sigmas = math.sqrt(2.0 * checks.longitudinal.threshold(DRAG_ICE)) + 1.0
        by_noise = _BY_TILT * math.hypot(_BY_SLOW * slow_mps2, _LEAST_SIGMA_MPS2) / self._big_q
        # Once the test has run for long enough, it also knows what turns and untried conditions cost it.
        # Its first onsets say only that the baseline was young, or had just been changed.
        onsets = checks.longitudinal.onsets
        oldest_s = min(_SLOWEST_S, float(onsets.ages_s.max()) - _SLOWEST_S)
        by_test = _BY_PLATEAU * onsets.ramp_sigma(Effect.DRAG, _QUICKEST_S, oldest_s)
        self.smallest_severity = sigmas * max(by_noise, by_test) / self.effects.item(Effect.DRAG)
        self._thrust_mps2 = self._thrust(baseline.x[baseline.coefficients])
        share = max(_SUDDEN_SIGMAS * math.sqrt(white + quick) / self._thrust_mps2, _LEAST_THRUST_LOSS)
        self.smallest_thrust_loss = min(share, 1.0) if checks.sees_drag else None  # if it comes suddenly

    def is_stale(self, checks: Checks) -> bool:
        return checks is not self._checks or checks.checked_s - self._made_s > _FRESH_S

    def against_file(self, coefficients: Array | None) -> dict[str, float]:
        """Today's thrust at the usual throttle, and drag at the usual speed, as shares above the file's."""
        baseline = self._checks.longitudinal.baseline
        if coefficients is None or not self._checks.sees_drag:
            return {}
        if not self._against_file:
            thrust_mps2 = self._thrust(coefficients)
            more_force_mps2 = float(_AXIAL @ (baseline.usual * (baseline.x[baseline.coefficients] - coefficients)))
            more_drag_mps2 = self._thrust_mps2 - thrust_mps2 - more_force_mps2
            self._against_file = {
                "thrust_vs_file": self._thrust_mps2 / thrust_mps2 - 1.0,
                "drag_vs_file": more_drag_mps2 / max(self.drag_mps2 * self._big_q, thrust_mps2),
            }
        return self._against_file

    def _thrust(self, coefficients: Array) -> float:
        usual = self._checks.longitudinal.baseline.usual
        return max(-float(_AXIAL @ (usual * signatures(coefficients, usual)[:, Effect.THRUST])), 0.5)

    def read(self, slope: SlopeWitness) -> Ice:
        test, per_drag = self._checks.longitudinal, 1.0 / self.effects.item(Effect.DRAG)
        drag_mps2, sigma, lift_loss = 0.0, 0.5 * self.smallest_severity, 0.0
        if State.ICING in test.standing and not test.standing[State.ICING].rivals:
            drag_mps2, drag_sigma = test.estimate(State.ICING, Effect.DRAG)
            sigma = per_drag * math.hypot(drag_sigma, _ASSUMED * drag_mps2)
            lift_loss = test.estimate(State.ICING, Effect.LIFT_SLOPE)[0]
        severity = per_drag * drag_mps2
        if slope.loss and (slope.iced or drag_mps2):
            lift_loss, per_slope = slope.loss[0], 1.0 / self.effects.item(Effect.LIFT_SLOPE)
            if not drag_mps2:
                severity, sigma = per_slope * lift_loss, per_slope * slope.loss[1]
        return Ice(min(severity, 1.0), min(sigma, 1.0), drag_mps2 / self.drag_mps2, min(max(lift_loss, 0.0), 1.0))
