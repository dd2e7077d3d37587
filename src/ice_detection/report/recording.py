"""What the page plots, gathered during a replay in memory that does not grow with the log."""

import math
from collections import defaultdict
from collections.abc import Sequence

from ice_detection.logs.survey import Survey
from ice_detection.monitor.status import Evidence, Status
from ice_detection.signals import Sample, Signal

_POINTS = 1600  # a trace is halved when it reaches this many
_LONGEST_STEP_S = 5.0  # of the ground track; across a longer gap the path is not known
_ESTIMATES = ("severity", "severity_sigma", "drag_increase", "lift_loss", "smallest_severity", "smallest_thrust_loss")
_PLOTTED = {
    Signal.AIRSPEED: "airspeed_mps",
    Signal.ALTITUDE: "altitude_m",
    Signal.TEMPERATURE: "temperature_c",
    Signal.HUMIDITY: "humidity_pct",
}


class Trace:
    """One value over time, thinned evenly. NaN is not known. With `peaks`, thinning keeps the largest value."""

    def __init__(self, peaks: bool = False) -> None:
        self.times_s: list[float] = []
        self.values: list[float] = []
        self._peaks = peaks
        self._stride = 1
        self._count = 0

    def add(self, time_s: float, value: float | None) -> None:
        value = value if value is not None and math.isfinite(value) else math.nan
        if self._count % self._stride:
            self.values[-1] = self._merged(self.values[-1], value)
        else:
            if len(self.values) == _POINTS:
                self.times_s = self.times_s[::2]
                self.values = list(map(self._merged, self.values[::2], self.values[1::2]))
                self._stride *= 2
            self.times_s.append(time_s)
            self.values.append(value)
        self._count += 1

    @property
    def known(self) -> list[float]:
        return [value for value in self.values if not math.isnan(value)]

    def _merged(self, first: float, second: float) -> float:
        return second if self._peaks and (second > first or math.isnan(first)) else first


class Recording:
    def __init__(self) -> None:
        self.traces: dict[str, Trace] = defaultdict(Trace)
        self.ratios: dict[str, Trace] = defaultdict(lambda: Trace(peaks=True))  # by method
        self.evidence: dict[str, Evidence] = {}  # each method's strongest; if it never ran, its last in the air
        self.survey = Survey()
        self._north_m = self._east_m = 0.0
        self._velocity_s = math.nan

    def add_status(self, status: Status) -> None:
        time_s, traces = status.time_s, self.traces
        for name in _ESTIMATES:
            traces[name].add(time_s, getattr(status, name) if status.state.is_monitored else None)
        traces["wind_mps"].add(time_s, math.hypot(*status.air.wind_ned_mps[:2]) if status.air else None)
        for evidence in status.evidence:
            self.ratios[evidence.method].add(time_s, evidence.test_ratio)
            best = self.evidence.setdefault(evidence.method, evidence)
            if status.airborne and (best.test_ratio is None or (evidence.test_ratio or 0.0) > best.test_ratio):
                self.evidence[evidence.method] = evidence

    def add_samples(self, samples: Sequence[Sample]) -> None:
        self.survey.add_samples(samples)
        for time_s, signal, values in samples:
            if signal in _PLOTTED:
                self.traces[_PLOTTED[signal]].add(time_s, values[0])
            elif signal is Signal.VELOCITY and math.hypot(*values) < 200.0:
                step_s, self._velocity_s = time_s - self._velocity_s, time_s
                if 0.0 < step_s < _LONGEST_STEP_S:
                    self._north_m += values[0] * step_s
                    self._east_m += values[1] * step_s
                self.traces["north_m"].add(time_s, self._north_m)
                self.traces["east_m"].add(time_s, self._east_m)
