"""A channel is a balance of forces or moments: one measured quantity as a weighted sum of terms.

None needs angle of attack, mass or geometry. The accelerometer stands in for the flow angles: load factor n for angle
of attack, side force y for sideslip. Q and v are the dynamic pressure and true airspeed over their reference values.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ice_detection.learning.tuning import TUNING, Tuning

Array = NDArray[np.float64]

UNITS = {
    "axial": "m/s²",
    "lift": "rad",
    "pitch": "rad/s²",
    "roll": "rad/s",
    "yaw": "m/s²",
    "slip": "rad/s²",
    "airspeed": "m/s",
}

# An unknown lag is a blend of fixed delays, which keeps the fit linear. Each is the mean over a span of ages.
# They reach this far back because logs stamp their controls up to half a second early.
SURFACE_DELAYS_S = ((0.0, 0.0), (0.1, 0.1), (0.2, 0.2), (0.3, 0.4), (0.5, 0.7))
THROTTLE_DELAYS_S = ((0.2, 0.3), (0.0, 0.1), (0.4, 0.6), (0.7, 1.3))
LAG_SETTLE_S = 0.65
TINY = 1e-12  # keeps an empty sum from being a divisor
MIN_SPEED = 0.3  # of the reference
_CRUISE = {"Q": 1.0, "n": 1.0, "throttle": 0.5, "throttle_v": 0.5, "throttle2": 0.5**2}


class Block(NamedTuple):
    """Both sides of a set of channels, over a fraction of a second."""

    time_s: float
    terms: Array  # a row for each step
    measured: Array  # the left-hand sides: a row for each step, a column for each channel
    usable: tuple[bool, ...]  # the channels whose inputs were all there
    continues: bool  # its rows follow those of the last block
    extra_variance: Array | float = 0.0  # of each channel, where the equations are known to hold badly


class Term(NamedTuple):
    name: str
    speed_power: float  # the term scales with the airspeed reading to this power


def surface_terms(name: str) -> tuple[Term, ...]:
    """A surface's gain, then the difference that each further delay makes."""
    return Term(name, 2), *(Term(f"{name}_lag{tap}", 2) for tap in range(1, 5))


def surface_values(delayed: tuple[float, ...], big_q: float) -> tuple[float, ...]:
    now, first, second, third, fourth = delayed
    return big_q * now, big_q * (first - now), big_q * (second - now), big_q * (third - now), big_q * (fourth - now)


class Equations:
    """Several channels, with all their terms in one vector. A term's full name is `channel.term`."""

    def __init__(self, **channels: tuple[Term, ...]) -> None:
        self.channels = tuple(channels)
        self.terms = tuple(term for terms in channels.values() for term in terms)
        self.names = tuple(f"{channel}.{term.name}" for channel, terms in channels.items() for term in terms)
        self.index = {name: index for index, name in enumerate(self.names)}
        self.membership = np.array([self.group(f"{channel}.") for channel in channels])
        self.tune(TUNING)
        # Each term's value in level flight at the reference speed and half throttle, as far as it matters.
        self.cruise = np.array([_CRUISE.get(name.partition(".")[2], 0.0) for name in self.names])

    def tune(self, tuning: Tuning) -> None:
        """What can be said of any small aircraft before it has flown. The noise has a row for each window."""
        self.mean, self.sigma = np.transpose([tuning.coefficients[name] for name in self.names])
        self.noise = np.transpose([tuning.noise[channel] for channel in self.channels])

    def __len__(self) -> int:
        return len(self.terms)

    def indices(self, *names: str) -> list[int]:
        return [self.index[name] for name in names]

    def group(self, *prefixes: str) -> Array:
        """1 for each term whose name begins with one of these."""
        return np.array([float(name.startswith(prefixes)) for name in self.names])

    def only(self, *names: str) -> Array:
        return np.isin(range(len(self)), self.indices(*names)).astype(float)

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))


class Delays:
    """A command at each of its fixed delays."""

    def __init__(self, spans_s: tuple[tuple[float, float], ...], dt_s: float) -> None:
        self._spans = [(round(first / dt_s), round(last / dt_s) + 1) for first, last in spans_s]
        self._history: list[float] = []  # newest first
        self._length = max(stop for _, stop in self._spans)
        self.values: tuple[float, ...] = (0.0,) * len(spans_s)

    @property
    def seen(self) -> bool:
        return bool(self._history)

    def update(self, command: float | None, restart: bool) -> tuple[float, ...]:
        if command is not None:
            if restart or not self._history:
                self._history = [command] * self._length
            history = self._history
            history.insert(0, command)
            history.pop()
            self.values = tuple([sum(history[start:stop]) / (stop - start) for start, stop in self._spans])
        return self.values
