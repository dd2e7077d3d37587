"""A blocked pitot traps its air, so it no longer feels gusts or the aircraft's own acceleration.

Its reading follows the height, or stands still if the static port is blocked too.
This needs no model of the aircraft. Alone it is no alarm, since air that turns calm looks much the same.
"""

import math

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AIRSPEED

_BLOCKS = 3  # in each mean
_NOISE_MPS = 0.17  # of the change between two means
_HEIGHT_ERROR = 0.1
_MEMORY_S = 40.0
_TAILS = 5.0  # degrees of freedom
_MOST = 25.0


class Blockage:
    def __init__(self) -> None:
        self._sums = [0.0, 0.0]  # cumulative log odds that stop at zero: stands still, follows the height
        self._gust_variance = _NOISE_MPS**2
        self._blocks: list[tuple[float, float, float]] = []
        self._last: list[float] | None = None
        self._last_s = -math.inf

    @property
    def log_odds(self) -> float:
        return max(self._sums)

    def update(self, block: Block, ground_airspeed_mps: float) -> None:
        """`ground_airspeed_mps` follows from the velocity over ground and the steady wind."""
        if not (block.usable[AIRSPEED] and 0.0 < block.time_s - self._last_s < 1.5 * block.dt_s):
            self._blocks, self._last, self._sums = [], None, [0.0, 0.0]
        self._last_s = block.time_s
        self._blocks.append((block.measured.item(AIRSPEED), ground_airspeed_mps, block.velocity_ned_mps[2]))
        if len(self._blocks) < _BLOCKS:
            return
        last, now = self._last, [sum(values) / _BLOCKS for values in zip(*self._blocks, strict=True)]
        self._blocks, self._last = [], now
        if last is None:
            return
        dt_s, change = _BLOCKS * block.dt_s, now[0] - last[0]
        by_height = -GRAVITY_MPS2 * (now[2] + last[2]) * dt_s / (now[0] + last[0])
        gust = change - (now[1] - last[1])
        healthy = _log_density(gust, max(self._gust_variance, _NOISE_MPS**2))
        for index, expected in enumerate((0.0, by_height)):
            blocked = _log_density(change - expected, _NOISE_MPS**2 + (_HEIGHT_ERROR * expected) ** 2)
            self._sums[index] = min(max(self._sums[index] + blocked - healthy, 0.0), _MOST)
        self._gust_variance += (min(gust * gust, 4.0) - self._gust_variance) * dt_s / _MEMORY_S


def _log_density(error: float, variance: float) -> float:
    return -0.5 * (math.log(variance) + (_TAILS + 1.0) * math.log1p(error * error / (_TAILS * variance)))
