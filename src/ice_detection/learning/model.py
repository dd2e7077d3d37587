"""What a baseline needs to know of a set of channels."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from ice_detection.learning.channels import Array, Equations


class Drift(NamedTuple):
    """A physical effect that wanders on a healthy aircraft, as a Gauss-Markov process."""

    effect: int
    sigma: float
    time_s: float
    rate_sigma: float = 0.0  # a second, if it also runs one way through a flight, as a battery does


class Model(NamedTuple):
    equations: Equations
    effects: type[IntEnum]
    # From the coefficients and the terms' usual values: what a unit of each effect adds to each coefficient.
    signatures: Callable[[Array, Array], Array]
    daily: Callable[
        [Array, Array, Array], Array
    ]  # from those and the noise: the coefficients' covariance from day to day
    drifts: tuple[Drift, ...]
    loads: tuple[int, ...] = ()  # effects that are shares of the forces: the slow noise grows with their signatures
    whitened: bool = False  # its rows come so fast that each error must be cleared of the last two
