"""What the monitor says. Numbers are finite; None means not known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ice_detection.signals import Signal, Vector


class State(str, Enum):
    UNAVAILABLE = "unavailable"
    LEARNING = "learning"
    CLEAN = "clean"
    ICING = "icing"
    THRUST_FAULT = "thrust_fault"
    ELEVATOR_FAULT = "elevator_fault"
    AILERON_FAULT = "aileron_fault"
    RUDDER_FAULT = "rudder_fault"
    AIRSPEED_FAULT = "airspeed_fault"
    ANOMALY = "anomaly"

    @property
    def is_alarm(self) -> bool:
        return self not in (State.UNAVAILABLE, State.LEARNING, State.CLEAN)

    @property
    def is_monitored(self) -> bool:
        return self not in (State.UNAVAILABLE, State.LEARNING)


class AirData(NamedTuple):
    """The lift EKF's estimate of the air around the aircraft."""

    wind_ned_mps: Vector  # steady part
    wind_variance: Vector
    gust_ned_mps: Vector
    true_airspeed_mps: float
    alpha_rad: float
    beta_rad: float


@dataclass(frozen=True, slots=True)
class Evidence:
    """One method's finding. Every method reports this same record."""

    method: str
    test_ratio: float | None = None  # statistic over threshold: above 1 it has tripped; None while it cannot run
    suggests: State | None = None  # the cause that it points to, if it can tell
    note: str = ""  # why it cannot run, or what it sees
    values: Mapping[str, float] = field(default_factory=dict)


RESTARTED = "restarted after"


def restart_note(error: Exception) -> str:
    return f"{RESTARTED} {type(error).__name__}: {error}"


@dataclass(frozen=True, slots=True)
class Status:
    time_s: float  # stamp of the newest sample when this was decided
    state: State
    reason: str
    airborne: bool = False
    causes: tuple[State, ...] = ()  # every cause present; `state` is the first
    severity: float | None = None
    severity_sigma: float | None = None
    drag_increase: float | None = None
    lift_loss: float | None = None
    smallest_severity: float | None = None  # the least ice that the data would show now
    smallest_thrust_loss: float | None = None  # likewise, as a fraction of thrust
    deice_request: bool = False
    icing_conditions: bool = False  # cold and wet: suspicion, never a verdict
    excitation_reason: str = ""  # not empty while a manoeuvre would help
    excitation_count: int = 0  # rises at each covariance reset, which asks for one manoeuvre
    air: AirData | None = None
    evidence: tuple[Evidence, ...] = ()


@dataclass(frozen=True, slots=True)
class InputHealth:
    signal: Signal
    rate_hz: float
    age_s: float | None  # None if never seen
    accepted: int
    dropped: int  # late, duplicated, non-finite, out of range or a spike
    problem: str = ""  # empty when usable; else "absent", "stale", "frozen", "late" or "too slow"
