"""The demo's picture: true and estimated severity, and the states published."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ice_detection.monitor.status import State, Status
from ice_detection.report.charts import ACCENT
from ice_detection.report.page import COLOURS
from ice_detection.textfile import atomic_write
from ice_sim_bridge.scenario import Scenario


def save_plot(path: Path, title: str, statuses: Sequence[Status], scenario: Scenario) -> None:
    time_s = np.array([status.time_s for status in statuses])
    severity = np.array([status.severity for status in statuses], dtype=float)  # None becomes a gap
    band = 2.0 * np.array([status.severity_sigma for status in statuses], dtype=float)
    truth = [scenario.severity(t) for t in time_s]

    figure = Figure(figsize=(9.0, 4.2), dpi=110, layout="constrained")
    curves, strip = figure.subplots(2, 1, sharex=True, height_ratios=(9, 1))
    curves.plot(time_s, truth, color="black", linestyle="--", linewidth=1.2, label="true", zorder=3)
    curves.plot(time_s, severity, color=ACCENT, linewidth=1.6, label="estimated")
    low = np.maximum(severity - band, 0.0)  # there is no negative ice
    curves.fill_between(time_s, low, severity + band, color=ACCENT, alpha=0.18, lw=0, label="± 2σ")
    curves.set(ylabel="Ice severity η", xlim=(0.0, max(time_s[-1], 1.0)))
    curves.set_title(title, loc="left", fontsize=11)
    curves.grid(alpha=0.25)
    curves.spines[["top", "right"]].set_visible(False)
    curves.legend(loc="upper right", frameon=False)

    starts = [next(run) for _, run in groupby(statuses, key=lambda status: status.state)]
    for status, end_s in zip(starts, [*(later.time_s for later in starts[1:]), time_s[-1]], strict=True):
        strip.axvspan(status.time_s, end_s, color=COLOURS[status.state], alpha=0.5, lw=0)
        if end_s - status.time_s > 0.009 * len(status.state.value) * time_s[-1]:  # room for the word
            strip.text((status.time_s + end_s) / 2.0, 0.45, status.state.value, ha="center", va="center", fontsize=9)
    strip.set(xlabel="Flight time (s)", ylabel="State", yticks=[])
    strip.spines[:].set_visible(False)

    if called := next((status for status in starts if status.state is State.ICING), None):
        true = scenario.severity(called.time_s)
        curves.annotate(
            f"icing called at {called.time_s:.0f} s,\ntrue η = {true:.3f}",
            (called.time_s, true),
            xytext=(-25, 50),
            textcoords="offset points",
            ha="right",
            fontsize=9,
            arrowprops={"arrowstyle": "->"},
        )
    with atomic_write(path, binary=True) as stream:
        figure.savefig(stream, format="png")
