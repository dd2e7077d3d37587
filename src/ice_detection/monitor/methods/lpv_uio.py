"""The LPV UIO in flight, in its error form on the learned channels: one residual for each actuator."""

import math

import numpy as np

from ice_detection.estimators.lpv_uio import RESIDUALS, Diagnosis, LpvUio, QuasiLpv, decide
from ice_detection.learning.channels import Array
from ice_detection.learning.lateral.channels import ROLL, SLIP, YAW
from ice_detection.learning.lateral.effects import LateralEffect
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, PITCH
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.methods.method import SUDDEN_S, Inputs, Method, Residuals
from ice_detection.monitor.status import Evidence, State

_OBSERVER_S, _FILTER_S = 0.5, 6
_SIGMAS = 5.5
_ELEVATOR_DRAG_M = 1 / 4  # its force over its moment. More than this shows that its moment is not yet learned.
_WEAK = 0.2  # ice takes less than this share of a surface's power
# What a matched filter must show: standard deviations, and a size.
_MATCHED = {
    State.ICING: (3, 0.03),
    State.ELEVATOR_FAULT: (4, _WEAK),
    State.AILERON_FAULT: (4, _WEAK),
    State.RUDDER_FAULT: (4, _WEAK),
}
_SURFACES = {State.ELEVATOR_FAULT: "elevator", State.AILERON_FAULT: "aileron", State.RUDDER_FAULT: "rudder"}
_THRUST = RESIDUALS.index("thrust")
_CAUSES = {
    Diagnosis.THRUST: State.THRUST_FAULT,
    Diagnosis.ELEVATOR: State.ELEVATOR_FAULT,
    Diagnosis.AILERON: State.AILERON_FAULT,
    Diagnosis.RUDDER: State.RUDDER_FAULT,
    Diagnosis.ICING: State.ICING,
}
_NOTHING = np.zeros(10)


class LpvUioMethod(Method):
    name = "lpv_uio"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._uio = LpvUio(1.0, np.exp(-dt_s / _OBSERVER_S), np.exp(-dt_s / _FILTER_S))
        # The channels are already solved for the actuators, so R only has to put each in units of its noise.
        self._model = QuasiLpv(np.zeros((10, 10)), np.zeros((10, 1)), _NOTHING, (1.0 - self._uio.pole) * np.eye(10))
        self._unexplained, self._use = np.zeros(10), np.zeros(2)
        self._seen = np.zeros(len(RESIDUALS), dtype=bool)
        self._rising_s = 0.0
        self._first: State | None = None

    def step(self, inputs: Inputs) -> Evidence:
        along, unexplained = inputs.longitudinal, self._unexplained
        departure, signatures = along.departure[-1].copy(), along.signatures[-1]
        force, moment = signatures.item(AXIAL, Effect.TRIM), signatures.item(PITCH, Effect.TRIM)
        if abs(force) < _ELEVATOR_DRAG_M * abs(moment) and math.isfinite(departure[PITCH]):
            departure[AXIAL] -= force / moment * departure[PITCH]  # (50)
        unexplained[1:4] = (departure / along.deviation(_FILTER_S))[[LIFT, AXIAL, PITCH]]
        if inputs.lateral:
            unexplained[[0, 4, 5]] = self._lateral(inputs.lateral)
            self._seen[[0, 4, 5]] = True
        self._seen[1:4] = True
        known = np.isfinite(unexplained)
        self._seen &= known[:6]
        self._uio.step(_NOTHING, _NOTHING[:1], self._model, np.where(known, -unexplained, 0.0))
        ratios = (np.abs(self._uio.filtered[:6]) / _SIGMAS).tolist()
        values = {name: ratio for name, ratio, seen in zip(RESIDUALS, ratios, self._seen, strict=True) if seen}
        matched = {
            cause: inputs.matches[cause].size / max(sigmas * inputs.matches[cause].sigma, least)
            for cause, (sigmas, least) in _MATCHED.items()
        }
        values |= {name: max(values[name], matched[cause]) for cause, name in _SURFACES.items() if name in values}
        values["ice"] = max(matched[State.ICING], 0.0)
        tripped = [name for name, ratio in values.items() if ratio > 1.0]
        note = f"beyond its threshold: {', '.join(tripped)}" if tripped else ""
        ratio = max(*ratios, *matched.values())
        self._name(ratio, ratios, matched)
        cause = None if State.AIRSPEED_FAULT in inputs.causes else self._first  # it knows no pitot fault
        return Evidence(self.name, ratio, cause, note, values)

    def _lateral(self, across: Residuals) -> Array:
        """A weak surface errs with the sign of its command, so its residual is scheduled on that command."""
        used = across.signatures[:, [ROLL, SLIP], [LateralEffect.AILERON, LateralEffect.RUDDER]]
        self._use += ((used * used).mean(axis=0) - self._use) * self.dt_s / _FILTER_S
        weights = np.column_stack((np.ones(len(used)), used / np.sqrt(self._use + 1e-12)))
        channels = [YAW, ROLL, SLIP]
        return np.asarray(
            (across.departure[:, channels] * weights).mean(axis=0) / across.deviation(_FILTER_S)[channels]
        )

    def _name(self, ratio: float, ratios: list[float], matched: dict[State, float]) -> None:
        """The paper's rule on the residuals that trip first, since the autopilot's answer soon trips others."""
        self._rising_s = self._rising_s + self.dt_s if 3 * ratios[_THRUST] > 1.0 else 0.0
        slow = self.has_lasted(3 * matched[State.ICING] > 2)
        if ratio < (0.5 if self._first else 1.0):
            self._first = None
        elif not self._first:
            first = _CAUSES.get(decide([each >= 1.0 for each in ratios])) or max(matched, key=matched.__getitem__)
            # Real ice is mostly drag, and trips the thrust residual alone. It takes its time over that.
            if first is State.THRUST_FAULT and self._rising_s > SUDDEN_S:
                first = State.ICING
            self._first = None if first is State.ICING and not slow else first
