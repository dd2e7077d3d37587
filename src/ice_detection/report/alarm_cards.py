"""A section for each alarm: when it was, why, and what the aircraft was doing."""

import numpy as np

from ice_detection.logs import Log
from ice_detection.monitor.status import State
from ice_detection.replay import Replay
from ice_detection.report import page
from ice_detection.report.explanation import departures, suspects, what_to_look_for
from ice_detection.report.flight_charts import FlightCharts
from ice_detection.report.page import Html
from ice_detection.report.plots import Plots, linked
from ice_detection.report.recording import MOST_ALARMS, Recording
from ice_detection.report.text import duration, sentence
from ice_detection.report.timeline import moment
from ice_detection.report.trace import LEAD_S, TAIL_S
from ice_detection.report.verdict import DECIDER, FINDINGS, reasons

_CONTEXT = ("throttle", "surfaces", "airspeed", "attitude", "battery")
_MORE_CONTEXT = ("altitude", "rpm", "current", "temperature", "humidity")
_SLOW_CAUSES = (State.ICING, State.ANOMALY)
_SLOW_CHANGE = "Until the alarm, the expected value partly follows a slow change, so it can jump back at the line."


def explained(result: Replay) -> list[int]:
    """The periods that get a card. An anomaly that was then given a name is told on that card."""
    states = [*(period.state for period in result.periods), State.UNAVAILABLE]
    alarms = [index for index, state in enumerate(states) if state.is_alarm]
    return [index for index in alarms if not (states[index] is State.ANOMALY and states[index + 1].is_alarm)]


def anchor(index: int) -> str:
    return f"alarm-{index}"


def cards(log: Log, result: Replay, recording: Recording, plots: Plots) -> list[Html]:
    """The first of each kind is unfolded."""
    made, seen = [], set()
    indices = explained(result)
    for index in indices[:MOST_ALARMS]:
        period = result.periods[index]
        title = page.state_label(period.state, f"{FINDINGS[period.state][0]} at {period.start_s:.0f} s")
        parts = (*_account(log, result, index), *_evidence(result, index, recording, plots))
        made.append(
            page.fold(title, _ending(result, index), *parts, is_open=period.state not in seen, card=anchor(index))
        )
        seen.add(period.state)
    if left_out := len(indices[MOST_ALARMS:]):
        made.append(page.note(f"{left_out} later alarms are only listed below. Replay with --start to see them here."))
    return made


def _ending(result: Replay, index: int) -> str:
    period, following = result.periods[index], result.periods[index + 1 : index + 2]
    then = f"then {following[0].state.value}" if following else "to the end of the replay"
    return f"for {duration(period.end_s - period.start_s)}, {then}"


def _account(log: Log, result: Replay, index: int) -> list[Html]:
    period = result.periods[index]
    text = sentence(reasons(period))
    if _began_unexplained(result, index):
        text += f" It began as an unexplained change at {result.periods[index - 1].start_s:.0f} s."
    return [page.paragraph(text), page.facts(moment(log, period.start_s).items())]


def _window(result: Replay, index: int, recording: Recording) -> tuple[float, float]:
    """It opens before the first sign of the change."""
    alarm_s, (first_s, last_s) = recording.changes_s[index], recording.span_s
    began_s = recording.changes_s[index - 1] if _began_unexplained(result, index) else alarm_s
    share = 1.0 if result.periods[index].state in _SLOW_CAUSES else 0.4
    return max(began_s - share * LEAD_S, first_s), min(alarm_s + share * TAIL_S, last_s)


def _began_unexplained(result: Replay, index: int) -> bool:
    return index > 0 and result.periods[index - 1].state is State.ANOMALY


def _evidence(result: Replay, index: int, recording: Recording, plots: Plots) -> list[Html]:
    charts, period, alarm_s = FlightCharts(recording), result.periods[index], recording.changes_s[index]
    start_s, end_s = _window(result, index, recording)
    causes = suspects(period.state, period.first_reason)
    found = departures(recording, causes, alarm_s, alarm_s + period.end_s - period.start_s)
    why = [charts.channel(departure.channel) for departure in found]
    why[1:1] = [charts.difference(departure.channel) for departure in found[:1]]
    severity = charts.severity(with_limit=False) if period.state is State.ICING else None
    deployed = [
        chart
        for chart in charts.plain("configuration")
        if any(np.nan_to_num(line.values[(chart.x > start_s) & (chart.x < end_s)]).any() for line in chart.lines)
    ]
    more = [charts.evidence(DECIDER), *charts.plain(*_MORE_CONTEXT)]
    return [
        page.paragraph("Around the alarm, which the upright line marks:" if found else ""),
        page.bullets([str(departure) for departure in found]),
        page.note(what_to_look_for(causes, found) if found else "No expected force or moment is known for this time."),
        page.note(_SLOW_CHANGE if found and period.state in _SLOW_CAUSES else ""),
        linked(
            (start_s, end_s),
            plots.place([*why, severity, *charts.plain(*_CONTEXT), *deployed]),
            page.note(charts.absent(*_CONTEXT)),
            page.fold("More", "the change test, height, motor and weather", plots.place(more)) if any(more) else "",
            mark=alarm_s,
        ),
    ]
