"""The one place where the state is decided."""

from typing import NamedTuple

from ice_detection.monitor.change_test import Change
from ice_detection.monitor.diagnosis import LEARNING_S, Diagnosis
from ice_detection.monitor.ice import IceScale
from ice_detection.monitor.phase import Phase
from ice_detection.monitor.status import State

_OUTAGE_S = 2.5  # a shorter break in the checks leaves the state as it was
_ALARM_HOLD_S = 3.0
_NEW_AIRCRAFT_S, _SETTING_S = 40.0, 8.0  # before the noise of a new aircraft shows; to learn a new setting of the flaps
_SIGHT_HYSTERESIS = 0.85
_DEICE_HOLD_S = 20.0
# An actuator that fails under ice is the news. A pitot that ices with the wing is part of the ice.
_ORDER = {State.THRUST_FAULT: -1, State.ICING: 1, State.AIRSPEED_FAULT: 2}


class Verdict(NamedTuple):
    state: State
    reason: str
    causes: tuple[State, ...] = ()
    until_s: float = 0.0  # an alarm stands until the checks have run this long
    suspects: tuple[State, ...] = ()  # what an `anomaly` may be
    watching: bool = False  # faults are being checked, whatever the state


def decide(phase: Phase, diagnosis: Diagnosis, scale: IceScale | None, lacking: str, last: Verdict) -> Verdict:
    """`lacking` names the inputs that are not usable, and is empty when all are."""
    checks = diagnosis.checks
    if phase is Phase.GROUND or checks is None or scale is None:
        return Verdict(State.UNAVAILABLE, _waiting(phase, lacking))
    alarm = _alarm(diagnosis, scale)
    if phase is not Phase.CRUISE or checks.unchecked_s > _OUTAGE_S:
        # Nothing is checked here, but ice or a fault that was found is still on the aircraft.
        if alarm and alarm.causes and (phase is not Phase.CRUISE or not lacking or checks.pitot.fault):
            return alarm
        paused = checks.envelope.pause if phase is Phase.CRUISE else ""
        return Verdict(State.UNAVAILABLE, paused or _waiting(phase, lacking))
    if alarm:
        return alarm._replace(until_s=checks.checked_s + _ALARM_HOLD_S, watching=True)
    if 0.0 < last.until_s - checks.checked_s <= _ALARM_HOLD_S + 1e-6:
        return last
    state, reason = _quiet(diagnosis, scale, lacking, last)
    if state is State.CLEAN and checks.unchecked_s > 2.0 * checks.blocks.dt_s and not last.state.is_monitored:
        return last
    return Verdict(state, "; ".join(filter(None, (reason, diagnosis.file_problem))), watching=checks.armed)


def _quiet(diagnosis: Diagnosis, scale: IceScale, lacking: str, last: Verdict) -> tuple[State, str]:
    """`clean` is a claim, so it is made only while ice that doubles the parasite drag would show."""
    checks = diagnosis.checks
    assert checks is not None
    missed = f"not checked: {', '.join(checks.missed)} ({lacking or 'inputs missing'})" if checks.missed else ""
    if not checks.armed:
        return State.LEARNING, "taking this flight's baseline" if checks.informed else "learning the aircraft"
    if not checks.sees_drag:
        return State.UNAVAILABLE, f"ice would not show; {missed}"
    if not checks.informed and checks.checked_s < _NEW_AIRCRAFT_S:
        return State.LEARNING, "learning the aircraft; checking for sudden faults"
    if checks.setting_s < _SETTING_S:
        return State.LEARNING, "learning this setting of the flaps, brakes or gear"
    if scale.smallest_severity > scale.doubling_severity * (1.0 if last.state is State.CLEAN else _SIGHT_HYSTERESIS):
        if checks.checked_s < LEARNING_S:
            return State.LEARNING, "measuring this flight's noise; checking for sudden faults"
        remedy = "fly steadily" if checks.informed else "calibrate an aircraft file, fly steadily"
        return State.UNAVAILABLE, (
            "faults are checked, but the force along the fuselage is too uncertain to show ice that doubles the drag: "
            f"{remedy}, and give it a sound pitot, the battery's voltage and the controls at 10 Hz"
        )
    changed = any(test.ratio > 1.0 for test in checks.tests)
    found = "a change is too small or too new for an alarm" if changed else "forces and moments match the baseline"
    return State.CLEAN, "; ".join(filter(None, (found, missed)))


def _waiting(phase: Phase, lacking: str) -> str:
    if lacking and phase in (Phase.GROUND, Phase.CRUISE):
        return f"{phase.value}; {lacking}" if phase is Phase.GROUND else lacking
    return "waiting for steady inputs" if phase is Phase.CRUISE else phase.value


def _alarm(diagnosis: Diagnosis, scale: IceScale) -> Verdict | None:
    checks, cold = diagnosis.checks, diagnosis.icing_conditions
    assert checks is not None
    changes = checks.changes()
    found = {change.hypothesis.cause: _describe(change) for change in changes if not change.rivals}
    if diagnosis.slope.iced and State.AIRSPEED_FAULT not in found and not checks.pitot.fault:
        found.setdefault(State.ICING, "the lift slope has fallen")
    if State.ICING in found:
        found[State.ICING] = f"wing ice, severity {scale.read(diagnosis.slope).severity:.2f}: {found[State.ICING]}"
    if checks.runaway.fault:
        found[State.ELEVATOR_FAULT] = "the lift does not follow the elevator"
    if checks.pitot.fault:
        found[State.AIRSPEED_FAULT] = checks.pitot.fault
    for cause, part in ((State.THRUST_FAULT, "propeller"), (State.AIRSPEED_FAULT, "pitot")):
        if cold and cause in found:
            found[cause] += f", in icing conditions: may be {part} ice"
    if causes := tuple(sorted(found, key=lambda cause: _ORDER.get(cause, 0))):
        return Verdict(causes[0], "; also ".join(found[cause] for cause in causes), causes)
    if not changes:
        return None
    suspects = changes[0].hypothesis.cause, *changes[0].rivals
    names = " or ".join("ice" if cause is State.ICING else cause.value.replace("_", " ") for cause in suspects)
    return Verdict(State.ANOMALY, f"the aircraft has changed, and the cause is not clear: {names}", suspects=suspects)


def _describe(change: Change) -> str:
    hypothesis = change.hypothesis
    if hypothesis.cause is State.ICING:
        return "the drag has grown"
    if hypothesis.cause is State.THRUST_FAULT:  # the hypothesis only told how it began
        return f"about {min(change.size, 1.0):.0%} of the thrust is lost"
    return f"{hypothesis.name}, by about {min(change.size, 1.0):.0%}" if hypothesis.sign else hypothesis.name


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
        can_ice = {State.ICING, State.THRUST_FAULT, State.AIRSPEED_FAULT}
        if on_ground:
            self._left_s = 0.0
        elif State.ICING in verdict.causes or (icing_conditions and can_ice & {*verdict.causes, *verdict.suspects}):
            self.hold()
        elif verdict.watching:  # losing the inputs does not remove the ice
            self._left_s -= dt_s
