"""Which forces or moments explain an alarm, and by how much they were off."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ice_detection.monitor.status import State
from ice_detection.report.flight_charts import channel_title, channel_unit
from ice_detection.report.recording import Recording

# Where each cause shows first, and what to look for there.
_SIGNS = {
    State.ICING: ("axial", "Ice adds drag: the force falls short, and more so at speed. Lift and pitch may shift too."),
    State.THRUST_FAULT: ("axial", "When thrust is lost, the force falls short, and more so at high throttle."),
    State.ELEVATOR_FAULT: ("pitch", "With a weak or stuck elevator, the pitch no longer follows its command."),
    State.AILERON_FAULT: ("roll", "With a weak or stuck aileron, the roll no longer follows its command."),
    State.RUDDER_FAULT: ("yaw", "With a weak or stuck rudder, the yaw no longer follows its command."),
    State.AIRSPEED_FAULT: ("airspeed", "A bad pitot departs from the speed that GNSS and the wind give."),
}
_ICE_OR_THRUST = (
    "At one speed, more drag and less thrust look alike. Without a change of lift or trim, only a dither or "
    "cold, wet air on the aircraft's own thermometer can name ice."
)
_BEFORE_S, _AFTER_S = 2.0, 8.0
_STANDS_OUT = 2.0  # times the usual scatter
_ONE_SIDED = 0.7  # the mean's share of the root mean square
_MOST_CHANNELS = 3


class Departure(NamedTuple):
    """Of the measured from the expected, around an alarm."""

    channel: str
    mean: float
    rms: float
    sigma: float | None

    @property
    def ratio(self) -> float:
        return self.rms / self.sigma if self.sigma else 0.0

    def __str__(self) -> str:
        unit = channel_unit(self.channel)
        if abs(self.mean) > _ONE_SIDED * self.rms:
            size = f"{_rounded(abs(self.mean))} {unit} {'above' if self.mean > 0.0 else 'below'} the expected"
        else:
            size = f"{_rounded(self.rms)} {unit} to either side of the expected"
        usual = f"; it usually scatters by {_rounded(self.sigma)}" if self.sigma else ""
        return f"{channel_title(self.channel)}: {size}{usual}."


def suspects(state: State, reason: str) -> list[State]:
    """The alarm's own cause, or those that an anomaly's reason names."""
    if state is not State.ANOMALY:
        return [state]
    words = re.findall(r"\w+", reason)
    return [cause for cause in _SIGNS if ("ice" if cause is State.ICING else cause.value.partition("_")[0]) in words]


def what_to_look_for(causes: Sequence[State], found: Sequence[Departure]) -> str:
    tied = {*causes} == {State.ICING, State.THRUST_FAULT}
    sign = _ICE_OR_THRUST if tied else " ".join(_SIGNS[cause][1] for cause in causes)
    if all(0.0 < departure.ratio < _STANDS_OUT for departure in found):
        return (
            f"{sign} No single reading stands out here: the alarm rests on many small differences that agree.".strip()
        )
    return sign


def departures(recording: Recording, causes: Sequence[State], alarm_s: float, end_s: float) -> list[Departure]:
    """A cause's own channel first, then those that stand out. Empty if none was being judged then."""
    span_s = alarm_s - _BEFORE_S, min(alarm_s + _AFTER_S, end_s)
    found = filter(None, (_departure(recording, channel, *span_s) for channel in recording.channels))
    own = {_SIGNS[cause][0] for cause in causes}
    ranked = sorted(found, key=lambda departure: (departure.channel not in own, -departure.ratio))
    return ranked[:1] + [departure for departure in ranked[1:_MOST_CHANNELS] if departure.ratio > _STANDS_OUT]


def _departure(recording: Recording, channel: str, start_s: float, end_s: float) -> Departure | None:
    measured, expected, sigma = (recording.traces[f"{channel}_{part}"] for part in ("measured", "expected", "sigma"))
    times_s = measured.times_s[(measured.times_s >= start_s) & (measured.times_s <= end_s)]
    differences, sigmas = (x[np.isfinite(x)] for x in (measured.at(times_s) - expected.at(times_s), sigma.at(times_s)))
    if not len(differences):
        return None
    rms = float(np.sqrt(np.mean(differences**2)))
    return Departure(channel, float(differences.mean()), rms, float(np.median(sigmas)) if len(sigmas) else None)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
