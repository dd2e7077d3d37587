"""Withholds a method's suggestion unless the other equations agree with it.

Each paper assumes that the faults it leaves out do not happen: to the bank of UIOs a weak elevator is ice, and to the
LPV UIO the first drag of ice is a thrust fault.
"""

import math
from dataclasses import replace

from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.status import Evidence, State

_QUIET, _RAISED = 0.5, 0.8  # test ratios
_PITOT_SUSPECTED = 0.012  # the MMAE's weighted pitot ice
_PITOT_ECHO_S = 60.0  # a pitot that has cleared stays in the slow averages
# A failing pitot's first seconds can look like any of these.
_PERSISTS_S = {State.ICING: 6.0, State.THRUST_FAULT: 2.0, State.ELEVATOR_FAULT: 2.0}


class Vetter:
    def __init__(self) -> None:
        self._mmae_pitot = 0.0
        self._time_s = self._pitot_failed_s = -math.inf
        self._agreed: dict[str, tuple[State, float]] = {}  # by method: on what, and since when

    def vet(self, found: Evidence, time_s: float, baseline: Baseline | None, pitot_ratio: float) -> Evidence:
        """`pitot_ratio` is the lift EKF's signed check of the pitot."""
        if found.method == "mmae":
            self._mmae_pitot = found.values.get("pitot", 0.0)
        if time_s < self._time_s:  # the clock went back
            self._pitot_failed_s += time_s - self._time_s
        self._time_s = time_s
        if abs(pitot_ratio) > 1.0:
            self._pitot_failed_s = time_s
        before, since_s = self._agreed.pop(found.method, (None, time_s))
        if found.suggests is None:
            return found
        suspected = self._mmae_pitot > _PITOT_SUSPECTED or time_s - self._pitot_failed_s < _PITOT_ECHO_S
        agreed = _agrees(found.suggests, baseline, pitot_ratio, suspected)
        if agreed:
            since_s = min(since_s, time_s) if before is found.suggests else time_s
            self._agreed[found.method] = found.suggests, since_s
            agreed = time_s - since_s >= _PERSISTS_S.get(found.suggests, 0.0)
        return found if agreed else replace(found, suggests=None)


def _agrees(suggestion: State, baseline: Baseline | None, pitot_ratio: float, pitot_suspected: bool) -> bool:
    if baseline is None or not baseline.axial.armed:
        return suggestion is State.AIRSPEED_FAULT and abs(pitot_ratio) > 1.0
    axial, lift, pitch = baseline.axial.ratio, baseline.lift_ratio, baseline.pitch.ratio
    if suggestion is State.AIRSPEED_FAULT:
        # A pitot that reads low makes the wing seem to lift more than it can.
        return abs(pitot_ratio) > 1.0 or (
            pitot_suspected and min(lift, pitot_ratio) < -_RAISED and max(lift, pitot_ratio) < 0.0
        )
    if abs(pitot_ratio) > _RAISED or lift < -_RAISED:
        return False
    axial_step, pitch_step = baseline.axial_step.seen, baseline.pitch_step.seen
    if suggestion is State.ICING:
        return (
            axial < -_QUIET
            and (abs(pitch) > _QUIET or lift > _RAISED)
            and not (axial_step or pitch_step or pitot_suspected)
        )
    if suggestion is State.THRUST_FAULT:
        return min(baseline.axial_step.ratio, axial) < -1.0 and axial_step and not pitch_step and abs(pitch) < 1.0
    if abs(axial) > _QUIET or axial_step:
        return False
    return pitch_step if suggestion is State.ELEVATOR_FAULT else abs(pitch) < _RAISED
