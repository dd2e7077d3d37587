"""`Status` to the DiagnosticArray of `ice/status`, and back.

The first entry, named "verdict", has the reason as its message. One entry for each method follows.
A number that is not known, or not finite, is left out.
"""

import math
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from ice_detection.monitor.status import Evidence, State, Status
from ice_detection.ros.messages import stamp
from ice_detection.topics.conventions import stamp_s

STATUS_TOPIC = "ice/status"
STATUS_DEPTH = 100

_NUMBERS = ("severity", "severity_sigma", "drag_increase", "lift_loss", "smallest_severity", "smallest_thrust_loss")
_FLAGS = ("airborne", "deice_request", "icing_conditions")
_AIR = ("true_airspeed_mps", "alpha_rad", "beta_rad")


def diagnostic(name: str, level: bytes, message: str, values: Mapping[str, object]) -> DiagnosticStatus:
    """One entry of a DiagnosticArray."""
    pairs = []
    for key, value in values.items():
        if isinstance(value, bool):
            pairs.append(KeyValue(key=key, value="true" if value else "false"))
        elif isinstance(value, float):
            if math.isfinite(value):
                pairs.append(KeyValue(key=key, value=f"{value:.6g}"))
        elif value is not None:
            pairs.append(KeyValue(key=key, value=str(value)))
    return DiagnosticStatus(level=level, name=name, message=message, hardware_id="ice_detection", values=pairs)


def state_level(state: State) -> bytes:
    if state is State.UNAVAILABLE:
        return DiagnosticStatus.STALE
    if state is State.CLEAN:
        return DiagnosticStatus.OK
    return DiagnosticStatus.ERROR if state.is_alarm else DiagnosticStatus.WARN


def status_to_message(status: Status) -> DiagnosticArray:
    values = {
        "state": status.state.value,
        "causes": ",".join(cause.value for cause in status.causes),
        **{key: getattr(status, key) for key in (*_NUMBERS, "excitation_reason", "excitation_count")},
        **{key: bool(getattr(status, key)) for key in _FLAGS},
        **{key: getattr(status.air, key, None) for key in _AIR},
    }
    entries = [diagnostic("verdict", state_level(status.state), status.reason, values)]
    entries += map(_evidence_entry, status.evidence)
    return DiagnosticArray(header=Header(stamp=stamp(status.time_s)), status=entries)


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


def _evidence_entry(evidence: Evidence) -> DiagnosticStatus:
    ratio = evidence.test_ratio
    if ratio is None or not math.isfinite(ratio):
        level = DiagnosticStatus.STALE
    else:
        level = DiagnosticStatus.WARN if ratio > 1.0 else DiagnosticStatus.OK
    suggests = evidence.suggests.value if evidence.suggests else None
    values = {"test_ratio": ratio, "suggests": suggests, **evidence.values}
    return diagnostic(evidence.method, level, evidence.note, values)


def _entry_evidence(entry: DiagnosticStatus) -> Evidence:
    texts = {pair.key: pair.value for pair in entry.values}
    suggests = texts.pop("suggests", None)
    values = {key: float(text) for key, text in texts.items()}
    ratio = values.pop("test_ratio", None)
    return Evidence(entry.name, ratio, State(suggests) if suggests else None, entry.message, values)
