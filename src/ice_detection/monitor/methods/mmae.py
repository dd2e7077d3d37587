"""The multiple-model estimator in flight, on the full grid of wing and pitot ice.

The nonlinear model at the measured state drives each observer, so turns and climbs read as no ice. The linear model,
renewed every few seconds, sets the gains.
"""

import math
from collections.abc import Generator

import numpy as np

from ice_detection.aircraft.linear import Array, jacobian
from ice_detection.estimators.mmae import Mmae, Observers, design, discretise, full_grid
from ice_detection.monitor.methods.balance import Balance, balance
from ice_detection.monitor.methods.baseline import AXIAL, FULL_ICE, LIFT, PITCH, Baseline
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.methods.method import TAKING_BASELINE, ModelMethod
from ice_detection.monitor.status import Evidence, State

_WING = (0.0, 0.06, 0.12, 0.18, 0.24, 0.36)
_PITOT = (0.0, 0.03, 0.06, 0.12, 0.24)  # the share of the airspeed that the reading lacks
_GRID = full_grid(_WING, _PITOT)
_WING_SHARES = np.array(_WING)[:, None, None] / FULL_ICE
# Errors are close to linear in the wing's ice and quadratic in airspeed, so six evaluations give the whole grid.
_SCALES = (1.0, 1.15, 1.3)
_BY_SPEED = np.vander(1.0 / (1.0 - np.array(_PITOT)), 3) @ np.linalg.inv(np.vander(_SCALES))
_INTERPOLATION = np.kron(np.column_stack([1.0 - _WING_SHARES.ravel(), _WING_SHARES.ravel()]), _BY_SPEED)
_LOG_PRIOR = -1.5 * (_GRID > 0.0).sum(axis=1)
_OUTPUT = np.broadcast_to(np.eye(4), (len(_GRID), 4, 4))
_MEMORY_S, _DESIGN_S = 10.0, 20.0
_PRIOR_ODDS = float(np.logaddexp.reduce(_LOG_PRIOR[1:]))  # log, of any ice against none
_LOG_ODDS = 4.5  # the same at the threshold
_MEASUREMENT_SHARE = 1e-4  # averaged over a period, sensor noise is small beside the gusts and the model's error


class MmaeMethod(ModelMethod):
    name = "mmae"
    needs = ("ax", "p", "roll", "tas", "throttle", "elevator")
    min_rate_hz = 0.5

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._mmae: Mmae | None = None
        self._design: Generator[None, None, Observers] | None = None
        self._design_age_s = math.inf
        self._condition: tuple[tuple[float, ...], float, Baseline] | None = None
        self._previous: tuple[Array, Array] | None = None

    def skip(self) -> None:
        self._previous = None

    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence:
        if not (baseline.axial.armed and baseline.pitch.armed):
            return self.idle(TAKING_BASELINE)
        clean, errors = self._errors(x, baseline)
        alpha = clean.flow.alpha_rad
        point = (x.tas * math.cos(alpha), x.tas * math.sin(alpha), x.q, x.pitch, *clean.controls[:2])
        self._condition = point, x.density, baseline
        if self._mmae is None:
            return self.idle(TAKING_BASELINE)
        mmae, output = self._mmae, np.array(point[:4])
        if self._previous is None:
            mmae.states[:] = output[:, None]
        else:
            # What each model expects of the state: the change that was measured, less that model's own error.
            last_output, last_errors = self._previous
            unexplained = (0.5 * self.dt_s) * (errors + last_errors)
            unexplained[:, 2] += x.q - last_output[2]
            mmae.step(output - unexplained - mmae.observers.a.dot(last_output), output)
        self._previous = output, errors

        wing, pitot = mmae.mean.tolist()
        odds = float(np.logaddexp.reduce(mmae.log_weights[1:]) - mmae.log_weights[0])
        ratio, suggests = max(odds - _PRIOR_ODDS, 0.0) / (_LOG_ODDS - _PRIOR_ODDS), None
        if ratio > 1.0:
            best_wing, best_pitot = mmae.best.tolist()
            if not best_pitot:
                suggests = State.ICING
            elif not best_wing:
                suggests = State.AIRSPEED_FAULT
        return Evidence(self.name, ratio, suggests, values={"wing": wing, "pitot": pitot})

    def _errors(self, x: Inputs, baseline: Baseline) -> tuple[Balance, Array]:
        """Each model's error in ẋ, but for the measured pitch acceleration."""
        offsets, rows = baseline.offsets, []
        with_lift = baseline.lift.armed and math.isfinite(x.alpha)
        balances = [balance(craft, x, scale) for craft in (baseline.aircraft, baseline.iced) for scale in _SCALES]
        for now in balances:
            pressure = now.pressure_pa
            axial, pitch = now.axial_error - offsets[AXIAL] * pressure, -now.turning[1] - offsets[PITCH] * pressure
            rows.append((axial, now.lift_error - offsets[LIFT] * pressure if with_lift else 0.0, pitch, 0.0))
        return balances[0], _INTERPOLATION.dot(np.array(rows))

    def prepare(self) -> None:
        """Do one small part of the next set of gains."""
        self._design_age_s += self.dt_s
        if self._design is None:
            if self._condition is None or self._design_age_s < _DESIGN_S:
                return
            self._design, self._design_age_s = self._designing(*self._condition), 0.0
        try:
            next(self._design)
        except StopIteration as finished:
            self._design = None
            if self._mmae is None:
                self._mmae = Mmae(_GRID, finished.value, memory=math.exp(-self.dt_s / _MEMORY_S), log_prior=_LOG_PRIOR)
            self._mmae.observers = finished.value

    def _designing(
        self, point: tuple[float, ...], density: float, baseline: Baseline
    ) -> Generator[None, None, Observers]:
        clean = jacobian(baseline.aircraft, point, density)[:, :4]
        yield
        iced = jacobian(baseline.iced, point, density)[:, :4]
        yield
        a = clean + _WING_SHARES * (iced - clean)
        for half in np.array_split(a, 2):
            half[:] = discretise(half, np.zeros((len(half), 4, 0)), self.dt_s)[0]
            yield
        # Real errors are correlated. This variance makes one that stays at its measured limit trip the test.
        limits = np.array((baseline.axial.limit, min(baseline.lift.limit, 1e3), baseline.pitch.limit, 1.0))
        variance = np.diag(limits**2 * self.dt_s * _MEMORY_S / (2.0 * (_LOG_ODDS - _LOG_PRIOR[1])))
        return (yield from design(np.repeat(a, len(_PITOT), axis=0), _OUTPUT, variance, _MEASUREMENT_SHARE * variance))
