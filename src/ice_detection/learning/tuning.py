"""The priors and thresholds that `benchmarks/tune.py` fits to a corpus of flights."""

from dataclasses import dataclass
from pathlib import Path

from ice_detection import schema

VERSION = 1
PATH = Path(__file__).parents[1] / "data" / "tuning.yaml"


@dataclass(frozen=True)
class Tuning:
    coefficients: dict[str, tuple[float, ...]]  # each term's mean and deviation, among small aircraft
    noise: dict[str, tuple[float, ...]]  # each channel's Allan deviations on an aircraft that is not yet known
    thresholds: dict[str, float]  # the log odds at which each hypothesis is believed


TUNING = schema.load(PATH, Tuning, VERSION)
