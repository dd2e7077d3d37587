"""`replay --report`: one flight log as one page."""

import statistics

from ice_detection.aircraft.model import Aircraft
from ice_detection.logs import Log
from ice_detection.replay import Replay
from ice_detection.report import charts, page, quality
from ice_detection.report.flight_charts import FlightCharts
from ice_detection.report.page import Html
from ice_detection.report.recording import Recording
from ice_detection.report.text import duration
from ice_detection.report.verdict import verdict

_MOST_EVENTS = 200


def render(log: Log, aircraft: Aircraft | None, result: Replay, recording: Recording) -> str:
    found = verdict(result)
    model = "model learned in flight" if aircraft is None else f"aircraft {aircraft.name}"
    figures = [("In the air", duration(result.airborne_s)), ("Checked", duration(result.monitored_s))]
    if result.monitored_s:
        figures += [("Highest severity", f"{result.max_severity:.2f}"), ("Alarms", str(len(result.alarms)))]
    if result.smallest_severity is not None:
        figures.append(("Least ice that shows", f"{result.smallest_severity:.2f}"))
    if result.warnings:
        figures.append(("Warnings on the data", str(len(result.warnings))))
    subject = f"{log.path.name} · {log.format.name} · {model}"
    plots = FlightCharts(result.events, recording)
    with charts.style():
        return page.document(
            f"{found.headline} · {log.path.name}",
            page.banner(found.state, subject, found.headline, (found.detail, found.advice), figures),
            _timeline(result, plots),
            _plot("Severity", "0 is clean, and 0.2 is heavy ice. Alarms are shaded.", plots.severity()),
            _plot("Drag and lift", "Against this aircraft when clean.", plots.drag_and_lift()),
            _evidence(recording, plots),
            _conditions(recording, plots),
            _plot("Ground track", "Summed from the velocity over ground, so it may drift.", plots.track()),
            _quality(log, result, recording),
            _sensitivity(recording),
            page.note("Ice detection is validated in simulation only, and nothing here is certified."),
        )


def _plot(title: str, explanation: str, figure: Html) -> Html:
    return page.section(title, explanation, figure) if figure else Html()


def _timeline(result: Replay, plots: FlightCharts) -> Html:
    flights = [
        (str(number), f"{one.start_s:.0f} to {one.end_s:.0f} s", duration(one.monitored_s), one.outcome)
        for number, one in enumerate(result.flights, 1)
    ]
    events = result.events if len(result.events) <= _MOST_EVENTS else result.alarms[:_MOST_EVENTS]
    left_out = len(result.events) - len(events)
    rows = [(f"{event.time_s:.1f} s", page.state_label(event.state), event.reason) for event in events]
    return page.section(
        "State",
        "What the monitor would have said in flight. Only clean means checked and found clean.",
        plots.timeline(),
        page.table(("flight", "time", "checked", "outcome"), flights if len(flights) > 1 else ()),
        page.table(("from", "state", "reason"), rows),
        page.note(f"{left_out} more changes of state are in the output of --json." if left_out else ""),
    )


def _evidence(recording: Recording, plots: FlightCharts) -> Html:
    rows = []
    for method, evidence in recording.evidence.items():
        ratio = evidence.test_ratio
        strongest = "did not run" if ratio is None else f"{ratio:.2f} × threshold"
        cause = page.state_label(evidence.suggests) if evidence.suggests and (ratio or 0.0) > 1.0 else "-"
        rows.append((quality.METHOD_TITLES.get(method, method), strongest, cause, evidence.note))
    return page.section(
        "Each method's evidence",
        "A method has tripped above 1. The change test decides, and weighs the other five as votes.",
        plots.evidence(),
        page.table(("method", "strongest", "pointed to", "note"), rows),
    )


def _conditions(recording: Recording, plots: FlightCharts) -> Html:
    weather = {"temperature_c": "air temperature", "humidity_pct": "humidity"}
    absent = " or ".join(name for key, name in weather.items() if not recording.traces[key].known)
    explanation = "Cold and wet air raises suspicion, never an alarm." + (
        f" This log has no {absent}." if absent else ""
    )
    return page.section("Weather and flight", explanation, plots.conditions())


def _quality(log: Log, result: Replay, recording: Recording) -> Html:
    dropped = {health.signal: str(health.dropped) for health in result.inputs}
    rows = [(*row, dropped.get(signal, "0")) for signal, row in quality.signal_rows(recording.survey).items()]
    return page.section(
        "Data quality",
        "Refused samples were late, repeated, out of range or spikes.",
        page.bullets([*result.warnings, *quality.remedies(log.format, recording.survey)]),
        page.table((*quality.SIGNAL_HEAD, "refused"), rows),
    )


def _sensitivity(recording: Recording) -> Html:
    rows = []
    for name, label, shape in (
        ("smallest_severity", "Ice, as severity", "{:.2f}"),
        ("smallest_thrust_loss", "Loss of thrust", "{:.0%}"),
    ):
        if known := recording.traces[name].known:
            rows.append((label, *(shape.format(pick(known)) for pick in (statistics.median, min, max))))
    return page.section(
        "The smallest change that this log could have shown",
        "Anything smaller is lost in this flight's turbulence, sensor noise and model error.",
        page.table(("change", "usually", "at best", "at worst"), rows)
        or page.paragraph("None: nothing was checked, so even heavy ice would have gone unseen."),
    )
