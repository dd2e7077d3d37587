"""The baseline as plain data, so that a restart in mid-flight does not learn the ice as clean."""

import base64
import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.learning.baseline import FIXED_SIZE
from ice_detection.learning.channels import CHANNELS, INDEX, Array
from ice_detection.learning.effects import Effect
from ice_detection.monitor.hypotheses import Hypothesis
from ice_detection.monitor.watch import Watch

VERSION = 1


def fingerprint(aircraft: Aircraft | None) -> str:
    """Ties a saved baseline to the aircraft file, and to the layout of the states."""
    return hashlib.sha256(repr((aircraft, list(INDEX), [effect.name for effect in Effect])).encode()).hexdigest()[:16]


def export(watch: Watch, owner: str) -> dict[str, Any] | None:
    settled = watch.test.settled()
    if settled is None:
        return None
    baseline, tracks = settled.baseline, settled.tracks
    return {
        "version": VERSION,
        "aircraft": owner,
        "reference_airspeed_mps": baseline.reference_airspeed_mps,
        "nominal_voltage_v": watch.blocks.nominal_voltage_v,
        "learned_s": baseline.learned_s,
        "pitot_fault": watch.pitot.fault,
        "tracks": [[watch.test.hypotheses.index(track.hypothesis), track.grows, track.alarming] for track in tracks],
        "states": _pack(baseline.x),
        "covariance": _pack(baseline.covariance),
        "noise": _pack(baseline.noise.deviations),
        "typical_terms": _pack(baseline.envelope.typical),
    }


@dataclass(frozen=True)
class Saved:
    reference_airspeed_mps: float
    nominal_voltage_v: float | None
    learned_s: float
    pitot_fault: str
    tracks: list[tuple[Hypothesis, bool, bool]]
    states: Array
    covariance: Array
    noise: Array
    typical_terms: Array

    def apply(self, watch: Watch) -> None:
        for track in self.tracks:
            watch.test.tracks.restore(*track)
        watch.baseline.resume(self.states, self.covariance, self.typical_terms, self.learned_s)
        watch.blocks.nominal_voltage_v = self.nominal_voltage_v
        if self.pitot_fault:
            watch.pitot.distrust(self.pitot_fault)


def parse(data: dict[str, Any], owner: str, hypotheses: list[Hypothesis]) -> Saved:
    remedy = "delete it, and the monitor takes a new one"
    try:
        if data["version"] != VERSION:
            raise InputError(f"the saved baseline has version {data['version']!r}, not {VERSION}; {remedy}")
        if data["aircraft"] != owner:
            raise InputError(f"the saved baseline belongs to another aircraft file or release; {remedy}")
        tracks = [(hypotheses[index], bool(grows), bool(alarming)) for index, grows, alarming in data["tracks"]]
        if len({hypothesis for hypothesis, _, _ in tracks}) < len(tracks):
            raise ValueError("a track is repeated")
        size = FIXED_SIZE + sum(hypothesis.basis.shape[1] + 1 for hypothesis, _, _ in tracks)
        voltage = data["nominal_voltage_v"]
        saved = Saved(
            float(data["reference_airspeed_mps"]),
            None if voltage is None else float(voltage),
            float(data["learned_s"]),
            str(data["pitot_fault"]),
            tracks,
            _unpack(data["states"], size),
            _unpack(data["covariance"], size, size),
            _unpack(data["noise"], -1, len(CHANNELS)),
            _unpack(data["typical_terms"], len(INDEX)),
        )
        if not (
            5.0 <= saved.reference_airspeed_mps <= 150.0 and 0.0 <= saved.learned_s < 1e9 and len(saved.noise) >= 3
        ):
            raise ValueError("a value is out of range")
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved baseline is damaged ({type(error).__name__}: {error}); {remedy}") from error
    return saved


def _pack(values: Array) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype="<f8").tobytes()).decode("ascii")


def _unpack(text: str, *shape: int) -> Array:
    values = np.frombuffer(base64.b64decode(text, validate=True), dtype="<f8").reshape(shape).astype(float)
    if not np.isfinite(values).all():
        raise ValueError("a value is not finite")
    return values
