"""A folder of flights and its labels, and where each flight's aircraft file may come from."""

import json
import math
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ice_detection.errors import InputError
from ice_detection.logs import open_log
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.status import State
from ice_detection.signals import Frame, Sample
from ice_sim_bridge.inject.track import Track

LABELS = "labels.json"

_MARGIN_S = 1.0  # a label may be a little late
_NOT_LOGS = (".md", ".txt", ".json", ".yaml", ".html", ".png")


class Flight(NamedTuple):
    path: Path
    state: State = State.CLEAN
    onset_s: float = math.inf
    airframe: str = ""
    day: str = ""
    pitot: bool = False  # labelled as having a real one

    @property
    def name(self) -> str:
        return self.path.name.partition(".")[0]

    @property
    def healthy_until_s(self) -> float:
        return self.onset_s - _MARGIN_S


class Part(NamedTuple):
    path: Path
    start_s: float = -math.inf
    end_s: float = math.inf


class Fold(NamedTuple):
    """A part of a flight that is scored, and the other data that its aircraft file comes from."""

    scored: Part
    sources: tuple[Part, ...]
    origin: str


def read_folder(folder: Path, healthy: bool = False, one_aircraft: bool = False) -> list[Flight]:
    """With `healthy` it needs no labels. Each such log is then of its own aircraft, unless `one_aircraft`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give one that holds flight logs")
    if (folder / LABELS).exists():
        flights = _labelled(folder / LABELS)
    elif healthy:
        logs = [path for path in sorted(folder.iterdir()) if path.suffix not in _NOT_LOGS and path.name[0] != "."]
        flights = [Flight(path, airframe="" if one_aircraft else path.name, day=_day(path.name)) for path in logs]
    else:
        raise InputError(f"{folder}: has no {LABELS}; add one, or give --healthy if nothing went wrong in any flight")
    if not flights:
        raise InputError(f"{folder}: holds no flight; give a folder of flight logs")
    return flights


def _labelled(path: Path) -> list[Flight]:
    form = 'give {"FILE": {"state": "thrust_fault", "onset_s": 116}}, with "clean" and null for a healthy flight'
    try:
        entries = json.loads(path.read_bytes()).items()
    except (ValueError, AttributeError) as error:
        raise InputError(f"{path}: is not a JSON object ({error}); {form}") from None
    flights = []
    for name, label in entries:
        try:
            state = State(label["state"])
            onset_s = math.inf if label.get("onset_s") is None else float(label["onset_s"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: the label of {name} cannot be read; {form}") from None
        if not (math.isfinite(onset_s) if state.is_alarm else state is State.CLEAN and onset_s == math.inf):
            raise InputError(f"{path}: the state and onset of {name} do not go together; {form}")
        if not (path.parent / name).exists():
            raise InputError(f"{path}: names {name}, which is not in the folder; add it or remove its label")
        airframe, day = str(label.get("airframe", "")), str(label.get("day", _day(name)))
        flights.append(Flight(path.parent / name, state, onset_s, airframe, day, label.get("pitot") is True))
    return flights


def _day(name: str) -> str:
    found = re.search(r"\d{4}-\d\d-\d\d", name)
    return found[0] if found else ""


def folds(flight: Flight, folder: Sequence[Flight], other_days: bool = False) -> list[Fold]:
    """With `other_days`, no flight of the same day is used. A flight with no day in its name or label has its own."""
    others = [one for one in folder if one.airframe == flight.airframe and one.path != flight.path]
    if other_days and flight.day:
        others = [one for one in others if one.day != flight.day]
    calibrations = [one for one in others if one.name.endswith("-calibration")]
    if sources := tuple(Part(one.path, end_s=one.healthy_until_s) for one in calibrations or others):
        origin = "calibration log" if calibrations else "other days" if other_days and flight.day else "other flights"
        return [Fold(Part(flight.path), sources, origin)]
    middle_s = _middle_s(flight)
    first, second = Part(flight.path, end_s=middle_s), Part(flight.path, middle_s)
    healthy_second = second._replace(end_s=flight.healthy_until_s)
    return [Fold(first, (healthy_second,), "its other half"), Fold(second, (first,), "its other half")]


def _middle_s(flight: Flight) -> float:
    """Of the healthy time for which the controls are logged in the air."""
    healthy = samples_of(Part(flight.path, end_s=flight.healthy_until_s))
    try:
        track = Track(healthy)
    except InputError as error:
        raise InputError(f"{flight.path}: {error}") from None
    return float(np.median(track.time_s[track.steered] if track.steered.any() else track.time_s))


def samples_of(part: Part) -> list[Sample]:
    return [sample for sample in read_log(part.path)[0] if part.start_s <= sample.time_s < part.end_s]


@lru_cache(maxsize=64)
def frames_of_part(part: Part) -> list[list[Frame]]:
    """The flight phase is followed from the start of the log, as `ice-detect calibrate --start` does."""
    flights = flight_frames(samples_of(part._replace(start_s=-math.inf)))
    return [kept for flight in flights if (kept := [frame for frame in flight if frame.time_s >= part.start_s])]


@lru_cache(maxsize=2)
def read_log(path: Path) -> tuple[list[Sample], float]:
    """The samples, and the phase that their stamps had in flight."""
    log = open_log(path)
    return list(log), log.phase_s
