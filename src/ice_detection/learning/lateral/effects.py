"""What each physical change does to the lateral channels. An effect is a fractional change, unless it has a unit."""

import math
from enum import IntEnum
from functools import partial

import numpy as np

from ice_detection.learning.channels import Array, vector_of
from ice_detection.learning.lateral.channels import LATERAL, ROLL, YAW
from ice_detection.learning.prior import Belief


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


lateral_vector = partial(vector_of, LateralEffect)

_SURFACES = ("roll.aileron", "yaw.aileron", "yaw.rudder", "roll.rudder")  # in the order of the effects
_GAINS = np.array(LATERAL.indices(*_SURFACES))
_SCALED, _ADDED = np.zeros((2, len(LATERAL), len(LateralEffect)))
_SCALED[:, :4] = np.transpose([LATERAL.group(name) for name in _SURFACES])
_SCALED[:, [LateralEffect.ROLL_RESPONSE, LateralEffect.SIDE_FORCE]] = LATERAL.membership[[ROLL, YAW]].T
_ADDED[LATERAL.indices("roll.r", "yaw.r", "roll.Q", "yaw.Q", "slip.Q"), LateralEffect.ROLL_IN_TURNS : -2] = np.eye(5)
_OFFSETS = LATERAL.indices("roll.Q", "yaw.Q", "yaw.Q", "roll.Q"), [-2, -2, -1, -1]
# A gain is known when it is this many standard deviations from zero, and one of them is this small.
_KNOWN_SIGMAS = np.array([4.0, 6.0, 6.0, 6.0])
_KNOWN_WITHIN = np.array([1.2, 0.1, 0.15, 0.15])
_USUAL_RUDDER_MPS2 = 3.0
_SLIP_RUDDER, _YAW_INERTIA = LATERAL.indices("slip.rudder", "yaw.r_dot")
_SLIP_OVER_YAW = (1.0, 6.0)


class LateralSignatures:
    """A gain that the flights so far have not told from the others has no signature, so its surface is not blamed."""

    def __init__(self, belief: Belief) -> None:
        # Without rudder doublets the slip channel learns the yaw damper, which has the opposite sign.
        # So its signature comes from the file alone, and only if it agrees with the yaw channel.
        mean, variance = belief.mean, belief.covariance.diagonal()
        by_yaw = mean[_GAINS[2]] / max(-mean[_YAW_INERTIA], 0.02)
        agrees = (
            _known(mean, variance)[2] == 1.0 and _SLIP_OVER_YAW[0] < mean[_SLIP_RUDDER] / by_yaw < _SLIP_OVER_YAW[1]
        )
        self._added = _ADDED.copy()
        self._added[:, LateralEffect.RUDDER] = agrees * mean * LATERAL.group("slip.rudder")

    def weights(self, coefficients: Array, variance: Array) -> Array:
        """Turns a row of terms into the change that a unit of each effect makes."""
        known = _known(coefficients, variance)
        weights = coefficients[:, None] * _SCALED + self._added
        weights[:, :4] *= known
        gains = coefficients[_GAINS] * known
        # A rudder that goes hard over shows as a slip, whatever its gain.
        gains[2] += (1.0 - known[2]) * math.copysign(_USUAL_RUDDER_MPS2, gains[2])
        weights[_OFFSETS] = gains
        return weights


def _known(coefficients: Array, variance: Array) -> Array:
    """From 0 to 1 for each gain."""
    sure = np.minimum(np.abs(coefficients[_GAINS]) / _KNOWN_SIGMAS, _KNOWN_WITHIN) / np.sqrt(variance[_GAINS] + 1e-12)
    return np.asarray(np.minimum(np.maximum(2.0 * sure - 1.0, 0.0), 1.0))
