"""`replay --report`: one flight log as one page."""

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.logs import Log
from ice_detection.replay import Replay
from ice_detection.report import alarm_cards, page, quality, timeline
from ice_detection.report.flight_charts import FlightCharts
from ice_detection.report.page import Html, tag
from ice_detection.report.plots import Plots, linked
from ice_detection.report.recording import MOST_ALARMS, Recording
from ice_detection.report.text import duration
from ice_detection.report.track import track
from ice_detection.report.verdict import DECIDER, EXTREME_ICE, HEAVY_ICE, found_ice, reasons, verdict, was_blind

LIMITS_NOTE = "Ice detection is validated in simulation only, and nothing here is certified."

_MOST_EVENTS = 200
_FLIGHT = ("throttle", "surfaces", "airspeed", "attitude", "altitude", "battery", "current", "rpm")
_WEATHER = ("temperature", "humidity")


def render(log: Log, aircraft: Aircraft | None, result: Replay, recording: Recording, index: str = "") -> str:
    """`index` is the address of the page that lists this flight among others."""
    found = verdict(result)
    model = "model learned in flight" if aircraft is None else f"aircraft file “{aircraft.name}”"
    utc = log.utc(recording.span_s[0])
    subject = " · ".join(
        filter(None, (log.path.name, log.format.name, f"{utc:%Y-%m-%d %H:%M} UTC" if utc else "", model))
    )
    plots = Plots(**timeline.shared_data(log, result, recording))
    return plots.document(
        f"{found.headline} · {log.path.name}",
        tag("p", tag("a", "All flights", href=index)) if index else "",
        page.banner(found.state, subject, found.headline, (found.detail, found.advice), _figures(result)),
        *alarm_cards.cards(log, result, recording, plots),
        _whole_flight(result, recording, plots),
        _states(log, result),
        _sensitivity(result, recording),
        _quality(log, result, recording),
        track(result, recording),
        page.note(LIMITS_NOTE),
    )


def _figures(result: Replay) -> list[tuple[str, str]]:
    figures = [("In the air", duration(result.airborne_s)), ("Fully checked", duration(result.monitored_s))]
    if result.monitored_s:
        figures.append(("Alarms", str(len(alarm_cards.explained(result)))))
    if found_ice(result):
        figures.append(("Highest severity", f"{result.max_severity:.2f}"))
    elif result.smallest_severity is not None and result.monitored_s and not (result.alarms or was_blind(result)):
        figures.append(("Least ice that shows", _ice(result.smallest_severity)))
    if result.warnings:
        figures.append(("Warnings on the data", tag("a", str(len(result.warnings)), href="#quality")))
    return figures


def _whole_flight(result: Replay, recording: Recording, plots: Plots) -> Html:
    charts, iced = FlightCharts(recording), found_ice(result)
    severity = charts.severity(with_limit=not iced)
    channels = [charts.channel(name) for name in recording.channels]
    groups = (
        (
            "Ice",
            f"0 is clean and {HEAVY_ICE} is heavy ice" if iced else "no icing alarm",
            "" if iced else "Without an icing alarm the estimate is no finding: noise and other faults move it too.",
            [severity, *charts.plain("drag_and_lift")] if severity else [],
            iced or not result.alarms,
        ),
        (
            "Forces and moments",
            "measured and expected",
            "The change test watches these. An alarm needs a change that also lasts, and is large enough to matter.",
            [*channels, charts.evidence(DECIDER)],
            False,
        ),
        ("Flight and controls", "", charts.absent(*_FLIGHT), charts.plain(*_FLIGHT, "configuration"), not severity),
        (
            "Weather",
            "cold, wet air raises suspicion, never an alarm",
            charts.absent(*_WEATHER),
            charts.plain(*_WEATHER, "wind"),
            False,
        ),
    )
    folds = [
        page.fold(title, gist, page.note(remark), plots.place(shown), is_open=is_open)
        for title, gist, remark, shown, is_open in groups
        if any(shown)
    ]
    restarts = "The log's clock restarts, so the axis carries on from there." if len(recording.shifts) > 1 else ""
    return page.section(
        "The whole flight", restarts, linked(recording.span_s, *folds, _independent_checks(result, recording, plots))
    )


def _independent_checks(result: Replay, recording: Recording, plots: Plots) -> Html:
    methods = {method: evidence for method, evidence in recording.evidence.items() if method != DECIDER}
    rows = []
    for method, evidence in methods.items():
        ratio = evidence.test_ratio
        if ratio is None:
            outcome = f"did not run: {evidence.note}" if evidence.note else "did not run"
        elif ratio <= 1.0:
            outcome = "stayed under its threshold"
        else:
            outcome = "tripped" + (f", and pointed to {evidence.suggests.value}" if evidence.suggests else "")
            if method in result.unconfirmed_s:
                outcome += f"; for {duration(max(result.unconfirmed_s[method], 1.0))} the verdict did not confirm it"
        rows.append(
            (quality.METHOD_TITLES.get(method, method), "" if ratio is None else f"{ratio:.2f} × threshold", outcome)
        )
    ratios = [evidence.test_ratio for evidence in methods.values() if evidence.test_ratio is not None]
    if not ratios:
        gist = "none could run"
    else:
        gist = f"{len(ratios)} ran, {sum(ratio > 1.0 for ratio in ratios) or 'none'} tripped"
    explanation = (
        "These published methods run beside the verdict. Each watches for only some changes and trusts its model, "
        "so it can miss a real fault, or trip on a gust or a manoeuvre."
    )
    charts = plots.place(map(FlightCharts(recording).evidence, methods))
    table = page.table(("method", "peak", "outcome"), rows)
    return page.fold("Independent checks", gist, page.note(explanation), table, charts) if rows else Html()


def _states(log: Log, result: Replay) -> Html:
    flights = [
        (f"flight {number}", f"{one.start_s:.0f} to {one.end_s:.0f} s", duration(one.monitored_s), one.outcome)
        for number, one in enumerate(result.flights, 1)
    ]
    periods = dict(enumerate(result.periods))
    if len(periods) > _MOST_EVENTS:
        periods = dict([item for item in periods.items() if item[1].state.is_alarm][:_MOST_EVENTS])
    clocks = ("log time", "boot time", "UTC", "mode")
    carded = alarm_cards.explained(result)[:MOST_ALARMS]
    rows = []
    for index, period in periods.items():
        label = page.state_label(period.state)
        label = tag("a", label, href=f"#{alarm_cards.anchor(index)}") if index in carded else label
        times = timeline.moment(log, period.start_s)
        times["UTC"] = times.get("UTC", "").partition(" ")[2]  # the date heads the page
        rows.append((label, *(times.get(name, "") for name in clocks), reasons(period)))
    left_out = len(result.periods) - len(periods)
    return page.section(
        "States",
        "What the monitor would have said in flight. Only clean means checked and found clean.",
        page.table(("flight", "time", "checked", "outcome"), flights if len(flights) > 1 else ()),
        page.table(("state", *clocks, "reason"), rows),
        page.note(f"{left_out} more changes of state are in the output of --json." if left_out else ""),
    )


def _sensitivity(result: Replay, recording: Recording) -> Html:
    rows = []
    # With ice found there is no need of a figure, and with none to be seen the headline has said so.
    ice = result.smallest_severity if result.monitored_s and not (found_ice(result) or was_blind(result)) else None
    for label, usually, name, worded in (
        ("Ice, as severity", ice, "smallest_severity", _ice),
        ("Loss of thrust", result.smallest_thrust_loss, "smallest_thrust_loss", _thrust),
    ):
        if usually is not None and len(values := recording.traces[name].values):
            best, worst = min(usually, np.min(values)), max(usually, np.max(values))
            rows.append((label, worded(usually), worded(best), worded(worst)))
    if not (rows or result.alarms):
        nothing = "None: nothing was checked" if not result.monitored_s else "None"
        return page.section(
            "What could have been seen", "", page.paragraph(f"{nothing}, so heavy ice could be missed.")
        )
    explanation = (
        "A change of this size would have raised an alarm. A smaller one is sometimes found, but may be lost in "
        "turbulence, sensor noise and model error."
    )
    table = page.table(("change", "usually", "at best", "at worst"), rows)
    return page.fold("What could have been seen", "", page.note(explanation), table, card="limits") if rows else Html()


def _ice(severity: float) -> str:
    return f"over {EXTREME_ICE}" if severity > EXTREME_ICE else f"{severity:.2f}"


def _thrust(loss: float) -> str:
    return "not even a total loss" if loss > 1.0 else f"{loss:.0%}"


def _quality(log: Log, result: Replay, recording: Recording) -> Html:
    dropped = {health.signal: str(health.dropped) for health in result.inputs}
    survey = recording.survey
    signals = quality.signal_rows(survey)
    rows = [(*row, dropped.get(signal, "0")) for signal, row in signals.items() if survey.coverage(signal)]
    absent = [row[0] for signal, row in signals.items() if not survey.coverage(signal)]
    remarks = [*result.warnings, *quality.remedies(log.format, survey)]
    return page.fold(
        "Data quality",
        f"{len(remarks)} to look at" if remarks else "nothing to improve",
        page.bullets(remarks),
        page.table((*quality.SIGNAL_HEAD, "refused"), rows),
        page.note(f"Not in this log: {', '.join(absent)}." if absent else ""),
        page.note("Refused samples were late, repeated, out of range or spikes."),
        is_open=bool(remarks),
        card="quality",
    )
