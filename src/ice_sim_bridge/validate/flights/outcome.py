"""What the monitor's verdicts on a recorded flight amount to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ice_detection.monitor.status import State, Status
from ice_sim_bridge.validate.restarts import restart_error

_LONGEST_STEP_S = 2.0


@dataclass
class Outcome:
    """Of the scored part of one flight. Times in the air are those before the onset."""

    false_alarms: list[tuple[float, State]] = field(default_factory=list)
    airborne_s: float = 0.0
    checked_s: float = 0.0
    delay_s: float | None = None  # from the onset to the right name
    wrong: tuple[float, State] | None = None  # the first wrong name, with its time since the onset
    anomaly: bool = False
    smallest_severities: list[float] = field(default_factory=list)
    error: str = ""  # the first restart of the checks

    @property
    def right(self) -> bool:
        return self.delay_s is not None and self.wrong is None and not self.error

    def add(self, later: "Outcome") -> None:
        self.false_alarms += later.false_alarms
        self.airborne_s += later.airborne_s
        self.checked_s += later.checked_s
        self.delay_s, self.wrong, self.anomaly = later.delay_s, later.wrong, later.anomaly
        self.smallest_severities += later.smallest_severities
        self.error = self.error or later.error


def judge(
    statuses: Iterable[Status],
    cause: State = State.CLEAN,
    onset_s: float = math.inf,
    span_s: tuple[float, float] = (-math.inf, math.inf),
    first_name_only: bool = False,
) -> Outcome:
    """An alarm that stands as `span_s` opens counts. `anomaly` is an alarm, but no name."""
    outcome, previous = Outcome(), None
    for status in statuses:
        if status.time_s < span_s[0]:
            continue
        if status.time_s >= span_s[1]:
            break
        outcome.error = outcome.error or restart_error(status)
        if status.time_s < onset_s:
            _before_onset(outcome, previous, status)
        elif status.state is State.ANOMALY:
            outcome.anomaly = True
        elif status.state.is_alarm:
            for name in (status.state, *status.causes):
                if name is cause and outcome.delay_s is None:
                    outcome.delay_s = status.time_s - onset_s
                elif name not in (cause, State.ANOMALY):
                    outcome.wrong = outcome.wrong or (status.time_s - onset_s, name)
            if first_name_only:
                break
        previous = status
    return outcome


def _before_onset(outcome: Outcome, previous: Status | None, status: Status) -> None:
    if status.state.is_alarm and not (previous and previous.state.is_alarm):
        outcome.false_alarms.append((status.time_s, status.state))
    if previous and previous.airborne:
        step_s = max(status.time_s - previous.time_s, 0.0)
        outcome.airborne_s += step_s
        outcome.checked_s += step_s * (previous.state.is_monitored and step_s <= _LONGEST_STEP_S)
    if status.airborne and status.smallest_severity is not None:
        outcome.smallest_severities.append(status.smallest_severity)
