"""Wing ice against pitot ice, from a weighted bank of steady-state observers.

Cristofaro, Johansen and Aguiar, "Icing Detection and Identification for Unmanned Aerial Vehicles: Multiple Model
Adaptive Estimation". Numbers in brackets are its equations. Arrays hold one model a row.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ice_detection.aircraft.linear import Array

_MAX_DOUBLINGS = 40


class Observers(NamedTuple):
    a: Array
    c: Array
    gain: Array  # on the present state: the paper's H is A times this
    precision: Array  # S⁻¹
    log_beta: Array


def full_grid(wing: Sequence[float], pitot: Sequence[float]) -> Array:
    """(17): every pair of wing and pitot severities, wing first."""
    return np.array([(body, sensor) for body in wing for sensor in pitot], dtype=float)


def discretise(a: Array, inputs: Array, dt_s: float) -> tuple[Array, Array]:
    """(13) to (15): each model's matrices for inputs that are held over the period."""
    count, size, width = inputs.shape
    joint = np.zeros((count, size + width, size + width))
    joint[:, :size, :size], joint[:, :size, size:] = a, inputs
    held = expm(joint * dt_s)
    return held[:, :size, :size], held[:, :size, size:]


def design(a: Array, c: Array, process: Array, noise: Array) -> Generator[None, None, Observers]:
    """Solve every model's filter Riccati equation by doubling, for covariances LΞLᵀ and Ω.

    It yields after each doubling, so that a caller with a deadline can spread the work; `design_now` does not wait.
    """
    c_t = c.swapaxes(1, 2)
    power, information, covariance = a.swapaxes(1, 2), c_t @ np.linalg.inv(noise) @ c, process + np.zeros_like(a)
    identity = np.eye(a.shape[1])
    for _ in range(_MAX_DOUBLINGS):
        yield
        inverse = np.linalg.inv(identity + information @ covariance)
        ahead, power_t = power @ inverse, power.swapaxes(1, 2)
        change = power_t @ covariance @ inverse @ power
        power, information, covariance = ahead @ power, information + ahead @ information @ power_t, covariance + change
        if np.abs(change).max() <= 1e-9 * np.abs(covariance).max():
            break
    else:
        raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")
    yield
    precision = np.asarray(np.linalg.inv(c @ covariance @ c_t + noise), dtype=np.float64)
    return Observers(a, c, covariance @ c_t @ precision, precision, 0.5 * np.linalg.slogdet(precision)[1])


def design_now(a: Array, c: Array, process: Array, noise: Array) -> Observers:
    steps = design(a, c, process, noise)
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            observers: Observers = finished.value
            return observers


class Mmae:
    """`observers` may be replaced between steps. The defaults are the paper's.

    With `memory` below 1 the log weights relax towards `log_prior` by that factor at each step.
    """

    def __init__(
        self,
        grid: Array,
        observers: Observers,
        saturation: float = 0.02,
        memory: float = 1.0,
        log_prior: Array | None = None,
    ) -> None:
        if not 0.0 < saturation < 1.0 / len(grid):
            raise ValueError("saturation must lie between 0 and 1 over the number of models")
        self.grid, self.observers, self.saturation, self.memory = grid, observers, saturation, memory
        self.states = np.zeros((*observers.a.shape[:2], 1))
        self._log_prior = np.zeros(len(grid)) if log_prior is None else log_prior
        self.log_weights = self._log_prior - np.logaddexp.reduce(self._log_prior)
        self.weights = np.exp(self.log_weights)

    def step(self, drive: Array, output: Array) -> None:
        """`drive` is what the known inputs added to each model's state over the period that ended at `output`."""
        a, c, gain, precision, log_beta = self.observers
        predicted = a @ self.states + drive[:, :, None]
        innovation = output[:, None] - c @ predicted
        self.states = predicted + gain @ innovation
        misfit = 0.5 * (innovation.swapaxes(1, 2) @ precision @ innovation).ravel()
        log_weights = self.memory * self.log_weights + (1.0 - self.memory) * self._log_prior + log_beta - misfit  # (10)
        log_weights -= np.logaddexp.reduce(log_weights)
        weights = np.exp(log_weights)
        best = weights.argmax()
        excess = weights[best] - (1.0 - self.saturation)
        if excess > 0.0:  # (21)
            weights += excess / (len(weights) - 1)
            weights[best] = 1.0 - self.saturation
            log_weights = np.log(weights)
        self.weights, self.log_weights = weights, log_weights

    @property
    def state(self) -> Array:
        """(7)."""
        return self.weights.dot(self.states[:, :, 0])

    @property
    def output(self) -> Array:
        """(8)."""
        return self.weights.dot((self.observers.c @ self.states)[:, :, 0])

    @property
    def best(self) -> Array:
        """(9): the wing and pitot severities of the heaviest model."""
        return self.grid[self.weights.argmax()]

    @property
    def mean(self) -> Array:
        """The weighted wing and pitot severities."""
        return self.weights.dot(self.grid)
