"""The monitor on real flights with real faults: `python benchmarks/alfa.py FOLDER`.

FOLDER holds ALFA flights as flight CSVs, and labels.json with each file's `state` and `onset_s`. Each flight is
replayed with no aircraft file, and with one calibrated from the healthy parts of all the other flights.
"""

import argparse
import json
import math
import os
from pathlib import Path
from statistics import mean

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from ice_detection.learning.calibrate import calibrate
from ice_detection.logs import open_log
from ice_detection.monitor.framing import flight_frames
from ice_detection.replay import replay
from ice_sim_bridge.validate.markdown import table


def outcome(result, label):
    """In words, and the delay to the right name if there is one."""
    onset_s = label["onset_s"] or math.inf
    if result.alarms and result.alarms[0].time_s < onset_s:
        return f"FALSE `{result.alarms[0].state.value}` at {result.alarms[0].time_s:.0f} s", None
    named = [event for event in result.alarms if event.state.value != "anomaly"]
    if not named:
        quiet = "no alarm" if result.monitored_s else "no alarm; still `learning`"
        return "`anomaly` only" if result.alarms else quiet, None
    delay_s = named[0].time_s - onset_s
    right = named[0].state.value == label["state"]
    return f"`{named[0].state.value}` after {delay_s:.1f} s", delay_s if right else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    labels = json.loads((folder / "labels.json").read_text())
    healthy = {
        name: flight_frames(s for s in open_log(folder / name) if s.time_s < (label["onset_s"] or math.inf) - 1.0)
        for name, label in labels.items()
    }
    rows, engine_delays_s = [], ([], [])
    for name, label in labels.items():
        others = calibrate([flight for other in labels if other != name for flight in healthy[other]]).aircraft
        rows.append([Path(name).stem])
        for aircraft, delays_s in zip((None, others), engine_delays_s, strict=True):
            text, delay_s = outcome(replay(open_log(folder / name), aircraft), label)
            rows[-1].append(text)
            if label["state"] == "thrust_fault" and delay_s is not None:
                delays_s.append(delay_s)
    engines = sum(label["state"] == "thrust_fault" for label in labels.values())
    totals = [f"{len(found)} of {engines}, mean {mean(found or [math.nan]):.2f} s" for found in engine_delays_s]
    print(table(("Flight", "No file", "File from the other flights"), [*rows, ["Engine failures", *totals]]))


if __name__ == "__main__":
    main()
