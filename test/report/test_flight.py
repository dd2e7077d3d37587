"""The page says what the monitor said, and nothing against it."""

import pytest

from ice_detection.cli.main import main
from ice_detection.logs.flight_csv import write_flight_csv
from ice_detection.monitor.status import Evidence, State, Status
from ice_detection.report import fit
from ice_detection.report.flight_charts import channel_title
from support.log_files import level_flight
from support.pages import Page
from support.scripted import script_the_monitor, scripted_report, status_at, thrust_lost


@pytest.fixture
def text_of(monkeypatch, tmp_path):
    """The headline, and the whole text."""

    def text_of(script):
        text = Page(scripted_report(monkeypatch, tmp_path, script)).text
        return text[1].partition(" · ")[0], " ".join(text)

    return text_of


def test_an_alarm_is_explained_by_the_channel_that_departed(text_of):
    headline, text = text_of(thrust_lost)
    assert headline == "Loss of thrust at 33 s" and "It began as an unexplained change at 31 s" in text
    assert "Force along the fuselage: 1.5" in text and "below the expected" in text and "Roll balance:" not in text
    assert "thrust is 40% short (by the end: thrust is 67% short)" in text


@pytest.mark.parametrize(
    ("names", "first", "tied"),
    [
        ("ice or thrust fault", "Force along the fuselage", True),
        ("rudder fault or thrust fault", "Force along the fuselage", False),
        ("something new", "Roll balance", False),
    ],
)
def test_an_anomaly_is_explained_by_the_causes_that_it_names(text_of, names, first, tied):
    """A turn at the time of the alarm makes the roll stand out more than the force that raised it."""
    values = {"axial_measured": 0.1, "axial_expected": 0.4, "axial_sigma": 0.1}
    values |= {"roll_measured": 0.5, "roll_expected": 0.0, "roll_sigma": 0.1}
    reason = f"the aircraft has changed, and the cause is not clear: {names}"
    text = text_of(lambda t: status_at(t, State.ANOMALY, reason, values=values) if t >= 30 else status_at(t))[1]
    assert f"upright line marks: {first}:" in text
    assert ("more drag and less thrust look alike" in text) == tied


def test_an_equation_has_one_name_in_both_reports():
    assert all(channel_title(channel) == title for channel, (title, _) in fit._CHANNELS.items())


def test_a_quiet_flight_is_called_so(text_of):
    assert text_of(status_at)[0] == "No ice or fault found"


@pytest.mark.parametrize(
    ("over", "told"),
    [
        ({"ratio": 1.4}, "The change test was over its threshold for 5 s"),
        ({"others": (Evidence("glrt", 2.0, State.ICING),)}, "One independent check tripped for 5 s"),
    ],
)
def test_evidence_over_a_threshold_is_not_hidden_under_a_quiet_headline(text_of, over, told):
    headline, text = text_of(lambda time_s: status_at(time_s, **(over if 20 <= time_s < 25 else {})))
    assert headline == "No ice or fault confirmed" and told in text


def test_ice_that_was_found_is_not_said_to_be_too_small_to_show(text_of):
    headline, text = text_of(lambda t: status_at(t, State.ICING, severity=0.06) if t >= 40 else status_at(t))
    assert headline == "Icing at 40 s" and "Severity reached 0.06" in text and "0.10" not in text


def test_no_more_than_all_of_the_thrust_can_be_lost(text_of):
    text = text_of(lambda time_s: status_at(time_s, smallest_thrust_loss=1.05))[1]
    assert "not even a total loss" in text and "105" not in text


@pytest.mark.parametrize(
    ("state", "smallest", "headline"),
    [
        (State.CLEAN, None, "Ice could not have been seen"),
        (State.CLEAN, 0.3, "Only extreme ice could have been seen"),
        (State.UNAVAILABLE, 0.8, "Ice could not have been seen"),
        (State.UNAVAILABLE, 0.35, "Ice could not have been seen"),
        (State.LEARNING, None, "Not checked for ice"),
        (State.THRUST_FAULT, 0.8, "Loss of thrust at 0 s; ice could not have been seen"),
    ],
)
def test_the_headline_says_when_ice_would_not_have_shown(text_of, state, smallest, headline):
    assert text_of(lambda time_s: status_at(time_s, state, smallest_severity=smallest))[0].startswith(headline)


def test_a_reason_that_held_for_a_moment_does_not_stand_for_the_whole_state(text_of):
    text = text_of(lambda t: Status(t, State.UNAVAILABLE, "no input yet" if t < 1 else "the pitot is frozen", True))[1]
    assert "the pitot is frozen" in text and "no input yet" not in text


def test_the_plots_carry_on_where_the_clock_restarts(monkeypatch, tmp_path):
    script_the_monitor(monkeypatch, thrust_lost)
    write_flight_csv(tmp_path / "two.csv", level_flight(20) + level_flight(40))
    assert main(["replay", str(tmp_path / "two.csv"), "--report", str(tmp_path / "two.html")]) == 0
    data = Page(tmp_path / "two.html").data
    assert all(axis == sorted(axis) for axis in data["axes"])
    assert data["strips"][0]["spans"][-1]["from"] + data["clocks"][-1]["log"] == pytest.approx(33)
