"""The lateral baseline of the present flight: everything that a healthy aircraft may do in roll and yaw."""

import math

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.filter import EffectFilter, Update
from ice_detection.learning.lateral.blocks import LateralBlock
from ice_detection.learning.lateral.channels import LATERAL, SLIP
from ice_detection.learning.lateral.effects import LateralEffect, LateralSignatures, lateral_vector
from ice_detection.learning.lateral.noise import LateralNoise
from ice_detection.learning.prior import Prior, flight_share, flight_variance

_CHANNELS = len(LATERAL.channels)

# No gain is the same in every manoeuvre. Each of these comes and goes, by this much on an aircraft that the
# equations fit, and by `_POOR_SWAY` times more on one that they do not.
_SWAYS = np.column_stack(
    [
        lateral_vector(aileron=0.04),
        lateral_vector(aileron_yaw=0.03),
        lateral_vector(rudder=0.03, rudder_roll=0.03),
        lateral_vector(roll_in_turns=0.015),
        lateral_vector(yaw_in_turns=0.015),
    ]
)
_GUST_YAW_MPS2 = 0.08
_FADING_S = 25.0
_POOR_SWAY = 2.0
_SWAY_TIME_S = 5.0
_SWAY = slice(len(LATERAL), len(LATERAL) + _SWAYS.shape[1])
_FLIGHT = slice(_SWAY.stop, _SWAY.stop + len(LateralEffect))
FIXED_SIZE = _FLIGHT.stop

# Standard deviations between one flight and the next, and of the drift in ten minutes.
_PER_FLIGHT = lateral_vector(
    aileron=0.04,
    aileron_yaw=0.05,
    rudder=0.07,
    roll_response=0.04,
    side_force=0.08,
    roll_in_turns=0.02,
    yaw_in_turns=0.02,
    roll_trim=0.06,
    side_trim=0.1,
    slip_trim=0.02,
)
_DRIFT = lateral_vector(aileron=0.01, rudder=0.01, side_force=0.01, roll_trim=0.015, side_trim=0.08, slip_trim=0.05)
_POOR_DRIFT = lateral_vector(roll_trim=0.08, side_trim=0.8, slip_trim=0.2)  # more, where the equations fit poorly
_SURFACES = ("roll.aileron", "yaw.rudder", "yaw.aileron", "slip.rudder")
_GAINS, _MOVEMENTS = (np.array(LATERAL.indices(*(name + tap for name in _SURFACES))) for tap in ("", "_lag1"))
_DELAY_ERROR = 0.1 * LATERAL.membership.T[_GAINS]  # the fixed delays fit a sharp command only roughly


class LateralBaseline(EffectFilter):
    def __init__(self, prior: Prior, steps: int, dt_s: float, noise: LateralNoise | None = None) -> None:
        super().__init__(prior.lateral, _FLIGHT, FIXED_SIZE, dt_s, _FADING_S * (noise is None and not prior.informed))
        self.noise = noise or LateralNoise(steps, dt_s)
        self.residual = np.zeros((_CHANNELS, steps))  # of each row of the last block, before whitening
        self._signatures = LateralSignatures(prior.lateral)
        self._mask = np.repeat(np.hstack([LATERAL.membership, np.eye(_CHANNELS)]), steps, axis=0)
        self._keep[_SWAY] = math.exp(-dt_s / _SWAY_TIME_S)
        self.process_noise[_SWAY] = 1.0 - self._keep[_SWAY] ** 2
        self._start_flight(np.zeros(len(LATERAL)), float(prior.informed))

    def new_flight(self, model_error: float) -> None:
        """Keep what was learned of the aircraft; forget what belonged to the last flight."""
        self._start_flight(flight_variance(LATERAL, self.x[self.coefficients], flight_share(model_error)), 1.0)

    def _start_flight(self, variance: Array, differs: float) -> None:
        self._begin_flight(np.concatenate([variance, np.ones(_SWAYS.shape[1]), (differs * _PER_FLIGHT) ** 2]))

    def update(self, block: LateralBlock, model_error: float, steady: bool = True) -> Update:
        """`steady` is false while a change is suspected, which must not be learned as the noise's colour."""
        count, steps = len(LATERAL), len(block.rows)
        self.process_noise[_FLIGHT] = (_DRIFT + model_error * _POOR_DRIFT) ** 2 * (self.dt_s / 600.0)
        self._predict(block.rows[:, :count].sum(axis=0) / steps, steady)
        x = self.x
        white = self.noise.whiten(block.rows, block.continues).reshape(self._mask.shape) * self._mask
        usable = np.ones(len(white))
        if not block.has_attitude:
            white[SLIP * steps :] = usable[SLIP * steps :] = 0.0
        terms, measured = white[:, :count], white[:, count:].sum(axis=1)
        weights = self._signatures.weights(x[:count], self.covariance.diagonal())
        signatures = terms @ weights
        sways = signatures @ _SWAYS * (1.0 + _POOR_SWAY * model_error)
        h = np.concatenate([terms, sways, signatures @ self._effects], axis=1)

        # Rolling gusts yaw the aircraft too, so the yaw of an aileron that only fights them is no evidence.
        small = signatures[:, LateralEffect.AILERON_YAW]
        small *= small * small / (small * small + _GUST_YAW_MPS2**2)

        noise = self.noise.variance.repeat(steps)
        sharp = (block.rows[:, _MOVEMENTS] * x[_GAINS]) @ _DELAY_ERROR
        variance = noise + sharp.T.ravel() ** 2
        update = self._correct(h, measured - h @ x, np.diag(variance), signatures)

        # The first rows of a block carry the doubt about the states; they say less of the noise.
        share = np.maximum(noise * update.whitening.diagonal() ** 2, 0.2)
        self.noise.learn_size(update.innovation, share * usable)
        lasting = x[:count] + weights @ (self._effects @ x[_FLIGHT.start :])
        residuals = self.noise.residuals(np.concatenate([-lasting * LATERAL.membership, np.eye(_CHANNELS)], axis=1))
        self.residual = residuals[:, -steps:]
        if steady:
            self.noise.learn_colour(residuals)
        return update
