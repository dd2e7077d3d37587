"""The changes that the longitudinal channels show."""

import math

import numpy as np

from ice_detection.aircraft.model import REFERENCE_ICE, Aircraft
from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.effects import Effect, effect_vector
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis, basis
from ice_detection.monitor.status import State


def _each(**sigmas: float) -> list[Array]:
    return [effect_vector(**{name: sigma}) for name, sigma in sigmas.items()]


_ICE_EFFECTS = {
    "drag.zero": Effect.PARASITE_DRAG,
    "drag.alpha2": Effect.INDUCED_DRAG,
    "lift.alpha": Effect.LIFT_SLOPE,
    "lift.zero": Effect.ZERO_LIFT,
    "pitch.alpha": Effect.PITCH_STIFFNESS,
    "pitch.q": Effect.PITCH_DAMPING,
    "pitch.elevator": Effect.ELEVATOR,
}


def _ice(name: str, odds: float, shape: Array, *spreads: Array) -> Hypothesis:
    # Ice needs tens of seconds to grow, which is what tells it from a motor that stops.
    return Hypothesis(name, State.ICING, basis(shape, *spreads), (0.01, 0.4), 0.012, odds - 12.0, odds, 0.014)


def _ice_shapes(aircraft: Aircraft | None) -> list[Hypothesis]:
    """Each is scaled so that η = 0.2 is the full effect that its source reports."""
    shape = np.zeros(len(Effect))
    for key, factor in (aircraft.ice if aircraft else REFERENCE_ICE).items():
        if key in _ICE_EFFECTS:
            shape[_ICE_EFFECTS[key]] = factor
    wing = effect_vector(lift_slope=shape[Effect.LIFT_SLOPE], pitch_stiffness=shape[Effect.PITCH_STIFFNESS])
    # Written derivatives say how much of the force is drag and where the elevator's zero is; a fit does not.
    exact = aircraft is not None and aircraft.fit is None
    drag, trim = (0.04, 0.004) if exact else (0.3, 0.04)
    loose = _each(elevator=0.15, pitch_stiffness=0.15, induced_drag=0.4, elevator_offset=0.04)
    return [
        _ice(
            "the reference ice",
            0.0,
            shape,
            *_each(parasite_drag=drag * shape[Effect.PARASITE_DRAG], elevator_offset=trim),
            (0.05 if exact else 0.5) * wing,
        ),
        _ice("ice on all surfaces", -2.0, shape, *_each(parasite_drag=1.0), 0.5 * wing, *loose),
        _ice(
            "ice on the wing and in the pitot",
            -3.0,
            shape + effect_vector(pitot=-1.0),
            *_each(pitot=0.5, parasite_drag=0.8),
        ),
        _ice(
            "ice that costs lift",  # Sørensen
            -3.5,
            effect_vector(parasite_drag=0.5, induced_drag=0.5, lift_slope=-0.5, zero_lift=-0.5),
            *_each(parasite_drag=0.25, induced_drag=0.25, zero_lift=0.3, pitch_stiffness=0.15, elevator_offset=0.02),
        ),
        _ice(
            "ice that costs drag",  # Wenz, and the X8 in an icing tunnel
            -3.0,
            effect_vector(parasite_drag=10.0, induced_drag=5.0, lift_slope=-1.2),
            *_each(parasite_drag=2.5, induced_drag=5.0, lift_slope=0.6, zero_lift=1.0, pitch_stiffness=1.5),
            *_each(elevator=0.2, elevator_offset=0.05),
        ),
        _ice(
            "ice that costs elevator",  # rime ice in flight at NTNU
            -4.0,
            effect_vector(parasite_drag=2.5, lift_slope=-1.15, elevator=-2.85, pitch_stiffness=-4.15, pitch_damping=-4),
            *_each(parasite_drag=1.0, lift_slope=0.5, elevator=0.7, pitch_stiffness=1.0, pitch_damping=1.5),
            *_each(elevator_offset=0.25),
        ),
    ]


def _elevator() -> list[Hypothesis]:
    cause, weak, offset = State.ELEVATOR_FAULT, effect_vector(elevator=-1.0), effect_vector(elevator_offset=1.0)
    return [
        Hypothesis("weak elevator", cause, basis(weak, 0.08 * offset), (0.03, 1.0), 0.06, 0.0, -8.0),
        Hypothesis("stuck elevator", cause, basis(weak, 0.5 * offset), (0.5, 1.0), 0.05, -7.0, NEVER),
        *(
            Hypothesis("shifted elevator", cause, basis(sign * offset, weak), (0.02, 1.0), 0.15, -9.0, NEVER)
            for sign in (-1.0, 1.0)
        ),
    ]


def hypotheses(aircraft: Aircraft | None) -> list[Hypothesis]:
    thrust, pitot = State.THRUST_FAULT, State.AIRSPEED_FAULT
    # A stopped propeller takes its wash with it. That is only a spread, so pitch alone is no evidence of it.
    wash = _each(elevator_offset=0.03)
    motor = basis(effect_vector(motor_power=-1.0), effect_vector(motor_speed=0.12, motor_power=-0.36), *wash)
    propeller = basis(effect_vector(propeller=-1.0), *_each(motor_power=0.05))
    flaps = effect_vector(flap_lift=1.0, parasite_drag=1.5)
    flap_spreads = _each(parasite_drag=1.0, elevator_offset=0.2)
    return [
        *_ice_shapes(aircraft),
        Hypothesis("loss of motor power", thrust, motor, (0.7, 2.0), 0.11, 0.0, NEVER, distinct=True, strict=True),
        Hypothesis("loss of motor power", thrust, motor, (0.04, 1.0), 0.13, -2.0, -4.5, min_rate=5e-3, strict=True),
        Hypothesis(
            "loss of propeller efficiency", thrust, propeller, (0.05, 1.0), 0.15, -3.0, -3.5, min_rate=5e-3, strict=True
        ),
        *_elevator(),
        Hypothesis(
            "pitot reads low", pitot, basis(effect_vector(pitot=-1.0)), (0.01, 0.8), 0.08, -4.0, -2.5, min_rate=1.5e-3
        ),
        Hypothesis(
            "pitot reads high", pitot, basis(effect_vector(pitot=1.0)), (0.01, 0.5), 0.08, -5.0, -4.0, min_rate=1.5e-3
        ),
        # Now and then a pitot drifts much further than usual. That is no ice, and no alarm unless it goes on.
        *(
            Hypothesis("pitot drifts", pitot, basis(effect_vector(pitot=sign)), (0.004, 0.02), 0.08, NEVER, -1.0, 6e-4)
            for sign in (-1.0, 1.0)
        ),
        *(
            Hypothesis(
                name, State.CLEAN, basis(sign * flaps, *flap_spreads), (0.15, 1.3), math.inf, -3.0, -3.0, min_rate=0.08
            )
            for name, sign in (("flaps lowered", 1.0), ("flaps raised", -1.0))
        ),
        Hypothesis(
            "payload released",
            State.CLEAN,
            basis(effect_vector(mass=-1.0), *_each(pitch_stiffness=1.0, parasite_drag=0.7)),
            (0.03, 0.3),
            math.inf,
            -8.0,
            NEVER,
        ),
    ]
