"""The bank of UIOs in flight, in its error form on the learned channels.

The paper decouples the wind's accelerations, which leaves the pitching moment, where a shift of trim reads as ice. An
accelerometer measures those, so here the unknown inputs are the vertical gusts and the trim, and the drag is left.
"""

import numpy as np

from ice_detection.estimators.uio_bank import UioBank
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, PITCH
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.methods.matched import GROWING_S, match
from ice_detection.monitor.methods.method import RANGE, Inputs, Method, may_be_ice
from ice_detection.monitor.onsets import RAMP
from ice_detection.monitor.status import Evidence, State

_LEVELS = np.linspace(0.0, 0.5 * RANGE, 11).tolist()
_TIME_S, _SIGMAS = 5.0, 4.5
_MISFIT = 0.07  # of severity: the whole shape of ice and its drag alone agree better than this on Rotondo's
_BY_ICE, _UNKNOWN_INPUTS = np.eye(4)[AXIAL], np.eye(4)[:, [LIFT, PITCH]]  # the axial force is in units of severity


class UioBankMethod(Method):
    name = "uio_bank"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._bank = UioBank(_LEVELS, [1.0 / _TIME_S] * 4)
        self._bank.aim(_BY_ICE, _UNKNOWN_INPUTS)
        self._misfit = 0.0

    def step(self, inputs: Inputs) -> Evidence:
        along, bank = inputs.longitudinal, self._bank
        per_drag = 1.0 / inputs.ice.item(Effect.DRAG)
        if inputs.followed:  # the lift's share of the axial force is too uncertain to add
            per_force = per_drag / along.signatures.item(-1, AXIAL, Effect.DRAG)
            size, drag_mps2 = per_force * along.departure.item(-1, AXIAL), inputs.followed_mps2
            sigma = abs(per_force) * along.deviation(_TIME_S).item(AXIAL)
        else:  # until then the baseline learns ice away
            size, sigma = match(inputs.onsets[0], inputs.ice, RAMP, GROWING_S)
            drag_mps2, _ = match(inputs.onsets[0], Effect.DRAG, RAMP, GROWING_S)
        self._misfit += (size - per_drag * drag_mps2 - self._misfit) * self.dt_s / _TIME_S
        bank.step(self.dt_s, np.zeros(4), (bank.levels[:, None] - size) * _BY_ICE)
        severity, limit = bank.severity, _SIGMAS * sigma
        ratio, iced = abs(severity) / limit, self.has_lasted(severity > limit)
        if not may_be_ice(inputs.causes):
            return Evidence(self.name, ratio, note="another fault explains the residual")
        if limit > RANGE:
            return Evidence(self.name, ratio, note="the axial force is too uncertain to give a severity")
        suggests = State.ICING if iced else None
        has_shape = inputs.followed or severity > _MISFIT  # noise has none
        if severity > RANGE or (has_shape and abs(self._misfit) > _MISFIT):
            return Evidence(self.name, ratio, suggests, "the change is beyond the bank's range, or of another shape")
        return Evidence(self.name, ratio, suggests, "", {"severity": max(severity, 0.0), "severity_threshold": limit})
