"""Section VII of Seron et al.: the linear Aerosonde under its LQR, on a ramp of ice."""

import math
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_are

from ice_detection.aircraft.linear import Array, Longitudinal
from ice_detection.estimators.mmae import discretise
from ice_detection.estimators.uio_bank import UioBank, ice_directions, level_rates
from ice_sim_bridge.validate.papers.gusts import MODERATE_MPS, gusts
from ice_sim_bridge.validate.papers.result import Result, Row, panels, rms

MODEL = Longitudinal(
    a=np.array(
        [
            [-0.4922, -0.2345, -2.5376, -9.7407],
            [-0.6122, -2.1388, 22.9578, -1.0767],
            [0.0563, -0.5092, -0.4609, 0.0],
            [0.0, 0.0, 1.0, 0.0],
        ]
    ),
    b=np.array([[41.3783, 0.0], [0.0, 4.9616], [0.0, -15.5684], [0.0, 0.0]]),
    wind=np.array([[-0.9939, -0.1099], [-0.1099, 0.9939], [0.0, 0.0], [0.0, 0.0]]),
    a_ice=np.array([[-0.089, -0.0098, 0, 0], [0.1387, 1.0509, 0, 0], [-0.0597, 0.249, 0.0809, 0], [0, 0, 0, 0]]),
    b_ice=np.array([[0.0, 0.0], [0.0, -2.3667], [0.0, 7.7842], [0.0, 0.0]]),
    f_ice=np.array([-1.0337, 2.9259, -0.3692, 0.0]),
)
_PRINTED_GAINS = np.array(
    [[-0.1631, 0.1015, 0.0822, -1.3845, -0.2772, 0.1522], [-0.0375, 0.4, 1.9919, 9.4438, -0.2152, -0.392]]
)
_FAST, _SLOW = (1.0, 3000.0, 3000.0, 1.0), (1.0, 10.0, 10.0, 1.0)
_BANKS = (2, 10, 20)
_FULL_ICE = 0.2


def _with_integrators(a: Array, b: Array) -> tuple[Array, Array]:
    """(4), (5): append the integrals of the first two states."""
    return np.block([[a, np.zeros((4, 2))], [np.eye(2, 6)]]), np.vstack([b, np.zeros((2, 2))])


def _gains() -> Array:
    a, b = _with_integrators(MODEL.a, MODEL.b)
    cost = np.diag([20.0, 10.0])
    return -np.linalg.solve(cost, b.T @ solve_continuous_are(a, b, np.diag([0.3, 10, 10, 50, 2, 2]), cost))


def _closed_loop(gains: Array, severity: float) -> Array:
    """A(η) of (10)."""
    a, b = _with_integrators(MODEL.a + severity * MODEL.a_ice, MODEL.b + severity * MODEL.b_ice)
    return a + b @ gains


def _slowest_bound(gains: Array) -> float:
    """The largest real part among the eigenvalues of Λ (11), with V from A(0.1)."""
    basis = np.linalg.eig(_closed_loop(gains, 0.1))[1]
    moved = [np.linalg.solve(basis, _closed_loop(gains, severity) @ basis) for severity in (0.0, _FULL_ICE)]
    metzler = [np.where(np.eye(6, dtype=bool), matrix.real, np.abs(matrix)) for matrix in moved]
    return float(np.linalg.eigvals(np.maximum(*metzler)).real.max())


def _fly(gains: Array, dt_s: float, severities: Array, wind: Array) -> Array:
    inputs = np.vstack([np.column_stack([MODEL.wind, MODEL.f_ice]), np.zeros((2, 3))])
    a, b = discretise(
        np.array([_closed_loop(gains, 0.0), _closed_loop(gains, _FULL_ICE)]), np.array([inputs] * 2), dt_s
    )
    clean, iced = np.concatenate([a, b], axis=2)
    states = np.zeros((len(severities), 6))
    for k in range(1, len(states)):
        held = np.concatenate([states[k - 1], wind[k], severities[k : k + 1]])
        states[k] = (clean + severities[k] / _FULL_ICE * (iced - clean)) @ held
    return states


def _estimate(size: int, poles: tuple[float, ...], dt_s: float, states: Array, controls: Array) -> Array:
    """Severity and the wind's two accelerations. Size 0 is the single observer, aimed at η = 0.1."""
    levels = list(np.linspace(0.0, _FULL_ICE, size + 1))
    bank = UioBank(levels, poles)
    bank.aim(ice_directions(MODEL, levels if size else [0.1]), MODEL.wind)
    estimates = np.zeros((len(states), 3))
    for k, (state, control) in enumerate(zip(states, controls, strict=True)):
        bank.step(dt_s, state, level_rates(MODEL, bank.levels, state, control))
        estimates[k] = bank.severity, *bank.errors[0, 1:3]
    return estimates


def reproduce(quick: bool, seed: int) -> Result:
    rng, dt_s = np.random.default_rng([seed, 1]), 0.025 if quick else 0.01
    time = np.arange(0.0, 150.0, dt_s)
    truth = np.interp(time, [45.0, 122.0], [0.0, 0.14])
    wind = np.diff(gusts(rng, (len(time), 1), 23.1 * dt_s, MODERATE_MPS)[:, ::2, 0], axis=0, prepend=0.0) / dt_s
    gains = _gains()
    states = _fly(gains, dt_s, truth, wind)
    exact, controls = states[:, :4], states @ gains.T
    drift = np.sin(time[:, None] / [20.0, 30.0] + rng.uniform(0.0, math.tau, 2)) * np.radians([0.01, 0.1])
    noisy = exact + np.column_stack([rng.uniform(-0.1, 0.1, (len(time), 2)), drift])

    clean = {size: _estimate(size, _FAST, dt_s, exact, controls) for size in (0, *_BANKS)}
    rough = {size: _estimate(size, _FAST, dt_s, noisy, controls) for size in ((0, 2) if quick else (0, *_BANKS))}
    slow = _estimate(0, _SLOW, dt_s, exact, controls)
    numbers: dict[str, Any] = {
        "gain_error": float(np.abs(gains - _PRINTED_GAINS).max()),
        "bound": _slowest_bound(gains),
        "wind": [rms(estimate[:, 1:] - wind) / rms(wind) for estimate in (clean[0], slow)],
        "clean": [rms(estimate[:, 0] - truth) for estimate in clean.values()],
        "noisy": [rms(estimate[:, 0] - truth) for estimate in rough.values()],
    }

    figure, (top, middle, bottom) = panels("Seron: one UIO against banks of them", 3)
    for size in (0, 2, 10):
        top.plot(time, clean[size][:, 0], lw=0.7, label=f"N = {size}" if size else "single")
        middle.plot(time, clean[size][:, 0] - truth, lw=0.7)
    top.plot(time, truth, "k--", label="true")
    top.set(ylabel="η")
    middle.set(ylabel="error in η")
    shown = (time >= 60.0) & (time < 61.0)
    for values, style, label in (
        (wind[:, 1], "k-", "true"),
        (clean[0][:, 2], "r:", "λ = 3000"),
        (slow[:, 2], "b-", "λ = 10"),
    ):
        bottom.plot(time[shown], values[shown], style, label=label)
    bottom.set(xlabel="time (s)", ylabel="vertical wind (m/s²)")
    top.legend()
    bottom.legend()

    def listed(name: str, digits: int) -> str:
        return ", ".join(f"{value:.{digits}f}" for value in np.atleast_1d(numbers[name]))

    rows = [
        Row("LQR gains K and K̄", "four decimals", f"within {listed('gain_error', 5)}"),
        Row("Proposition IV.2: largest eigenvalue of Λ", "negative", listed("bound", 3)),
        Row("Wind error over wind (RMS), λ = 3000 and 10", "good; much worse", listed("wind", 3)),
        Row("RMS error of η: one UIO, N = 2, 10, 20", "falls; little gain past 10", listed("clean", 4)),
        Row("The same with sensor noise", "little gain past 2", listed("noisy", 4)),
    ]
    notes = (
        "The paper shows its errors as plots only. The gusts here are first-order, with Sørensen's intensities, so "
        "their acceleration is almost white and the slow observer misses nearly all of it."
    )
    return Result("Seron et al.: the bank of UIOs", rows, notes, figure, numbers)
