"""Table 2 of Sørensen et al.: the Zagi with a tenth more drag and a tenth less lift, α given."""

import math
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ice_detection.aircraft.dynamics import Airflow, Controls
from ice_detection.aircraft.linear import Array
from ice_detection.aircraft.model import Aircraft, Drag, Inertia, Lateral, Lift, Pitch, Propeller, Surface
from ice_detection.estimators.glrt import Glrt, Whitener, force_residuals, threshold
from ice_sim_bridge.validate.papers.gusts import gusts
from ice_sim_bridge.validate.papers.plant import DENSITY_KGM3, Autopilot, Fleet, air_state
from ice_sim_bridge.validate.papers.result import Result, Row, panels

# Beard and McLain, "Small Unmanned Aircraft". The residuals are longitudinal, and the flight is kept so.
_ZAGI = Aircraft(
    name="zagi",
    mass_kg=1.56,
    wing_area_m2=0.2589,
    span_m=1.4224,
    chord_m=0.3302,
    cruise_airspeed_mps=14.0,
    min_airspeed_mps=10.0,
    inertia=Inertia(0.1147, 0.0576, 0.1712, 0.0015),
    lift=Lift(0.09167, 3.5016, 2.8932, 0.2724),
    drag=Drag(0.01631, 0.2108),
    pitch=Pitch(-0.02338, -0.5675, -1.399, -0.3254),
    side=Lateral(),
    roll=Lateral(p=-0.3209, aileron=0.1682),
    yaw=Lateral(),
    propeller=Propeller(0.2, 100.0, (math.pi / 8.0, 0.0, -math.pi / 8.0)),  # ½ρ 0.0314 ((20 δt)² − V²)
    elevator=Surface(1.0),
    aileron=Surface(1.0),
)
_ICE = {"drag.zero": 0.1, "drag.alpha": 0.1} | {f"lift.{term}": -0.1 for term in ("zero", "alpha", "q", "elevator")}
_DT_S, _ONSET_S, _FULL_S, _END_S = 0.01, 20.0, 45.0, 65.0
_NOISE = 0.1  # of the airspeed and of each accelerometer
# Residual, window, the paper's detection probability and the non-centrality that this implies.
_TABLE_2 = ((0, 1000, 58.89, 26.2), (0, 2000, 99.99, 74.1), (1, 500, 56.97, 25.7), (1, 1000, 96.46, 44.9))
_THRESHOLD = threshold(1e-6)


def _residuals(rng: np.random.Generator, flights: int) -> Array:
    """Indexed by flight, residual and step."""
    steps, speed = round(_END_S / _DT_S), _ZAGI.cruise_airspeed_mps
    fleet = Fleet(_ZAGI, _ICE, speed, 50.0, Fleet.model_errors(rng, flights, 0.0))
    pilot, wind = Autopilot(fleet, _DT_S), gusts(rng, (steps, flights), speed * _DT_S, (2.12, 0.0, 1.4))
    residuals = np.zeros((flights, 2, steps))
    for k in range(steps):
        controls = pilot.controls(air_state(fleet), speed, 50.0, 0.0)
        fleet.step(_DT_S, controls, wind[k], min(max((k * _DT_S - _ONSET_S) / (_FULL_S - _ONSET_S), 0.0), 1.0))
        (u, _, w), (ax, _, az) = fleet.air, fleet.specific_force
        sensed = np.array([np.hypot(u, w), ax, az]) + _NOISE * rng.normal(size=(3, flights))
        rows = np.array([*sensed, np.arctan2(w, u), fleet.state[8], *controls[:2]]).T.tolist()
        residuals[:, :, k] = [
            force_residuals(
                _ZAGI, Airflow(tas, alpha, 0.0, (0.0, q, 0.0), DENSITY_KGM3), Controls(*inputs), (x, 0.0, z)
            )
            for tas, x, z, alpha, q, *inputs in rows
        ]
    return residuals


def _statistics(samples: Array, window: int) -> Array:
    test = Glrt(window)
    return np.array([test.step(sample) for sample in samples.tolist()])


def _share_tripped(samples: Array, window: int, limit: float) -> float:
    """Over windows that do not overlap."""
    return float(np.mean(_statistics(samples, window)[window - 1 :: window] > limit))


def _false_alarms(rng: np.random.Generator, windows: int) -> list[float]:
    """At a design rate of 1 %: on white noise, on correlated noise, and on that noise once whitened."""
    white = rng.normal(size=200 * windows)
    correlated = lfilter([1.0], [1.0, -0.9], white)
    whitener = Whitener(2)
    for sample in lfilter([1.0], [1.0, -0.9], rng.normal(size=20000)).tolist():
        whitener.step(sample, learn=True)
    whitener.fit()
    whitened = np.array([whitener.step(sample) for sample in correlated.tolist()])
    return [_share_tripped(noise, 200, threshold(0.01)) for noise in (white, correlated, whitened)]


def reproduce(quick: bool, seed: int) -> Result:
    rng, flights, trials = np.random.default_rng([seed, 3]), 3 if quick else 100, 60 if quick else 2000
    residuals, before = _residuals(rng, flights), round(_ONSET_S / _DT_S)
    time = np.arange(residuals.shape[2]) * _DT_S
    figure, axes = panels("Sørensen: residuals and test statistics", 2, 2)
    rows = [Row("Threshold for P_FA = 10⁻⁶", "from a fitted χ²", f"{_THRESHOLD:.2f}")]
    numbers: dict[str, Any] = {"detected": [], "implied": [], "early": 0}
    for index, window, printed, centrality in _TABLE_2:
        statistics = np.array([_statistics(flight[index], window) for flight in residuals])
        detected = float(np.mean(statistics[:, -1] > _THRESHOLD))
        noise = math.sqrt(centrality / window) + rng.normal(size=window * trials)
        implied = _share_tripped(noise, window, _THRESHOLD)
        numbers["detected"].append(detected)
        numbers["implied"].append(implied)
        numbers["early"] += int(np.sum(statistics[:, :before].max(axis=1) > _THRESHOLD))
        ours = f"{detected:.0%} (median T {np.median(statistics[:, -1]):.0f}); {implied:.1%} at T ≈ {centrality:.0f}"
        rows.append(Row(f"P_D of r{index + 1}, N = {window}", f"{printed} %", ours))
        axes[2 + index].semilogy(time[window:], statistics[0, window:], label=f"N = {window}")
    numbers["false_alarms"] = _false_alarms(rng, 5 * trials)
    counted = ", ".join(f"{share:.1%}" for share in numbers["false_alarms"])
    rows += [
        Row("Alarms before the ice", "none shown", f"{numbers['early']} in {flights} flights"),
        Row("False alarms at a design 1 %: white, correlated, whitened", "white only", counted),
    ]

    for index in (0, 1):
        axes[index].plot(time, residuals[0, index], lw=0.2)
        axes[index].set(ylabel=f"r{index + 1} (m/s²)")
        axes[2 + index].axhline(_THRESHOLD, color="r", label="threshold")
        axes[2 + index].set(xlabel="time (s)", ylabel="T", ylim=(0.1, None), xlim=axes[index].get_xlim())
        axes[2 + index].legend()
    notes = (
        "With the noise that the paper states, the statistic is tens of times larger than Table 2 implies, so its "
        "residuals must have held noise that it does not list. The second figure in each row is the same class on "
        "white noise at the paper's implied non-centrality. The Zagi flies without elevator drag or lateral gusts."
    )
    return Result("Sørensen et al.: the GLRT", rows, notes, figure, numbers)
