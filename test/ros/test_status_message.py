import math
from dataclasses import fields

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.serialization import deserialize_message

from ice_detection.monitor.status import Evidence, State, Status
from ice_detection.ros.status_message import serialise_status, status_from_message

ICED = Status(
    time_s=12.34,
    state=State.ICING,
    reason="drag is up 20 %, η = 0.08",
    airborne=True,
    causes=(State.ICING, State.THRUST_FAULT),
    severity=0.08,
    severity_sigma=0.01,
    drag_increase=0.2,
    lift_loss=0.04,
    smallest_severity=0.03,
    smallest_thrust_loss=0.1,
    deice_request=True,
    icing_conditions=True,
    excitation_reason="cold and wet",
    excitation_count=3,
    evidence=(Evidence("glrt", 2.5, State.ICING, "drag", {"drag": 0.2}), Evidence("mmae", note="no elevator")),
)


def status_to_message(status):
    return deserialize_message(serialise_status(status), DiagnosticArray)


def over_the_wire(status):
    return status_from_message(status_to_message(status))


def test_every_field_but_the_air_data_survives():
    assert [field.name for field in fields(Status) if getattr(ICED, field.name) == field.default] == ["air"]
    assert over_the_wire(ICED) == ICED


def test_non_finite_numbers_are_left_out():
    evidence = Evidence("glrt", math.nan, values={"drag": math.inf})
    received = over_the_wire(Status(1.0, State.CLEAN, "", severity=math.nan, evidence=(evidence,)))
    assert received == Status(1.0, State.CLEAN, "", evidence=(Evidence("glrt"),))


def test_only_clean_is_ok():
    levels = {state: status_to_message(Status(0.0, state, "")).status[0].level for state in State}
    assert [state for state, level in levels.items() if level == DiagnosticStatus.OK] == [State.CLEAN]
    assert all((level == DiagnosticStatus.ERROR) == state.is_alarm for state, level in levels.items())


@pytest.mark.parametrize("entries", [[], [DiagnosticStatus(name="battery")]])
def test_a_foreign_message_is_a_value_error(entries):
    with pytest.raises(ValueError):
        status_from_message(DiagnosticArray(status=entries))
