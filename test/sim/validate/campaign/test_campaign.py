"""Small seeded campaigns, through the command line."""

import json
import shutil
import socket
from dataclasses import replace

import pytest

from ice_detection.aircraft.file import aircraft_path, load_aircraft
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.diagnosis import Diagnosis
from ice_sim_bridge.cli.main import main
from ice_sim_bridge.scenario_file import load_scenario
from ice_sim_bridge.validate import workers
from ice_sim_bridge.validate.campaign import runner, tables
from ice_sim_bridge.validate.campaign.cases import CASES, SUITES, select
from ice_sim_bridge.validate.campaign.conditions import calibration_scenario, case_scenario
from ice_sim_bridge.validate.campaign.journal import Record
from ice_sim_bridge.validate.campaign.score import Score
from ice_sim_bridge.validate.campaign.trial import METHODS, WHOLE, Trial, run_trial

X8 = load_aircraft("skywalker_x8")


def campaign(folder, *arguments):
    return main(["validate", "campaign", "-o", str(folder), "--runs", "1", "--seed", "6000", *arguments])


def stored(folder):
    return [json.loads(line) for line in (folder / "runs.jsonl").read_text().splitlines()]


@pytest.fixture
def canned(monkeypatch):
    """The bookkeeping without the flying. Returns the seeds that were run."""
    seeds = []

    def run(trial):
        seeds.append(trial.seed)
        if trial.seed == 6003:
            raise KeyboardInterrupt
        return {WHOLE: Score("missed", note="quiet") if trial.seed == 6001 else Score("success", "icing", 5.0, 0.01)}

    monkeypatch.setattr(runner, "run_trial", run)
    return seeds


def test_a_campaign_on_the_users_file_names_a_thrust_fault(tmp_path, capsys):
    mine = shutil.copy(aircraft_path("foam_trainer"), tmp_path / "mine.yaml")
    assert campaign(tmp_path, "throttle", "--aircraft", str(mine), "--jobs", "2") == 0
    (run,) = stored(tmp_path)
    assert run["scores"][WHOLE]["outcome"] == "success" and run["scores"][WHOLE]["verdict"] == "thrust_fault"
    (calibrated,) = (tmp_path / "calibrated").iterdir()
    assert load_aircraft(calibrated).fit.flown_s > 500.0
    assert "| 1/1 | 1.00 (0.03 to 1.00) |" in (tmp_path / "campaign.md").read_text() == capsys.readouterr().out


def test_a_dask_cluster_gives_the_local_result():
    distributed = pytest.importorskip("distributed")
    case = CASES["rotondo_healthy"]
    trial = Trial(replace(case, flights=(replace(case.flights[0], duration_s=30.0),)), X8, 6000, MonitorConfig())
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        workers.open_workers(dask_address=cluster.scheduler_address) as remote,
    ):
        ((_, scores),) = remote.map(run_trial, [trial])
    assert scores == run_trial(trial) and scores[WHOLE].airborne_s > 20.0


def test_an_absent_scheduler_is_reported(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_S", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert campaign(tmp_path, "sorensen", "--dask", f"tcp://127.0.0.1:{unused.getsockname()[1]}") == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err


def test_an_ablated_case_scores_every_variant_on_one_flight():
    case = CASES["ablation_healthy"]
    case = replace(case, knowledge="file", flights=(replace(case.flights[0], duration_s=15.0),))
    scores = run_trial(Trial(case, X8, 6000, MonitorConfig()))
    assert list(scores) == [WHOLE, *METHODS]
    assert all(score.airborne_s > 10.0 and score.outcome != "error" for score in scores.values())
    assert "No `mmae`" in tables.report([Record(case.name, X8.name, 6000, scores)])


def test_a_restart_of_the_checks_is_an_error(monkeypatch):
    step = Diagnosis.step

    def fail_once(diagnosis, frame, *rest):
        return 1 / 0 if abs(frame.time_s - 10.0) < 0.01 else step(diagnosis, frame, *rest)

    monkeypatch.setattr(Diagnosis, "step", fail_once)
    case = CASES["ablation_healthy"]
    case = replace(case, knowledge="file", ablated=False, flights=(replace(case.flights[0], duration_s=15.0),))
    score = run_trial(Trial(case, X8, 6000, MonitorConfig()))[WHOLE]
    assert score.outcome == "error" and "restarted after ZeroDivisionError" in score.note


def test_an_interrupted_campaign_reports_and_resumes(tmp_path, canned, capsys):
    assert campaign(tmp_path, "sorensen", "--jobs", "1", "--runs", "5") == 130
    assert "3 of 5 runs" in (tmp_path / "campaign.md").read_text()
    journal = tmp_path / "runs.jsonl"
    journal.write_text(journal.read_text()[:-20])  # as after a power cut
    canned.clear()
    for _ in range(2):
        assert campaign(tmp_path, "sorensen", "--jobs", "1", "--runs", "3") == 0
    assert canned == [6002]
    assert "| 2/3 |" in capsys.readouterr().out


def test_results_of_other_settings_are_not_reused(tmp_path, canned):
    for extra in ((), ("--set", "latency_s=0.5"), ()):
        assert campaign(tmp_path, "sorensen", "--jobs", "1", *extra) == 0
    assert canned == [6000, 6000]


def test_no_run_starts_after_the_time_limit(tmp_path, canned, capsys):
    assert campaign(tmp_path, "ice", "--jobs", "1", "--minutes", "0") == 0
    assert not canned and "resume" in capsys.readouterr().err


def test_a_failed_run_leaves_its_scenario(tmp_path, canned):
    assert campaign(tmp_path, "sorensen", "--jobs", "1", "--seed", "6001") == 0
    (path,) = (tmp_path / "failures").glob("*-sorensen-6001.yaml")
    kept = load_scenario(path)
    assert load_aircraft(kept.aircraft) == X8
    assert replace(kept, aircraft=X8.name) == case_scenario(CASES["sorensen"], X8, 6001)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hrad"], "did you mean hard?"),
        (["rudder", "--aircraft", "skywalker_x8"], "need a rudder"),
        (["--aircraft", "aerosonde", "--aircraft", "aerosonde"], "same `name`"),
        (["--set", "latency_s=99"], "latency_s"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, capsys, arguments, message):
    assert campaign(tmp_path, *arguments) == 2
    assert message in capsys.readouterr().err


def test_every_case_has_its_own_flights_and_a_place_in_the_report():
    trials = runner.plan(select([]), [], 2, 1000, MonitorConfig())
    assert len({case_scenario(t.case, t.aircraft, t.seed).seed for t in trials}) == len(trials)
    score = Score("success", "icing", 9.0, 0.02, 0, 60.0, 60.0, 10, 0.001, 9)
    scores = dict.fromkeys((WHOLE, *METHODS), score)
    text = tables.report([Record(t.case.name, t.aircraft.name, t.seed, scores) for t in trials])
    assert all(case.title in text for case in CASES.values() if not case.tracks_severity)
    assert "| 0.0100 (0.0100 to 0.0100) |" in text


def test_calibration_is_another_clean_flight_with_the_same_sensors():
    flight, calibration = case_scenario(CASES["ice"], X8, 1003), calibration_scenario(X8, 1003)
    assert calibration.sensors == flight.sensors and not calibration.ice
    assert calibration.seed != flight.seed and calibration.loading != flight.loading
    assert calibration == calibration_scenario(X8, 1000) != calibration_scenario(X8, 999)


def test_the_healthy_sorties_add_up_to_a_hundred_hours():
    trials = runner.plan(SUITES["false_alarms"], [], None, 1000, MonitorConfig())
    assert sum(t.case.flights[0].route.land_s - t.case.flights[0].route.launch_s for t in trials) >= 100 * 3600
