"""The bank of UIOs in flight. Each observer runs the nonlinear model, and R follows the flight condition."""

import math

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.linear import wind_input
from ice_detection.estimators.uio_bank import UioBank
from ice_detection.monitor.methods.balance import balance
from ice_detection.monitor.methods.baseline import FULL_ICE, PITCH, Baseline
from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.methods.method import TAKING_BASELINE, ModelMethod
from ice_detection.monitor.status import Evidence, State

_LEVELS = [0.02 * level for level in range(11)]
_TAU_S = 8.0
_POLES = (1.0 / _TAU_S, 10.0, 10.0, 1.0)
_AIM_S = 2.0
_MAX_SEVERITY = 1.0


class UioBankMethod(ModelMethod):
    name = "uio_bank"
    needs = ("ax", "p", "roll", "tas", "elevator")
    min_rate_hz = 1.0

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._bank = UioBank(_LEVELS, _POLES)
        self._gauge = Gauge(_TAU_S, dt_s)
        self._direction = np.zeros(4)  # the mean effect of ice on ẋ, per unit of severity
        self._aimed_pitch = 0.0
        self._steps = 0

    def skip(self) -> None:
        self._bank.skip()

    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence:
        clean, iced = balance(baseline.aircraft, x), balance(baseline.iced, x)
        u, w = x.tas * math.cos(clean.flow.alpha_rad), x.tas * math.sin(clean.flow.alpha_rad)
        axial_error, axial_ice = 0.0, 0.0  # without the throttle: the severity does not depend on them
        if math.isfinite(clean.axial_error):
            axial_error, axial_ice = clean.axial_error, clean.axial_error - iced.axial_error
        rates = (
            x.ax - axial_error - x.q * w - GRAVITY_MPS2 * math.sin(x.pitch),
            x.az + x.q * u + GRAVITY_MPS2 * math.cos(x.pitch) * math.cos(x.roll),
            clean.turning[1] + baseline.offsets[PITCH] * clean.pressure_pa,
            x.q * math.cos(x.roll) - x.r * math.sin(x.roll),
        )
        ice = np.array((axial_ice / FULL_ICE, 0.0, (iced.turning[1] - clean.turning[1]) / FULL_ICE, 0.0))
        self._steps += 1
        self._direction += (ice - self._direction) * max(self.dt_s / _TAU_S, 1.0 / self._steps)
        if (self._steps - 1) % max(round(_AIM_S / self.dt_s), 1) == 0:
            self._aim(x.pitch, baseline.floors[PITCH])
        if not self._aimed_pitch:
            return self.idle("ice does not move the pitch trim at this airspeed")
        bank = self._bank
        before = float(bank.errors[0, 0])
        bank.step(self.dt_s, np.array((u, w, x.q, x.pitch)), np.add(rates, bank.levels[:, None] * ice))

        # The clean observer's residual is judged as pitch acceleration, whose spread does not change with the aim.
        error = float(bank.errors[0, 0])
        sample = (error - before) * self._aimed_pitch * _TAU_S / self.dt_s
        ratio = self._gauge.judge(error * self._aimed_pitch, sample, baseline.floors[PITCH], learn)
        if not self._gauge.armed:
            return Evidence(self.name, note=TAKING_BASELINE)
        severity = min(max(bank.severity, -_MAX_SEVERITY), _MAX_SEVERITY)
        smallest = self._gauge.limit / abs(self._aimed_pitch)
        if smallest > _MAX_SEVERITY:
            return Evidence(self.name, abs(ratio), note="the pitching moment is too uncertain to give a severity")
        values = {"severity": severity, "severity_threshold": smallest}
        return Evidence(self.name, abs(ratio), State.ICING if abs(ratio) > 1.0 and severity > 0 else None, "", values)

    def _aim(self, pitch_rad: float, floor: float) -> None:
        """Assumption V.1 fails where the elevator trims near zero: ice then leaves the pitching moment as it was."""
        pitch = float(self._direction[2])
        if abs(pitch) * _MAX_SEVERITY < floor:
            self._aimed_pitch = 0.0
            return
        bank = self._bank
        # Keep the pitch acceleration that has been gathered, and restate it in the new direction's units.
        gathered = float(bank.errors[0, 0]) * self._aimed_pitch
        if self._aimed_pitch * pitch <= 0.0 or abs(pitch / self._aimed_pitch - 1.0) > 0.3:
            bank.errors[:, 0] = gathered / pitch - bank.levels
        else:
            bank.errors[:, 0] *= self._aimed_pitch / pitch
        bank.aim(self._direction, wind_input(pitch_rad))
        self._aimed_pitch = pitch
