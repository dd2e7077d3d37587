"""The dither as a second witness: thrust, battery and wind change neither the lift slope nor the pitch response."""

import math

import numpy as np

from ice_detection.estimators.slope_history import MANOEUVRE_S, Comparison, swung_s
from ice_detection.monitor.methods.lift_ekf import LiftMethod
from ice_detection.monitor.status import State

_DITHER_S = 20.0  # a shorter swing is a doublet or a turn, whose errors have too long a tail for an alarm
_PATIENCE_S = 300.0  # the next dither comes within this, even after one that a guard stopped
_ALARM_SIGMAS, _DOUBT_SIGMAS = 5.0, 2.0  # of the slope alone
_LEAST_LOSS = 0.06
_SHARE_PER_MPS2 = 0.2  # by which ice changes the slope, the stiffness or the elevator, for the drag that it adds
_LOG_ODDS = {True: 1.0, False: 4.0}  # for a loss that the stiffness predicts: in icing conditions, and outside them
_FOR_ICE, _FOR_THRUST = 3.0, 2.0  # log odds
_YOUNG_S = 120.0  # ice may show as drag first, so until then a motor needs twice the log odds
_MOST_SUPPORT = 6.0  # log odds: short of an alarm, since fuel burn or a cold servo changes the response too


class SlopeWitness:
    def __init__(self) -> None:
        self.loss: tuple[float, float] | None = None  # by the latest dithers against the reference, with its σ
        self.iced = False
        self.crept = False  # the change test finds a change that grew as ice does, however little drag it adds
        self._now_s, self._dithered_s = 0.0, -math.inf
        self._comparisons: list[Comparison] = []  # of the latest dither: all of it, then ever less of its end
        self._support, self._doubt = 0.0, False
        self._count = 0

    @property
    def expected(self) -> bool:
        """Dithers are being flown, so a tie can wait for the next."""
        return 0.0 <= self._now_s - self._dithered_s < _PATIENCE_S

    @property
    def doubtful(self) -> bool:
        """The wing may have changed, and another dither would tell."""
        return self._doubt and self.expected and not self.iced

    @property
    def log_odds(self) -> float:
        """What the last minute's dither adds to other evidence of ice. Ice may show as drag alone, so never less."""
        return self._support if self._now_s - self._dithered_s < MANOEUVRE_S else 0.0

    def update(self, time_s: float, lift: LiftMethod, icing_conditions: bool) -> None:
        self._now_s, history = time_s, lift.history
        if len(history.measurements) == self._count:
            return
        self._count, recent = len(history.measurements), history.recent
        sustained_s = swung_s([each for each in history.clean if each.pitching])
        # Rough air cuts dithers short, and the pitch response needs less of one than the slope does.
        if history.measurements[-1].pitching and 2.0 * sustained_s > _DITHER_S:
            self._dithered_s = time_s
            self._comparisons = [history.compare(recent[first:]) for first in range(len(recent))]
            support = max((_log_odds(each, _LEAST_LOSS) for each in self._comparisons), default=0.0)
            self._support, self._doubt = min(max(support, 0.0), _MOST_SUPPORT), support > 1.0
        if min(swung_s(history.clean), swung_s(recent)) >= _DITHER_S:
            found = history.lasting()
            self.loss = found.loss, found.loss_sigma
            self.iced = self._shows_ice(found, icing_conditions)
            self._doubt |= found.log_loss[0] > max(_LEAST_LOSS, _DOUBT_SIGMAS * found.log_loss[1])

    def cause(self, age_s: float, drag_mps2: float) -> State | None:
        """Ice or thrust, for a loss of force that has grown to `drag_mps2` in `age_s`. None until the dither tells."""
        odds = [
            _log_odds(each, _SHARE_PER_MPS2 * drag_mps2 * (1.0 - (self._now_s - each.time_s) / age_s))
            for each in self._comparisons
            if self._now_s - each.time_s < age_s
        ]
        if self.iced or max(odds, default=0.0) > _FOR_ICE:
            return State.ICING
        needed = _FOR_THRUST * (2.0 if age_s < _YOUNG_S else 1.0)
        return State.THRUST_FAULT if odds and min(odds) < -needed and max(odds) < 0.0 else None

    def _shows_ice(self, found: Comparison, icing_conditions: bool) -> bool:
        loss, sigma = found.log_loss
        if loss > max(_LEAST_LOSS, sigma * (1.0 if self.iced else _ALARM_SIGMAS)):
            return True
        # Gusts can feign the slope, a cold servo the trim, and burnt fuel the response, but none of them all three.
        if icing_conditions and loss > _LEAST_LOSS and self.crept and self._support > _FOR_ICE:
            return True
        if not (found.response and found.stiffened):
            return False
        # Either the wing has lost this much, or the centre of gravity has moved forward and it has lost nothing.
        predicted = math.log1p(found.response.stiffness)
        log_odds = predicted * (loss - predicted / 2.0) / sigma**2
        return min(loss, predicted) > _LEAST_LOSS and (self.iced or log_odds > _LOG_ODDS[icing_conditions])


def _log_odds(found: Comparison, share: float) -> float:
    """Of a wing on which each quantity has changed by about `share`, either way, against one that has not changed."""
    loss, sigma = found.log_loss
    changes, noise = np.array([loss]), np.array([[sigma**2]])
    if response := found.response:
        changes = np.array([loss, response.elevator, response.stiffness])
        noise = np.diag([sigma, response.elevator_sigma, response.stiffness_sigma]) ** 2
        noise[1, 2] = noise[2, 1] = response.covariance
    spreads = np.array([noise, noise + share**2 * np.eye(len(changes))])
    unchanged, changed = np.linalg.inv(spreads) @ changes @ changes + np.linalg.slogdet(spreads)[1]
    return float(unchanged - changed) / 2.0
