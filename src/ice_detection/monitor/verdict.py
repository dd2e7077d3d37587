"""The one place where the state is decided."""

from collections.abc import Sequence
from typing import NamedTuple

from ice_detection.monitor.longitudinal.context import ARMING_S
from ice_detection.monitor.phase import Phase
from ice_detection.monitor.status import Evidence, State
from ice_detection.monitor.watch import Cause, Watch

_SETTLE_S = 3.0  # checked flight before the first `clean`
_OUTAGE_S = 2.5  # a shorter break in the checks leaves the state as it was
_ALARM_HOLD_S = 3.0
_VOTE = 0.75  # log odds. The methods read the same sensors, so their agreement is no independent proof.
_MAX_VOTES = 2.0
_ICING_WEATHER = 1.0
_DEICE_HOLD_S = 20.0


class Verdict(NamedTuple):
    state: State
    reason: str
    causes: tuple[State, ...] = ()
    until_s: float = 0.0  # an alarm stands until the checks have run this long


def votes(evidence: Sequence[Evidence], icing_conditions: bool) -> dict[State, float]:
    """What the published methods and the weather add to the odds of each cause."""
    tally: dict[State, float] = {}
    for found in evidence:
        if found.suggests is not None and found.suggests is not State.ANOMALY and (found.test_ratio or 0.0) > 1.0:
            tally[found.suggests] = min(tally.get(found.suggests, 0.0) + _VOTE, _MAX_VOTES)
    if icing_conditions:
        tally[State.ICING] = tally.get(State.ICING, 0.0) + _ICING_WEATHER
    return tally


def decide(phase: Phase, watch: Watch | None, lacking: str, icing_conditions: bool, last: Verdict) -> Verdict:
    """`lacking` names the inputs that are not usable, and is empty when all are."""
    if phase is Phase.GROUND or watch is None:
        return Verdict(State.UNAVAILABLE, _waiting(phase, lacking))
    causes = watch.causes()
    if phase is not Phase.CRUISE or (watch.stalled_s > 0.0 and watch.unchecked_s > _OUTAGE_S):
        # Nothing is checked here, but ice or a fault that was found is still on the aircraft.
        if last.causes and causes:
            return last
        return Verdict(State.UNAVAILABLE, (Phase.SLOW if phase is Phase.CRUISE else phase).value)
    if watch.unchecked_s > _OUTAGE_S:
        if last.causes and causes and not lacking:
            return last
        if watch.pitot.fault:
            return _alarm([Cause(State.AIRSPEED_FAULT, watch.pitot.fault, None)], icing_conditions)
        return Verdict(State.UNAVAILABLE, _waiting(phase, lacking))
    if causes:
        return _alarm(causes, icing_conditions)._replace(until_s=watch.checked_s + _ALARM_HOLD_S)
    held = 0.0 < last.until_s - watch.checked_s <= _ALARM_HOLD_S + 1e-6
    if held and last.causes:
        return last
    if watch.reconfiguring:
        return Verdict(State.UNAVAILABLE, "flaps or payload seem to be changing, or the flaps are out for landing")
    if suspect := watch.unexplained:
        rivals = " or ".join(_plain(cause) for cause in (suspect.hypothesis.cause, suspect.rival) if cause)
        reason = f"the aircraft has changed, and the cause is not yet clear: {rivals}"
        return Verdict(State.ANOMALY, reason, until_s=watch.checked_s + _ALARM_HOLD_S)
    if held:
        return last
    if not watch.is_armed(State.ICING):
        armed = [_plain(cause) for cause in ARMING_S if watch.is_armed(cause)]
        return Verdict(
            State.LEARNING, "learning the aircraft" + (f"; checking for {' and '.join(armed)}" if armed else "")
        )
    if watch.checked_s < _SETTLE_S:
        return Verdict(State.LEARNING, "taking this flight's baseline")
    if watch.unchecked_s > 0.5 and not last.state.is_monitored:
        return last
    reduced = f"; not checked: {', '.join(watch.missed)} ({lacking or 'inputs missing'})" if watch.missed else ""
    return Verdict(State.CLEAN, f"forces and moments match the baseline{reduced}")


def _waiting(phase: Phase, lacking: str) -> str:
    if lacking and phase in (Phase.GROUND, Phase.CRUISE):
        return f"{phase.value}; {lacking}" if phase is Phase.GROUND else lacking
    return "waiting for steady inputs" if phase is Phase.CRUISE else phase.value


def _alarm(causes: list[Cause], icing_conditions: bool) -> Verdict:
    # An actuator that fails under ice is the news. A pitot that ices with the wing is part of the ice.
    order = {State.THRUST_FAULT: -1, State.ICING: 1, State.AIRSPEED_FAULT: 2}
    causes = sorted(causes, key=lambda cause: order.get(cause.state, 0))
    reason = "; also ".join(_describe(cause, icing_conditions) for cause in causes)
    return Verdict(causes[0].state, reason, tuple(cause.state for cause in causes))


def _describe(cause: Cause, icing_conditions: bool) -> str:
    if cause.state is State.ICING:
        return f"wing ice, severity {cause.size:.2f}: the change matches {cause.name}"
    text = cause.name if cause.size is None else f"{cause.name}, by about {min(cause.size, 1.0):.0%}"
    if icing_conditions and cause.state in (State.THRUST_FAULT, State.AIRSPEED_FAULT):
        return (
            f"{text}, in icing conditions: may be {'propeller' if cause.state is State.THRUST_FAULT else 'pitot'} ice"
        )
    return text


def _plain(cause: State) -> str:
    return {State.ICING: "ice", State.CLEAN: "a harmless change"}.get(cause, cause.value.replace("_", " "))


class DeiceRequest:
    """On at once, off only after a while, so that a heater is not cycled by a wavering estimate."""

    def __init__(self) -> None:
        self._left_s = 0.0

    @property
    def requested(self) -> bool:
        return self._left_s > 0.0

    def hold(self) -> None:
        self._left_s = _DEICE_HOLD_S

    def update(self, verdict: Verdict, on_ground: bool, icing_conditions: bool, dt_s: float) -> None:
        iced_part = icing_conditions and (
            State.THRUST_FAULT in verdict.causes or State.AIRSPEED_FAULT in verdict.causes
        )
        if on_ground:
            self._left_s = 0.0
        elif State.ICING in verdict.causes or iced_part:
            self.hold()
        elif verdict.state is not State.UNAVAILABLE:  # losing the inputs does not remove the ice
            self._left_s -= dt_s
