"""The changes that the monitor looks for: what each does to the aircraft, how large, how fast and how likely."""

import math
from dataclasses import dataclass

import numpy as np

from ice_detection.aircraft.model import REFERENCE_ICE, Aircraft
from ice_detection.learning.channels import Array
from ice_detection.learning.effects import Effect, effect_vector
from ice_detection.monitor.status import State

NEVER = -math.inf
_DOUBTFUL_SIZE = {
    State.ICING: 0.04,
    State.THRUST_FAULT: 0.25,
    State.AIRSPEED_FAULT: 0.3,
    State.ELEVATOR_FAULT: 0.2,
    State.AILERON_FAULT: 0.1,
}


@dataclass(frozen=True, eq=False)
class Hypothesis:
    name: str
    cause: State  # CLEAN for a change that is no fault
    basis: Array  # effects for a unit size, then the standard deviations of the shape about that
    sizes: tuple[float, float]  # the range searched
    alarm_size: float  # anything smaller is no alarm
    step_odds: float  # log prior odds of appearing at once
    ramp_odds: float  # and of growing
    max_rate: float = math.inf  # of size, a second; faster growth has the odds of a step
    min_rate: float = 0.0  # slower growth is less likely
    is_recovery: bool = False  # the end of something that is followed
    distinct: bool = False  # so sudden and so large that model error does not imitate it

    def alarm_size_at(self, model_error: float) -> float:
        """Where the model fits poorly, a healthy aircraft shows small changes of every kind."""
        return self.alarm_size + model_error * _DOUBTFUL_SIZE.get(self.cause, 0.0)


def _basis(shape: Array, *spreads: Array) -> Array:
    return np.column_stack([shape, *spreads])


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
    "roll.aileron": Effect.AILERON,
    "roll.p": Effect.ROLL_DAMPING,
    "roll.beta": Effect.DIHEDRAL,
    "side.beta": Effect.SIDE_FORCE,
    "yaw.aileron": Effect.AILERON_YAW,
    "yaw.beta": Effect.WEATHERCOCK,
    "yaw.r": Effect.YAW_DAMPING,
    "yaw.rudder": Effect.RUDDER,
}


def _ice(name: str, odds: float, shape: Array, *spreads: Array) -> Hypothesis:
    # Ice needs tens of seconds to grow, which is what tells it from a motor that stops.
    return Hypothesis(name, State.ICING, _basis(shape, *spreads), (0.01, 0.4), 0.012, odds - 12.0, odds, 0.014)


def _ice_shapes(aircraft: Aircraft | None) -> list[Hypothesis]:
    """Each is scaled so that η = 0.2 is the full effect that its source reports."""
    shape = np.zeros(len(Effect))
    for key, factor in (aircraft.ice if aircraft else REFERENCE_ICE).items():
        if key in _ICE_EFFECTS:
            shape[_ICE_EFFECTS[key]] = factor
    lateral = np.where(np.isin(range(len(Effect)), range(Effect.AILERON, Effect.MOTOR_SPEED)), shape, 0.0)
    wing = effect_vector(lift_slope=shape[Effect.LIFT_SLOPE], pitch_stiffness=shape[Effect.PITCH_STIFFNESS])
    # Written derivatives say how much of the force is drag and where the elevator's zero is; a fit does not.
    exact = aircraft is not None and aircraft.fit is None
    drag, trim = (0.04, 0.004) if exact else (0.3, 0.04)
    loose = _each(elevator=0.15, aileron=0.15, pitch_stiffness=0.15, induced_drag=0.4, elevator_offset=0.04)
    return [
        _ice(
            "the reference ice",
            0.0,
            shape,
            *_each(parasite_drag=drag * shape[Effect.PARASITE_DRAG], elevator_offset=trim, aileron_offset=trim),
            (0.05 if exact else 0.5) * wing,
            0.15 * lateral,
        ),
        _ice("ice on all surfaces", -2.0, shape, *_each(parasite_drag=1.0), 0.5 * wing, 0.7 * lateral, *loose),
        _ice(
            "ice on the wing and in the pitot",
            -3.0,
            shape + effect_vector(pitot=-1.0),
            *_each(pitot=0.5, parasite_drag=0.8),
        ),
        _ice(
            "ice that costs lift",  # Sørensen
            -4.5,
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
            *_each(elevator_offset=0.25, aileron=0.7),
        ),
    ]


def _surface(name: str, cause: State, alarm_size: float, *also: str) -> list[Hypothesis]:
    weak = effect_vector(**dict.fromkeys((name, *also), -1.0))
    offset = effect_vector(**{f"{name}_offset": 1.0})
    return [
        Hypothesis(f"weak {name}", cause, _basis(weak, 0.08 * offset), (0.03, 1.0), alarm_size, -4.5, -10.0),
        Hypothesis(f"stuck {name}", cause, _basis(weak, 0.5 * offset), (0.5, 1.0), alarm_size, -7.0, NEVER),
        *(
            Hypothesis(f"shifted {name}", cause, _basis(sign * offset, 1.0 * weak), (0.02, 1.0), 0.15, -9.0, NEVER)
            for sign in (-1.0, 1.0)
        ),
    ]


def hypotheses(aircraft: Aircraft | None) -> list[Hypothesis]:
    thrust, pitot = State.THRUST_FAULT, State.AIRSPEED_FAULT
    # A stopped propeller takes its wash and torque with it.
    wash = _each(elevator_offset=0.03, aileron_offset=0.03, side_trim=0.25)
    motor = _basis(effect_vector(motor_power=-1.0), effect_vector(motor_speed=0.2, motor_power=-0.4), *wash)
    propeller = _basis(effect_vector(propeller=-1.0), *_each(motor_power=0.05))
    flaps = effect_vector(flap_lift=1.0, parasite_drag=1.5)
    flap_spreads = _each(parasite_drag=1.0, elevator_offset=0.2)
    return [
        *_ice_shapes(aircraft),
        Hypothesis("loss of motor power", thrust, motor, (0.7, 2.0), 0.11, 0.0, NEVER, distinct=True),
        Hypothesis("loss of motor power", thrust, motor, (0.04, 1.0), 0.11, -2.0, -4.5, min_rate=5e-3),
        Hypothesis("loss of propeller efficiency", thrust, propeller, (0.05, 1.0), 0.15, -3.0, -3.5, min_rate=5e-3),
        *_surface("elevator", State.ELEVATOR_FAULT, 0.05),
        *_surface("aileron", State.AILERON_FAULT, 0.24, "aileron_yaw"),
        *_surface("rudder", State.RUDDER_FAULT, 0.35),
        Hypothesis(
            "pitot reads low", pitot, _basis(effect_vector(pitot=-1.0)), (0.01, 0.8), 0.08, -4.0, -2.5, min_rate=1.5e-3
        ),
        Hypothesis(
            "pitot reads high", pitot, _basis(effect_vector(pitot=1.0)), (0.01, 0.5), 0.08, -5.0, -4.0, min_rate=1.5e-3
        ),
        *(
            Hypothesis(
                name, State.CLEAN, _basis(sign * flaps, *flap_spreads), (0.15, 1.3), math.inf, -3.0, -3.0, min_rate=0.03
            )
            for name, sign in (("flaps lowered", 1.0), ("flaps raised", -1.0))
        ),
        Hypothesis(
            "payload released",
            State.CLEAN,
            _basis(effect_vector(mass=-1.0), *_each(pitch_stiffness=1.0, parasite_drag=0.7)),
            (0.03, 0.3),
            math.inf,
            -6.0,
            NEVER,
        ),
    ]
