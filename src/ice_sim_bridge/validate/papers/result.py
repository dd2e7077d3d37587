"""What one paper's experiment hands back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ice_detection.aircraft.linear import Array


class Row(NamedTuple):
    quantity: str
    paper: str
    ours: str


@dataclass(frozen=True)
class Result:
    title: str
    rows: list[Row]
    notes: str  # the set-up that we had to choose, and why the figures differ
    figure: Figure
    numbers: dict[str, Any]  # the rows' figures, for tests


def panels(title: str, rows: int, columns: int = 1) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(6.0 + 3.0 * columns, 1.0 + 2.3 * rows), layout="constrained")
    figure.suptitle(title)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axis in axes:
        axis.grid(alpha=0.3)
    return figure, axes


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
