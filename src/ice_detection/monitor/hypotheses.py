"""What can go wrong with an aircraft, as combinations of physical effects."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from ice_detection.learning.lateral.effects import LateralEffect
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.onsets import RAMP, STEP
from ice_detection.monitor.status import State


class Hypothesis(NamedTuple):
    name: str
    cause: State  # `clean` for a change that is no fault
    shape: int
    effect: int  # whose size is the change's
    scale: float  # how large such changes are; for a ramp, how much they grow in a second
    least: float  # a smaller change is no alarm, however certain
    others: Mapping[Any, tuple[float, float]] = MappingProxyType({})  # their means and spreads, for a unit of size
    sign: int = 1  # of the size; 0 for either
    persistence_s: float = 3.5  # at its threshold, before it is an alarm; twice the threshold needs a quarter of it

    @property
    def prompt(self) -> bool:
        """A step that shows at once, and need not wait for a surface to be used."""
        return self.shape == STEP and self.cause in (State.THRUST_FAULT, State.AIRSPEED_FAULT, State.CLEAN)


_STOP_S = 1.0  # a motor that stops cannot wait long
_MANOEUVRE_S = 25.0  # one roll can mislead, in a slow log most of all, and the flying that follows puts it right
_ICE_MPS3 = 0.03  # ice needs tens of seconds to grow, which is what tells it from a motor that stops
_LEAST_ICE_MPS2 = 0.1
_FLAPS = {Effect.DRAG: (1.5, 2.0), Effect.TRIM: (0.0, 0.3)}
_WASH = {Effect.TRIM: (0.0, 0.08)}  # a propeller that stops takes its slipstream with it

DRAG_ICE = Hypothesis("ice that adds drag", State.ICING, RAMP, Effect.DRAG, _ICE_MPS3, _LEAST_ICE_MPS2)
# A fit that has never seen the motor stopped can take all of the thrust for half of it.
STOPPED_MOTOR = Hypothesis("stopped motor", State.THRUST_FAULT, STEP, Effect.THRUST, 1.0, 0.45, _WASH, 1, _STOP_S)
LONGITUDINAL = (
    DRAG_ICE,
    Hypothesis(
        "ice that adds drag and moves the trim",
        State.ICING,
        RAMP,
        Effect.DRAG,
        _ICE_MPS3,
        _LEAST_ICE_MPS2,
        {Effect.LIFT_SLOPE: (0.05, 0.1), Effect.TRIM: (0.0, 0.02)},
    ),
    Hypothesis(
        "ice that adds drag and costs lift",
        State.ICING,
        RAMP,
        Effect.DRAG,
        _ICE_MPS3 / 2,
        _LEAST_ICE_MPS2,
        {
            Effect.LIFT_SLOPE: (0.3, 0.3),
            Effect.TRIM: (0.0, 0.1),
            Effect.STIFFNESS: (0.0, 0.5),
            Effect.ELEVATOR: (0.3, 0.4),
        },
    ),
    STOPPED_MOTOR,
    Hypothesis("sudden loss of thrust", State.THRUST_FAULT, STEP, Effect.THRUST, 0.5, 0.15, _WASH),
    Hypothesis("gradual loss of thrust", State.THRUST_FAULT, RAMP, Effect.THRUST, 0.02, 0.15),
    Hypothesis(
        "weak or stuck elevator", State.ELEVATOR_FAULT, STEP, Effect.ELEVATOR, 0.5, 0.06, {Effect.TRIM: (0, 0.1)}
    ),
    Hypothesis("shifted elevator", State.ELEVATOR_FAULT, STEP, Effect.TRIM, 0.3, 0.15, {Effect.ELEVATOR: (0, 2)}, 0),
    Hypothesis("sudden pitot error", State.AIRSPEED_FAULT, STEP, Effect.PITOT, 0.3, 0.1, sign=0),
    Hypothesis("growing pitot error", State.AIRSPEED_FAULT, RAMP, Effect.PITOT, 0.01, 0.1, sign=0),
    # The one rule for a change of shape that no input reports: flaps, or a payload that is released.
    Hypothesis("sudden change of configuration", State.CLEAN, STEP, Effect.LIFT, 0.5, 0.05, _FLAPS, 0),
    Hypothesis("quick change of configuration", State.CLEAN, RAMP, Effect.LIFT, 0.3, 0.05, _FLAPS, 0),
)

_L = LateralEffect
_SURFACES = (
    Hypothesis("weak or stuck aileron", State.AILERON_FAULT, STEP, _L.AILERON, 0.5, 0.25, {_L.ROLL_TRIM: (0.0, 0.1)}),
    Hypothesis("shifted aileron", State.AILERON_FAULT, STEP, _L.ROLL_TRIM, 0.3, 0.15, {_L.AILERON: (0, 2)}, 0),
    Hypothesis("weak or stuck rudder", State.RUDDER_FAULT, STEP, _L.RUDDER, 0.5, 0.3, {_L.YAW_TRIM: (0.0, 0.1)}),
    Hypothesis(
        "shifted rudder",
        State.RUDDER_FAULT,
        STEP,
        _L.YAW_TRIM,
        1.5,
        0.35,
        {_L.RUDDER: (0.0, 0.5), _L.ROLL_TRIM: (0.0, 0.2)},
        0,
    ),
)
LATERAL = tuple(each._replace(persistence_s=_MANOEUVRE_S) for each in _SURFACES)

# How far a new setting of flaps, brakes or gear may move each effect, until it has been learned.
LONGITUDINAL_SETTING: dict[int, float] = {
    Effect.DRAG: 3.0,
    Effect.LIFT: 0.5,
    Effect.TRIM: 0.3,
    Effect.STIFFNESS: 0.3,
    Effect.ELEVATOR: 0.2,
}
LATERAL_SETTING: dict[int, float] = {_L.AILERON: 0.3, _L.ROLL_TRIM: 0.1, _L.YAW_TRIM: 0.3, _L.RUDDER: 0.2}
