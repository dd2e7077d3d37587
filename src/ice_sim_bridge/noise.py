"""Endless coloured noise, made in blocks because numpy is slow one value at a time."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

BLOCK = 1024


def gauss_markov(rng: np.random.Generator, time_constant_steps: float, width: int) -> Iterator[np.ndarray]:
    """Blocks of first-order noise with unit variance, stationary from the first row."""
    pole = math.exp(-1.0 / time_constant_steps)
    memory = pole * rng.standard_normal((1, width))
    while True:
        white = rng.standard_normal((BLOCK, width))
        block, memory = lfilter([math.sqrt(1.0 - pole * pole)], [1.0, -pole], white, axis=0, zi=memory)
        yield block


def dryden_transverse(rng: np.random.Generator, time_constant_steps: float) -> Iterator[np.ndarray]:
    """Blocks of unit variance with the spectrum of (1 + √3 τs) / (1 + τs)², stationary from the first row."""
    pole = math.exp(-1.0 / time_constant_steps)
    memory = None
    for once in gauss_markov(rng, time_constant_steps, 1):
        if memory is None:
            # Given the first stage, the second has half its value and a deviation of one half.
            memory = pole * 0.5 * (once[:1] + rng.standard_normal())
        twice, memory = lfilter([1.0 - pole], [1.0, -pole], once, axis=0, zi=memory)
        yield (math.sqrt(3.0) * once + (1.0 - math.sqrt(3.0)) * twice) / math.sqrt(2.0)
