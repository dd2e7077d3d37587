"""Section V of Cristofaro et al.: seven models, while wing and pitot ice grow."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.signal import lfilter

from ice_detection.aircraft.dynamics import iced
from ice_detection.aircraft.file import load_aircraft
from ice_detection.aircraft.linear import Array, linearise, trim
from ice_detection.estimators.mmae import Mmae, design_now, discretise, full_grid
from ice_sim_bridge.validate.papers.plant import DENSITY_KGM3
from ice_sim_bridge.validate.papers.result import Result, Row, panels, rms

_SPEED_MPS, _COS_ALPHA = 22.9, math.cos(0.1)
_ALONG_MPS = _SPEED_MPS * _COS_ALPHA
# (1), from the paper's table. State: (ν, α, q, θ). Inputs: throttle, elevator and the wind's accelerations.
_A = np.array(
    [
        [-0.4365, -0.8802 * _COS_ALPHA, -2.3027, -9.81],
        [-0.5385 / _ALONG_MPS, -2.1277, 22.95 / _ALONG_MPS, 0.0],
        [-0.1134, -12.1204 * _COS_ALPHA, -0.4602, 0.0],
        [0.0, 0.0, 1.0, 0.0],
    ]
)
_B = np.array(
    [
        [59.057, -0.4939, -1.0, 0.0],
        [0.0, 4.923 / _ALONG_MPS, 0.0, 1.0 / _ALONG_MPS],
        [0.0, -15.5248, 0.0, 0.0],
        [0.0] * 4,
    ]
)
_C_SIGMA = np.diag([-1.0, -0.5, 0.0, 0.0])
_LEVELS = (0.0, 0.06, 0.12, 0.18)
_SEVEN = np.array([(0, 0), (0, 0.06), (0.06, 0.06), (0.06, 0.12), (0.12, 0.12), (0.12, 0.18), (0.18, 0.18)])
_WIND_MPS2, _WIND_BOUND_MPS2, _NOISE_BOUND = 2.5, 8.0 / math.sqrt(2.0), 0.003 / 2.0  # bounds on each component


class _Flight(NamedTuple):
    outputs: Array
    known: Array  # controls and horizontal wind, over the period that ended at each output


class _Plant:
    def __init__(self, dt_s: float) -> None:
        aerosonde = load_aircraft("aerosonde")
        model = linearise(aerosonde, iced(aerosonde, 1.0), trim(aerosonde, _SPEED_MPS, DENSITY_KGM3), DENSITY_KGM3)
        to_alpha = np.diag([1.0, 1.0 / _ALONG_MPS, 1.0, 1.0])
        self._a_ice = to_alpha @ model.a_ice @ np.linalg.inv(to_alpha)
        self._b_ice = np.hstack([to_alpha @ model.b_ice, np.zeros((4, 2))])
        self._dt_s = dt_s

    def matrices(self, severities: Array) -> tuple[Array, Array, Array]:
        """(13) to (16), for each row of wing and pitot severity."""
        wing, pitot = severities[:, 0, None, None], severities[:, 1, None, None]
        return *discretise(_A + wing * self._a_ice, _B + wing * self._b_ice, self._dt_s), np.eye(4) + pitot * _C_SIGMA

    def fly(self, rng: np.random.Generator, severities: Array) -> _Flight:
        a, b, c = self.matrices(severities)
        steer = b[0, :, :2]
        cost = solve_discrete_are(a[0], steer, np.diag([0.3, 10.0, 1.0, 10.0]), 20.0 * np.eye(2))
        gain = -np.linalg.solve(20.0 * np.eye(2) + steer.T @ cost @ steer, steer.T @ cost @ a[0])
        decay = math.exp(-self._dt_s / 0.1)
        wind = lfilter([_WIND_MPS2 * math.sqrt(1.0 - decay**2)], [1.0, -decay], rng.normal(size=(len(a), 2)), axis=0)
        wind = np.clip(wind, -_WIND_BOUND_MPS2, _WIND_BOUND_MPS2)
        flight = _Flight(rng.uniform(-_NOISE_BOUND, _NOISE_BOUND, (len(a), 4)), np.zeros((len(a), 3)))
        state = np.zeros(4)
        for k in range(1, len(a)):
            inputs = np.concatenate([gain @ flight.outputs[k - 1], wind[k]])
            state = a[k] @ state + b[k] @ inputs
            flight.outputs[k] += c[k] @ state
            flight.known[k] = inputs[:3]
        return flight

    def estimate(self, grid: Array, flight: _Flight) -> tuple[Array, Array, Array]:
        """The heaviest model, the weights and the weighted output at each step."""
        a, b, c = self.matrices(grid)
        process = _WIND_MPS2**2 * b[:, :, 3:] @ b[:, :, 3:].swapaxes(1, 2)
        mmae = Mmae(grid, design_now(a, c, process, _NOISE_BOUND**2 * np.eye(4)))
        history = []
        for output, known in zip(*flight, strict=True):
            mmae.step(b[:, :, :3] @ known, output)
            history.append((mmae.best, mmae.weights, mmae.output))
        best, weights, outputs = map(np.array, zip(*history, strict=True))
        return best, weights, outputs


def _usual(best: Array) -> tuple[float, ...]:
    """The model that was heaviest most often in the last eighth of the flight."""
    models, counts = np.unique(best[-len(best) // 8 :], axis=0, return_counts=True)
    return tuple(models[counts.argmax()].tolist())


def reproduce(quick: bool, seed: int) -> Result:
    rng, dt_s = np.random.default_rng([seed, 2]), 0.05 if quick else 0.01
    time, plant = np.arange(0.0, 120.0, dt_s), _Plant(dt_s)
    truth = np.column_stack([np.interp(time, [25.0, 102.0], [0.0, 0.13]), np.interp(time, [9.0, 102.0], [0.0, 0.17])])
    flight = plant.fly(rng, truth)
    best, weights, outputs = plant.estimate(_SEVEN, flight)
    heated = plant.fly(rng, truth * [1.0, 0.0])
    numbers: dict[str, Any] = {
        "final": _usual(best),
        "bracketed": float(np.mean(np.all(np.abs(best - truth) <= _LEVELS[1], axis=1))),
        "output_error": rms(outputs - flight.outputs) / rms(flight.outputs),
        "heaviest": float(weights.max()),
        "heated": [_usual(plant.estimate(grid, heated)[0]) for grid in (_SEVEN, full_grid(_LEVELS, _LEVELS))],
    }

    figure, axes = panels("Cristofaro: seven models", 3)
    for column, name in enumerate(("wing", "pitot")):
        axes[column].plot(time, best[:, column], lw=0.8, label="heaviest model")
        axes[column].plot(time, truth[:, column], "k--", label="true")
        axes[column].set(ylabel=f"{name} η")
    axes[0].legend()
    axes[2].stackplot(time, weights.T, labels=[f"{wing:g}, {pitot:g}" for wing, pitot in _SEVEN])
    axes[2].set(xlabel="time (s)", ylabel="weight", ylim=(0.0, 1.0))
    axes[2].legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), fontsize="small")
    rows = [
        Row("Model chosen for wing 0.13, pitot 0.17", "(0.12, 0.18)", str(numbers["final"])),
        Row("Time with both estimates on a level next to the truth", "after transients", f"{numbers['bracketed']:.1%}"),
        Row("Weighted output's error over the output (RMS)", "recovers it", f"{numbers['output_error']:.3f}"),
        Row("Largest weight", "0.98", f"{numbers['heaviest']:.2f}"),
        Row("Heated pitot (0.13, 0): seven models; full grid", "not handled", "; ".join(map(str, numbers["heated"]))),
    ]
    notes = (
        "The paper gives no icing coefficients, C_σ, controller or sampling period. Here they are Rotondo's Table 3, "
        f"diag(−1, −0.5, 0, 0), an LQR and {dt_s:g} s. The seven models cannot hold wing ice without pitot ice. "
        "The pitot's misfit outweighs the wing's, so the wing estimate hops between the levels on either side."
    )
    return Result("Cristofaro et al.: multiple models", rows, notes, figure, numbers)
