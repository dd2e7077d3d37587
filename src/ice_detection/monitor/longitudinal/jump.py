"""A pitot reading that jumps by more than a gust while the speed over ground stays, as when water enters the line."""

import math
from collections import deque

_SPAN_S = 0.6
_LEAST_MPS, _SIGMAS = 1.2, 4.0
_MEMORY_S = 40.0  # for the size of the gusts
_RECENT_S = 8.0


class PitotJump:
    def __init__(self, dt_s: float) -> None:
        self._dt_s = dt_s
        self._gusts_mps: deque[float] = deque(maxlen=round(_SPAN_S / dt_s) + 1)
        self._variance, self._measured_s = 1.0, 1.0
        self._since_s = math.inf

    @property
    def recent(self) -> bool:
        return self._since_s < _RECENT_S

    def update(self, gust_mps: float | None) -> None:
        """`gust_mps` is the reading less the speed through the steady wind, or None if that is unknown."""
        self._since_s += self._dt_s
        if gust_mps is None:
            self._gusts_mps.clear()
            return
        self._gusts_mps.append(gust_mps)
        change_mps = abs(gust_mps - self._gusts_mps[0])
        limit_mps = max(_LEAST_MPS, _SIGMAS * math.sqrt(self._variance))
        if change_mps > limit_mps:
            self._since_s = 0.0
        self._measured_s = min(self._measured_s + self._dt_s, _MEMORY_S)
        self._variance += (min(change_mps, limit_mps) ** 2 - self._variance) * self._dt_s / self._measured_s
