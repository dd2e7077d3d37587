"""Withholds a method's suggestion unless the other equations agree with it.

Each paper assumes that the faults it leaves out do not happen: to the bank of UIOs a weak elevator is ice, and to the
LPV UIO the first drag of ice is a thrust fault.
"""

from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.status import State

_QUIET, _RAISED = 0.5, 0.8  # test ratios


def agrees(suggestion: State, baseline: Baseline | None, pitot_ratio: float, pitot_suspected: bool) -> bool:
    """`pitot_ratio` is the lift EKF's signed check of the pitot; `pitot_suspected` is the MMAE's view of it."""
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
        return (
            axial < -_RAISED and max(abs(pitch), lift) > _RAISED and not (axial_step or pitch_step or pitot_suspected)
        )
    if suggestion is State.THRUST_FAULT:
        return axial_step and axial < -1.0 and not pitch_step and abs(pitch) < 1.0
    if abs(axial) > _QUIET or axial_step:
        return False
    return pitch_step if suggestion is State.ELEVATOR_FAULT else abs(pitch) < _RAISED
