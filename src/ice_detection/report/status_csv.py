"""`replay --csv`: every verdict as a row."""

import csv
from typing import IO

from ice_detection.monitor.status import Status
from ice_detection.report.quality import METHOD_TITLES

_NUMBERS = ("severity", "severity_sigma", "drag_increase", "lift_loss", "smallest_severity", "smallest_thrust_loss")
_FLAGS = ("airborne", "deice_request", "icing_conditions")
_AIR = ("wind_north_mps", "wind_east_mps", "wind_down_mps", "alpha_rad", "beta_rad")


class StatusCsv:
    """An empty cell is a value that was not known."""

    def __init__(self, stream: IO[str]) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")
        ratios = (f"{method}_ratio" for method in METHOD_TITLES)
        self._writer.writerow(("time_s", "state", *_NUMBERS, *_FLAGS, *_AIR, *ratios, "reason"))

    def write(self, status: Status) -> None:
        air = status.air
        airflow = [None] * len(_AIR) if air is None else [*air.wind_ned_mps, air.alpha_rad, air.beta_rad]
        ratios = {evidence.method: evidence.test_ratio for evidence in status.evidence}
        self._writer.writerow(
            (
                f"{status.time_s:.3f}",
                status.state.value,
                *(_number(getattr(status, name)) for name in _NUMBERS),
                *(int(getattr(status, name)) for name in _FLAGS),
                *map(_number, airflow),
                *(_number(ratios.get(method)) for method in METHOD_TITLES),
                status.reason,
            )
        )


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.5g}"
