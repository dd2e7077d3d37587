import csv
import shutil
from dataclasses import replace

import pytest

from ice_detection.aircraft.file import aircraft_path
from ice_detection.logs import open_log
from ice_detection.signals import Signal
from ice_sim_bridge.cli.main import main
from ice_sim_bridge.scenario_file import load_scenario, scenario_to_fly, shipped_scenarios
from ice_sim_bridge.simulation import Simulation


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "short.yaml"
    path.write_text("version: 1\nduration_s: 4\nice:\n  - {start_s: 1, grow_s: 2}\n")
    return path


def signal(samples, wanted):
    return [value for sample in samples if sample.signal is wanted for value in sample.values]


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_start(name):
    assert list(Simulation(replace(load_scenario(name), duration_s=0.2)))


@pytest.mark.parametrize("suffix", [".csv", ".mcap"])
def test_the_log_holds_the_flight_and_the_truth_is_apart(scenario, suffix):
    log, truth = scenario.with_suffix(suffix), scenario.with_name("truth.csv")
    options = ["--seed", "3", "--aircraft", "aerosonde", "--truth", str(truth)]
    assert main(["fly", str(scenario), "-o", str(log), *options]) == 0
    flown = list(Simulation(replace(load_scenario(scenario), seed=3, aircraft="aerosonde")))
    for wanted in (Signal.ACCEL, Signal.AIRSPEED, Signal.CONTROLS):
        assert signal(open_log(log), wanted) == pytest.approx(signal(flown, wanted))
    rows = list(csv.DictReader(truth.read_text().splitlines()))
    assert [(float(rows[i]["severity"]), rows[i]["causes"]) for i in (5, 20)] == [(0.0, ""), (0.1, "icing")]


def test_the_command_line_replaces_an_aircraft_that_is_missing(scenario):
    scenario.write_text("aircraft: lost.yaml\nseed: 5\n")
    chosen = scenario_to_fly(scenario, "aerosonde", seed=0, duration_s=9.0)
    assert (chosen.aircraft, chosen.seed, chosen.duration_s) == ("aerosonde", 0, 9.0)


def test_an_aircraft_file_is_found_beside_the_scenario(scenario):
    shutil.copy(aircraft_path("foam_trainer"), scenario.with_name("mine.yaml"))
    scenario.write_text("aircraft: mine.yaml\n")
    assert Simulation(load_scenario(scenario)).aircraft.name == "foam_trainer"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wether: {}", "line 1: wether: unknown key; did you mean weather?"),
        ("weather: {gust_mps: -1}", "weather.gust_mps: is -1"),
        ("ice: [{start_s: 9, end_s: 3}]", "ice[0]: end_s is 3"),
        ("ice: [{shape: glaze}]", "ice[0].shape"),
        ("faults: [{scale: 0.5}]", "missing control"),
        ("faults: [{control: aileron}]", "either a scale"),
        ("faults: [{control: rudder, stuck: true}]", "has no rudder"),
        ("sensors: {change: {pitot: {noise: 1}}}", "use one of accel"),
        ("route: {altitude_m: 30}", "climb_m"),
        ("aircraft: glider", "line 1: aircraft: glider: no such aircraft"),
        ("route: {airspeed_mps: 3}", "cannot fly level"),
        ("version: 2", "upgrade"),
    ],
)
def test_a_bad_scenario_is_refused_and_nothing_is_written(scenario, capsys, text, message):
    scenario.write_text(text)
    assert main(["fly", str(scenario), "-o", str(scenario.with_suffix(".csv"))]) == 2
    err = capsys.readouterr().err
    assert message in err and str(scenario) in err
    assert list(scenario.parent.iterdir()) == [scenario]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["blizzard", "-o", "a.csv"], "no such scenario"),
        (["short.yaml", "-o", "a.bin"], ".csv or .mcap"),
        (["short.yaml", "-o", "a.csv", "--seed", "-1"], "seed is -1"),
        (["short.yaml", "-o", "a.csv", "--truth", "a.csv"], "its own file"),
        (["short.yaml", "-o", "a.csv", "--truth", "short.yaml"], "also an input"),
    ],
)
def test_bad_arguments_are_refused(scenario, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(scenario.parent)
    assert main(["fly", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert list(scenario.parent.iterdir()) == [scenario]


@pytest.mark.parametrize(("old", "full"), [("-o", "--truth"), ("--truth", "-o")])
def test_an_output_that_fails_leaves_the_other_as_it_was(scenario, capsys, old, full):
    output = scenario.with_name("old.csv")
    output.write_text("old")
    assert main(["fly", str(scenario), old, str(output), full, "/dev/full"]) == 2
    assert "/dev/full: cannot be written" in capsys.readouterr().err and output.read_text() == "old"
