"""A replay's result as text for the terminal, and as JSON."""

from collections.abc import Sequence
from typing import Any

from ice_detection.replay import Flight, Replay
from ice_detection.report.outcome import Clocks, Outcome
from ice_detection.report.text import columns, duration, utc_text
from ice_detection.report.verdict import file_set_aside, found_ice, reasons, verdict

SCHEMA = 1
TABLE_HEAD = ("log", "airborne", "checked", "severity", "verdict")


def as_json(outcome: Outcome) -> dict[str, Any]:
    return {"schema": SCHEMA, **_fields(outcome)}


def several_as_json(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    return {"schema": SCHEMA, "logs": [{"log": outcome.path, **_fields(outcome)} for outcome in outcomes]}


def as_text(outcome: Outcome) -> str:
    result = outcome.result
    if result is None:
        return outcome.error
    found = verdict(result)
    parts = ["\n".join(filter(None, (found.headline, found.detail, found.advice)))]
    if len(result.flights) > 1:
        rows: list[Sequence[str]] = [
            (
                f"flight {number}",
                f"{flight.start_s:.0f} to {flight.end_s:.0f} s",
                f"{duration(flight.monitored_s)} checked",
                flight.outcome,
            )
            for number, flight in enumerate(result.flights, 1)
        ]
        parts.append(columns(rows))
    if result.periods:
        rows = [
            (
                f"{period.start_s:8.1f} s{_other_clocks(outcome.clocks[period.start_s])}",
                period.state.value,
                reasons(period),
            )
            for period in result.periods
        ]
        parts.append(columns(rows))
    return "\n\n".join(parts)


def table_cells(outcome: Outcome) -> tuple[str, ...]:
    """Under `TABLE_HEAD`."""
    result = outcome.result
    if result is None:
        return outcome.path, "-", "-", "-", "Not read: see the message above"
    severity = f"{result.max_severity:.2f}" if found_ice(result) else "-"
    return outcome.path, duration(result.airborne_s), duration(result.monitored_s), severity, verdict(result).headline


def table_line(cells: Sequence[str], paths: Sequence[str]) -> str:
    """The widths are known beforehand, so that each row can be printed as soon as it is ready."""
    widths = (max(map(len, (TABLE_HEAD[0], *paths))), 12, 12, 8, 0)
    return "  ".join(map(str.ljust, cells, widths))


def _other_clocks(clocks: Clocks) -> str:
    boot = "" if clocks.boot_time_s is None else f"  boot {clocks.boot_time_s:6.1f} s"
    return boot + ("" if clocks.utc is None else f"  {utc_text(clocks.utc).partition(' ')[2]} UTC")


def _fields(outcome: Outcome) -> dict[str, Any]:
    result = outcome.result
    if result is None:
        return {"error": outcome.error}

    def totals(part: Replay | Flight) -> dict[str, float]:
        return {
            "airborne_s": round(part.airborne_s, 3),
            "monitored_s": round(part.monitored_s, 3),
            "max_severity": round(part.max_severity, 4),
        }

    def clocks(time_s: float) -> dict[str, Any]:
        boot_s, utc = outcome.clocks[time_s]
        return {
            "boot_time_s": None if boot_s is None else round(boot_s, 3),
            "utc": None if utc is None else utc.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        }

    set_aside = file_set_aside(result)
    return {
        **totals(result),
        "smallest_severity": result.smallest_severity,
        "events": [
            {
                "time_s": round(event.time_s, 3),
                "state": event.state.value,
                "reason": event.reason,
                **clocks(event.time_s),
            }
            for event in result.events
        ],
        "flights": [
            {
                "start_s": round(flight.start_s, 3),
                "end_s": round(flight.end_s, 3),
                **totals(flight),
                "alarms": [state.value for state in flight.alarms],
                **clocks(flight.start_s),
                "drag_vs_file": None if set_aside else flight.drag_vs_file.value,
                "thrust_vs_file": None if set_aside else flight.thrust_vs_file.value,
            }
            for flight in result.flights
        ],
        "warnings": result.warnings,
    }
