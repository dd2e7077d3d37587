"""Matched filters for the UIOs. The baseline learns away much of a change, so its residual hardly shows a slight one.

The onsets already hold each effect's signature, less what the baseline has absorbed. Here they are only read.
"""

import math

from ice_detection.learning.channels import Array
from ice_detection.monitor.onsets import RAMP, Onsets

GROWING_S = 20.0  # a gust can pass for a younger ramp


def match(onsets: Onsets, effect: int | Array, shape: int, youngest_s: float) -> tuple[float, float]:
    """The size that the likeliest step or ramp of one effect or a blend has reached, and its σ, which may be infinite.

    A change that the verdict follows is no part of it.
    """
    if isinstance(effect, int):
        scores, informations = onsets.score[:, shape, effect], onsets.information[:, shape, effect, effect]
    else:
        scores, informations = onsets.score[:, shape] @ effect, onsets.information[:, shape] @ effect @ effect
    most, found = 0.0, (0.0, math.inf)
    for score, information, age_s in zip(scores.tolist(), informations.tolist(), onsets.ages_s.tolist(), strict=True):
        if age_s > youngest_s and information > 0.0 and score * score > most * information:
            reached = age_s if shape == RAMP else 1.0
            most, found = score * score / information, (reached * score / information, reached / math.sqrt(information))
    return found
