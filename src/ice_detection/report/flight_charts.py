"""The charts of a replay's page. One with nothing to show is None."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ice_detection.learning.channels import UNITS
from ice_detection.report.page import ACCENT, INK, LIMIT
from ice_detection.report.plots import Chart, Line
from ice_detection.report.quality import METHOD_TITLES
from ice_detection.report.recording import Recording
from ice_detection.report.trace import Trace
from ice_detection.report.verdict import EXTREME_ICE, HEAVY_ICE

_PALETTE = (INK, LIMIT, ACCENT, "#009e73", "#cc79a7")
_DEGREES = math.degrees(1.0)
_SMOOTHING_S = 3.0
_CHANNEL_TITLES = {
    "axial": "Force along the fuselage",
    "pitch": "Pitch balance",
    "lift": "Angle of attack",
    "airspeed": "Pitot against ground speed",
    "roll": "Roll balance",
    "yaw": "Yaw balance",
    "slip": "Sideslip",
}


class _Plain(NamedTuple):
    title: str
    unit: str
    labels: Mapping[str, str]  # by trace
    scale: float = 1.0
    least_span: float = 0.0
    include: tuple[float, ...] = ()


def _named(*names: str) -> dict[str, str]:
    return {name: name.removesuffix("_rad").replace("_", " ") for name in names}


_PLAIN = {
    "throttle": _Plain("Throttle", "%", {"throttle": ""}, 100.0, 20.0),
    "surfaces": _Plain("Surface commands", "%", _named("elevator", "aileron", "rudder"), 100.0, 10.0),
    "airspeed": _Plain("Indicated airspeed", "m/s", {"airspeed_mps": ""}, least_span=4.0),
    "attitude": _Plain("Attitude", "°", _named("roll_rad", "pitch_rad"), _DEGREES, 10.0),
    "battery": _Plain("Battery", "V", {"battery_v": ""}, least_span=1.0),
    "current": _Plain("Current", "A", {"battery_a": ""}, least_span=1.0, include=(0.0,)),
    "rpm": _Plain("Motor speed", "thousand rpm", {"rpm": ""}, 1e-3, 0.5),
    "altitude": _Plain("Altitude", "m", {"altitude_m": ""}, least_span=10.0),
    "configuration": _Plain("Configuration", "%", _named("flaps", "brakes", "gear", "lift_motors", "tilt"), 100.0),
    "temperature": _Plain("Air temperature", "°C", {"temperature_c": ""}, least_span=4.0, include=(0.0,)),
    "humidity": _Plain("Relative humidity", "%", {"humidity_pct": ""}, include=(70.0, 100.0)),
    "wind": _Plain("Estimated wind", "m/s", {"wind_mps": ""}, least_span=2.0, include=(0.0,)),
    "drag_and_lift": _Plain("Against clean", "%", _named("drag_increase", "lift_loss"), 100.0, include=(0.0, 20.0)),
}


def channel_title(channel: str) -> str:
    return _CHANNEL_TITLES.get(channel, channel.replace("_", " ").capitalize())


def channel_unit(channel: str) -> str:
    return UNITS.get(channel, "")


class FlightCharts:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._traces = recording.traces

    def plain(self, *names: str) -> list[Chart]:
        """Of those in `_PLAIN`. A line that never moves is left out, and `absent` tells of it."""
        charts = []
        for plain in map(_PLAIN.__getitem__, names):
            traces = {name: self._traces[name] for name in plain.labels if self._varies(name)}
            if traces:
                x = _axis(*traces.values())
                lines = [
                    Line(label, plain.scale * traces[name].at(x), colour)
                    for (name, label), colour in zip(plain.labels.items(), _PALETTE, strict=False)
                    if name in traces
                ]
                charts.append(Chart(plain.title, plain.unit, x, lines, plain.include, plain.least_span))
        return charts

    def absent(self, *names: str) -> str:
        """What `plain` leaves out."""
        missing, steady = [], []
        for plain in map(_PLAIN.__getitem__, names):
            for name, label in plain.labels.items():
                label, trace = label or plain.title.lower(), self._traces[name]
                if not trace:
                    missing.append(label)
                elif not self._varies(name):
                    steady.append(f"{label} at {plain.scale * trace.values[0]:.3g} {plain.unit}")
        parts = (("Not in this log", missing), ("Constant throughout", steady))
        return " ".join(f"{title}: {', '.join(items)}." for title, items in parts if items)

    def severity(self, with_limit: bool) -> Chart | None:
        severity, smallest = self._traces["severity"], self._traces["smallest_severity"]
        if not severity:
            return None
        x = _axis(severity)
        lines = [Line("estimate ± 2σ", severity.at(x), ACCENT, band=2.0 * self._traces["severity_sigma"].at(x))]
        if with_limit and smallest:
            lines.append(Line("least that would show", smallest.at(x), LIMIT, "dashed"))
        ceiling = max(1.3 * float(severity.values.max()), 1.3 * EXTREME_ICE)
        return Chart("Severity", "", x, lines, (0.0, HEAVY_ICE), ceiling=ceiling, tall=True)

    def channel(self, name: str) -> Chart:
        measured, expected, sigma = (self._traces[f"{name}_{part}"] for part in ("measured", "expected", "sigma"))
        x = _axis(measured)
        band = 2.0 * sigma.at(x) if sigma else None
        lines = [
            Line("measured", measured.at(x)),
            Line("expected" + " ± 2σ" * bool(sigma), expected.at(x), ACCENT, band=band),
        ]
        return Chart(channel_title(name), channel_unit(name), x, lines, tall=True)

    def difference(self, name: str) -> Chart:
        """A lasting offset is plain here, even where manoeuvres and noise hide it in the channel's own chart."""
        measured, expected = (self._traces[f"{name}_{part}"] for part in ("measured", "expected"))
        x = _axis(measured)
        difference = measured.at(x) - expected.at(x)
        known = np.isfinite(difference)
        first = np.searchsorted(x, x - _SMOOTHING_S)  # trailing, so that nothing shows before it happened
        sums, counts = (np.cumsum(np.insert(part, 0, 0.0)) for part in (np.where(known, difference, 0.0), 1.0 * known))
        mean = np.where(known, (sums[1:] - sums[first]) / np.maximum(counts[1:] - counts[first], 1.0), np.nan)
        lines = [Line("each reading", difference, "#b4bcc5"), Line(f"{_SMOOTHING_S:g} s mean", mean, LIMIT)]
        return Chart(f"{channel_title(name)}: measured − expected", channel_unit(name), x, lines, (0.0,), rule=0.0)

    def evidence(self, method: str) -> Chart | None:
        trace = self._recording.ratios[method]
        if not trace:
            return None
        x = _axis(trace)
        title = METHOD_TITLES.get(method, method)
        return Chart(title, "× threshold", x, [Line("", trace.at(x))], (0.0, 1.5), rule=1.0, ceiling=4.0)

    def _varies(self, name: str) -> bool:
        return bool(self._traces[name]) and float(np.ptp(self._traces[name].values)) > 1e-9


def _axis(*traces: Trace) -> np.ndarray:
    return np.unique(np.concatenate([times_s for trace in traces for times_s in (trace.times_s, trace.gaps_s())]))
