"""The LPV UIO in flight."""

import math

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.dynamics import thrust_n
from ice_detection.estimators.lpv_uio import RESIDUALS, Diagnosis, LpvModel, LpvUio, P, Q, R, U, decide
from ice_detection.monitor.methods.balance import balance
from ice_detection.monitor.methods.baseline import AXIAL, LIFT, PITCH, ROLL, YAW, Baseline
from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.methods.method import TAKING_BASELINE, ModelMethod
from ice_detection.monitor.status import Evidence, State

_OBSERVER_S, _FILTER_S = 0.5, 3.0
_SIGMAS = 5.0  # six fast residuals have many chances to stray
_SIDE_FLOOR_MPS2 = 0.5
_NORMAL, _THRUST = RESIDUALS.index("normal"), RESIDUALS.index("thrust")
_CAUSES = {
    Diagnosis.THRUST: State.THRUST_FAULT,
    Diagnosis.ELEVATOR: State.ELEVATOR_FAULT,
    Diagnosis.AILERON: State.AILERON_FAULT,
    Diagnosis.RUDDER: State.RUDDER_FAULT,
    Diagnosis.ICING: State.ICING,
}
_DOUBT = 0.7  # a second residual this near its threshold may be about to change the diagnosis


class LpvUioMethod(ModelMethod):
    name = "lpv_uio"
    needs = ("ax", "p", "roll", "tas", "throttle", "elevator", "aileron")
    min_rate_hz = 1.0

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._uio = LpvUio(dt_s, math.exp(-dt_s / _OBSERVER_S), math.exp(-dt_s / _FILTER_S))
        self._gauges = [Gauge(_FILTER_S, dt_s, _SIGMAS) for _ in RESIDUALS]
        self._model: LpvModel | None = None
        self._has_rudder = False
        self._units = [1.0] * len(RESIDUALS)
        self._expected: tuple[float, ...] = ()

    def skip(self) -> None:
        self._uio.skip()
        self._expected = ()

    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence:
        craft, has_rudder = baseline.aircraft, math.isfinite(x.rudder)
        renewed = self._model is None or self._model.aircraft is not craft or has_rudder != self._has_rudder
        if self._model is None or renewed:
            self._model, self._has_rudder = LpvModel(craft, has_rudder), has_rudder
            self.skip()  # α and β move with the model
        if not self._model.observable:
            return self.idle("the model has no elevator or aileron effect")
        units = self._observe(self._model, x, baseline, renewed)

        floors = baseline.floors
        limits = (_SIDE_FLOOR_MPS2, floors[LIFT], floors[AXIAL], floors[PITCH], floors[ROLL], floors[YAW])
        rows = zip(self._gauges, self._uio.filtered.tolist(), self._uio.error.tolist(), units, limits, strict=False)
        # Without the lift EKF's α the normal residual is zero by construction, and its gauge must not learn that.
        normal = self._gauges[_NORMAL]
        blind = None if math.isfinite(x.alpha) else normal
        ratios = [
            0.0 if gauge is blind else abs(gauge.judge(slow * unit, fast * unit, floor, learn))
            for gauge, slow, fast, unit, floor in rows
        ]
        if not self._gauges[0].armed:
            return Evidence(self.name, note=TAKING_BASELINE)
        # A real thrust residual wanders by as much as a stopped motor moves it.
        ratios[_THRUST] = max(ratios[_THRUST], abs(baseline.axial_step.ratio))
        rudder = self._model.isolates_rudder
        ratios = ratios if rudder else ratios[:-1]
        values, worst = dict(zip(RESIDUALS, ratios, strict=False)), max(ratios)
        if blind or not normal.armed:
            del values["normal"]
        if worst <= 1.0:
            return Evidence(self.name, worst, None, "lift not checked: no angle of attack" if blind else "", values)
        diagnosis = decide([ratio > 1.0 for ratio in ratios], rudder)
        sure = diagnosis is decide([ratio > _DOUBT for ratio in ratios], rudder)
        if diagnosis is Diagnosis.AILERON and craft.rudder is not None and not rudder:
            sure = False  # it could as well be the rudder
        note = "beyond its threshold: " + ", ".join(name for name, ratio in values.items() if ratio > 1.0)
        return Evidence(self.name, worst, _CAUSES[diagnosis] if sure else None, note, values)

    def _observe(self, model: LpvModel, x: Inputs, baseline: Baseline, renewed: bool) -> list[float]:
        """Step the observer. Returns what turns each residual into an acceleration, whatever the model's units."""
        dt_s, now = self.dt_s, balance(model.aircraft, x)
        _, alpha, beta, (p, q, r), _ = now.flow
        in_plane = x.tas * math.cos(beta)
        u, v, w = in_plane * math.cos(alpha), x.tas * math.sin(beta), in_plane * math.sin(alpha)
        state = (0.0, u, v, w, x.roll, x.pitch, 0.0, p, q, r)  # no rule reads the height or the heading
        control = (x.throttle * x.throttle, *now.controls[1:])
        matrices = model.at(state, control, thrust_n(model.aircraft, x.throttle, x.tas, x.density), x.density)

        b, settled = matrices.b, 1.0 - self._uio.pole
        yaw_power = math.hypot(b.item(P, 3), b.item(R, 3)) if model.isolates_rudder else abs(b.item(P, 2))
        powers = (1.0 / dt_s, 1.0 / dt_s, b.item(U, 0), b.item(Q, 1), b.item(P, 2), yaw_power)
        units = [settled * power for power in powers]
        if renewed:
            restated = [old / new for old, new in zip(self._units, units, strict=True)]
            self._uio.error[:6] *= restated
            self._uio.filtered[:6] *= restated
        self._units = units

        # The accelerometer tells which part of a change in air velocity was the wind's doing, so that part is known.
        known = None
        if self._expected:
            eu, ev, ew, dp, dq, dr = self._expected
            known = np.array((0.0, u - eu, v - ev, w - ew, 0.0, 0.0, 0.0, dp, dq, dr))
        self._uio.step(np.array(state), np.array(control), matrices, known)
        axial, lift, roll, pitch, yaw = [offset * now.pressure_pa for offset in baseline.offsets]
        lift_error = now.lift_error - lift if math.isfinite(now.lift_error) else 0.0
        level = GRAVITY_MPS2 * math.cos(x.pitch)
        self._expected = (
            u + dt_s * (r * v - q * w - GRAVITY_MPS2 * math.sin(x.pitch) + x.ax - axial),
            v + dt_s * (p * w - r * u + level * math.sin(x.roll) + x.ay),
            w + dt_s * (q * u - p * v + level * math.cos(x.roll) + x.az + lift_error),
            *(dt_s * roll, dt_s * pitch, dt_s * yaw),
        )
        return units
