"""Ice severity from a bank of unknown input observers on the longitudinal state (u, w, q, θ).

Seron, Johansen, De Doná and Cristofaro, "Detection and Estimation of Icing in Unmanned Aerial Vehicles using a Bank of
Unknown Input Observers". Numbers in brackets are its equations.
"""

from collections.abc import Sequence

import numpy as np

from ice_detection.aircraft.linear import Array, Longitudinal


def ice_directions(model: Longitudinal, levels: Sequence[float]) -> Array:
    """Where ice pushes the state once the loop has settled at each level: the first column of (24).

    The integrators only parametrise the settled input, so the controller's gains drop out of (15) and (16).
    """
    psi = np.column_stack([model.a[:, 3], model.b])
    phi = np.column_stack([model.a_ice[:, 3], model.b_ice])
    return np.array([model.f_ice - eta * phi @ np.linalg.pinv(psi + eta * phi) @ model.f_ice for eta in levels])


def level_rates(model: Longitudinal, levels: Array, state: Array, control: Array) -> Array:
    """ẋ as each observer expects it: the clean model and the correction (27)."""
    ice = model.a_ice.dot(state) + model.b_ice.dot(control) + model.f_ice
    return model.a.dot(state) + model.b.dot(control) + levels[:, None] * ice


class UioBank:
    """One observer for each of `levels`. A bank of the one level 0 is the single observer of section V.

    With every state measured, (20), (21) and (28) give each observer's error as ė = Fe + R(ẋ − its model's ẋ).
    That form is integrated here, exactly, so it is stable for any pole and R may follow the flight condition.
    """

    def __init__(self, levels: Sequence[float], poles: Sequence[float]) -> None:
        self.levels = np.array(levels, dtype=float)
        self.decoupling = np.zeros((len(levels), 4, 4))  # R, for each observer
        self.errors = np.zeros((len(levels), 4))  # λ·x̃: (η − level, the wind's two accelerations, 0)
        self.errors[:, 0] = -self.levels  # as after a long time without ice
        self._poles = np.array(poles, dtype=float)
        self._dt_s, self._gain = 0.0, np.zeros(4)
        self._previous: tuple[Array, Array] | None = None

    def aim(self, directions: Array, wind: Array) -> None:
        """Solve (30), with e₄ as the fourth column. Raises LinAlgError where assumption V.1 fails."""
        columns = np.zeros_like(self.decoupling)
        columns[:, :, 0], columns[:, :, 1:3], columns[:, 3, 3] = directions, wind, 1.0
        self.decoupling[:] = np.linalg.inv(columns)

    def skip(self) -> None:
        """Data are missing: take no difference across the gap."""
        self._previous = None

    def step(self, dt_s: float, state: Array, rates: Array) -> None:
        """`rates` has a row for each observer: ẋ at this state under its level of ice."""
        if self._previous is not None:
            if dt_s != self._dt_s:
                self._dt_s, self._gain = dt_s, -np.expm1(-self._poles * dt_s)
            last_state, last_rates = self._previous
            unexplained = (state - last_state) / dt_s - 0.5 * (rates + last_rates)
            self.errors += self._gain * ((self.decoupling @ unexplained[:, :, None])[:, :, 0] - self.errors)
        self._previous = state, rates

    @property
    def best(self) -> int:
        """The search of (34), which must include level 0."""
        return int(np.abs(self.errors[:, 0]).argmin())

    @property
    def severity(self) -> float:
        """(34)."""
        best = self.best
        return float(self.errors[best, 0] + self.levels[best])
