"""Section 4 of Rotondo et al.: four scenarios, LPV against LTI, and the Monte Carlo metric of section 3.3."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ice_detection.aircraft.file import load_aircraft
from ice_detection.aircraft.linear import Array
from ice_detection.estimators.lpv_uio import Diagnosis, LpvModel, LpvUio, QuasiLpv, decide
from ice_sim_bridge.validate.markdown import table
from ice_sim_bridge.validate.papers.gusts import LIGHT_MPS, gusts
from ice_sim_bridge.validate.papers.plant import DENSITY_KGM3, Autopilot, Fleet, air_state, propeller_thrust_n
from ice_sim_bridge.validate.papers.result import Result, Row, panels

_DT_S, _ONSET_S, _FULL_S, _END_S = 0.05, 135.0, 235.0, 260.0
_SPEED_MPS, _HEIGHT_M = 18.0, 50.0
_NOISE = np.array([0.25] * 4 + [0.002] * 3 + [0.0005] * 3)[:, None]
_PRINTED_THRESHOLDS = np.array([0.2, 0.35, 0.25, 0.35, 0.08, 0.1])
_QUIET_SHARE = 0.98  # of healthy runs, for each residual: the paper's thresholds give 0.97 to 1


class _Case(NamedTuple):
    name: str
    diagnosis: Diagnosis
    scales: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)

    @property
    def residuals(self) -> tuple[int, ...]:
        """Those that ought to exceed their thresholds."""
        return (
            tuple(range(6))
            if self.diagnosis is Diagnosis.ICING
            else tuple(2 + np.flatnonzero(np.array(self.scales) != 1))
        )


def _fault(diagnosis: Diagnosis, scale: float) -> _Case:
    order = (Diagnosis.THRUST, Diagnosis.ELEVATOR, Diagnosis.AILERON, Diagnosis.RUDDER)
    return _Case(f"{diagnosis.value} × {scale:g}", diagnosis, tuple(scale if d is diagnosis else 1.0 for d in order))


_HEALTHY, _ICE = _Case("no fault", Diagnosis.NO_FAULT), _Case("ice", Diagnosis.ICING)
_SCENARIOS = (_fault(Diagnosis.THRUST, 0.7), _fault(Diagnosis.ELEVATOR, 0.9), _fault(Diagnosis.AILERON, 0.6), _ICE)
_PRINTED_DELAYS = ("0.65 s", "0.2 s", "0.65 s", "found")
_MONTE_CARLO = (
    _HEALTHY,
    *(_fault(Diagnosis.THRUST, scale) for scale in (0.6, 0.7, 0.8, 0.9)),
    *(_fault(Diagnosis.ELEVATOR, scale) for scale in (0.75, 0.8, 0.85, 0.9)),
    *(_fault(Diagnosis.AILERON, scale) for scale in (0.5, 0.6, 0.7, 0.8)),
    _ICE,
)
_PRINTED_METRICS = {  # from Tables 4 to 9: the case, its residuals and their metrics
    "no fault": ((0, 1, 2, 3, 4, 5), "0.97, 0.99, 1, 0.98, 0.99, 1"),
    "thrust × 0.8": ((2,), "1"),
    "thrust × 0.9": ((2,), "0"),
    "elevator × 0.85": ((3,), "0.92"),
    "elevator × 0.9": ((3,), "0.63"),
    "aileron × 0.5": ((4,), "0.23"),
    "aileron × 0.6": ((4,), "0.03"),
    "ice": ((1, 2), "0.81, 0.77"),
}


def _commands(time_s: float) -> tuple[float, float, float]:
    """Airspeed, height and heading: steady for 50 s as in the paper, then our own."""
    speed = np.interp(time_s, [50.0, 70.0, 170.0, 190.0], [_SPEED_MPS, 21.0, 21.0, 19.0])
    height = np.interp(time_s, [60.0, 100.0, 190.0, 220.0], [_HEIGHT_M, 80.0, 80.0, 60.0])
    return (
        float(speed),
        float(height),
        float(np.interp(time_s, [80.0, 100.0, 130.0, 160.0, 200.0, 220.0], [0, 1.5, 1.5, -1, -1, 0.5])),
    )


def _frozen(model: LpvModel, state: Array, control: Array) -> QuasiLpv:
    """The LTI observer's model: the linearisation at this state, for each flight."""
    moved = state[:, :1] + 1e-6 * np.eye(10, 11, 1)
    inputs = np.repeat(control[:, :1], 11, axis=1)
    a, b, d, r = _matrices(model, moved, inputs)
    rates = np.einsum("ijk,jk->ik", a, moved) + np.einsum("ijk,jk->ik", b, inputs) + d
    jacobian = (rates[:, 1:] - rates[:, :1]) / 1e-6
    rest = rates[:, 0] - jacobian @ state[:, 0] - b[:, :, 0] @ control[:, 0]
    return QuasiLpv(*(np.repeat(m[..., None], state.shape[1], axis=-1) for m in (jacobian, b[..., 0], rest, r[..., 0])))


def _matrices(model: LpvModel, state: Array, control: Array) -> QuasiLpv:
    thrust = propeller_thrust_n(model.aircraft, np.sqrt(control[0]), np.linalg.norm(state[1:4], axis=0))
    return model.at(state, control, thrust, DENSITY_KGM3)


def _fly(cases: Sequence[_Case], rng: np.random.Generator, rough: bool, pace: float) -> Iterator[Array]:
    """At each step, ξ₁ to ξ₆ of each flight: from the LPV observer and, unless `rough`, from the LTI one.

    `rough` adds the sensor noise and model error of section 4.2.
    """
    aircraft, flights = load_aircraft("aerosonde"), len(cases)
    fleet = Fleet(aircraft, aircraft.ice, _SPEED_MPS, _HEIGHT_M, Fleet.model_errors(rng, flights, 0.03 * rough))
    pilot, model, steps = Autopilot(fleet, _DT_S), LpvModel(aircraft), round(_END_S / pace / _DT_S)
    wind = gusts(rng, (steps, flights), _SPEED_MPS * _DT_S, LIGHT_MPS)
    scales, ices = np.array([case.scales for case in cases]).T, np.array([case is _ICE for case in cases])
    lpv, lti = LpvUio(_DT_S, flights=flights), LpvUio(_DT_S, flights=flights)
    trimmed = np.array([[fleet.trim.throttle**2], [fleet.trim.elevator_rad], [0.0], [0.0]])
    frozen = _frozen(model, fleet.state, trimmed)
    for k in range(steps):
        time_s, measured = k * _DT_S * pace, air_state(fleet)
        if rough:
            measured += _NOISE * rng.normal(size=measured.shape)
        commands = pilot.controls(measured, *_commands(time_s))
        control = np.vstack([commands[:1] ** 2, commands[1:]])
        lpv.step(measured, control, _matrices(model, measured, control))
        if not rough:
            lti.step(measured, control, frozen)
        yield np.array([lpv.filtered[:6], lti.filtered[:6]])
        severity = ices * np.interp(time_s, [_ONSET_S, _FULL_S], [0.0, 0.2])
        fleet.step(_DT_S, commands * scales if time_s >= _ONSET_S else commands, wind[k], severity, substeps=2)


def _isolation_s(time: Array, exceeded: Array, case: _Case) -> float | None:
    """How long after the onset the decision algorithm first gives the right answer."""
    right = (
        t - _ONSET_S
        for t, flags in zip(time, exceeded, strict=True)
        if t > _ONSET_S and decide(flags) is case.diagnosis
    )
    return next(right, None)


def _scenarios(rng: np.random.Generator, pace: float, numbers: dict[str, Any]) -> tuple[list[Row], Any]:
    history = np.array(list(_fly([*_SCENARIOS, *[_HEALTHY] * 10], rng, False, pace)))
    time = np.arange(len(history)) * _DT_S * pace
    thresholds = 1.2 * np.abs(history[..., len(_SCENARIOS) :]).max(axis=(0, 3))  # by observer and residual
    exceeded = np.abs(history) > thresholds[:, :, None]
    rows = [
        Row("Thresholds without noise", "0.06, 0.06, 0.02, 0.002, 0.001, 0.001", _listed(thresholds[0])),
        Row("Those that the LTI observer needs", "unusable", _listed(thresholds[1])),
    ]
    numbers |= {"thresholds": thresholds, "delays": []}
    for flight, (case, printed) in enumerate(zip(_SCENARIOS, _PRINTED_DELAYS, strict=True)):
        delays = [_isolation_s(time, exceeded[:, observer, :, flight], case) for observer in (0, 1)]
        numbers["delays"].append(delays)
        ours = "; ".join("never" if delay is None else f"{delay / pace:.2f} s" for delay in delays)
        rows.append(Row(f"Isolation of {case.name}: LPV; LTI", printed, ours))

    figure, axes = panels("Rotondo: filtered residuals without noise", 6, len(_SCENARIOS))
    for index, axis in enumerate(axes):
        residual, flight = divmod(index, len(_SCENARIOS))
        values, limit = history[:, 0, residual, flight], thresholds[0, residual]
        axis.plot(time, history[:, 1, residual, flight], "g:", lw=0.8, label="LTI")
        axis.plot(time, values, "b", lw=0.8, label="LPV")
        axis.hlines([-limit, limit], 0.0, _END_S, "r", lw=0.8, label="threshold")
        reach = 1.2 * max(3.0 * limit, np.abs(values).max())
        axis.set(ylim=(-reach, reach), ylabel="" if flight else f"ξ{residual + 1}")
        axis.set(title="" if residual else _SCENARIOS[flight].name, xlabel="time (s)" if residual == 5 else "")
    axes[0].legend()
    return rows, figure


def _monte_carlo(rng: np.random.Generator, runs: int, pace: float, numbers: dict[str, Any]) -> tuple[list[Row], str]:
    """(52). The thresholds are chosen on one set of healthy runs and scored on another."""
    cases = [case for case in (_HEALTHY, *_MONTE_CARLO) for _ in range(runs)]
    peaks = np.zeros((6, len(cases)))
    for residuals in _fly(cases, rng, True, pace):
        np.maximum(peaks, np.abs(residuals[0]), out=peaks)
    tuning, *scored = peaks.reshape(6, -1, runs).transpose(1, 0, 2)
    chosen = np.quantile(tuning, _QUIET_SHARE, axis=1, method="higher")

    def metrics(thresholds: Array) -> dict[str, Array]:
        return {
            case.name: np.mean((peak > thresholds[:, None]) == np.isin(range(6), case.residuals)[:, None], axis=1)
            for case, peak in zip(_MONTE_CARLO, scored, strict=True)
        }

    ours, theirs = metrics(chosen), metrics(_PRINTED_THRESHOLDS)
    numbers["metrics"] = ours
    rows = [
        Row(f"Thresholds with noise and model error, from {runs} runs", _listed(_PRINTED_THRESHOLDS), _listed(chosen))
    ]
    for name, (shown, printed) in _PRINTED_METRICS.items():
        which = "each residual" if len(shown) == 6 else ", ".join(f"ξ{residual + 1}" for residual in shown)
        figures = f"{_listed(ours[name][list(shown)])} ({_listed(theirs[name][list(shown)])})"
        rows.append(Row(f"Success, {name}: {which}", printed, figures))
    header = ("Success at our thresholds", *(f"ξ{residual}" for residual in range(1, 7)))
    return rows, table(header, [(name, *(f"{share:.2f}" for share in shares)) for name, shares in ours.items()])


def _listed(values: Array) -> str:
    return ", ".join(f"{value:.2g}" for value in values)


def reproduce(quick: bool, seed: int) -> Result:
    rng, pace = np.random.default_rng([seed, 5]), 4.0 if quick else 1.0  # a quick run plays the programme faster
    numbers: dict[str, Any] = {}
    rows, figure = _scenarios(rng, pace, numbers)
    more, metrics = _monte_carlo(rng, 5 if quick else 100, pace, numbers)
    notes = (
        "Figures in brackets use the paper's thresholds. The paper's route, autopilot and turbulence are not given: "
        "ours are gentle turns and climbs at 18 to 21 m/s in light turbulence, and the residuals scale with the "
        "deflections that these need. The filter's 0.995 is taken as a discrete pole at 20 Hz. Thresholds without "
        "noise are 1.2 times the peaks of ten healthy flights. "
        "For ξ4 to ξ6 they hold only the Euler step's error, which grows with the gusts and delays the weak aileron."
        f"\n\n{metrics}"
    )
    return Result("Rotondo et al.: the LPV UIO", rows + more, notes, figure, numbers)
