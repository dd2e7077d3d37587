"""One flight's measurements of the wing: the first are the reference, and the latest are compared with it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ice_detection.estimators.lift_slope import SlopeMeasurement, change_in_sigmas, mismatch_sigma, pooled, slope_loss
from ice_detection.estimators.pitch_response import ResponseChange, response_change

MANOEUVRE_S = 65.0  # measurements within this time describe one wing: a dither lasts a minute
_KEEP_S = 60.0  # ice grows and sheds, so an older measurement says nothing of the wing now
_REFERENCE_S = 180.0  # of swinging. More would add little, and might take in slow ice.
_POOL_S = 300.0
_SAME_FREQUENCY = 1.2
_AGREE_SIGMAS, _CHANGED_SIGMAS = 1.5, 3.0


class Comparison(NamedTuple):
    """Some measurements against the reference."""

    time_s: float  # their middle
    loss: float  # the share of the slope
    loss_sigma: float
    response: ResponseChange | None

    @property
    def log_loss(self) -> tuple[float, float]:
        """With its σ. Tests use this, because the share's σ shrinks as the loss grows."""
        return -math.log1p(-self.loss), self.loss_sigma / (1.0 - self.loss)

    @property
    def stiffened(self) -> bool:
        """As when the wing lifts less at one angle of attack, while the tail's moment stays."""
        return bool(self.response and self.response.stiffness > _CHANGED_SIGMAS * self.response.stiffness_sigma)


def swung_s(measurements: Sequence[SlopeMeasurement]) -> float:
    return sum(item.end_s - item.start_s for item in measurements)


class SlopeHistory:
    def __init__(self) -> None:
        self.measurements: list[SlopeMeasurement] = []
        self.clean: list[SlopeMeasurement] = []  # those in the reference
        self.recent: list[SlopeMeasurement] = []  # never in the reference
        self.reference: SlopeMeasurement | None = None
        self.latest: SlopeMeasurement | None = None  # the recent ones pooled, or None if there are none

    def add(self, measurement: SlopeMeasurement, learn: bool = False) -> None:
        """With `learn`, those that are no longer recent may improve the reference."""
        self.measurements.append(measurement)
        since_s = measurement.end_s - MANOEUVRE_S
        if not self.clean or (since_s <= self.clean[0].start_s <= measurement.start_s and not self.recent):
            self.clean.append(measurement)
            self.latest = self.reference = _pooled_alike(self.clean)
            return
        self.recent.append(measurement)
        self._retire([item for item in self.recent if item.start_s < since_s], learn)
        self.latest = _pooled_alike(self.recent)

    def expire(self, time_s: float, learn: bool) -> None:
        """Forget `latest` once it is old, or of another clock."""
        if self.latest and not 0.0 <= time_s - self.measurements[-1].end_s <= _KEEP_S:
            self._retire(self.recent, learn)
            self.latest = None

    def compare(self, measurements: Sequence[SlopeMeasurement]) -> Comparison:
        reference, now = self.reference, _pooled_alike(measurements)
        assert reference is not None
        response = None
        if reference.pitching and now.pitching:
            response = response_change(reference.pitching, now.pitching, mismatch_sigma(reference, now))
        return Comparison(0.5 * (now.start_s + now.end_s), *slope_loss(reference, now), response)

    def lasting(self) -> Comparison:
        """The recent measurements, and earlier ones of the same changed wing.

        The stiffness picks those, since its errors are not the slope's. So the slope's σ stays honest.
        """
        found = self.compare(self.recent)
        if not (found.response and found.stiffened):
            return found
        first_s, last_s = max(self.clean[-1].end_s, found.time_s - _POOL_S), self.recent[0].start_s
        earlier = [
            item
            for item in self.measurements
            if first_s < item.end_s <= last_s
            and (own := self.compare([item]).response)
            and 2 * own.stiffness > found.response.stiffness
        ]
        return self.compare(earlier + self.recent)._replace(response=found.response)

    def _retire(self, old: list[SlopeMeasurement], learn: bool) -> None:
        if old and learn and swung_s(self.clean) < _REFERENCE_S and self._unchanged():
            self.clean += old
            self.reference = _pooled_alike(self.clean)
        self.recent = self.recent[len(old) :]

    def _unchanged(self) -> bool:
        """The pitch response judges where it can, since the slope's own test would keep a reference that is off."""
        assert self.reference is not None
        sigmas, response = (
            abs(change_in_sigmas(self.reference, pooled(self.recent))),
            self.compare(self.recent).response,
        )
        if response is None:
            return sigmas < _AGREE_SIGMAS
        by_response = (
            abs(response.elevator) / response.elevator_sigma,
            abs(response.stiffness) / response.stiffness_sigma,
        )
        return max(sigmas, *by_response) < _CHANGED_SIGMAS


def _pooled_alike(measurements: Sequence[SlopeMeasurement]) -> SlopeMeasurement:
    """Those at the frequency that was flown longest: a dither tries others first, and the slope differs there."""
    groups = (
        [item for item in measurements if 1 / _SAME_FREQUENCY < item.frequency_hz / one.frequency_hz < _SAME_FREQUENCY]
        for one in reversed(measurements)
    )
    return pooled(max(groups, key=swung_s))
