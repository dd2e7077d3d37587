"""Withholds a method's suggestion unless the other equations agree with it.

Each paper assumes that the faults it leaves out do not happen: to the bank of UIOs a weak elevator is ice, and to the
LPV UIO the first drag of ice is a thrust fault.
"""

from dataclasses import replace

from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.status import Evidence, State

_QUIET, _RAISED = 0.5, 0.8  # test ratios
_PITOT_SUSPECTED = 0.012  # the MMAE's weighted pitot ice
_ICE_PERSISTS_S = 6.0  # a fault's first seconds can look like ice


class Vetter:
    def __init__(self) -> None:
        self._mmae_pitot = 0.0
        self._icy_since_s: dict[str, float] = {}

    def vet(self, found: Evidence, time_s: float, baseline: Baseline | None, pitot_ratio: float) -> Evidence:
        """`pitot_ratio` is the lift EKF's signed check of the pitot."""
        if found.method == "mmae":
            self._mmae_pitot = found.values.get("pitot", 0.0)
        since_s = self._icy_since_s.pop(found.method, time_s)
        if found.suggests is None:
            return found
        agreed = _agrees(found.suggests, baseline, pitot_ratio, self._mmae_pitot > _PITOT_SUSPECTED)
        if agreed and found.suggests is State.ICING:
            self._icy_since_s[found.method] = min(since_s, time_s)
            agreed = time_s - since_s >= _ICE_PERSISTS_S
        return found if agreed else replace(found, suggests=None)


def _agrees(suggestion: State, baseline: Baseline | None, pitot_ratio: float, pitot_suspected: bool) -> bool:
    if baseline is None or not baseline.axial.armed:
        return suggestion is State.AIRSPEED_FAULT and abs(pitot_ratio) > 1.0
    axial, lift, pitch = baseline.axial.ratio, baseline.lift.ratio, baseline.pitch.ratio
    if suggestion is State.AIRSPEED_FAULT:
        # A pitot that reads low makes the wing seem to lift more than it can.
        return abs(pitot_ratio) > 1.0 or (
            pitot_suspected and min(lift, pitot_ratio) < -_RAISED and max(lift, pitot_ratio) < 0.0
        )
    if abs(pitot_ratio) > _RAISED or lift < -_RAISED:
        return False
    axial_step, pitch_step = baseline.axial_step.seen, baseline.pitch_step.seen
    if suggestion is State.ICING:
        return axial < -_QUIET and max(abs(pitch), lift) > _RAISED and not (axial_step or pitch_step or pitot_suspected)
    if suggestion is State.THRUST_FAULT:
        return min(baseline.axial_step.ratio, axial) < -1.0 and axial_step and not pitch_step and abs(pitch) < 1.0
    if abs(axial) > _QUIET or axial_step:
        return False
    return pitch_step if suggestion is State.ELEVATOR_FAULT else abs(pitch) < _RAISED
