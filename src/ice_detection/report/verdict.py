"""A replay's outcome in plain words, for the terminal and the page alike."""

from typing import NamedTuple

from ice_detection.monitor.status import State
from ice_detection.replay import Replay
from ice_detection.report.text import duration

_FINDINGS = {
    State.ICING: ("Icing", "Check the wings, the propeller and the pitot for ice, and keep out of this weather."),
    State.THRUST_FAULT: ("Loss of thrust", "Check the propeller, the motor, the ESC and the battery."),
    State.ELEVATOR_FAULT: ("Elevator fault", "Check the elevator's servo, linkage and hinge."),
    State.AILERON_FAULT: ("Aileron fault", "Check the ailerons' servos, linkages and hinges."),
    State.RUDDER_FAULT: ("Rudder fault", "Check the rudder's servo, linkage and hinge."),
    State.AIRSPEED_FAULT: ("Airspeed fault", "Check the pitot and its tubes for ice, water and leaks."),
    State.ANOMALY: ("Unexplained change", "Look at what happened then: flaps, a dropped payload, rain or damage."),
}
_HEAVY_ICE = 0.2  # the papers' worst case
_INSPECT = "`ice-detect inspect` shows what the log holds, and what to change."


class Verdict(NamedTuple):
    state: State  # the one that sums up the log
    headline: str
    detail: str
    advice: str = ""


def verdict(result: Replay) -> Verdict:
    coverage = f"Checked {duration(result.monitored_s)} of {duration(result.airborne_s)} in the air."
    if alarms := result.alarms:
        # An anomaly that later got a name was the start of that finding.
        named = [event for event in alarms if event.state is not State.ANOMALY] or alarms
        first = named[0]
        finding, advice = _FINDINGS[first.state]
        later = [_FINDINGS[state][0].lower() for state in dict.fromkeys(event.state for event in named)][1:]
        headline = f"{finding} at {first.time_s:.0f} s" + (f", then {', '.join(later)}" if later else "")
        detail = [_sentence(first.reason)]
        if any(event.state is State.ICING for event in named):
            detail.append(
                f"Severity reached {result.max_severity:.2f}, where 0 is clean and {_HEAVY_ICE} is heavy ice."
            )
        return Verdict(first.state, headline, " ".join([*detail, coverage]), advice)
    if result.monitored_s > 0.0:
        part = " in the part checked" if result.monitored_s < 0.5 * result.airborne_s else ""
        if result.smallest_severity is None:
            return Verdict(State.CLEAN, f"No fault found{part}; ice could not be checked", coverage, _INSPECT)
        limit = f"Ice below severity {result.smallest_severity:.2f} would not have shown; {_HEAVY_ICE} is heavy ice."
        blunt = "; only extreme ice would have shown" if result.smallest_severity > _HEAVY_ICE else ""
        return Verdict(State.CLEAN, f"No ice or fault found{part}{blunt}", f"{coverage} {limit}")
    why = _sentence(result.unchecked_reason)
    if result.unchecked_state is State.LEARNING:
        advice = "Give an aircraft file from `ice-detect calibrate` with --aircraft, or a longer flight."
        return Verdict(State.LEARNING, "Not checked: the monitor was still learning", f"{why} {coverage}", advice)
    if not result.flights:
        return Verdict(State.UNAVAILABLE, "Not checked: no usable flight found", why, _INSPECT)
    return Verdict(State.UNAVAILABLE, "Not checked: too little usable flight", f"{why} {coverage}", _INSPECT)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}." if text else ""
