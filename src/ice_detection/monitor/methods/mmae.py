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
_LOG_PRIOR = -1.5 * (_GRID > 0.0).sum(axis=1)
_OUTPUT = np.broadcast_to(np.eye(4), (len(_GRID), 4, 4))
_MEMORY_S = 10.0
_LOG_ODDS = 4.0  # of any ice against none, at the threshold; the cap (21) lets these odds reach about 4 and more
_MEASUREMENT_SHARE = 1e-4  # averaged over a period, sensor noise is small beside the gusts and the model's error


class MmaeMethod(ModelMethod):
    name = "mmae"
    needs = ("ax", "p", "roll", "tas", "throttle", "elevator")
    min_rate_hz = 0.5

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._mmae: Mmae | None = None
        self._design: Generator[None, None, Observers] | None = None
        self._previous: tuple[Array, Array] | None = None

    def skip(self) -> None:
        self._previous = None

    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence:
        if not (baseline.axial.armed and baseline.pitch.armed):
            return self.idle(TAKING_BASELINE)
        clean, errors = self._errors(x, baseline)
        alpha = clean.flow.alpha_rad
        point = (x.tas * math.cos(alpha), x.tas * math.sin(alpha), x.q, x.pitch, *clean.controls[:2])
        self._advance_design(point, x.density, baseline)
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
        ratio, suggests = max(odds, 0.0) / _LOG_ODDS, None
        if ratio > 1.0:
            best_wing, best_pitot = mmae.best.tolist()
            if not best_pitot:
                suggests = State.ICING
            elif not best_wing:
                suggests = State.AIRSPEED_FAULT
        return Evidence(self.name, ratio, suggests, values={"wing": wing, "pitot": pitot})

    def _errors(self, x: Inputs, baseline: Baseline) -> tuple[Balance, Array]:
        """Each model's error in ẋ, but for the measured pitch acceleration. It is linear in the wing's ice."""
        offsets, rows = baseline.offsets, []
        balances = [
            balance(craft, x, 1.0 / (1.0 - pitot)) for craft in (baseline.aircraft, baseline.iced) for pitot in _PITOT
        ]
        for now in balances:
            pressure = now.pressure_pa
            lift = now.lift_error - offsets[LIFT] * pressure if baseline.lift.armed and math.isfinite(x.alpha) else 0.0
            rows.append(
                (now.axial_error - offsets[AXIAL] * pressure, lift, -now.turning[1] - offsets[PITCH] * pressure, 0.0)
            )
        clean, iced = np.array(rows).reshape(2, len(_PITOT), 4)
        return balances[0], (clean + _WING_SHARES * (iced - clean)).reshape(-1, 4)

    def _advance_design(self, point: tuple[float, ...], density: float, baseline: Baseline) -> None:
        """Do one small part of the next set of gains."""
        if self._design is None:
            self._design = self._designing(point, density, baseline)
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
        a, _ = discretise(clean + _WING_SHARES * (iced - clean), np.zeros((len(_WING), 4, 0)), self.dt_s)
        yield
        # Real errors are correlated. This variance makes one that stays at its measured limit trip the test.
        limits = np.array((baseline.axial.limit, min(baseline.lift.limit, 1e3), baseline.pitch.limit, 1.0))
        variance = np.diag(limits**2 * self.dt_s * _MEMORY_S / (2.0 * (_LOG_ODDS + 1.5)))
        return (yield from design(np.repeat(a, len(_PITOT), axis=0), _OUTPUT, variance, _MEASUREMENT_SHARE * variance))
