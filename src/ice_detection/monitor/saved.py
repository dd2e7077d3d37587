"""The baseline as plain data, so that a restart in mid-flight does not learn the ice as clean."""

import base64
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.learning.channels import Array
from ice_detection.learning.lateral import baseline as lateral
from ice_detection.learning.lateral.channels import LATERAL
from ice_detection.learning.lateral.effects import LateralEffect
from ice_detection.learning.longitudinal import baseline as longitudinal
from ice_detection.learning.longitudinal.channels import LONGITUDINAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change.decision import ChangeTest
from ice_detection.monitor.change.hypothesis import Hypothesis
from ice_detection.monitor.change.tracks import Tracks
from ice_detection.monitor.lateral.hypotheses import HYPOTHESES
from ice_detection.monitor.status import State
from ice_detection.monitor.watch import Watch

VERSION = 1


def fingerprint(aircraft: Aircraft | None) -> str:
    """Ties a saved baseline to the aircraft file, and to the layout of the states."""
    layout = LONGITUDINAL.names, LATERAL.names, [effect.name for effect in (*Effect, *LateralEffect)]
    return hashlib.sha256(repr((aircraft, layout)).encode()).hexdigest()[:16]


def export(watch: Watch, owner: str) -> dict[str, Any] | None:
    along, across = watch.tests
    settled = along.settled()
    if settled is None:
        return None
    return {
        "version": VERSION,
        "aircraft": owner,
        "reference_airspeed_mps": watch.baseline.reference_airspeed_mps,
        "nominal_voltage_v": watch.learner.blocks.nominal_voltage_v,
        "pitot_fault": watch.pitot.fault,
        "noise": _pack(watch.baseline.noise.deviations),
        **_export_filter(settled, along.hypotheses),
        # A doubt about a surface must not keep the ice from being saved.
        "lateral": _export_filter(across.settled() or across.tracks, across.hypotheses),
    }


def _export_filter(tracks: Tracks, hypotheses: list[Hypothesis]) -> dict[str, Any]:
    baseline = tracks.baseline
    return {
        "learned_s": baseline.learned_s,
        "tracks": [[hypotheses.index(track.hypothesis), track.grows, track.alarming] for track in tracks.tracks],
        "states": _pack(baseline.x),
        "covariance": _pack(baseline.covariance),
        "typical_terms": _pack(baseline.typical),
    }


@dataclass(frozen=True)
class _SavedFilter:
    learned_s: float
    tracks: list[tuple[Hypothesis, bool, bool]]
    states: Array
    covariance: Array
    typical_terms: Array

    def apply(self, test: ChangeTest) -> None:
        for track in self.tracks:
            test.tracks.restore(*track)
        test.baseline.resume(self.states, self.covariance, self.typical_terms, self.learned_s)


@dataclass(frozen=True)
class Saved:
    reference_airspeed_mps: float
    nominal_voltage_v: float | None
    pitot_fault: str
    noise: Array
    filters: tuple[_SavedFilter, _SavedFilter]

    @property
    def iced(self) -> bool:
        return any(alarming and hypothesis.cause is State.ICING for hypothesis, _, alarming in self.filters[0].tracks)

    def apply(self, watch: Watch) -> None:
        for saved, test in zip(self.filters, watch.tests, strict=True):
            saved.apply(test)
        watch.learner.blocks.nominal_voltage_v = self.nominal_voltage_v
        if self.pitot_fault:
            watch.pitot.distrust(self.pitot_fault)


def parse(data: dict[str, Any], owner: str, hypotheses: list[Hypothesis]) -> Saved:
    remedy = "delete it, and the monitor takes a new one"
    try:
        if data["version"] != VERSION:
            raise InputError(f"the saved baseline has version {data['version']!r}, not {VERSION}; {remedy}")
        if data["aircraft"] != owner:
            raise InputError(f"the saved baseline belongs to another aircraft file or release; {remedy}")
        voltage = data["nominal_voltage_v"]
        saved = Saved(
            float(data["reference_airspeed_mps"]),
            None if voltage is None else float(voltage),
            str(data["pitot_fault"]),
            _unpack(data["noise"], -1, len(LONGITUDINAL.channels)),
            (
                _parse_filter(data, hypotheses, longitudinal.FIXED_SIZE, len(LONGITUDINAL)),
                _parse_filter(data["lateral"], HYPOTHESES, lateral.FIXED_SIZE, len(LATERAL)),
            ),
        )
        if not (5.0 <= saved.reference_airspeed_mps <= 150.0 and len(saved.noise) >= 3):
            raise ValueError("a value is out of range")
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved baseline is damaged ({type(error).__name__}: {error}); {remedy}") from error
    return saved


def _parse_filter(data: dict[str, Any], hypotheses: list[Hypothesis], fixed_size: int, terms: int) -> _SavedFilter:
    tracks = [(hypotheses[index], bool(grows), bool(alarming)) for index, grows, alarming in data["tracks"]]
    if len({hypothesis for hypothesis, _, _ in tracks}) < len(tracks):
        raise ValueError("a track is repeated")
    if not 0.0 <= float(data["learned_s"]) < 1e9:
        raise ValueError("a value is out of range")
    size = fixed_size + sum(hypothesis.basis.shape[1] + 1 for hypothesis, _, _ in tracks)
    return _SavedFilter(
        float(data["learned_s"]),
        tracks,
        _unpack(data["states"], size),
        _unpack(data["covariance"], size, size),
        _unpack(data["typical_terms"], terms),
    )


def _pack(values: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype="<f8").tobytes()).decode("ascii")


def _unpack(text: str, *shape: int) -> Array:
    values = np.frombuffer(base64.b64decode(text, validate=True), dtype="<f8").reshape(shape).astype(float)
    if not np.isfinite(values).all():
        raise ValueError("a value is not finite")
    return values
