"""The force GLRT in flight."""

import math

from ice_detection.estimators.glrt import Glrt, Whitener, threshold
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.methods.method import Inputs, Method, may_be_ice
from ice_detection.monitor.status import Evidence, State

_WINDOW_S = 20.0
_THRESHOLD, _SIGMAS = threshold(1e-6), 5.0
_REFIT_S, _FIT_S = 10.0, 120.0
_USEFUL_SIGMA = 0.1  # of the loss of lift, which vertical gusts mostly hide


class _Test:
    """One residual. No short filter whitens a real one, so its mean must also pass the measured noise."""

    def __init__(self, dt_s: float) -> None:
        self._glrt, self._whitener = Glrt(max(round(_WINDOW_S / dt_s), 2)), Whitener(2)
        self._dt_s, self._steps, self._mean, self._unit = dt_s, 0, 0.0, 0.0

    def step(self, residual: float, unit: float, deviation: float) -> tuple[float, float, float]:
        """The signed test ratio, then the mean residual and its deviation in multiples of `unit`."""
        self._steps += 1
        fitting = self._steps * self._dt_s < _FIT_S
        statistic = self._glrt.step(self._whitener.step(residual, fitting))
        if fitting and self._steps % max(round(_REFIT_S / self._dt_s), 1) == 0:
            self._whitener.fit()
        share = min(max(2.0 * self._dt_s / _WINDOW_S, 1.0 / self._steps), 1.0)
        self._mean += share * (residual - self._mean)
        self._unit += share * (unit - self._unit)
        ratio = min(math.sqrt(statistic / _THRESHOLD), abs(self._mean) / (_SIGMAS * deviation))
        size = self._mean / self._unit
        return math.copysign(ratio, size), size, deviation / abs(self._unit)


class GlrtMethod(Method):
    name = "glrt"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._drag, self._lift = _Test(dt_s), _Test(dt_s)

    def step(self, inputs: Inputs) -> Evidence:
        along = inputs.longitudinal
        departure, signatures = along.departure[-1].tolist(), along.signatures[-1]
        deviations = along.deviation(0.5 * _WINDOW_S).tolist()
        all_drag = inputs.drag_mps2 * signatures.item(AXIAL, Effect.DRAG)
        ratio, more_drag, _ = self._drag.step(departure[AXIAL], all_drag, deviations[AXIAL])  # (20)
        values, ratios = {"drag_increase": more_drag}, [ratio]
        if math.isfinite(departure[LIFT]):
            all_lift = max(signatures.item(LIFT, Effect.LIFT_SLOPE), deviations[LIFT])
            ratio, less_lift, sigma = self._lift.step(departure[LIFT], all_lift, deviations[LIFT])  # (21)
            values |= {"lift_loss": less_lift} if sigma < _USEFUL_SIGMA else {}
            ratios.append(ratio)
        if not may_be_ice(inputs.causes):
            return Evidence(self.name, max(map(abs, ratios)), note="another fault explains the residuals")
        # Until the verdict follows a slow change the baseline learns it away, and a size near 0 would mislead.
        iced = State.ICING if max(ratios) > 1.0 else None
        return Evidence(self.name, max(map(abs, ratios)), iced, "", values if iced or inputs.followed else {})
