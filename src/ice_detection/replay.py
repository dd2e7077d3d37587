"""Runs a log through the monitor, and sums up what it said."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

from ice_detection.aircraft.model import Aircraft
from ice_detection.logs import Log
from ice_detection.logs.needs import require_essentials
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import InputHealth, State, Status
from ice_detection.signals import Sample

_LONGEST_STEP_S = 2.0  # between verdicts; more is a gap in the log, in which nothing was checked
_SAME_FLIGHT_S = 20.0  # a shorter break is a dropout or a touch-and-go
_NO_DIGITS = str.maketrans("", "", "0123456789")


class Event(NamedTuple):
    time_s: float
    state: State
    reason: str


@dataclass
class Flight:
    start_s: float
    end_s: float
    airborne_s: float = 0.0
    monitored_s: float = 0.0
    max_severity: float = 0.0
    alarms: list[State] = field(default_factory=list)  # each once, in order of appearance

    @property
    def outcome(self) -> str:
        return ", ".join(state.value for state in self.alarms) or ("clean" if self.monitored_s else "not checked")


@dataclass
class Replay:
    """What the monitor said about one log. Its size does not grow with the length of a quiet flight."""

    events: list[Event] = field(default_factory=list)
    flights: list[Flight] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inputs: tuple[InputHealth, ...] = ()
    smallest_severity: float | None = None  # the least ice that would usually have shown; None if none would
    unchecked_state: State = State.UNAVAILABLE  # the commonest while nothing was checked, and its reason
    unchecked_reason: str = ""

    @property
    def airborne_s(self) -> float:
        return sum((flight.airborne_s for flight in self.flights), 0.0)

    @property
    def monitored_s(self) -> float:
        return sum((flight.monitored_s for flight in self.flights), 0.0)

    @property
    def max_severity(self) -> float:
        return max((flight.max_severity for flight in self.flights), default=0.0)

    @property
    def alarms(self) -> list[Event]:
        return [event for event in self.events if event.state.is_alarm]


def replay(
    log: Log,
    aircraft: Aircraft | None = None,
    config: MonitorConfig | None = None,
    on_status: Sequence[Callable[[Status], None]] = (),
    on_samples: Sequence[Callable[[list[Sample]], None]] = (),
) -> Replay:
    """The callbacks see every verdict, and every sample in batches."""
    result = Replay()
    monitor = Monitor(aircraft, config)
    idle = _Idle()
    smallest: Counter[float] = Counter()
    previous: Status | None = None
    for batch in log.batches():
        for watch in on_samples:
            watch(batch)
        for status in _statuses(monitor, batch, log.phase_s):
            _tally(result, previous, status)
            if not status.state.is_monitored:
                idle.add(status)
            elif status.smallest_severity is not None:
                smallest[round(min(status.smallest_severity, 10.0), 3)] += 1
            previous = status
            for tell in on_status:
                tell(status)
    require_essentials(log)
    result.warnings = list(log.warnings)
    result.inputs = monitor.input_health()
    result.unchecked_state, result.unchecked_reason = idle.commonest()
    result.smallest_severity = _median(smallest)
    return result


def _statuses(monitor: Monitor, batch: list[Sample], phase_s: float) -> Iterable[Status]:
    """The monitor's frames fall on round stamps, so it gets the phase that it had in flight, and the same frames."""
    if not phase_s:
        return filter(None, map(monitor.update, batch))
    shifted = (Sample(time_s + phase_s, signal, values) for time_s, signal, values in batch)
    return (replace(status, time_s=status.time_s - phase_s) for status in filter(None, map(monitor.update, shifted)))


def _median(counts: Counter[float]) -> float | None:
    values = sorted(counts)
    return values[bisect_left(list(accumulate(counts[v] for v in values)), counts.total() / 2)] if values else None


class _Idle:
    """Why the monitor was not checking. Time in the air outweighs any on the ground."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[bool, str]] = Counter()
        self._latest: dict[tuple[bool, str], Status] = {}

    def add(self, status: Status) -> None:
        key = (status.airborne, status.reason.translate(_NO_DIGITS))
        self._counts[key] += 1
        self._latest[key] = status

    def commonest(self) -> tuple[State, str]:
        if not self._counts:
            return State.UNAVAILABLE, "the log is too short for a verdict"
        status = self._latest[max(self._counts, key=lambda key: (key[0], self._counts[key]))]
        return status.state, status.reason


def _tally(result: Replay, previous: Status | None, status: Status) -> None:
    if previous is None or status.state is not previous.state:
        result.events.append(Event(status.time_s, status.state, status.reason))
    if not status.airborne:
        return
    if not result.flights or not 0.0 <= status.time_s - result.flights[-1].end_s <= _SAME_FLIGHT_S:
        result.flights.append(Flight(status.time_s, status.time_s))
    flight = result.flights[-1]
    step_s = status.time_s - flight.end_s
    flight.end_s = status.time_s
    if previous is not None and previous.airborne:
        flight.airborne_s += step_s
        if previous.state.is_monitored and step_s <= _LONGEST_STEP_S:
            flight.monitored_s += step_s
    if status.state.is_monitored and status.severity is not None:
        flight.max_severity = max(flight.max_severity, status.severity)
    if status.state.is_alarm and status.state not in flight.alarms:
        flight.alarms.append(status.state)
