"""An aircraft file from clean flights: the in-flight baselines, run twice over the logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from ice_detection.aircraft.model import Aircraft, ChannelFit, Fit
from ice_detection.errors import InputError
from ice_detection.learning.advice import advise, implausible
from ice_detection.learning.baseline import Baseline, Belief
from ice_detection.learning.channels import UNITS, Array, Block
from ice_detection.learning.derivatives import Airframe, learned_aircraft, plausible_cruise_mps
from ice_detection.learning.lateral.blocks import LateralBuilder
from ice_detection.learning.longitudinal.blocks import BlockBuilder
from ice_detection.learning.longitudinal.channels import AXIAL, PITCH
from ice_detection.learning.model import Model
from ice_detection.learning.noise import allan_variance, blend, window_rows
from ice_detection.learning.prior import MODELS, generic_prior
from ice_detection.signals import Frame, Signal

MIN_FLOWN_S = 20.0


@dataclass(frozen=True)
class Trace:
    """One channel through the calibration flights, end to end. NaN where its inputs were missing."""

    channel: str
    unit: str
    time_s: Array
    measured: Array
    predicted: Array


@dataclass(frozen=True)
class Calibration:
    aircraft: Aircraft  # `aircraft.fit` holds the quality, the noise and the advice
    traces: tuple[Trace, ...]


def calibrate(
    flights: Sequence[Sequence[Frame]], airframe: Airframe | None = None, rates_hz: Mapping[Signal, float] | None = None
) -> Calibration:
    """Each flight is a run of frames in clean, wing-borne flight. Those with flaps or brakes out are passed over.

    `rates_hz` are those at which the signals were logged, for the advice.
    """
    flights = [[frame for frame in flight if frame.airspeed_mps] for flight in flights]
    if any(frame.configuration.is_clean for flight in flights for frame in flight):  # else they may be fixed
        flights = [[frame for frame in flight if frame.configuration.is_clean] for flight in flights]
    frames = [frame for flight in flights for frame in flight]
    _require(len(frames) * frames[0].dt_s if frames else 0.0)
    reference = plausible_cruise_mps(float(np.median([frame.airspeed_mps or 0.0 for frame in frames])))
    voltages = [frame.battery_v for frame in frames if frame.battery_v is not None]
    voltage = float(np.median(voltages)) if voltages else None
    along, across = BlockBuilder(reference, voltage, frames[0].dt_s), LateralBuilder(reference, frames[0].dt_s)
    logs = [[blocks for flight in flights if (blocks := _blocks(builder, flight))] for builder in (along, across)]
    flown_s = along.dt_s * sum(block.usable[AXIAL] or block.usable[PITCH] for blocks in logs[0] for block in blocks)
    _require(flown_s)

    traces: dict[str, Trace] = {}
    channels: dict[str, ChannelFit] = {}
    coefficients: dict[str, float] = {}
    usual: dict[str, float] = {}
    shapes = (1, along.dt_s), (across.steps, across.dt_s)
    for model, belief, log, shape in zip(MODELS, generic_prior(reference).beliefs, logs, shapes, strict=True):
        # The first pass measures the noise, which the second needs to weigh the data.
        noise = _run(model, belief, log, *shape)[0].noise
        fitted, measured, predicted = _run(model, belief._replace(noise=noise, noise_known=True), log, *shape)
        equations, time_s = model.equations, np.linspace(0.0, (len(measured) - 1) * shape[1] / shape[0], len(measured))
        for column, name in enumerate(equations.channels):
            traces[name] = Trace(name, UNITS[name], time_s, measured[:, column], predicted[:, column])
            channels[name] = _channel_fit(model, fitted, column, traces[name])
        terms = [block.terms[0] for blocks in log for block in blocks] or [equations.cruise]
        coefficients |= equations.named(fitted.mean)
        usual |= equations.named(np.mean(terms, axis=0))

    aircraft = learned_aircraft(coefficients, usual, reference, airframe or Airframe(), across.has_rudder, voltage)
    if slowest_mps := frames[-1].configuration.min_airspeed_mps:
        aircraft = replace(aircraft, min_airspeed_mps=min(max(slowest_mps, 3.0), 0.95 * aircraft.cruise_airspeed_mps))
    channels = {name: channels[name] for name in UNITS}
    fit = Fit(
        round(flown_s, 1),
        reference,
        channels,
        (*implausible(aircraft, coefficients, usual), *advise(frames, channels, flown_s, rates_hz or {})),
    )
    return Calibration(replace(aircraft, fit=fit), tuple(traces[name] for name in UNITS))


def _require(flown_s: float) -> None:
    if flown_s < MIN_FLOWN_S:
        raise InputError(
            f"only {flown_s:.0f} s of usable flight, and calibration needs {MIN_FLOWN_S:.0f} s or more: clear of the "
            "ground, with accelerometer, airspeed and controls. `ice-detect inspect LOG` shows what is missing; "
            "check --start and --end too"
        )


def _blocks(builder: BlockBuilder | LateralBuilder, flight: Sequence[Frame]) -> list[Block]:
    builder.restart()
    return [block for frame in flight if (block := builder.add(frame, frame.airspeed_mps))]


def _run(model: Model, belief: Belief, logs: list[list[Block]], rows: int, dt_s: float) -> tuple[Belief, Array, Array]:
    """What the flights teach, with each channel's measured and predicted values from end to end."""
    nothing = np.full((0 if logs else 1, len(model.equations.channels)), np.nan)
    learned, measured, predicted, residuals = belief, [nothing], [nothing], []
    for blocks in logs:
        baseline = Baseline(model, belief, rows, dt_s)
        residual = []
        for block in blocks:
            baseline.update(block)
            measured.append(np.where(block.usable, block.measured, np.nan))
            predicted.append(np.where(block.usable, baseline.healthy, np.nan))
            residual.append(baseline.residual)
        residuals.append(np.vstack(residual))
        learned = baseline.belief()
        belief = baseline.tomorrow()._replace(noise=belief.noise, noise_known=belief.noise_known)
    noise = [
        _noise([each[:, column] for each in residuals], belief.noise[:, column], dt_s / rows)
        for column in range(nothing.shape[1])
    ]
    return learned._replace(noise=np.transpose(noise)), np.vstack(measured), np.vstack(predicted)


def _noise(flights: list[Array], expected: Array, step_s: float) -> Array:
    """That of the median flight: a rough one is found to be so while it is flown."""
    measured = []
    for rows in window_rows(step_s):
        found = [each for flight in flights if (each := allan_variance(flight[np.isfinite(flight)], rows))[1]]
        measured.append((median(variance for variance, _ in found) if found else 0.0, sum(count for _, count in found)))
    return np.sqrt(blend(measured, (expected**2).tolist(), False))


def _channel_fit(model: Model, belief: Belief, column: int, trace: Trace) -> ChannelFit:
    own, seen = np.flatnonzero(model.equations.membership[column]), np.isfinite(trace.measured)
    variance = float(np.var(trace.measured[seen])) if seen.any() else 0.0
    error = float(np.mean((trace.measured - trace.predicted)[seen] ** 2)) if seen.any() else 0.0
    return ChannelFit(
        tuple(model.equations.terms[index].name for index in own),
        _rounded(belief.mean[own]),
        tuple(_rounded(row) for row in belief.covariance[np.ix_(own, own)]),
        _rounded(np.append(belief.noise[:, column], error**0.5)),
        round(max(1.0 - error / variance, 0.0), 4) if variance else 0.0,
    )


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.7g}") for value in values)
