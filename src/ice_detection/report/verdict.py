"""A replay's outcome in plain words, for the terminal and the page alike."""

from typing import NamedTuple

from ice_detection.monitor.diagnosis import FILE_SET_ASIDE
from ice_detection.monitor.status import State
from ice_detection.replay import Period, Replay
from ice_detection.report.text import duration, listed, sentence

HEAVY_ICE = 0.2  # the papers' worst case
EXTREME_ICE = 0.39  # it doubles the parasite drag
DECIDER = "change_test"

FINDINGS = {
    State.ICING: ("Icing", "Check the wings, the propeller and the pitot for ice, and keep out of this weather."),
    State.THRUST_FAULT: ("Loss of thrust", "Check the propeller, the motor, the ESC and the battery."),
    State.ELEVATOR_FAULT: ("Elevator fault", "Check the elevator's servo, linkage and hinge."),
    State.AILERON_FAULT: ("Aileron fault", "Check the ailerons' servos, linkages and hinges."),
    State.RUDDER_FAULT: ("Rudder fault", "Check the rudder's servo, linkage and hinge."),
    State.AIRSPEED_FAULT: ("Airspeed fault", "Check the pitot and its tubes for ice, water and leaks."),
    State.ANOMALY: ("Unexplained change", "Check each cause that the reason names, then flaps, payload and damage."),
}
_INSPECT = "`ice-detect inspect` shows what the log holds, and what to change."
_BRIEF_REASON = 0.1  # of a period


class Verdict(NamedTuple):
    state: State  # the one that sums up the log
    headline: str
    detail: str
    advice: str = ""


def verdict(result: Replay) -> Verdict:
    found = _verdict(result)
    return found._replace(headline=f"{found.headline}; aircraft file not used") if file_set_aside(result) else found


def file_set_aside(result: Replay) -> bool:
    """The monitor found that the aircraft file is of some other aircraft, and learned in flight instead."""
    return any(FILE_SET_ASIDE in reason.text for period in result.periods for reason in period.reasons.values())


def _verdict(result: Replay) -> Verdict:
    if result.alarms:
        return _alarmed(result)
    state, reason = result.unchecked
    if was_blind(result) and (result.monitored_s or result.blind_s):
        part = " in most of this flight" if result.monitored_s else ""
        why = sentence(reason) if result.monitored_s < 0.5 * result.airborne_s else ""
        detail = _joined("Even ice that doubles the drag would not have shown.", why, _unconfirmed(result))
        return Verdict(State.UNAVAILABLE, f"Ice could not have been seen{part}; no fault alarm", detail, _INSPECT)
    if result.monitored_s:
        return _quiet(result)
    detail = _joined(sentence(reason), _coverage(result) if result.flights else "", _unconfirmed(result))
    if state is State.LEARNING:
        advice = "Give an aircraft file from `ice-detect calibrate` with --aircraft, or a longer flight."
        return Verdict(state, "Not checked for ice: the monitor was still learning", detail, advice)
    lack = "too little usable flight" if result.flights else "no usable flight found"
    return Verdict(State.UNAVAILABLE, f"Not checked for ice: {lack}", detail, _INSPECT)


def found_ice(result: Replay) -> bool:
    """Then the least ice that would show is no longer news, and ice may well have been found below it."""
    return any(period.state is State.ICING for period in result.periods)


def was_blind(result: Replay) -> bool:
    """For most of the time, even ice that doubles the drag would have been lost in the noise."""
    return result.blind_s > result.monitored_s or (result.smallest_severity or 0.0) > EXTREME_ICE


def shows_heavy_ice(result: Replay) -> bool:
    smallest = result.smallest_severity if result.monitored_s and not was_blind(result) else None
    return found_ice(result) or (smallest is not None and smallest <= HEAVY_ICE)


def reasons(period: Period) -> str:
    """What was said over the whole period, since its first reason may have held for only a moment."""
    if period.state.is_alarm:
        changed = sorted(period.last_reason.split()) != sorted(period.first_reason.split())
        return period.first_reason + (f" (by the end: {period.last_reason})" if changed else "")
    held_s: dict[str, float] = {}
    for (airborne, _), (text, seconds) in period.reasons.items():
        if not airborne and len(period.reasons) > 1:  # on the ground, inputs come and go
            text = text.partition(";")[0]
        if period.state is State.LEARNING:  # it adds each check as that becomes ready
            text = next((earlier for earlier in held_s if text.startswith(earlier)), text)
        held_s[text] = held_s.get(text, 0.0) + seconds
    least_s = min(_BRIEF_REASON * sum(held_s.values()), max(held_s.values()))
    told = {text: seconds for text, seconds in held_s.items() if seconds >= least_s}
    return ", then ".join(f"{text} ({duration(seconds)})" if len(told) > 1 else text for text, seconds in told.items())


def _alarmed(result: Replay) -> Verdict:
    alarms = [period for period in result.periods if period.state.is_alarm]
    # An anomaly that later got a name was the start of that finding.
    named = [period for period in alarms if period.state is not State.ANOMALY] or alarms
    first, last = named[0], alarms[-1]
    states = list(dict.fromkeys(period.state for period in named))
    later = [FINDINGS[state][0].lower() for state in states[1:]]
    headline = f"{FINDINGS[first.state][0]} at {first.start_s:.0f} s" + (f", then {listed(later)}" if later else "")
    detail = [f"At the alarm: {first.first_reason.rstrip('.')}."]
    if found_ice(result):
        detail.append(f"Severity reached {result.max_severity:.2f}, where 0 is clean and {HEAVY_ICE} is heavy ice.")
    elif first.state is not State.ANOMALY and (result.smallest_severity is None or was_blind(result)):
        headline += "; ice could not have been seen"
    after = result.periods[result.periods.index(last) + 1 :]
    if any(period.state is State.CLEAN for period in after):
        detail.append(f"The {'last ' * (len(named) > 1)}alarm ended at {last.end_s:.0f} s.")
    advice = " ".join(FINDINGS[state][1] for state in states)
    return Verdict(first.state, headline, _joined(*detail, _coverage(result)), advice)


def _quiet(result: Replay) -> Verdict:
    smallest, doubt = result.smallest_severity, _unconfirmed(result)
    found = "confirmed" if doubt else "found"
    unchecked = ""
    if result.monitored_s < 0.5 * result.airborne_s:
        found += " in the part checked"
        unchecked = f"For most of the rest: {result.unchecked[1].rstrip('.')}."
    if smallest is None:
        headline, detail = (
            f"Ice could not have been seen; no fault {found}",
            _joined(_coverage(result), unchecked, doubt),
        )
        return Verdict(State.UNAVAILABLE, headline, detail, _INSPECT)
    limit = f"Ice below severity {smallest:.2f} might not have shown; {HEAVY_ICE} is heavy ice."
    detail = _joined(_coverage(result), unchecked, limit, doubt)
    if smallest > HEAVY_ICE:
        return Verdict(State.LEARNING, f"Only extreme ice could have been seen; no fault {found}", detail, _INSPECT)
    return Verdict(State.CLEAN, f"No ice or fault {found}", detail)


def _coverage(result: Replay) -> str:
    return f"Fully checked {duration(result.monitored_s)} of {duration(result.airborne_s)} in the air."


def _unconfirmed(result: Replay) -> str:
    """Evidence over a threshold is never left unmentioned under a quiet headline."""
    others_s = [seconds for method, seconds in result.unconfirmed_s.items() if method != DECIDER]
    parts = []
    if DECIDER in result.unconfirmed_s:
        over = duration(max(result.unconfirmed_s[DECIDER], 1.0))
        parts.append(
            f"The change test was over its threshold for {over}, for a change too brief or small for an alarm."
        )
    if others_s:
        who = "One independent check" if len(others_s) == 1 else f"{len(others_s)} independent checks"
        longest = "up to " * (len(others_s) > 1) + duration(max(*others_s, 1.0))
        parts.append(f"{who} tripped for {longest}, which alone raises no alarm.")
    return _joined(*parts)


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
