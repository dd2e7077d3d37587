"""Which cause a change is given, from the odds of the hypotheses. It says only what the data can tell."""

from collections.abc import Callable
from typing import NamedTuple

from ice_detection.monitor.onsets import RAMP, STEP
from ice_detection.monitor.scoring import Finding
from ice_detection.monitor.status import State

LEAD, _LEAD_SHARE = 3.0, 0.05  # log odds by which a cause must lead the next, and the share of its own on top
# Drag and a fading motor differ only in the shape of the axial force, and that is a little wrong on any aircraft.
_AXIAL_LEAD, _AXIAL_SHARE = 6.0, 0.3
_THROTTLED, _TIMES_THRUST = 0.05, 2.5
_OTHERS_SHARE = 0.8  # of the flaps' log odds: a fault that has this much goes first
_HEAVY_MPS2 = 0.4
_OVERWHELMING = 40.0
_FLAP_TRAVEL_S, _FLAP_LIFT = 8.0, 0.25
STALE_S = 12.0  # a step that shows all the time is believed within this, or never

TieBreaker = Callable[[set[State], float, float], State | None]  # from the causes that fit, the age and the drag


class Naming(NamedTuple):
    fitting: list[Finding]  # those that explain the change about as well as the best, which comes first
    chosen: list[Finding]  # those that would make it an alarm; none while it may be harmless
    causes: list[State]  # one if the change is named
    final: bool = False  # waiting would not tell the causes apart


def weigh(
    findings: list[Finding], break_tie: TieBreaker, throttled: Callable[[float], float], ice_likely: bool
) -> Naming:
    """`throttled` gives the share by which the throttle has risen in the last so many seconds."""
    fitting = _fitting(findings, throttled)
    best = fitting[0].hypothesis.cause
    causes = list(dict.fromkeys(found.hypothesis.cause for found in fitting if found.hypothesis.cause.is_alarm))
    large = [found for found in fitting if found.matters and found.hypothesis.cause.is_alarm]
    sizeable = {found.hypothesis.cause for found in large}
    drag_mps2 = next((found.size for found in large if found.hypothesis.cause is State.ICING), 0.0)
    named = causes[0] if len(causes) == 1 else break_tie(sizeable, fitting[0].age_s, drag_mps2)
    # There is no alarm while a harmless change, or one too small to matter, explains it as well. Unless it may
    # be ice, and ice is likely or would be heavy.
    real = best.is_alarm and (named or sizeable == set(causes))
    chosen = [found for found in large if real and found.hypothesis.cause is (named or best)]
    if best.is_alarm and not (named or chosen) and (ice_likely or drag_mps2 > _HEAVY_MPS2):
        chosen = [found for found in large if found.hypothesis.cause is State.ICING]
    chosen = [found for found in chosen if _is_timely(found)]
    if named is State.ELEVATOR_FAULT and any(_has_crept(found, fitting[0]) for found in findings):
        return Naming(fitting, chosen, [named, State.ICING], True)
    return Naming(fitting, chosen, [named] if named else causes)


def _fitting(findings: list[Finding], throttled: Callable[[float], float]) -> list[Finding]:
    ranked = [found for found in findings if found.hypothesis.cause.is_alarm]
    thrust = [found for found in ranked if found.hypothesis.cause is State.THRUST_FAULT]
    risen = throttled(max(thrust or findings, key=lambda found: found.log_odds).age_s)
    # An autopilot that takes off throttle has not missed any thrust. If it has, that shows when it asks for more.
    favour = 2.0 * LEAD * (risen < -_THROTTLED)
    ranked += [each._replace(log_odds=each.log_odds + favour) for each in findings if _is_harmless(each, ranked, risen)]
    ranked.sort(key=lambda found: -found.log_odds)
    best = max(ranked[0].log_odds, 0.0)
    fitting = ranked[:1] + [found for found in ranked[1:] if found.log_odds > best - LEAD - _LEAD_SHARE * best]
    if any(map(_is_axial_only, fitting)):
        least = best - _AXIAL_LEAD - _AXIAL_SHARE * best
        fitting += [found for found in ranked[len(fitting) :] if _is_axial_only(found) and found.log_odds > least]
    return fitting


def _is_timely(found: Finding) -> bool:
    """Slight evidence that has crept up on an old step is something else's."""
    return not found.hypothesis.prompt or found.age_s <= STALE_S or found.log_odds >= _OVERWHELMING


def _has_crept(found: Finding, step: Finding) -> bool:
    """Ice that adds no drag moves the trim too, but gradually. Once it has stopped growing, it passes for a step."""
    return found.hypothesis.shape == RAMP and found.age_s > _FLAP_TRAVEL_S and found.log_odds > step.log_odds + LEAD


def _is_harmless(found: Finding, faults: list[Finding], throttled: float) -> bool:
    """Flaps may move drag, lift and trim in any way, so they fit most faults too, and must not swallow one."""
    hypothesis = found.hypothesis
    quick = hypothesis.shape == STEP or found.age_s < _FLAP_TRAVEL_S
    if hypothesis.cause.is_alarm or not quick or abs(found.size) < hypothesis.least:
        return False
    large = [each for each in faults if each.matters]
    if not large:
        return True
    rival = max(large, key=lambda each: each.log_odds)
    if rival.hypothesis.cause is not State.THRUST_FAULT or _is_axial_only(rival):
        return _OTHERS_SHARE * found.log_odds > rival.log_odds
    # Flaps add lift with their drag, and an autopilot answers a loss of thrust with throttle.
    lifted = found.size > _FLAP_LIFT and throttled < _THROTTLED
    return lifted or throttled < -_THROTTLED or found.log_odds > _TIMES_THRUST * rival.log_odds


def _is_axial_only(found: Finding) -> bool:
    """A slow loss of force along the fuselage, with nothing in the other channels to say why."""
    hypothesis = found.hypothesis
    if hypothesis.cause is State.THRUST_FAULT:
        return hypothesis.shape == RAMP or found.age_s > STALE_S
    return hypothesis.cause is State.ICING and not hypothesis.others
