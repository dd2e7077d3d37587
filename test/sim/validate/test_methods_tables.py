import pytest

from ice_detection.monitor.status import Evidence, State, Status
from ice_sim_bridge.validate import methods
from ice_sim_bridge.validate.calibrated import Flight


def row(case, evidence, severity=0.0):
    """The tables for one flight, in which `evidence` gives a method's record from the time."""
    scenario = case.flights[0]
    times_s = range(round(scenario.duration_s))
    statuses = [Status(t, State.CLEAN, "", severity=severity, evidence=(evidence(t),)) for t in times_s]
    return methods.report([(Flight(case, None, 0), methods.read_alone(case, scenario, statuses))])


@pytest.mark.parametrize(
    ("names", "cell"),
    [
        ({194: State.ICING}, "1/1 (0)"),
        ({196: State.ICING}, "0/1 (0)"),
        ({100: State.ICING}, "0/1 (1)"),
        ({150: State.THRUST_FAULT, 160: State.ICING}, "0/1 (1)"),
    ],
)
def test_only_a_first_name_that_is_right_and_in_time_counts(names, cell):
    assert f"| {cell} | 0/1 (0) |\n" in row(methods.ROTONDO, lambda t: Evidence("lpv_uio", 0.0, names.get(t)))


def test_one_trip_counts_and_a_method_that_never_ran_does_not():
    assert "| 0/0 | 1/1 | 0/0 |" in row(methods.HEALTHY, lambda t: Evidence("glrt", 1.1 * (t == 300)))


def test_severity_is_scored_while_it_is_given():
    def late(time_s):
        return Evidence("uio_bank", 0.0, values={"severity": 0.25} if time_s >= 255 else {})

    assert "| uio_bank | truth | 20 | 0.050 | 0.050 |" in row(methods.ROTONDO, late)
    assert "| uio_bank | verdict | 20 | 0.150 | 0.150 |" in row(methods.OTHER_ICE, late, severity=0.1)
