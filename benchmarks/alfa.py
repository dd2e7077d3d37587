"""The monitor on real flights with real faults: `python benchmarks/alfa.py FOLDER`.

FOLDER holds ALFA flights as flight CSVs, and labels.json with each file's `state` and `onset_s`. Each flight is
replayed with no aircraft file, and with one calibrated from the healthy parts of all the other flights.

Seven real engine failures are a small sample, so the thrust is also taken out of the accelerometer at many moments
of the healthy parts. The aircraft cannot answer such an injected failure, so it is given only a few seconds.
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
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.replay import replay
from ice_detection.signals import Signal
from ice_sim_bridge.validate.markdown import table

# Estimated from plots of the real failures: the force lost over the throttle squared, and how the motor runs down.
THRUST_MPS2, DELAY_S, LAG_S = 5.5, 0.3, 0.25
FIRST_S, EVERY_S, WINDOW_S, LEAST_THROTTLE = 32.0, 4.0, 8.0, 0.28


def with_throttle(samples):
    throttle = 0.0
    for sample in samples:
        if sample.signal is Signal.CONTROLS and math.isfinite(sample.values[0]):
            throttle = sample.values[0]
        yield sample, throttle


def injection_times(samples):
    due_s = FIRST_S
    for sample, throttle in with_throttle(samples):
        if due_s <= sample.time_s < samples[-1].time_s - WINDOW_S:
            due_s += EVERY_S
            if throttle > LEAST_THROTTLE:
                yield sample.time_s


def injected_delay(samples, aircraft, onset_s):
    """To `thrust_fault`; None if that is not the first cause to be named, or is named too late."""
    monitor = Monitor(aircraft)
    for sample, throttle in with_throttle(samples):
        age_s = sample.time_s - onset_s
        if sample.signal is Signal.ACCEL and age_s > DELAY_S:
            lost = THRUST_MPS2 * throttle**2 * -math.expm1((DELAY_S - age_s) / LAG_S)
            sample = sample._replace(values=(sample.values[0] - lost, *sample.values[1:]))
        monitor.update(sample)
        if age_s > WINDOW_S or monitor.status.causes:
            break
    return age_s if age_s > 0.0 and monitor.status.state is State.THRUST_FAULT else None


def summary(delays_s):
    found = [delay_s for delay_s in delays_s if delay_s is not None]
    return f"{len(found)} of {len(delays_s)}, mean {mean(found or [math.nan]):.2f} s"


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
        name: [s for s in open_log(folder / name) if s.time_s < (label["onset_s"] or math.inf) - 1.0]
        for name, label in labels.items()
    }
    flights = {name: flight_frames(samples) for name, samples in healthy.items()}
    rows, real, injected = [], ([], []), ([], [])
    for name, label in labels.items():
        others = calibrate([flight for other in labels if other != name for flight in flights[other]]).aircraft
        rows.append([Path(name).stem])
        for column, aircraft in enumerate((None, others)):
            text, delay_s = outcome(replay(open_log(folder / name), aircraft), label)
            rows[-1].append(text)
            if label["state"] == "thrust_fault":
                real[column].append(delay_s)
            injected[column].extend(injected_delay(healthy[name], aircraft, s) for s in injection_times(healthy[name]))
    rows += [["Engine failures", *map(summary, real)], ["Injected engine failures", *map(summary, injected)]]
    print(table(("Flight", "No file", "File from the other flights"), rows))


if __name__ == "__main__":
    main()
