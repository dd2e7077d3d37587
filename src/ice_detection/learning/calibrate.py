"""An aircraft file from clean flights: the in-flight baselines, run twice over the logs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.model import Aircraft, ChannelFit, Fit
from ice_detection.errors import InputError
from ice_detection.learning.advice import advise
from ice_detection.learning.channels import CHANNELS, UNITS, Array, Equations
from ice_detection.learning.derivatives import Airframe
from ice_detection.learning.filter import EffectFilter
from ice_detection.learning.lateral.blocks import LateralBlock
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.learner import Learner
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.drift import drift_variances
from ice_detection.learning.longitudinal.noise import with_drift
from ice_detection.learning.prior import generic_prior
from ice_detection.signals import Frame

MIN_FLOWN_S = 20.0
_WINDOWS_S = (0.3, 3.0, 24.0)
_TURN_RADPS = 0.15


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


class _Pass(NamedTuple):
    predicted: Array  # a row for each longitudinal block
    noise: Array
    lateral_residual: Array  # a row for each lateral row


def calibrate(flights: Sequence[Sequence[Frame]], airframe: Airframe | None = None) -> Calibration:
    """Each flight is a run of frames in clean, wing-borne flight."""
    frames = [frame for flight in flights for frame in flight if frame.airspeed_mps is not None]
    _require(len(frames) * frames[0].dt_s if frames else 0.0)
    reference = float(np.clip(np.median([frame.airspeed_mps or 0.0 for frame in frames]), 5.0, 100.0))
    voltages = [frame.battery_v for frame in frames if frame.battery_v is not None]
    voltage = float(np.median(voltages)) if voltages else None
    prior = generic_prior(reference)
    first = Learner(prior, None, frames[0].dt_s, voltage)
    logs = [blocks for flight in flights if (blocks := _blocks(first, flight))]
    along = [block for blocks in logs for block in blocks if isinstance(block, Block)]
    across = [block.rows for blocks in logs for block in blocks if isinstance(block, LateralBlock)]
    flown_s = first.blocks.dt_s * sum(block.usable[AXIAL] or block.usable[PITCH] for block in along)
    _require(flown_s)

    # The first pass measures the noise, which the second needs to weigh the data.
    noise = _run(first, logs).noise
    flown = [[block for block in blocks if isinstance(block, Block)] for blocks in logs]
    drifts = drift_variances(flown, first.longitudinal.x, noise[1])
    prior = replace(prior, noise=with_drift(noise, drifts)[:3])
    learner = Learner(prior, None, frames[0].dt_s, voltage, first.lateral.noise)
    learner.lateral_blocks = first.lateral_blocks
    result = _run(learner, logs)

    usable = np.array([block.usable for block in along], dtype=bool)
    measured = np.where(usable, [block.measured for block in along], np.nan)
    traces = _traces(LONGITUDINAL, learner.blocks.dt_s, measured, np.where(usable, result.predicted, np.nan))
    channels = _channel_fits(LONGITUDINAL, learner.longitudinal, traces, with_drift(result.noise, drifts))
    learner.longitudinal.typical = np.mean([block.terms for block in along], axis=0)

    rows = np.vstack(across) if across else np.full((2, len(LATERAL) + len(LATERAL.channels)), np.nan)
    measured = rows[:, len(LATERAL) :]
    residual = result.lateral_residual if across else measured
    step_s = learner.lateral_blocks.dt_s / learner.lateral_blocks.steps
    lateral_traces = _traces(LATERAL, step_s, measured, measured - residual)
    channels |= _channel_fits(LATERAL, learner.lateral, lateral_traces, _lateral_noise(residual, rows, step_s))

    channels = {name: channels[name] for name in CHANNELS}
    fit = Fit(round(flown_s, 1), reference, channels, advise(frames, channels, flown_s))
    traces = sorted(traces + lateral_traces, key=lambda trace: CHANNELS.index(trace.channel))
    return Calibration(replace(learner.aircraft(airframe or Airframe()), fit=fit), tuple(traces))


def _require(flown_s: float) -> None:
    if flown_s < MIN_FLOWN_S:
        raise InputError(
            f"only {flown_s:.0f} s of usable flight, and calibration needs {MIN_FLOWN_S:.0f} s or more: clear of the "
            "ground, with accelerometer, airspeed and controls. `ice-detect inspect LOG` shows what is missing; "
            "check --start and --end too"
        )


def _blocks(learner: Learner, flight: Sequence[Frame]) -> list[Block | LateralBlock]:
    builders = learner.blocks, learner.lateral_blocks
    for builder in builders:
        builder.restart()
    return [block for frame in flight for builder in builders if (block := builder.add(frame, frame.airspeed_mps))]


def _run(learner: Learner, logs: list[list[Block | LateralBlock]]) -> _Pass:
    baseline = learner.longitudinal
    predicted, variances, residuals = [], [], [np.zeros((len(LATERAL.channels), 0))]
    for number, blocks in enumerate(logs):
        if number:
            learner.new_flight()
        for block in blocks:
            if isinstance(block, LateralBlock):
                learner.lateral.update(block, baseline.noise.model_error)
                residuals.append(learner.lateral.residual)
                continue
            baseline.update(block)
            learner.relearn()
            predicted.append(baseline.predicted)
            variances.append(baseline.noise.deviations**2)
    settled = variances[min(len(variances) // 2, round(60.0 / baseline.dt_s)) :]
    noise = np.sqrt(np.mean(settled, axis=0))
    noise[3] = baseline.noise.deviations[3]  # the first turns only taught the model
    return _Pass(np.array(predicted), noise, np.hstack(residuals).T)


def _steps(values: Array, count: int) -> Array:
    """The change from the mean of `count` rows to that of the next, starting at every row."""
    sums = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
    return np.asarray((sums[2 * count :] - 2.0 * sums[count:-count] + sums[: -2 * count]) / count)


def _lateral_noise(residual: Array, rows: Array, step_s: float) -> Array:
    """The same four figures as the other channels have. They are for the reader: each flight measures its own."""
    residual = np.nan_to_num(residual)
    deviations = []
    for window_s in _WINDOWS_S:
        steps = _steps(residual, min(max(round(window_s / step_s), 1), len(residual) // 2))
        deviations.append(np.sqrt(0.5 * np.mean(steps**2, axis=0)))
    turning = residual[np.abs(rows[:, LATERAL.index["yaw.r"]]) > _TURN_RADPS]
    return np.array([*deviations, np.sqrt((turning**2).sum(axis=0) / max(len(turning), 1))])


def _traces(equations: Equations, dt_s: float, measured: Array, predicted: Array) -> list[Trace]:
    time_s: Array = np.linspace(0.0, dt_s * (len(measured) - 1), len(measured))
    return [
        Trace(name, UNITS[CHANNELS.index(name)], time_s, measured[:, index], predicted[:, index])
        for index, name in enumerate(equations.channels)
    ]


def _channel_fits(
    equations: Equations, baseline: EffectFilter, traces: list[Trace], noise: Array
) -> dict[str, ChannelFit]:
    fits = {}
    for trace, members, deviations in zip(traces, equations.membership, noise.T, strict=True):
        own, seen = np.flatnonzero(members), np.isfinite(trace.measured)
        variance = float(np.var(trace.measured[seen])) if seen.any() else 0.0
        explained = 1.0 - float(np.mean((trace.measured - trace.predicted)[seen] ** 2)) / variance if variance else 0.0
        fits[trace.channel] = ChannelFit(
            tuple(equations.terms[index].name for index in own),
            _rounded(baseline.x[own]),
            tuple(_rounded(row) for row in baseline.covariance[np.ix_(own, own)]),
            _rounded(deviations),
            round(max(explained, 0.0), 4),
        )
    return fits


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.7g}") for value in values)
