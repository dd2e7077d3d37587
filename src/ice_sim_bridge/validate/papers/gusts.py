"""Dryden gusts, made for a whole flight at once."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from ice_detection.aircraft.linear import Array

# Horizontal and vertical. Moderate is Sørensen's Table 1; light is half of it.
LENGTHS_M = (200.0, 200.0, 50.0)
MODERATE_MPS = (2.12, 2.12, 1.4)
LIGHT_MPS = (1.06, 1.06, 0.7)


def gusts(
    rng: np.random.Generator,
    shape: tuple[int, int],
    step_m: float,
    sigmas_mps: Sequence[float],
    lengths_m: Sequence[float] = LENGTHS_M,
) -> Array:
    """First-order gusts, indexed by step, NED axis and flight; `shape` is steps and flights. They start from calm."""
    axes = []
    for sigma, length in zip(sigmas_mps, lengths_m, strict=True):
        decay = math.exp(-step_m / length)
        axes.append(lfilter([sigma * math.sqrt(1.0 - decay * decay)], [1.0, -decay], rng.normal(size=shape), axis=0))
    return np.stack(axes, axis=1)
