"""What each physical change does to the lateral channels. An effect is a fractional change, unless it has a unit."""

import math
from enum import IntEnum

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.lateral.channels import LATERAL, ROLL, YAW


class LateralEffect(IntEnum):
    AILERON = 0  # its rolling moment
    AILERON_YAW = 1
    RUDDER = 2  # its yawing moment and side force
    RUDDER_ROLL = 3
    ROLL_RESPONSE = 4  # to everything: less roll damping
    SIDE_FORCE = 5  # for the same yawing moment: less mass, or less weathercock stability
    ROLL_IN_TURNS = 6  # rad/s for each rad/s of yaw rate
    YAW_IN_TURNS = 7  # m/s² for each rad/s of yaw rate
    ROLL_TRIM = 8  # rad/s at the reference speed
    SIDE_TRIM = 9  # m/s² at the reference speed
    SLIP_TRIM = 10  # rad/s² at the reference speed
    AILERON_OFFSET = 11  # in units of the command
    RUDDER_OFFSET = 12


def lateral_vector(**values: float) -> Array:
    vector = np.zeros(len(LateralEffect))
    vector[[LateralEffect[name.upper()] for name in values]] = list(values.values())
    return vector


_SURFACES = {
    "roll.aileron": LateralEffect.AILERON,
    "yaw.aileron": LateralEffect.AILERON_YAW,
    "yaw.rudder": LateralEffect.RUDDER,
    "roll.rudder": LateralEffect.RUDDER_ROLL,
    "slip.aileron": LateralEffect.AILERON_YAW,
    "slip.rudder": LateralEffect.RUDDER,
}
_GAINS = np.array(LATERAL.indices(*_SURFACES))
_SURFACE_TERMS = np.transpose([LATERAL.group(name) for name in _SURFACES])
_SCALED, _ADDED = np.zeros((2, len(LATERAL), len(LateralEffect)))
_SCALED[:, :4] = _SURFACE_TERMS @ np.eye(4)[list(_SURFACES.values())]
_SCALED[:, [LateralEffect.ROLL_RESPONSE, LateralEffect.SIDE_FORCE]] = LATERAL.membership[[ROLL, YAW]].T
_ADDED[LATERAL.indices("roll.r", "yaw.r", "roll.Q", "yaw.Q", "slip.Q"), LateralEffect.ROLL_IN_TURNS : -2] = np.eye(5)
_OFFSETS = LATERAL.indices("roll.Q", "yaw.Q", "yaw.Q", "roll.Q"), [-2, -2, -1, -1]
# A gain is known when it is this many standard deviations from zero, and one of them is this small.
_KNOWN_SIGMAS = np.array([4.0, 6.0, 6.0, 6.0, 6.0, 6.0])
_KNOWN_WITHIN = np.array([0.25, 0.12, 0.12, 0.12, 0.12, 0.12]) * LATERAL.sigma[_GAINS]
_USUAL_RUDDER_MPS2 = 3.0


def signature_weights(coefficients: Array, variance: Array) -> Array:
    """Turns a row of terms into the change that a unit of each effect makes.

    A gain that the flights so far have not told from the others has no signature, so its surface is not blamed.
    """
    gains = coefficients[_GAINS]
    sigma = np.sqrt(variance[_GAINS])
    sure = np.minimum(np.abs(gains) / _KNOWN_SIGMAS, _KNOWN_WITHIN) / sigma
    known = np.minimum(np.maximum(2.0 * sure - 1.0, 0.0), 1.0)
    weights = coefficients[:, None] * _SCALED + _ADDED
    weights[:, :4] *= (_SURFACE_TERMS @ known)[:, None]
    gains = (gains * known)[:4]
    # A rudder that goes hard over shows as a slip, whatever its gain.
    gains[2] += (1.0 - known[2]) * math.copysign(_USUAL_RUDDER_MPS2, gains[2])
    weights[_OFFSETS] = gains
    return weights
