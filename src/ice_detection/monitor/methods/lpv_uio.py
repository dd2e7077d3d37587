"""The LPV UIO in flight, in its error form on the learned channels: one residual for each actuator."""

import math

import numpy as np

from ice_detection.estimators.lpv_uio import RESIDUALS, LpvUio, QuasiLpv, decide
from ice_detection.learning.lateral.channels import ROLL, SLIP, YAW
from ice_detection.learning.lateral.effects import LateralEffect
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, PITCH
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.methods.matched import GROWING_S, match
from ice_detection.monitor.methods.method import SUDDEN_S, Inputs, Method, Residuals
from ice_detection.monitor.onsets import RAMP, STEP
from ice_detection.monitor.status import Evidence, State

_OBSERVER_S, _FILTER_S = 0.5, 6.0
_SIGMAS = 5.5
_ELEVATOR_DRAG_M = 0.25  # its force over its moment. More than this shows that its moment is not yet learned.
# What a matched filter must show: standard deviations, and a size. Ice takes less than this of a surface's power.
_ICE, _WEAK = (3.5, 0.03), (4.0, 0.2)
_RISING = 0.33  # of its threshold: a residual has left the noise
_CAUSES = {"ice": State.ICING, "icing": State.ICING, **{name: State(f"{name}_fault") for name in RESIDUALS[2:]}}
_NOTHING = np.zeros(10)


class LpvUioMethod(Method):
    name = "lpv_uio"

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self._uio = LpvUio(1.0, np.exp(-dt_s / _OBSERVER_S), np.exp(-dt_s / _FILTER_S))
        # The channels are already solved for the actuators, so R only has to put each in units of its noise.
        self._model = QuasiLpv(np.zeros((10, 10)), np.zeros((10, 1)), _NOTHING, (1.0 - self._uio.pole) * np.eye(10))
        self._across, self._use = [math.nan] * 3, [0.0, 0.0]
        self._rising_s = dict.fromkeys(("thrust", "elevator"), 0.0)
        self._first: State | None = None

    def step(self, inputs: Inputs) -> Evidence:
        along = inputs.longitudinal
        departure, signatures = along.departure[-1].tolist(), along.signatures[-1]
        force, moment = signatures.item(AXIAL, Effect.TRIM), signatures.item(PITCH, Effect.TRIM)
        if abs(force) < _ELEVATOR_DRAG_M * abs(moment) and math.isfinite(departure[PITCH]):
            departure[AXIAL] -= force / moment * departure[PITCH]  # (50)
        deviations = along.deviation(_FILTER_S).tolist()
        if inputs.lateral:
            self._across = self._lateral(inputs.lateral)
        side, *surfaces = self._across
        errors = [side, *(departure[each] / deviations[each] for each in (LIFT, AXIAL, PITCH)), *surfaces]
        known = list(map(math.isfinite, errors))
        disturbance = [-error if seen else 0.0 for error, seen in zip(errors, known, strict=True)]
        self._uio.step(_NOTHING, _NOTHING[:1], self._model, np.array(disturbance + [0.0] * 4))
        ratios = [abs(each) / _SIGMAS for each in self._uio.filtered.tolist()[:6]]
        matched = _matched(inputs)
        residuals = zip(RESIDUALS, ratios, known, strict=True)
        values = {name: max(ratio, matched.get(name, 0.0)) for name, ratio, seen in residuals if seen}
        values["ice"] = matched["ice"]
        tripped = [name for name, ratio in values.items() if ratio > 1.0]
        note = f"beyond its threshold: {', '.join(tripped)}" if tripped else ""
        ratio = max(*ratios, *matched.values())
        self._name(ratio, ratios, matched, inputs.followed_mps2 > 0.0)
        cause = None if State.AIRSPEED_FAULT in inputs.causes else self._first  # it knows no pitot fault
        return Evidence(self.name, ratio, cause, note, values)

    def _lateral(self, across: Residuals) -> list[float]:
        """A weak surface errs with the sign of its command, so its residual is scheduled on that command."""
        departure, count = across.departure, len(across.departure)
        scales = (count * across.deviation(_FILTER_S)).tolist()
        errors = [float(departure[:, YAW].sum()) / scales[YAW]]
        for channel, surface in ((ROLL, LateralEffect.AILERON), (SLIP, LateralEffect.RUDDER)):
            used = across.signatures[:, channel, surface]
            self._use[surface] += (float(used.dot(used)) / count - self._use[surface]) * self.dt_s / _FILTER_S
            scale = scales[channel] * math.sqrt(self._use[surface])
            errors.append(float(used.dot(departure[:, channel])) / scale if scale else 0.0)
        return errors

    def _name(self, ratio: float, ratios: list[float], matched: dict[str, float], handed_back: bool) -> None:
        """The paper's rule on the residuals that trip first, since the autopilot's answer soon trips others.

        Ice that the baseline had absorbed is `handed_back` all at once, which does not make it sudden.
        """
        for name, rising_s in self._rising_s.items():
            self._rising_s[name] = rising_s + self.dt_s if ratios[RESIDUALS.index(name)] > _RISING else 0.0
        slow = self.has_lasted(matched["ice"] > 2.0 * _RISING) or handed_back
        if ratio < (0.5 if self._first else 1.0):
            self._first = None
        elif not self._first:
            name = decide([each >= 1.0 for each in ratios]).value
            name = name if name in _CAUSES else max(matched, key=matched.__getitem__)
            # Real ice may trip one residual alone, by its drag or by its trim. It takes its time over that.
            crept = name in self._rising_s and (handed_back or self._rising_s[name] > SUDDEN_S)
            first = State.ICING if crept else _CAUSES[name]
            self._first = None if first is State.ICING and not slow else first


def _matched(inputs: Inputs) -> dict[str, float]:
    """Each matched filter over its threshold. One roll can mislead, so a lateral step must have lasted."""
    along, across = inputs.onsets
    found = {
        "ice": (*match(along, inputs.ice, RAMP, GROWING_S), *_ICE),
        "elevator": (*match(along, Effect.ELEVATOR, STEP, 0.0), *_WEAK),
        "aileron": (*match(across, LateralEffect.AILERON, STEP, SUDDEN_S), *_WEAK),
        "rudder": (*match(across, LateralEffect.RUDDER, STEP, SUDDEN_S), *_WEAK),
    }
    return {name: max(size / max(sigmas * sigma, least), 0.0) for name, (size, sigma, sigmas, least) in found.items()}
