import json
import lzma
import math
import subprocess
import sys
from pathlib import Path

import pytest

from ice_detection.errors import InputError
from ice_detection.logs.flight_csv import write_flight_csv
from ice_detection.monitor.status import Evidence, State, Status
from ice_sim_bridge.scenario import ActuatorFault, Route, Scenario
from ice_sim_bridge.sensor_specs import SensorChange, Sensors
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate.flights.folder import Flight, Fold, Part, folds, read_folder
from ice_sim_bridge.validate.flights.outcome import Outcome, judge
from ice_sim_bridge.validate.flights.runs import QUICK, Result
from ice_sim_bridge.validate.flights.tables import report

COMMAND = Path(__file__).parents[3] / "benchmarks" / "flights.py"
SLOW = Sensors(change=dict.fromkeys(("accel", "gyro", "attitude", "controls"), SensorChange(rate_hz=10.0)))


def verdicts(*states):
    return [Status(float(second), State(state), "", airborne=True) for second, state in enumerate(states)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, stop = tmp_path_factory.mktemp("mine"), (ActuatorFault(72.0, control="throttle", scale=0.0),)
    clean = Scenario("foam_trainer", 120.0, 1, Route(leg_s=12.0, speed_change=0.2, doublet=0.15), sensors=SLOW)
    write_flight_csv(folder / "a-calibration.csv", Simulation(clean))
    write_flight_csv(folder / "b.csv", Simulation(Scenario("foam_trainer", 80.0, 2, sensors=SLOW, faults=stop)))
    (folder / "b.csv.xz").write_bytes(lzma.compress((folder / "b.csv").read_bytes(), preset=0))
    labels = {"a-calibration.csv": {"state": "clean", "onset_s": None}}
    labels["b.csv.xz"] = {"state": "thrust_fault", "onset_s": 72.0, "pitot": True}
    (folder / "labels.json").write_text(json.dumps(labels))
    return folder


def test_the_command_scores_a_labelled_folder(folder):
    done = subprocess.run([sys.executable, COMMAND, folder, "--jobs", "1"], capture_output=True, text=True, check=True)
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in done.stdout.splitlines() if "|" in line]
    (flight,) = [row for row in rows if row[1] == "thrust_fault"]
    assert flight[3].startswith("named after") and flight[4] == "calibration log"
    (injected,) = [row for row in rows if row[0].startswith("b: 1 m/s² of drag")]
    assert " of 2" in injected[2]


def test_alarms_are_counted_once_each_and_a_later_wrong_name_spoils_a_right_one():
    healthy = ("learning", "clean", "anomaly", "icing", "clean")
    outcome = judge(verdicts(*healthy, "anomaly", "thrust_fault", "icing"), State.THRUST_FAULT, 4.5)
    assert outcome.false_alarms == [(2.0, State.ANOMALY)] and (outcome.airborne_s, outcome.checked_s) == (4.0, 3.0)
    assert outcome.delay_s == 1.5 and outcome.wrong == (2.5, State.ICING) and not outcome.right
    assert judge(verdicts("anomaly", "icing", "thrust_fault"), State.ICING, 0.0, first_name_only=True).right
    assert judge(verdicts(*healthy), span_s=(3.0, 9.0)).false_alarms == [(3.0, State.ICING)]


def test_a_restart_of_the_checks_is_an_error_that_meets_no_target():
    def outcome(method):
        evidence = (Evidence(method, note="restarted after ValueError: x"),)
        return judge([*verdicts("clean"), Status(2.0, State.ICING, "", True, evidence=evidence)], State.ICING, 1.0)

    def lines(with_file):
        flight = Flight(Path("mine/x.csv"), State.ICING, 1.0)
        result = Result(flight, [Fold(Part(flight.path), (), "")], outcome("glrt"), Outcome())
        result.with_file.add(with_file)
        result.injected[QUICK] = [with_file]
        return report([result])

    assert outcome("glrt").right and not outcome("change_test").right
    sound, failed = lines(outcome("glrt")), lines(outcome("change_test"))
    assert "ERROR" not in sound and "**no**" not in sound
    assert "ERROR at 2 s, restarted after ValueError: x" in failed and "1 ERROR" in failed and "| yes |" not in failed


def test_a_file_never_comes_from_the_part_that_is_scored(folder):
    a, b, c = (Flight(Path(name), day=day) for name, day in zip("abc", "112", strict=True))
    failed, foreign = c._replace(state=State.ICING, onset_s=50.0), Flight(Path("d"), airframe="other")
    (fold,) = folds(a, [a, b, failed, foreign])
    assert fold.sources == (Part(b.path), Part(c.path, end_s=49.0))
    assert folds(a, [a, b, c], other_days=True)[0].sources == (Part(c.path),)

    lone = read_folder(folder)[1]
    first, second = folds(lone, [lone])
    assert first.scored.end_s == first.sources[0].start_s == pytest.approx(35.5, abs=1.0)
    assert first.sources[0].end_s == 71.0 and second.sources == (first.scored,) and second.scored.end_s == math.inf


def test_a_target_is_met_only_with_and_without_a_file():
    flight = Flight(Path("alfa/x.csv"), State.THRUST_FAULT, 10.0)

    def met(no_file_s, with_file):
        result = Result(flight, [Fold(Part(flight.path), (), "")], Outcome(delay_s=no_file_s), with_file)
        result.injected[QUICK] = [Outcome(delay_s=9.0)] * 3 + [Outcome([(1.0, State.ICING)], delay_s=0.0)]
        lines = report([result]).splitlines()
        assert "3 of 4" in lines[-1] and "**no**" in lines[-1]
        return next(line for line in lines if "mean under 2 s" in line).endswith("| yes |")

    assert met(1.0, Outcome(delay_s=1.5))
    assert not any([met(2.5, Outcome(delay_s=1.5)), met(1.0, Outcome()), met(1.0, None)])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (None, "--healthy"),
        ("[1", "not a JSON object"),
        ('{"a.csv": {"state": "ice"}}', "cannot be read"),
        ('{"a.csv": {"state": "icing"}}', "do not go together"),
        ('{"b.csv": {"state": "clean"}}', "not in the folder"),
    ],
)
def test_bad_labels_are_refused(tmp_path, labels, message):
    (tmp_path / "a.csv").touch()
    assert read_folder(tmp_path, healthy=True) == [Flight(tmp_path / "a.csv", airframe="a.csv")]
    if labels:
        (tmp_path / "labels.json").write_text(labels)
    with pytest.raises(InputError, match=message):
        read_folder(tmp_path)
