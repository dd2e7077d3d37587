"""The force GLRT in flight."""

import math
from collections import deque

from ice_detection.aircraft.dynamics import drag_coefficient
from ice_detection.estimators.glrt import Glrt, Whitener, force_residuals, threshold
from ice_detection.monitor.methods.balance import balance
from ice_detection.monitor.methods.baseline import AXIAL, LIFT, Baseline
from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.methods.method import TAKING_BASELINE, ModelMethod
from ice_detection.monitor.status import Evidence, State

_DRAG_WINDOW_S, _LIFT_WINDOW_S = 20.0, 60.0  # vertical gusts hide lift for far longer
_THRESHOLD = threshold(1e-6)
_ORDER = 2
_FIT_S, _REFIT_S = 120.0, 10.0


class _Test:
    """One residual. No short filter whitens a real one, so its mean must also leave the measured range."""

    def __init__(self, window_s: float, dt_s: float) -> None:
        window = round(window_s / dt_s)
        self.gauge = Gauge(0.5 * window_s, dt_s)
        self.ratio = 0.0  # signed
        self._glrt, self._whitener = Glrt(window), Whitener(_ORDER)
        self._residuals: deque[float] = deque(maxlen=window)
        self._scales: deque[float] = deque(maxlen=window)
        self._learned, self._fit_steps, self._refit_steps = 0, round(_FIT_S / dt_s), round(_REFIT_S / dt_s)

    def step(self, residual: float, scale: float, floor: float, learn: bool) -> float:
        """Returns the window's mean residual over its mean `scale`."""
        fitting = learn and self._learned < self._fit_steps and abs(self.gauge.ratio) < 1.0
        statistic = self._glrt.step(self._whitener.step(residual, fitting))
        if fitting:
            self._learned += 1
            if self._learned % self._refit_steps == 0:
                self._whitener.fit()
        self._residuals.append(residual)
        self._scales.append(scale)
        total = sum(self._residuals)
        size = self.gauge.judge(total / len(self._residuals), residual, floor, learn)
        self.ratio = math.copysign(min(math.sqrt(statistic / _THRESHOLD), abs(size)), size)
        return total / max(sum(self._scales), 1e-3)


class GlrtMethod(ModelMethod):
    name = "glrt"
    needs = ("ax", "p", "tas", "throttle")
    min_rate_hz = 1.0

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._drag, self._lift = _Test(_DRAG_WINDOW_S, dt_s), _Test(_LIFT_WINDOW_S, dt_s)

    def skip(self) -> None:
        """The test takes no differences: its window carries on across a gap."""

    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence:
        craft, accel = baseline.aircraft, (x.ax, x.ay, x.az)
        now = balance(craft, x)
        coefficient = drag_coefficient(craft, now.flow.alpha_rad, now.flow.beta_rad, now.controls.elevator_rad)
        drag = now.pressure_pa * craft.wing_area_m2 * coefficient / craft.mass_kg
        more_drag = baseline.offsets[AXIAL] * now.pressure_pa - now.axial_error  # (20)
        values = {"drag_increase": self._drag.step(more_drag, drag, baseline.floors[AXIAL], learn)}
        lift_ratio, note = 0.0, "drag only: no angle of attack"
        if math.isfinite(x.alpha):
            _, normal = force_residuals(craft, now.flow._replace(alpha_rad=x.alpha), now.controls, accel)  # (21)
            less_lift = -normal - baseline.offsets[LIFT] * now.pressure_pa
            values["lift_loss"] = self._lift.step(less_lift, abs(x.az), baseline.floors[LIFT], learn)
            lift_ratio, note = self._lift.ratio, ""
        if not self._drag.gauge.armed:
            return Evidence(self.name, note=TAKING_BASELINE)
        ratio = max(abs(self._drag.ratio), abs(lift_ratio))
        suggests = None
        if self._drag.ratio > 1.0 or lift_ratio > 1.0:
            suggests = State.THRUST_FAULT if baseline.axial_step.seen else State.ICING
        return Evidence(self.name, ratio, suggests, note, values)
