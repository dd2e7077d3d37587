"""`Status` to the DiagnosticArray of `ice/status`, and back.

The first entry, named "verdict", has the reason as its message. One entry for each method follows.
A number that is not known, or not finite, is left out.
"""

import math

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from ice_detection.monitor.status import Evidence, State, Status
from ice_detection.topics.conventions import stamp_s
from ice_detection.topics.diagnostic_array import Diagnostic, serialise

STATUS_TOPIC = "ice/status"
STATUS_DEPTH = 100

_NUMBERS = ("severity", "severity_sigma", "drag_increase", "lift_loss", "smallest_severity", "smallest_thrust_loss")
_FLAGS = ("airborne", "deice_request", "icing_conditions")
_AIR = ("true_airspeed_mps", "alpha_rad", "beta_rad")


def state_level(state: State) -> bytes:
    if state is State.UNAVAILABLE:
        return DiagnosticStatus.STALE
    if state is State.CLEAN:
        return DiagnosticStatus.OK
    return DiagnosticStatus.ERROR if state.is_alarm else DiagnosticStatus.WARN


def serialise_status(status: Status) -> bytes:
    values = {
        "state": status.state.value,
        "causes": ",".join(cause.value for cause in status.causes),
        **{key: getattr(status, key) for key in (*_NUMBERS, "excitation_reason", "excitation_count")},
        **{key: bool(getattr(status, key)) for key in _FLAGS},
        **{key: getattr(status.air, key, None) for key in _AIR},
    }
    verdict = Diagnostic("verdict", state_level(status.state), status.reason, values)
    return serialise(status.time_s, [verdict, *map(_evidence_entry, status.evidence)])


def status_from_message(message: DiagnosticArray) -> Status:
    """Everything but `air`, to six digits. ValueError if the message is not the monitor's."""
    try:
        verdict, *methods = message.status
        values = {pair.key: pair.value for pair in verdict.values}
        fields: dict = {key: float(values[key]) for key in _NUMBERS if key in values}
        fields |= {key: values[key] == "true" for key in _FLAGS}
        return Status(
            time_s=stamp_s(message.header.stamp),
            state=State(values["state"]),
            reason=verdict.message,
            causes=tuple(State(cause) for cause in values["causes"].split(",") if cause),
            excitation_reason=values["excitation_reason"],
            excitation_count=int(values["excitation_count"]),
            evidence=tuple(map(_entry_evidence, methods)),
            **fields,
        )
    except KeyError as error:
        raise ValueError(f"{STATUS_TOPIC} has no value {error}") from None


def _evidence_entry(evidence: Evidence) -> Diagnostic:
    ratio = evidence.test_ratio
    if ratio is None or not math.isfinite(ratio):
        level = DiagnosticStatus.STALE
    else:
        level = DiagnosticStatus.WARN if ratio > 1.0 else DiagnosticStatus.OK
    suggests = evidence.suggests.value if evidence.suggests else None
    values = {"test_ratio": ratio, "suggests": suggests, **evidence.values}
    return Diagnostic(evidence.method, level, evidence.note, values)


def _entry_evidence(entry: DiagnosticStatus) -> Evidence:
    texts = {pair.key: pair.value for pair in entry.values}
    suggests = texts.pop("suggests", None)
    values = {key: float(text) for key, text in texts.items()}
    ratio = values.pop("test_ratio", None)
    return Evidence(entry.name, ratio, State(suggests) if suggests else None, entry.message, values)
