"""`replay --report` of several logs: the page that lists them, with drag and thrust from flight to flight."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.status import State
from ice_detection.replay import Flight
from ice_detection.report import page
from ice_detection.report.flight import LIMITS_NOTE
from ice_detection.report.outcome import Outcome
from ice_detection.report.page import ACCENT, LIMIT, Html, tag
from ice_detection.report.plots import Chart, Line, Plots, linked
from ice_detection.report.text import duration
from ice_detection.report.verdict import file_set_aside, shows_heavy_ice, verdict


class Link(NamedTuple):
    name: str
    address: str


class _Flown(NamedTuple):
    link: Link
    flight: Flight
    utc: datetime | None


def render(outcomes: Sequence[Outcome], links: Mapping[str, Link], aircraft: Aircraft | None) -> str:
    """`links` leads to each log's page, by its path."""
    flown = [
        _Flown(links[outcome.path], flight, outcome.clocks[flight.start_s].utc)
        for outcome in outcomes
        if outcome.result and not file_set_aside(outcome.result)
        for flight in outcome.result.flights
        if flight.drag_vs_file.value is not None or flight.thrust_vs_file.value is not None
    ]
    if dated := all(one.utc for one in flown):
        flown.sort(key=lambda one: one.utc.timestamp() if one.utc else 0.0)
    names = [f"{number}: {one.link.name}" for number, one in enumerate(flown, 1)]
    plots = Plots(span=(0.5, len(flown) + 0.5), names=names)
    state, headline = _headline(outcomes)
    results = [outcome.result for outcome in outcomes if outcome.result]
    figures = (
        ("Logs", str(len(outcomes))),
        ("In the air", duration(sum(result.airborne_s for result in results))),
        ("Fully checked", duration(sum(result.monitored_s for result in results))),
    )
    model = "Each model learned in flight" if aircraft is None else f"Aircraft file “{aircraft.name}”"
    rows = [_row(outcome, links[outcome.path]) for outcome in outcomes]
    return plots.document(
        headline,
        page.banner(state, model, headline, (), figures),
        page.section("Logs", "", page.table(("log", "UTC", "in the air", "checked", "verdict"), rows)),
        _trend(flown, dated, aircraft, plots),
        page.note(LIMITS_NOTE),
    )


def _headline(outcomes: Sequence[Outcome]) -> tuple[State, str]:
    results = [outcome.result for outcome in outcomes if outcome.result]
    alarms = [verdict(result).state for result in results if result.alarms]
    blind, unread = sum(not shows_heavy_ice(result) for result in results), len(outcomes) - len(results)
    logs = f"{len(outcomes)} log{'s' * (len(outcomes) > 1)}"
    parts = [f"Alarms in {len(alarms)} of {logs}" if alarms else f"No alarm in {logs}"]
    parts += [f"{blind} could not have shown heavy ice"] * bool(blind) + [f"{unread} not replayed"] * bool(unread)
    return alarms[0] if alarms else State.UNAVAILABLE if blind or unread else State.CLEAN, "; ".join(parts)


def _row(outcome: Outcome, link: Link) -> tuple[str, ...]:
    result = outcome.result
    if result is None:
        problem, _, remedy = outcome.error.removeprefix(f"{outcome.path}: ").partition("; ")
        label = page.state_label(State.UNAVAILABLE, problem)
        return link.name, "", "", "", tag("details", tag("summary", label), remedy) if remedy else label
    found = verdict(result)
    utc = next((clocks.utc for clocks in outcome.clocks.values() if clocks.utc), None)
    times = _date(utc), duration(result.airborne_s), duration(result.monitored_s)
    return tag("a", link.name, href=link.address), *times, page.state_label(found.state, found.headline)


def _trend(flown: Sequence[_Flown], dated: bool, aircraft: Aircraft | None, plots: Plots) -> Html:
    title = "Drag and thrust from flight to flight"
    if not flown:
        need = "Give --aircraft to see these" if aircraft is None else "No flight suited the file for long enough"
        return page.section(title, f"{need}. They are measured against the aircraft file.")
    drag = [one.flight.drag_vs_file.value for one in flown]
    thrust = [one.flight.thrust_vs_file.value for one in flown]
    x = np.arange(1.0, len(flown) + 1.0)
    charts = [
        Chart(name, "%", x, [Line("", 100.0 * np.array(values, float), colour, "points")], (-10.0, 10.0), rule=0.0)
        for name, values, colour in (
            ("Drag against the file", drag, ACCENT),
            ("Thrust against the file", thrust, LIMIT),
        )
    ]
    rows = [
        (tag("a", f"{number}: {one.link.name}", href=one.link.address), _date(one.utc), _percent(more), _percent(less))
        for number, (one, more, less) in enumerate(zip(flown, drag, thrust, strict=True), 1)
    ]
    explanation = (
        f"One point for each flight, in the order of their {'dates' if dated else 'names'}, leaving out the time under "
        "an alarm. Rising drag suggests a dirty or damaged wing, and falling thrust a worn propeller or battery. "
        "A flight at one speed cannot tell the two apart, so look for a trend and not at one point."
    )
    table = page.table(("flight", "UTC", "drag", "thrust"), rows)
    return page.section(title, explanation, linked((0.5, len(flown) + 0.5), plots.place(charts)), table)


def _date(utc: datetime | None) -> str:
    return f"{utc:%Y-%m-%d %H:%M}" if utc else ""


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:+.1%}"
