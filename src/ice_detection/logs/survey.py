"""The rate and the gaps of each signal in a log, in memory that does not grow with it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ice_detection.signals import COLUMNS, Sample, Signal

_GAP_PERIODS = 4.0
_SHORTEST_GAP_S = 0.5
_BINS_PER_OCTAVE = 4


class Coverage(NamedTuple):
    samples: int
    rate_hz: float  # outside the gaps
    gaps: int
    longest_gap_s: float
    empty_columns: tuple[str, ...]  # of the controls or the battery: never given


@dataclass
class _Tally:
    samples: int = 0
    last_s: float = math.nan
    longest_s: float = 0.0
    given: set[int] = field(default_factory=set)
    bins: dict[int, list[float]] = field(default_factory=lambda: defaultdict(lambda: [0, 0.0]))  # count, total time


class Survey:
    def __init__(self) -> None:
        self.start_s, self.end_s = math.inf, -math.inf
        self._tallies: dict[Signal, _Tally] = defaultdict(_Tally)

    @property
    def duration_s(self) -> float:
        return max(self.end_s - self.start_s, 0.0)

    def add_samples(self, samples: Iterable[Sample]) -> None:
        for time_s, signal, values in samples:
            tally = self._tallies[signal]
            tally.samples += 1
            if len(tally.given) < len(values):
                tally.given.update(index for index, value in enumerate(values) if math.isfinite(value))
            interval_s, tally.last_s = time_s - tally.last_s, time_s
            self.start_s, self.end_s = min(self.start_s, time_s), max(self.end_s, time_s)
            if 0.0 < interval_s < math.inf:
                tally.longest_s = max(tally.longest_s, interval_s)
                entry = tally.bins[round(_BINS_PER_OCTAVE * math.log2(interval_s))]
                entry[0] += 1
                entry[1] += interval_s

    def coverage(self, signal: Signal) -> Coverage | None:
        """None if the log lacks the signal. One that stops early has a gap at the end."""
        if signal not in self._tallies:
            return None
        tally = self._tallies[signal]
        bins = [(count, total_s) for _, (count, total_s) in sorted(tally.bins.items())]
        # The upper quartile, as samples that arrive in bursts make the median interval too short.
        left, usual_s = 0.75 * sum(count for count, _ in bins), 0.0
        for count, total_s in bins:
            if left > 0:
                left, usual_s = left - count, total_s / count
        gap_s = max(_GAP_PERIODS * usual_s, _SHORTEST_GAP_S)
        steady = [(count, total_s) for count, total_s in bins if total_s / count <= gap_s]
        rate_hz = sum(count for count, _ in steady) / sum(total_s for _, total_s in steady) if steady else 0.0
        tail_s = self.end_s - tally.last_s
        gaps = int(sum(count for count, total_s in bins if total_s / count > gap_s)) + (tail_s > gap_s)
        empty = tuple(name for index, name in enumerate(COLUMNS[signal]) if index not in tally.given)
        return Coverage(tally.samples, rate_hz, gaps, max(tally.longest_s, tail_s) if gaps else 0.0, empty)
