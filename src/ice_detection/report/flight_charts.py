"""The figures of a replay's page."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ice_detection.monitor.status import State
from ice_detection.replay import Event
from ice_detection.report import charts
from ice_detection.report.page import COLOURS, Html
from ice_detection.report.quality import METHOD_TITLES
from ice_detection.report.recording import Recording, Trace

_CONDITIONS = {
    "temperature_c": "Air temperature, °C",
    "humidity_pct": "Relative humidity, %",
    "wind_mps": "Wind, m/s (estimated)",
    "airspeed_mps": "Indicated airspeed, m/s",
    "altitude_m": "Altitude, m",
}
_ALWAYS_SHOWN = {"drag_increase": (0, 20), "lift_loss": (0, 20), "temperature_c": (0,), "humidity_pct": (70, 100)}


class FlightCharts:
    """All share one time axis, and shade the alarms. A figure without data is empty."""

    def __init__(self, events: Sequence[Event], recording: Recording) -> None:
        self._recording = recording
        self._events = events
        start_s = recording.survey.start_s
        self._span_s = (start_s, max(recording.survey.end_s, start_s + 1.0))
        ends_s = [*(event.time_s for event in events[1:]), self._span_s[1]]
        self._stretches: dict[State, list[tuple[float, float]]] = {}  # start and length
        for event, end_s in zip(events, ends_s, strict=False):
            self._stretches.setdefault(event.state, []).append((event.time_s, max(end_s - event.time_s, 0.0)))

    def timeline(self) -> Html:
        (panel,) = charts.panels([""], 0.4)
        panel.set(xlim=self._span_s, ylim=(0, 1), yticks=[])
        panel.grid(False)
        for state, stretches in self._stretches.items():
            # The edge keeps a brief state visible in a long log.
            panel.broken_barh(stretches, (0, 1), color=COLOURS[state], linewidth=0.8, zorder=1 + state.is_alarm)
        charts.legend(panel, [Patch(color=COLOURS[state], label=state.value) for state in self._stretches])
        return charts.svg(panel, "The state over time")

    def severity(self) -> Html:
        traces = self._recording.traces
        if not traces["severity"].known:
            return Html()
        (panel,) = self._panels(["Severity η"], 1.9)
        times, severity = _line(traces["severity"])
        band = 2.0 * _line(traces["severity_sigma"])[1]
        panel.plot(times, severity, color=charts.ACCENT, label="estimate")
        panel.fill_between(times, severity - band, severity + band, color=charts.ACCENT, alpha=0.2, lw=0, label="± 2σ")
        panel.plot(*_line(traces["smallest_severity"]), color=charts.LIMIT, ls="--", label="smallest that would show")
        panel.set_ylim(min(-0.03, 1.15 * np.nanmin(severity)), max(0.22, 1.15 * np.nanmax(severity)))
        charts.legend(panel)
        return charts.svg(panel, "Severity over time")

    def drag_and_lift(self) -> Html:
        titles = {"drag_increase": "Drag increase, % of clean", "lift_loss": "Lift loss, % of clean"}
        return self._plain(titles, "Drag and lift over time", scale=100.0)

    def conditions(self) -> Html:
        return self._plain(_CONDITIONS, "Weather and flight over time")

    def evidence(self) -> Html:
        ratios = {method: trace for method, trace in self._recording.ratios.items() if trace.known}
        if not ratios:
            return Html()
        panels = self._panels([METHOD_TITLES.get(method, method) for method in ratios], 0.85)
        for panel, trace in zip(panels, ratios.values(), strict=True):
            panel.plot(*_line(trace), color=charts.INK, label="evidence")
            panel.axhline(1.0, color=charts.LIMIT, ls="--", label="threshold")
            top = max(1.5, 1.2 * max(trace.known))
            if top > 5.0:  # so that the threshold does not sink into the axis
                panel.set_yscale("symlog", linthresh=1.0, linscale=0.5 * np.log10(top) + 0.2)
                ticks = [0, 1, max(5, 10 ** int(np.log10(top)))]
                panel.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
            panel.set_ylim(0.0, top)
        charts.legend(panels[0])
        return charts.svg(panels[0], "Each method's evidence over time")

    def track(self) -> Html:
        north, east = (self._recording.traces[name] for name in ("north_m", "east_m"))
        if len(north.values) < 2 or not self._events:
            return Html()
        points = np.column_stack((east.values, north.values))
        latest = np.searchsorted([event.time_s for event in self._events], north.times_s, side="right") - 1
        states = [self._events[max(index, 0)].state for index in latest]
        turns = [0, *(index for index in range(1, len(states)) if states[index] is not states[index - 1]), len(states)]
        runs = [(points[start : end + 1], COLOURS[states[start]]) for start, end in pairwise(turns)]
        panel = Figure(figsize=(charts.WIDTH_IN, 4.6), layout="constrained").subplots()
        panel.add_collection(LineCollection([run for run, _ in runs], colors=[colour for _, colour in runs], lw=2))
        ends = [
            *panel.plot(*points[0], "o", color=charts.INK, markerfacecolor="white", label="start"),
            *panel.plot(*points[-1], "s", color=charts.INK, label="end"),
        ]
        panel.set(xlabel="east, m", ylabel="north, m")
        panel.set_aspect("equal", adjustable="datalim")
        panel.autoscale()
        charts.legend(panel, [*(Patch(color=COLOURS[s], label=s.value) for s in dict.fromkeys(states)), *ends])
        return charts.svg(panel, "The ground track, coloured by state")

    def _plain(self, titles: dict[str, str], description: str, scale: float = 1.0) -> Html:
        names = [name for name in titles if self._recording.traces[name].known]
        if not names:
            return Html()
        panels = self._panels([titles[name] for name in names], 0.95)
        for panel, name in zip(panels, names, strict=True):
            times, values = _line(self._recording.traces[name])
            # One wild reading must not flatten the plot, nor a flat one magnify its noise.
            low, high = scale * np.nanpercentile(values, (0.3, 99.7), method="nearest")
            included = _ALWAYS_SHOWN.get(name, ())
            low, high = min((low, *included)), max((high, *included))
            margin = max(0.12 * (high - low), 0.5)
            panel.set_ylim(low - margin, high + margin)
            panel.plot(times, scale * values, color=charts.INK)
        return charts.svg(panels[0], description)

    def _panels(self, titles: Sequence[str], height_in: float) -> list[Any]:
        panels = charts.panels(titles, height_in)
        for panel in panels:
            for state, stretches in self._stretches.items():
                if state.is_alarm:
                    across = panel.get_xaxis_transform()
                    panel.broken_barh(stretches, (0, 1), transform=across, color=COLOURS[state], alpha=0.1, lw=0)
            panel.set_xlim(self._span_s)
        return panels


def _line(trace: Trace) -> tuple[np.ndarray, np.ndarray]:
    return charts.with_breaks(trace.times_s, trace.values)
