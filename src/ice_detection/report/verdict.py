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


class Verdict(NamedTuple):
    state: State  # the one that sums up the log
    headline: str
    detail: str
    advice: str = ""


def verdict(result: Replay) -> Verdict:
    coverage = f"{duration(result.monitored_s)} of {duration(result.airborne_s)} in the air were checked."
    if alarms := result.alarms:
        # An anomaly that later got a name was the start of that finding.
        named = [event for event in alarms if event.state is not State.ANOMALY] or alarms
        first = named[0]
        finding, advice = _FINDINGS[first.state]
        later = [_FINDINGS[state][0].lower() for state in dict.fromkeys(event.state for event in named)][1:]
        headline = f"{finding} at {first.time_s:.0f} s" + (f", then {', '.join(later)}" if later else "")
        detail = [_sentence(first.reason)]
        if any(event.state is State.ICING for event in named):
            detail.append(f"Severity reached {result.max_severity:.2f}, where 0 is clean and 0.2 is heavy ice.")
        return Verdict(first.state, headline, " ".join([*detail, coverage]), advice)
    if result.monitored_s > 0.0:
        partly = result.monitored_s < 0.5 * result.airborne_s
        return Verdict(State.CLEAN, "No ice or fault found" + (" in the part checked" if partly else ""), coverage)
    why = _sentence(result.unchecked_reason)
    if result.unchecked_state is State.LEARNING:
        advice = "Give an aircraft file from `ice-detect calibrate` with --aircraft, or a longer flight."
        return Verdict(State.LEARNING, "Not checked: the monitor was still learning", f"{why} {coverage}", advice)
    advice = "`ice-detect inspect` shows what the log holds, and what to change."
    if not result.flights:
        return Verdict(State.UNAVAILABLE, "Not checked: no usable flight found", why, advice)
    return Verdict(State.UNAVAILABLE, "Not checked: the data were not enough", f"{why} {coverage}", advice)


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}." if text else ""
