"""The bank of UIOs in flight, in its error form on the learned channels.

The paper decouples the wind's accelerations, which leaves the pitching moment, where a shift of trim reads as ice. An
accelerometer measures those, so here the unknown inputs are the vertical gusts and the trim, and the drag is left.
"""

import numpy as np

from ice_detection.estimators.uio_bank import UioBank
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, PITCH
from ice_detection.monitor.methods.method import Inputs, Method, may_be_ice
from ice_detection.monitor.status import Evidence, State

_LEVELS = [level / 50 for level in range(11)]
_TIME_S, _SIGMAS = 5, 4
_BY_ICE, _UNKNOWN_INPUTS = np.eye(4)[AXIAL], np.eye(4)[:, [LIFT, PITCH]]  # the axial force is in units of severity
_RANGE = 2 * _LEVELS[-1]  # ice that doubles the parasite drag. Heavier ice is too unlike the bank's to be measured.


class UioBankMethod(Method):
    name = "uio_bank"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._bank = UioBank(_LEVELS, [1.0 / _TIME_S] * 4)
        self._bank.aim(_BY_ICE, _UNKNOWN_INPUTS)

    def step(self, inputs: Inputs) -> Evidence:
        along, bank = inputs.longitudinal, self._bank
        # The verdict's severity is that of the drag. The lift's share of the axial force is too uncertain to add.
        by_ice = along.signatures.item(-1, AXIAL, 0) * inputs.ice.item(0)
        size, sigma = inputs.matches[State.ICING]  # the baseline learns ice away until the verdict follows it
        if inputs.followed:
            size, sigma = along.departure.item(-1, AXIAL) / by_ice, along.deviation(_TIME_S).item(AXIAL) / abs(by_ice)
        bank.step(self.dt_s, np.zeros(4), (bank.levels[:, None] - size) * _BY_ICE)
        severity, limit = bank.severity, _SIGMAS * sigma
        ratio, iced = abs(severity) / limit, self.has_lasted(severity > limit)
        if not may_be_ice(inputs.causes):
            return Evidence(self.name, ratio, note="another fault explains the residual")
        if limit > _RANGE:
            return Evidence(self.name, ratio, note="the axial force is too uncertain to give a severity")
        if severity > _RANGE:
            return Evidence(self.name, ratio, State.ICING if iced else None, "the severity is beyond the bank's range")
        values = {"severity": max(severity, 0.0), "severity_threshold": limit}
        return Evidence(self.name, ratio, State.ICING if iced else None, "", values)
