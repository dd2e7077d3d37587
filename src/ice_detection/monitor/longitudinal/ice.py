"""How much ice there is, and how little would show."""

import math
from typing import NamedTuple

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.effects import Effect, Signatures
from ice_detection.monitor.change.decision import ChangeTest
from ice_detection.monitor.change.scoring import smallest_size
from ice_detection.monitor.status import State

_UNCONFIRMED_ODDS = (4.0, 1.5)  # against ice, for the severity before an alarm: in other air, and in icing conditions
_UNCONFIRMED_RATE = 0.003  # a second; faster ice is soon confirmed
_LOOK_BACK_S = {State.ICING: 60.0, State.THRUST_FAULT: 5.0}  # for the smallest change that would show


class Ice(NamedTuple):
    severity: float
    sigma: float
    drag_increase: float  # these two at the present angle of attack
    lift_loss: float


class IceGauge:
    def __init__(self, test: ChangeTest, signatures: Signatures) -> None:
        self.smallest: dict[State, float] = {}
        self._test, self._signatures = test, signatures

    def effects(self) -> Array:
        effects, suspect = self._test.tracks.effects(State.ICING), self._test.suspect
        return effects + suspect.effects if suspect and suspect.hypothesis.cause is State.ICING else effects

    def read(self, icing_conditions: bool) -> Ice:
        severity, sigma = self._test.tracks.size(State.ICING)
        effects, suspect = self.effects(), self._test.suspect
        if suspect and suspect.hypothesis.cause is State.ICING:
            severity, sigma = severity + suspect.size, math.hypot(sigma, suspect.sigma)
        elif not sigma:
            severity, sigma = self._unconfirmed(_UNCONFIRMED_ODDS[icing_conditions])
        parasite, induced = self._signatures.drag_parts_mps2
        by_slope, at_zero = self._signatures.lift_parts
        drag = effects[Effect.PARASITE_DRAG] * parasite + effects[Effect.INDUCED_DRAG] * induced
        lift = effects[Effect.LIFT_SLOPE] * by_slope + effects[Effect.ZERO_LIFT] * at_zero
        drag, lift = float(drag / max(parasite + induced, 1e-3)), -float(lift / max(by_slope + at_zero, 0.5))
        return Ice(max(severity, 0.0), sigma, max(drag, 0.0), min(max(lift, 0.0), 1.0))

    def _unconfirmed(self, odds_against: float) -> tuple[float, float]:
        """The ice that the evidence allows, weighted by the odds that there is any."""
        scorer, onsets = self._test.scorer, self._test.onsets
        slot = scorer.best_ramp(0)
        strength, scale = float(scorer.strength[slot, 0]), max(float(onsets.age_s[slot]), 1e-3)
        match = float(onsets.correlation[slot] @ self._test.hypotheses[0].basis[:, 0]) / scale
        variance = 1.0 / (strength + 0.05**-2)
        size = min(max(match * variance, 0.0), _UNCONFIRMED_RATE * scale)
        weight = 1.0 / (1.0 + math.exp(odds_against - min(0.5 * size * size / variance, 30.0)))
        unseen = 0.2 * self.smallest.get(State.ICING, 0.15)
        return weight * size, math.sqrt(weight * (variance + (1.0 - weight) * size**2) + unseen**2)

    def measure_sensitivity(self, has_axial: bool) -> None:
        test, ages, steps = self._test, self._test.onsets.age_s, self._test.onsets.steps
        for cause, look_back_s in _LOOK_BACK_S.items():
            first, stop = (steps, len(ages)) if cause is State.ICING else (0, steps)
            slot = first + int(np.argmin(np.abs(np.log((ages[first:stop] + 0.1) / look_back_s))))
            index = next(i for i, hypothesis in enumerate(test.hypotheses) if hypothesis.cause is cause)
            size = smallest_size(test.scorer.strength[slot, index], test.threshold + 4.0)
            if ages[slot] > 0.4 * look_back_s and (has_axial or cause is State.ICING):
                size = max(size, test.hypotheses[index].alarm_size_at(test.context.doubt(cause)))
                self.smallest[cause] = self.smallest.get(cause, size) * 0.9 + 0.1 * size
