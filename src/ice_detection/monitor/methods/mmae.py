"""The multiple-model estimator in flight, in its error form: each model predicts the learned channels' residuals."""

import math

import numpy as np

from ice_detection.estimators.mmae import Mmae, Observers, full_grid
from ice_detection.learning.longitudinal.channels import AIRSPEED, AXIAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.methods.method import RANGE, Inputs, Method, may_be_ice
from ice_detection.monitor.status import Evidence, State

_GRID = full_grid(np.linspace(0.0, RANGE, 9).tolist(), np.linspace(0.0, 0.25, 5).tolist())
_CHANNELS = [AXIAL, AIRSPEED]  # what ice does to the lift and the pitch trim differs too much among its shapes
_MEMORY_S = 8.0
_LOG_ODDS, _LEAD = 5.0, 3.0  # of any ice against none, at the threshold; and by which a name must lead the other
_LOG_PRIOR = -_LEAD * (_GRID > 0.0).sum(axis=1)
_PRIOR_ODDS = float(np.logaddexp.reduce(_LOG_PRIOR[1:]))  # log, of any ice against none
_ONLY = {State.ICING: _GRID[:, 1] == 0, State.AIRSPEED_FAULT: _GRID[:, 0] == 0}
_ZERO, _OUTPUT = np.zeros((len(_GRID), 2, 2)), np.eye(2)


class MmaeMethod(Method):
    name = "mmae"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        observers = Observers(_ZERO, _OUTPUT, _ZERO, _OUTPUT, np.zeros(len(_GRID)))
        self._mmae = Mmae(_GRID, observers, memory=math.exp(-dt_s / _MEMORY_S), log_prior=_LOG_PRIOR)

    def step(self, inputs: Inputs) -> Evidence:
        along, mmae = inputs.longitudinal, self._mmae
        departure, signatures = along.departure[-1, _CHANNELS], along.signatures[-1, _CHANNELS]
        # Errors are correlated, so the steps of one memory together count as a single reading of their mean.
        known = np.isfinite(departure)
        weights = known * math.sqrt(0.5 * self.dt_s / _MEMORY_S) / along.deviation(_MEMORY_S)[_CHANNELS]
        expected = _GRID @ np.array((signatures[:, Effect.DRAG] * inputs.ice[Effect.DRAG], signatures[:, Effect.PITOT]))
        mmae.step(weights * expected, np.where(known, weights * departure, 0.0))
        odds = float(np.logaddexp.reduce(mmae.log_weights[1:]) - mmae.log_weights[0])
        ratio = max(odds - _PRIOR_ODDS, 0.0) / (_LOG_ODDS - _PRIOR_ODDS)
        lasted = self.has_lasted(ratio > 1.0)
        if not may_be_ice(inputs.causes):
            return Evidence(self.name, ratio, note="another fault explains the residuals")
        if not lasted:  # the baseline may have learned a slow change away, so a size near 0 would mislead
            return Evidence(self.name, ratio)
        # Ice that is heavier than any model's would pass for a pitot fault.
        if abs(mmae.weights @ expected[:, 0]) > abs(expected[_ONLY[State.ICING], 0]).max():
            return Evidence(self.name, ratio, note="the change is beyond the grid of models")
        wing, pitot = mmae.mean.tolist()
        shares = {cause: float(mmae.weights @ models) for cause, models in _ONLY.items()}
        named = [cause for cause, share in shares.items() if share > 1.0 - math.exp(-_LEAD)]
        return Evidence(self.name, ratio, named[0] if named else None, values={"wing": wing, "pitot": pitot})
