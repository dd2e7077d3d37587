"""What the four model-based methods are given: the verdict's own residuals, signatures and noise."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.noise import TIMES_S
from ice_detection.monitor.onsets import Onsets
from ice_detection.monitor.status import Evidence, State

SUDDEN_S = 4.0
RANGE = 0.4  # of severity: ice that doubles the parasite drag. Heavier ice is too unlike the models to be measured.


class Residuals(NamedTuple):
    """One set of channels over a method's period. NaN marks a channel that was not measured."""

    departure: Array  # measured less what the healthy aircraft would do: a row for each step
    signatures: Array  # what a unit of each effect would add to that: by step, channel and effect
    variances: Array  # of the white, quick and slow noise in each channel
    step_s: float

    def deviation(self, time_s: float) -> Array:
        """Of each channel's noise through a first-order filter."""
        return np.asarray(np.sqrt(_passed(self.step_s, time_s).dot(self.variances)))


@lru_cache
def _passed(step_s: float, time_s: float) -> Array:
    return np.array((0.5 * step_s / time_s, *(each / (each + time_s) for each in TIMES_S)))


class Inputs(NamedTuple):
    longitudinal: Residuals  # of one step: the mean over the period
    lateral: Residuals | None  # where a lateral block ended in this period
    ice: Array  # the longitudinal effects of ice of severity 1
    drag_mps2: float  # of the clean aircraft at the reference speed
    causes: tuple[State, ...]  # that the verdict names
    followed: bool  # the verdict follows a longitudinal change, so the departure holds all of it
    followed_mps2: float  # the drag that it follows as ice
    onsets: tuple[Onsets, Onsets]  # longitudinal and lateral


class Method(ABC):
    name: ClassVar[str]

    def __init__(self, dt_s: float) -> None:
        self.dt_s, self._tripped_s = dt_s, 0.0

    @abstractmethod
    def step(self, inputs: Inputs) -> Evidence:
        """One period, in which the axial force was measured."""

    def has_lasted(self, tripped: bool) -> bool:
        """Call at each step. Any fault looks like ice in its first seconds, before the verdict has named it."""
        self._tripped_s = self._tripped_s + self.dt_s if tripped else 0.0
        return self._tripped_s >= SUDDEN_S


def may_be_ice(causes: tuple[State, ...]) -> bool:
    """A method that knows only ice would read another fault as ice, so it gives no size while one is named."""
    return set(causes) <= {State.ICING}
