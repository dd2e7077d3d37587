"""The test's statistics, on residuals whose truth is known."""

import numpy as np
import pytest

from ice_detection.learning.baseline import Baseline
from ice_detection.learning.channels import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL
from ice_detection.learning.longitudinal.effects import MODEL, Effect
from ice_detection.learning.noise import Noise
from ice_detection.learning.prior import generic_prior
from ice_detection.monitor.hypotheses import DRAG_ICE
from ice_detection.monitor.onsets import RAMP, STEP, Onsets
from ice_detection.monitor.scoring import Scorer

DT_S = 0.4


@pytest.mark.parametrize(("shape", "size"), [(STEP, 0.3), (RAMP, 0.004)])
def test_what_the_baseline_absorbed_of_a_change_is_not_lost(shape, size):
    belief = generic_prior(20.0).beliefs[0]
    baseline = Baseline(MODEL, belief, 1, DT_S)
    onsets, terms = Onsets(baseline), LONGITUDINAL.cruise[None]
    for index in range(-200, 100):
        measured = (terms * belief.mean) @ LONGITUDINAL.membership.T
        measured[0, AXIAL] -= size * (index > 0) * (index * DT_S if shape == RAMP else 1.0)
        innovation = baseline.update(Block(index * DT_S, terms, measured, (True,) * 4, True))
        if index > 0:
            onsets.update(innovation)
    at = onsets.ages_s.argmax(), shape, Effect.DRAG
    assert onsets.score[at] / onsets.information[(*at, Effect.DRAG)] == pytest.approx(size, rel=1e-6)


def test_evidence_counts_less_if_much_else_went_unexplained_meanwhile():
    onsets = Onsets(Baseline(MODEL, generic_prior(20.0).beliefs[0], 1, DT_S))
    onsets.ages_s[0] = 40.0
    onsets.score[0, RAMP, Effect.DRAG], onsets.information[0, RAMP, Effect.DRAG, Effect.DRAG] = 6e3, 1e6  # z is 6

    def log_odds(noise):
        onsets.squares[0] = 36.0 + 400.0 * noise, 400.0
        return Scorer([DRAG_ICE], len(Effect)).findings(onsets)[0].log_odds

    assert log_odds(0.5) == log_odds(0.9) > 12.0 and log_odds(4.0) < 4.0


def test_a_calm_spell_does_not_undo_the_slow_noise_of_a_whole_flight():
    expected = np.full((3, 1), 0.1)
    noise = Noise(expected, False, DT_S, 0.0 * expected)
    for time_s in np.arange(0.0, 1200.0, DT_S):
        noise.add(np.array([[0.3 * np.sin(time_s / 10.0) * (time_s < 600.0) + 0.01 * np.sin(5.0 * time_s)]]), True)
    assert noise.deviations[-1, 0] > 0.1 > 10.0 * noise.deviations[1, 0]


def test_white_and_coloured_noise_are_told_apart():
    rng, expected = np.random.default_rng(0), np.full((3, 2), 0.1)
    noise, wander = Noise(expected, False, DT_S, 0.0 * expected), 0.0
    for _ in range(1000):
        wander += -wander * DT_S / 3.0 + rng.normal(0.0, 0.3 * np.sqrt(2.0 * DT_S / 3.0))
        noise.add(np.array([[rng.normal(0.0, 0.3), wander]]), True)
    (white, little_white), (little_quick, quick), _ = np.sqrt(noise.variances)
    assert (white, quick) == pytest.approx((0.3, 0.3), rel=0.2)
    assert max(little_white, little_quick) < 0.12
