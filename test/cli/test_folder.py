import contextlib
import functools
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from ice_detection.cli import folders, replay_several
from ice_detection.cli.main import main
from ice_detection.logs.bags.writer import write_mcap
from ice_detection.logs.flight_csv import write_flight_csv
from ice_sim_bridge.scenario import Route
from support.log_files import level_flight
from support.monitored import fly
from support.pages import Page
from support.scripted import script_the_monitor, status_at


@pytest.fixture
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("logs/day 2", "logs/bag"):
        os.makedirs(folder)
    for name, seconds in (("10.csv", 3), ("9.csv", 4), ("day 2/9.csv", 5)):
        write_flight_csv(f"logs/{name}", level_flight(seconds))
    write_mcap("logs/bag/bag_0.mcap", level_flight(3))
    (tmp_path / "logs/notes.txt").write_text("windy")
    os.symlink("..", "logs/day 2/loop")
    return tmp_path / "logs"


def test_a_folder_is_replayed_on_several_cores_into_an_index(logs, capsys):
    (logs / "cut.ulg").touch()
    assert main(["replay", "logs", "--jobs", "2", "--json", "--report", "logs/report"]) == 2
    out, err = capsys.readouterr()
    entries = json.loads(out)["logs"]
    assert [one["log"][5:] for one in entries] == ["9.csv", "10.csv", "bag", "cut.ulg", "day 2/9.csv"]
    assert [one["log"] for one in entries if "error" in one] == ["logs/cut.ulg"] and "logs/notes.txt" in err
    index = Page(logs / "report/index.html")
    assert len(set(index.links)) == 4 and any(text.startswith("is empty") for text in index.text)
    assert all("index.html" in Page(logs / "report" / link).links for link in index.links)


def test_the_index_shows_drag_and_thrust_from_flight_to_flight(logs, monkeypatch):
    worn = iter([0.0, -0.02, -0.05, -0.11])
    now = {}

    def script(time_s):
        if time_s == 0:
            now.update(drag_vs_file=0.03, thrust_vs_file=next(worn))
        return status_at(time_s, values=now)

    script_the_monitor(monkeypatch, script)
    assert main(["replay", "logs", "--jobs", "1", "--aircraft", "aerosonde", "--report", "out"]) == 0
    charts = Page(logs.with_name("out") / "index.html").data["charts"].values()
    assert [chart["lines"][0]["values"] for chart in charts] == [[3, 3, 3, 3], [0, -2, -5, -11]]


def test_the_file_of_another_aircraft_is_pointed_out_and_gives_no_trend(tmp_path, capsys):
    write_flight_csv(tmp_path / "x8.csv", fly(duration_s=40, route=Route(leg_s=12)))
    assert main(["replay", str(tmp_path), "--aircraft", "aerosonde", "--report", str(tmp_path / "out")]) == 0
    assert "aircraft file not used" in capsys.readouterr().out
    assert main(["replay", str(tmp_path / "x8.csv"), "--aircraft", "aerosonde", "--json"]) == 0
    assert '"thrust_vs_file": null' in capsys.readouterr().out
    text = " ".join(Page(tmp_path / "out/index.html").text)
    assert "Aircraft file “" in text and "aircraft file not used" in text and "No flight suited the file" in text


def test_a_log_that_breaks_the_replay_does_not_stop_the_rest(logs, monkeypatch, capsys):
    work = replay_several.replay_log
    monkeypatch.setattr(replay_several, "replay_log", lambda p, *a, **k: 1 / 0 if "10" in p else work(p, *a, **k))
    assert main(["replay", "logs", "--jobs", "1"]) == 2
    out, err = capsys.readouterr()
    assert (len(out.splitlines()), out.count("Not read")) == (5, 1) and "ZeroDivisionError" in err


def test_ctrl_c_keeps_what_had_finished_and_leaves_no_process(tmp_path):
    write_flight_csv(tmp_path / "a.csv", level_flight(3))
    write_flight_csv(tmp_path / "b.csv", level_flight(300))
    for number in range(20):
        os.link(tmp_path / "b.csv", tmp_path / f"c{number}.csv")
    command = [sys.executable, "-m", "ice_detection.cli.main", "replay", ".", "--jobs", "2", "--report", "out"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell starts a background job with Ctrl-C ignored, and the command would inherit that from pytest.
    heed_ctrl_c = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, preexec_fn=heed_ctrl_c, **pipes) as run:
        try:
            assert any(line.startswith("./a.csv") for line in run.stdout)  # printed while the others still run
            # multiprocessing's resource tracker is no worker, and ends a moment after its parent.
            children = psutil.Process(run.pid).children()
            workers = [child for child in children if "resource_tracker" not in " ".join(child.cmdline())]
            os.killpg(run.pid, signal.SIGINT)
            err = run.communicate(timeout=120)[1]
        finally:
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == 130 and "Traceback" not in err and len(workers) == 2
    for worker in workers:
        with contextlib.suppress(psutil.NoSuchProcess):
            assert worker.status() == psutil.STATUS_ZOMBIE
    index = Page(tmp_path / "out/index.html")
    assert "a.csv.html" in index.links and any("the run was stopped" in text for text in index.text)
    assert {path.name for path in (tmp_path / "out").iterdir()} >= {"index.html", *index.links}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["empty"], "holds no flight log"),
        (["logs", "--csv", "out.csv"], "give one log"),
        (["logs", "--report", "logs/9.csv"], "is a file"),
        (["logs", "--report", "old"], "is a flight log"),
    ],
)
def test_bad_arguments_give_one_message(logs, capsys, arguments, message):
    os.mkdir("empty")
    os.mkdir("old")
    write_flight_csv("old/bag.html", level_flight(1))
    assert main(["replay", *arguments]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1) and message in err


def test_no_two_logs_share_a_page():
    assert folders.page_names(["a/b", "a_b", "A_B", "index"]) == [
        "a_b.html",
        "a_b-2.html",
        "A_B-3.html",
        "index-2.html",
    ]
