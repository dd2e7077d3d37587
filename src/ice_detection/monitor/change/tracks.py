"""Ice and faults that have been found. Each gets states in the baseline, and is followed until it goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.filter import EffectFilter
from ice_detection.monitor.change.hypothesis import NEVER, Hypothesis
from ice_detection.monitor.change.onsets import Onsets
from ice_detection.monitor.change.scoring import Finding, posterior
from ice_detection.monitor.status import State

_RATE_TIME_S = 80.0
_MAX_TRACKS = 5
_GONE_S = 20.0
_MINOR_S = 90.0
_CREEPING = (State.ICING, State.AIRSPEED_FAULT)  # these go on growing, so a slight one never becomes normal


@dataclass(eq=False)
class Track:
    hypothesis: Hypothesis
    start: int  # its first state: the size. The departures from the shape follow, then the size's rate.
    grows: bool
    alarming: bool = False
    quiet_s: float = 0.0

    @property
    def count(self) -> int:
        return int(self.hypothesis.basis.shape[1]) + 1


class Tracks:
    def __init__(self, baseline: EffectFilter) -> None:
        self.tracks: list[Track] = []
        self.baseline = baseline
        self._recovery_maps: dict[Hypothesis, Array] = {}

    def copy(self) -> "Tracks":
        other = Tracks(self.baseline.copy())
        other.tracks = [replace(track) for track in self.tracks]
        return other

    def size(self, cause: State) -> tuple[float, float]:
        """The summed size of a cause's tracks, and its standard deviation."""
        own = [track.start for track in self.tracks if track.hypothesis.cause is cause]
        x, covariance = self.baseline.x, self.baseline.covariance
        return float(sum(x[i] for i in own)), math.sqrt(max(sum(covariance[i, j] for i in own for j in own), 0.0))

    def is_alarming(self, cause: State) -> bool:
        return any(track.alarming and track.hypothesis.cause is cause for track in self.tracks)

    def test_ratio(self) -> float:
        """The largest size that is followed, over the size that raises its alarm."""
        return max((float(self.baseline.x[t.start]) / t.hypothesis.alarm_size for t in self.tracks), default=0.0)

    def effects(self, cause: State) -> Array:
        total = np.zeros(self.baseline.effect_count)
        for track in self.tracks:
            if track.hypothesis.cause is cause:
                total += self.baseline.effects_of(track.start, track.start + track.count)
        return total

    def recoveries(self) -> list[Hypothesis]:
        """For each cause that is followed, the hypothesis that all or part of it has just gone."""
        self._recovery_maps = {}
        x = self.baseline.x
        for cause in dict.fromkeys(track.hypothesis.cause for track in self.tracks):
            mapping = np.zeros(len(x))
            for track in self.tracks:
                if track.hypothesis.cause is cause:
                    own = slice(track.start, track.start + track.count - 1)
                    mapping[own] = -x[own]
            recovery = Hypothesis(
                "recovery",
                State.CLEAN,
                -self.effects(cause)[:, None],
                (0.2, 1.0),
                math.inf,
                1.0,
                NEVER,
                is_recovery=True,
            )
            self._recovery_maps[recovery] = mapping
        return list(self._recovery_maps)

    def adopt(self, finding: Finding, onsets: Onsets, alarming: bool) -> None:
        """Give the finding states, and take back from the baseline what it had absorbed of it."""
        baseline, hypothesis = self.baseline, finding.hypothesis
        mean, covariance = posterior(finding, onsets)
        mapping = -onsets.absorbed(finding.slot) @ hypothesis.basis
        if hypothesis in self._recovery_maps:
            mapping[:, 0] += self._recovery_maps[hypothesis]
        elif hypothesis.cause is State.CLEAN:
            mapping[baseline.flight] += hypothesis.basis
        else:
            ramp = finding.slot >= onsets.steps
            track = self._track_for(hypothesis)
            track.grows = track.grows or ramp or hypothesis.cause in _CREEPING
            track.quiet_s = 0.0
            track.alarming = track.alarming or alarming
            mapping = np.pad(mapping, ((0, len(baseline.x) - len(mapping)), (0, 0)))
            mapping[track.start : track.start + len(mean)] += np.eye(len(mean))
            mapping[track.start + len(mean), 0] += ramp / onsets.age_s[finding.slot]
        baseline.shift(mapping, mean, covariance)
        while len(self.tracks) > _MAX_TRACKS:
            self._remove(min(self.tracks, key=lambda t: abs(baseline.x[t.start]) / t.hypothesis.alarm_size), fold=True)

    def _track_for(self, hypothesis: Hypothesis) -> Track:
        for track in self.tracks:
            if track.hypothesis is hypothesis:
                return track
        self.tracks.append(Track(hypothesis, self.baseline.add_states(hypothesis.basis, _RATE_TIME_S), False))
        return self.tracks[-1]

    def restore(self, hypothesis: Hypothesis, grows: bool, alarming: bool) -> None:
        track = self._track_for(hypothesis)
        track.grows, track.alarming = grows, alarming

    def update(self, doubt: Callable[[State], float], retire: bool) -> None:
        """`retire` lets quiet tracks go, which costs the onsets their evidence."""
        baseline = self.baseline
        for track in list(self.tracks):
            hypothesis, last = track.hypothesis, track.start + track.count - 1
            size, rate = float(baseline.x[track.start]), float(baseline.x[last])
            sigma = math.sqrt(max(baseline.covariance[track.start, track.start], 0.0))
            # Starting an alarm takes more than continuing one.
            if track.alarming:
                track.alarming = size > 0.6 * hypothesis.alarm_size and size > 1.2 * sigma
            else:
                track.alarming = size > hypothesis.alarm_size_at(doubt(hypothesis.cause)) and size > 2.5 * sigma
            track.quiet_s = 0.0 if track.alarming else track.quiet_s + baseline.dt_s
            pace = max(abs(rate), 0.04 * hypothesis.alarm_size) if track.grows else 0.0
            noise = baseline.process_noise
            noise[track.start : last] = (10.0 * pace**2 + (0.01 * size) ** 2) * baseline.dt_s
            noise[track.start] = (pace**2 + (0.005 * size) ** 2) * baseline.dt_s
            noise[last] = 2.0 * pace**2 * baseline.dt_s / _RATE_TIME_S
            if retire and track.quiet_s > _GONE_S and size < sigma:
                self._remove(track, fold=False)
            elif retire and track.quiet_s > _MINOR_S and hypothesis.cause not in _CREEPING:
                self._remove(track, fold=True)

    def discard(self, cause: State) -> None:
        for track in [track for track in self.tracks if track.hypothesis.cause is cause]:
            self._drop(track)

    def _remove(self, track: Track, fold: bool) -> None:
        (self.baseline.fold_states if fold else self.baseline.zero_states)(track.start, track.count)
        self._drop(track)

    def _drop(self, track: Track) -> None:
        self.baseline.drop_states(track.start, track.count)
        self.tracks.remove(track)
        for other in self.tracks:
            other.start -= track.count * (other.start > track.start)
