"""A replay's result as text for the terminal, and as JSON."""

from collections.abc import Sequence
from typing import Any

from ice_detection.errors import InputError
from ice_detection.replay import Replay
from ice_detection.report.text import columns, duration
from ice_detection.report.verdict import verdict

SCHEMA = 1

Outcomes = Sequence[tuple[str, Replay | InputError]]


def as_json(result: Replay) -> dict[str, Any]:
    return {"schema": SCHEMA, **_fields(result)}


def several_as_json(outcomes: Outcomes) -> dict[str, Any]:
    logs = [
        {"log": path, **({"error": str(outcome)} if isinstance(outcome, InputError) else _fields(outcome))}
        for path, outcome in outcomes
    ]
    return {"schema": SCHEMA, "logs": logs}


def as_text(result: Replay) -> str:
    found = verdict(result)
    parts = ["\n".join(filter(None, (found.headline, found.detail, found.advice)))]
    if len(result.flights) > 1:
        rows = [
            (
                f"flight {number}",
                f"{flight.start_s:.0f} to {flight.end_s:.0f} s",
                f"{duration(flight.monitored_s)} checked",
                flight.outcome,
            )
            for number, flight in enumerate(result.flights, 1)
        ]
        parts.append(columns(rows))
    if result.events:
        parts.append(columns([(f"{event.time_s:8.1f} s", event.state.value, event.reason) for event in result.events]))
    return "\n\n".join(parts)


def as_table(outcomes: Outcomes) -> str:
    rows = [("log", "airborne", "checked", "severity", "verdict")]
    for path, outcome in outcomes:
        if isinstance(outcome, InputError):
            rows.append((path, "-", "-", "-", "Not read: see the message above"))
        else:
            times = duration(outcome.airborne_s), duration(outcome.monitored_s)
            severity = f"{outcome.max_severity:.2f}" if outcome.monitored_s else "-"
            rows.append((path, *times, severity, verdict(outcome).headline))
    return columns(rows)


def _fields(result: Replay) -> dict[str, Any]:
    def totals(part: Any) -> dict[str, float]:
        return {
            "airborne_s": round(part.airborne_s, 3),
            "monitored_s": round(part.monitored_s, 3),
            "max_severity": round(part.max_severity, 4),
        }

    return {
        **totals(result),
        "smallest_severity": result.smallest_severity,
        "events": [
            {"time_s": round(event.time_s, 3), "state": event.state.value, "reason": event.reason}
            for event in result.events
        ],
        "flights": [
            {
                "start_s": round(flight.start_s, 3),
                "end_s": round(flight.end_s, 3),
                **totals(flight),
                "alarms": [state.value for state in flight.alarms],
            }
            for flight in result.flights
        ],
        "warnings": result.warnings,
    }
