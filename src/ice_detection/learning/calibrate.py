"""An aircraft file from clean flights: the in-flight baseline, run twice over the logs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ice_detection.aircraft.model import Aircraft, ChannelFit, Fit
from ice_detection.errors import InputError
from ice_detection.learning.advice import advise
from ice_detection.learning.baseline import COEFFICIENTS, Baseline
from ice_detection.learning.blocks import Block, BlockBuilder
from ice_detection.learning.channels import AXIAL, CHANNELS, PITCH, TERM_CHANNEL, TERMS, UNITS, Array
from ice_detection.learning.derivatives import Airframe
from ice_detection.learning.prior import Prior, generic_prior
from ice_detection.signals import Frame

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


def calibrate(flights: Sequence[Sequence[Frame]], airframe: Airframe | None = None) -> Calibration:
    """Each flight is a run of frames in clean, wing-borne flight."""
    frames = [frame for flight in flights for frame in flight if frame.airspeed_mps is not None]
    _require(len(frames) * frames[0].dt_s if frames else 0.0)
    reference = float(np.clip(np.median([frame.airspeed_mps or 0.0 for frame in frames]), 5.0, 100.0))
    voltages = [frame.battery_v for frame in frames if frame.battery_v is not None]
    voltage = float(np.median(voltages)) if voltages else None
    builders = [BlockBuilder(reference, voltage, frames[0].dt_s) for _ in flights]
    logs = [list(_blocks(builder, flight)) for builder, flight in zip(builders, flights, strict=True)]
    logs = [blocks for blocks in logs if blocks]
    dt_s = builders[0].dt_s
    usable = np.array([block.usable for blocks in logs for block in blocks], dtype=bool).reshape(-1, len(CHANNELS))
    flown_s = dt_s * np.count_nonzero(usable[:, AXIAL] | usable[:, PITCH])
    _require(flown_s)

    # The first pass measures the noise, which the second needs to weigh the data.
    prior = generic_prior(reference)
    _, _, noise = _run(prior, logs, dt_s)
    baseline, predicted, noise = _run(replace(prior, noise=noise[:3]), logs, dt_s)

    measured = np.where(usable, [block.measured for blocks in logs for block in blocks], np.nan)
    predicted = np.where(usable, predicted, np.nan)
    time_s: Array = np.linspace(0.0, dt_s * (len(measured) - 1), len(measured))
    traces = [Trace(name, UNITS[i], time_s, measured[:, i], predicted[:, i]) for i, name in enumerate(CHANNELS)]
    channels = {trace.channel: _channel_fit(baseline, i, trace, noise[:, i]) for i, trace in enumerate(traces)}
    baseline.envelope.typical = np.mean([block.terms for blocks in logs for block in blocks], axis=0)
    aircraft = baseline.aircraft(airframe or Airframe(), any(builder.has_rudder for builder in builders), voltage)
    fit = Fit(round(flown_s, 1), reference, channels, advise(frames, channels, flown_s))
    return Calibration(replace(aircraft, fit=fit), tuple(traces))


def _require(flown_s: float) -> None:
    if flown_s < MIN_FLOWN_S:
        raise InputError(
            f"only {flown_s:.0f} s of usable flight, and calibration needs {MIN_FLOWN_S:.0f} s or more: clear of the "
            "ground, with accelerometer, airspeed and controls. `ice-detect inspect LOG` shows what is missing; "
            "check --start and --end too"
        )


def _blocks(builder: BlockBuilder, flight: Sequence[Frame]) -> Iterator[Block]:
    for frame in flight:
        if block := builder.add(frame, frame.airspeed_mps):
            yield block


def _run(prior: Prior, logs: list[list[Block]], dt_s: float) -> tuple[Baseline, Array, Array]:
    baseline = Baseline(prior, None, dt_s)
    predicted, variances = [], []
    for number, blocks in enumerate(logs):
        if number:
            baseline.new_flight()
        for block in blocks:
            baseline.update(block)
            baseline.relearn_signatures()
            predicted.append(baseline.predicted)
            variances.append(baseline.noise.deviations**2)
    settled = variances[min(len(variances) // 2, round(60.0 / dt_s)) :]
    noise = np.sqrt(np.mean(settled, axis=0))
    noise[3] = baseline.noise.deviations[3]  # the first turns only taught the model
    return baseline, np.array(predicted), noise


def _channel_fit(baseline: Baseline, channel: int, trace: Trace, noise: Array) -> ChannelFit:
    own = np.flatnonzero(channel == TERM_CHANNEL)
    seen = np.isfinite(trace.measured)
    variance = float(np.var(trace.measured[seen])) if seen.any() else 0.0
    explained = 1.0 - float(np.mean((trace.measured - trace.predicted)[seen] ** 2)) / variance if variance else 0.0
    return ChannelFit(
        tuple(TERMS[index].name for index in own),
        _rounded(baseline.x[COEFFICIENTS][own]),
        tuple(_rounded(row) for row in baseline.covariance[np.ix_(own, own)]),
        _rounded(noise),
        round(max(explained, 0.0), 4),
    )


def _rounded(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.7g}") for value in values)
