"""The changes that the lateral channels show."""

import math

from ice_detection.learning.channels import Array
from ice_detection.learning.lateral.effects import lateral_vector
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis, basis
from ice_detection.monitor.status import State


def _surface(name: str, cause: State, cross: str, alarm_size: float) -> list[Hypothesis]:
    """`cross` is the surface's effect on the other axis, which is known less well."""
    weak, offset = lateral_vector(**{name: -1.0, cross: -1.0}), lateral_vector(**{f"{name}_offset": 1.0})
    loose = lateral_vector(**{cross: 0.2})
    return [
        Hypothesis(
            f"weak {name}", cause, basis(weak, 0.03 * offset, loose), (0.1, 1.0), alarm_size, 3.0, -4.0, strict=True
        ),
        Hypothesis(
            f"stuck {name}", cause, basis(weak, 0.5 * offset, loose), (0.5, 1.0), alarm_size, -3.0, NEVER, strict=True
        ),
        *(
            Hypothesis(f"shifted {name}", cause, basis(sign * offset, weak), (0.02, 1.0), 0.15, -6.0, NEVER)
            for sign in (-1.0, 1.0)
        ),
    ]


def _harmless(name: str, shape: Array, sizes: tuple[float, float], *spreads: Array) -> list[Hypothesis]:
    return [
        Hypothesis(name, State.CLEAN, basis(sign * shape, *spreads), sizes, math.inf, -5.0, -5.0, most_odds=80.0)
        for sign in (-1.0, 1.0)
    ]


HYPOTHESES = [
    *_surface("aileron", State.AILERON_FAULT, "aileron_yaw", 0.22),
    *_surface("rudder", State.RUDDER_FAULT, "rudder_roll", 0.3),
    *_harmless("side trim", lateral_vector(side_trim=1.0), (0.03, 0.35), lateral_vector(roll_trim=0.3)),
    # Ice, flaps and a dropped payload all do this.
    *_harmless(
        "side force",
        lateral_vector(side_force=1.0),
        (0.05, 0.4),
        lateral_vector(rudder=1.0),
        lateral_vector(yaw_in_turns=0.3),
    ),
]
