"""The best estimate of the present airspeed from the pitot and the aircraft's own acceleration.

Noise in a term shrinks its coefficient, and the throttle, which answers that noise, then takes the blame. The error of
a best estimate does neither. Calm air needs a slow filter and rough air a quick one, so several compete.
"""

from collections import deque

_TIMES_S = (0.15, 0.25, 0.4, 0.65, 1.1, 1.8)
_AHEAD_S = 0.3  # each is judged on a reading this much later, whose noise is its own
_MEMORY_S = 40.0
_FIRST = 2


class AirspeedFilter:
    def __init__(self, dt_s: float) -> None:
        self._gains = [min(dt_s / time_s, 1.0) for time_s in _TIMES_S]
        self._keep = 1.0 - dt_s / _MEMORY_S
        self._squares = [0.0 if index == _FIRST else 1e-3 for index in range(len(_TIMES_S))]
        self._gained = 0.0  # the sum of the aircraft's own changes of speed; the filters follow the rest
        self._past: deque[list[float]] = deque(maxlen=max(round(_AHEAD_S / dt_s), 1))

    def restart(self) -> None:
        self._past.clear()

    def update(self, reading: float, gained: float) -> float:
        """Both are shares of the reference speed. `gained` is the aircraft's own change since the last reading."""
        self._gained += gained
        rest, past = reading - self._gained, self._past
        if not past:
            past.append([rest] * len(_TIMES_S))
            return reading
        self._squares = [
            self._keep * square + min((rest - old) ** 2, 0.01)
            for square, old in zip(self._squares, past[0], strict=True)
        ]
        past.append([last + gain * (rest - last) for last, gain in zip(past[-1], self._gains, strict=True)])
        return past[-1][self._squares.index(min(self._squares))] + self._gained
