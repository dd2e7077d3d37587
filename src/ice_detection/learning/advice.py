"""What to fly, or to log, for a better calibration."""

import math
from collections.abc import Sequence

import numpy as np

from ice_detection.aircraft.model import ChannelFit
from ice_detection.signals import Frame


def advise(frames: Sequence[Frame], channels: dict[str, ChannelFit], flown_s: float) -> tuple[str, ...]:
    advice = []
    if flown_s < 300.0:
        advice.append(f"Only {flown_s:.0f} s of flight: fly five minutes or more, so that slow noise can be measured.")
    # Ten-second means, because gusts move the reading without changing the trim.
    speeds = [frame.airspeed_mps or 0.0 for frame in frames]
    held = [np.mean(part) for part in np.array_split(speeds, max(int(flown_s / 10.0), 1))]
    if np.ptp(held) < 0.2 * np.mean(held):
        advice.append("The airspeed hardly changed: hold a slow and a fast speed, 30 % apart, for 30 s each.")
    if _span([frame.throttle for frame in frames]) < 0.15:
        advice.append("The throttle hardly moved, or is not logged: fly a climb and a descent of 30 m or more.")
    if _span([frame.attitude_rad and frame.attitude_rad[0] for frame in frames]) < math.radians(30.0):
        advice.append("There were few turns, or no attitude: fly full circles both ways, at 30° of bank.")
    pairs = np.array([(frame.aileron or 0.0, frame.rudder or 0.0) for frame in frames])
    if np.ptp(pairs, axis=0).min() > 0.0 and abs(np.corrcoef(pairs.T)[0, 1]) > 0.97:
        advice.append("The rudder only followed the ailerons: add rudder doublets to tell their faults apart.")
    for name, inputs in (("axial", "throttle"), ("pitch", "elevator"), ("roll", "aileron")):
        if channels[name].explained < 0.6:
            advice.append(
                f"The {name} fit explains only {channels[name].explained:.0%} of its signal: "
                f"log the {inputs} and the IMU at 10 Hz or more, and manoeuvre more."
            )
    return tuple(advice)


def _span(values: Sequence[float | None]) -> float:
    known = [value for value in values if value is not None]
    return float(np.ptp(np.percentile(known, [3.0, 97.0]))) if known else 0.0
