"""What each physical change does to the lateral channels."""

from enum import IntEnum

import numpy as np

from ice_detection.learning.channels import SURFACE_DELAYS_S, Array
from ice_detection.learning.lateral.channels import LATERAL, STEP_S
from ice_detection.learning.model import Drift, Model


class LateralEffect(IntEnum):
    AILERON = 0  # the share of its power that is lost
    RUDDER = 1
    ROLL_TRIM = 2  # in units of the aileron command
    YAW_TRIM = 3  # side force in a steady slip, in m/s² at the reference speed
    RESPONSE = 4  # the share by which every side force grows: less mass, or less weathercock stability
    AILERON_BACKLASH = 5  # more of it, as a share of the usual linkage's
    RUDDER_BACKLASH = 6


_SCALED = np.zeros((len(LATERAL), len(LateralEffect)))
_SCALED[:, LateralEffect.AILERON] = -LATERAL.group("roll.aileron", "yaw.aileron", "slip.aileron")
_SCALED[:, LateralEffect.RUDDER] = -LATERAL.group("roll.rudder", "yaw.rudder", "slip.rudder")
_SCALED[:, LateralEffect.RESPONSE] = LATERAL.group("yaw.")
_LINKAGES = [
    (LATERAL.index[gain], LATERAL.index[f"{gain}_backlash0"], effect)
    for gain, effect in (
        ("roll.aileron", LateralEffect.AILERON_BACKLASH),
        ("yaw.rudder", LateralEffect.RUDDER_BACKLASH),
        ("slip.rudder", LateralEffect.RUDDER_BACKLASH),
    )
]
_ROLL, _YAW, _AILERON = LATERAL.indices("roll.Q", "yaw.Q", "roll.aileron")

_DAILY_EFFECTS = np.array([0.06, 0.05, 0.05, 0.2, 0.05, 0.0, 0.0])
_GAIN_ERROR = 0.04
_DAILY_SHARE, _DAILY_OF_GENERIC = 0.04, 0.02


def signatures(coefficients: Array, usual: Array) -> Array:
    change = coefficients[:, None] * _SCALED
    change[_ROLL, LateralEffect.ROLL_TRIM] = coefficients[_AILERON]
    change[_YAW, LateralEffect.YAW_TRIM] = 1.0
    # What a linkage swallows costs the surface's own gain at each delay. Large movements leave the fitted one unknown.
    for gain, backlash, effect in _LINKAGES:
        total, first, *later = coefficients[gain : gain + len(SURFACE_DELAYS_S)].tolist()
        change[backlash : backlash + 3, effect] = total - first - sum(later), first, sum(later)
    return change


def daily(coefficients: Array, usual: Array, noise: Array) -> Array:
    by_effects = signatures(coefficients, usual) * _DAILY_EFFECTS
    alone = (_DAILY_SHARE * coefficients) ** 2 + (_DAILY_OF_GENERIC * LATERAL.sigma) ** 2
    return np.asarray(by_effects @ by_effects.T + np.diag(alone))


def gain_error(sample_period_s: float) -> float:
    """The fixed delays fit each sharp command a little differently, and far worse if its timing is unknown."""
    return _GAIN_ERROR * min(max(sample_period_s / STEP_S, 1.0), 2.0) ** 2


GAIN_ERRORS = slice(2)  # among the drifts
MODEL = Model(
    LATERAL,
    LateralEffect,
    signatures,
    daily,
    (
        *(Drift(surface, _GAIN_ERROR, 1.5) for surface in (LateralEffect.AILERON, LateralEffect.RUDDER)),
        # How much of a movement is swallowed depends on its size, and so on the air.
        *(Drift(linkage, 0.25, 30.0) for linkage in (LateralEffect.AILERON_BACKLASH, LateralEffect.RUDDER_BACKLASH)),
    ),
    whitened=True,
)
