import json
import time
from dataclasses import replace
from itertools import groupby

import pytest
from rclpy.serialization import serialize_message

from ice_detection.aircraft.file import load_aircraft
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.ros.baseline_store import BaselineStore, Saved
from ice_detection.ros.diagnostics import Diagnostics
from ice_detection.ros.input_publisher import ENCODER
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.ros.supervisor import Supervisor
from ice_sim_bridge.scenario import Scenario, Weather, WingIce
from ice_sim_bridge.simulation import Simulation


@pytest.fixture(scope="module")
def flight():
    """Clean for three minutes, then iced for good, in cold wet air."""
    cloud, ice = Weather(temperature_c=-4.0, humidity_pct=97.0), WingIce(start_s=180.0, grow_s=30.0)
    return list(Simulation(Scenario(duration_s=330.0, seed=3, weather=cloud, ice=(ice,))))


class Bench:
    """A Supervisor on a made-up steady clock."""

    def __init__(self, aircraft="skywalker_x8", baseline_file=None, config=None):
        self.now = 0.0
        self.statuses, self.warnings = [], []
        self.store = BaselineStore(baseline_file, self.warnings.append) if baseline_file else None
        self.supervisor = Supervisor(
            load_aircraft(aircraft) if aircraft else None,
            config or MonitorConfig(),
            NodeSettings(),
            self.store,
            self.statuses.append,
            self.warnings.append,
            clock=lambda: self.now,
        )

    @property
    def state(self):
        return self.statuses[-1].state

    def fly(self, flight, start_s, end_s):
        stretch = (sample for sample in flight if start_s <= sample.time_s < end_s)
        for _, samples in groupby(stretch, key=lambda sample: int(10 * sample.time_s)):
            self.supervisor.step(samples)
            self.wait(0.1)
        return self

    def wait(self, seconds):
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.supervisor.tick()

    def processing(self):
        entry = Diagnostics("m", self.supervisor).entries(lost=0)[0]
        return {"message": entry.message, **entry.values}


@pytest.mark.parametrize("status_rate_hz", [1.0, 5.0])
def test_silence_is_unavailable_within_a_second_and_recovers(flight, status_rate_hz):
    bench = Bench(config=MonitorConfig(status_rate_hz=status_rate_hz)).fly(flight, 0, 60)
    assert [state for state, _ in groupby(status.state for status in bench.statuses)].count(State.CLEAN) == 1
    assert bench.state is State.CLEAN
    bench.wait(0.8)
    assert bench.state is State.UNAVAILABLE
    heard = len(bench.statuses)
    bench.wait(3.0)
    assert len(bench.statuses) >= heard + 4, "the verdict is repeated"
    assert bench.fly(flight, 64, 90).state is State.CLEAN


def test_messages_whose_stamps_stand_still_are_unavailable(flight):
    bench = Bench().fly(flight, 0, 60)
    assert bench.state is State.CLEAN
    for _ in range(11):
        bench.fly(flight, 59.9, 60)
    assert bench.state is State.UNAVAILABLE


def test_an_internal_error_restarts_the_monitor_with_its_baseline(flight, monkeypatch):
    bench = Bench(aircraft=None).fly(flight, 0, 230)
    assert bench.state is State.ICING
    with monkeypatch.context() as patch:
        patch.setattr(Monitor, "update", lambda *_: 1 / 0)
        bench.supervisor.step(flight[-1:])
    assert bench.state is State.UNAVAILABLE and bench.statuses[-1].deice_request
    assert "ZeroDivisionError" in bench.warnings[0]
    since = len(bench.statuses)
    assert bench.fly(flight, 230, 330).state is State.ICING
    assert State.CLEAN not in {status.state for status in bench.statuses[since:]}
    assert bench.processing()["internal_errors"] == 1


def test_messages_that_wait_change_no_status_and_delay_none(flight):
    """Through a silence, stamps that stand still, and a clock that goes back."""
    held, prompt, unread = Bench(), Bench(), []
    for start_s, end_s, silence_s in [(0, 12.13, 1.5), (14, 16, 0), *[(15.9, 16, 0)] * 12, (16, 18, 0), (3, 6.13, 1.5)]:
        stretch = (sample for sample in flight if start_s <= sample.time_s < end_s)
        for step, (_, samples) in enumerate(groupby(stretch, key=lambda sample: sample.time_s)):
            for _, topic, message in ENCODER.encode(samples):
                decoded = topic.decode(message)
                unread.append(decoded)
                held.supervisor.receive(serialize_message(message), lambda _: unread.pop(0))
                prompt.supervisor.step(decoded)
                assert len(held.statuses) == len(prompt.statuses)
            for bench in (held, prompt):
                bench.wait(0.1 * (step % 5 == 4))
        assert unread or not silence_s, "some did wait"
        for _ in range(round(10 * silence_s)):
            for bench in (held, prompt):
                bench.wait(0.1)
            assert len(held.statuses) == len(prompt.statuses)
    assert held.statuses == prompt.statuses and len(held.statuses) > 80


def test_a_slow_step_is_an_overrun(flight):
    bench = Bench().fly(flight, 0, 2)
    assert bench.processing()["overruns"] == 0

    def slowly():
        bench.now += 0.03
        yield from ()

    bench.supervisor.step(slowly())
    processing = bench.processing()
    assert (processing["overruns"], processing["step_max_ms"]) == (1, pytest.approx(30.0))
    assert "longer than the IMU period" in processing["message"]


@pytest.fixture(scope="module")
def saved_while_iced(flight, tmp_path_factory):
    path = tmp_path_factory.mktemp("baseline") / "new folder" / "baseline.json"
    bench = Bench(None, path).fly(flight, 0, 224)
    bench.store.close()  # the made-up clock outruns the writer, so the last save gets a store of its own
    bench.supervisor.store = BaselineStore(path, bench.warnings.append)
    bench.fly(flight, 224, 230).supervisor.store.close()
    assert bench.state is State.ICING and not bench.warnings
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    return path.read_text()


def test_a_restart_while_iced_does_not_learn_the_ice_as_clean(flight, saved_while_iced, tmp_path):
    (path := tmp_path / "baseline.json").write_text(saved_while_iced)
    bench = Bench(None, path).fly(flight, 235, 330)
    assert State.CLEAN not in {status.state for status in bench.statuses}
    assert bench.state is State.ICING
    assert bench.statuses[-1].severity == pytest.approx(0.2, abs=0.08)


def test_the_baseline_of_another_aircraft_is_ignored(flight, saved_while_iced, tmp_path):
    (path := tmp_path / "baseline.json").write_text(saved_while_iced)
    bench = Bench("aerosonde", path).fly(flight, 235, 236)
    assert not bench.supervisor.baseline_restored
    assert "ignoring the saved baseline" in bench.warnings[0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[: len(text) // 2],
        lambda text: "[]",
        lambda text: "[" * 100_000,
        lambda text: json.dumps(json.loads(text) | {"version": 2}),
        lambda text: json.dumps(json.loads(text) | {"stamp_s": None}),
        lambda text: json.dumps(json.loads(text) | {"baseline": {}}),
    ],
)
def test_a_damaged_baseline_is_a_warning(flight, saved_while_iced, tmp_path, damage):
    (path := tmp_path / "baseline.json").write_text(damage(saved_while_iced))
    bench = Bench(None, path).fly(flight, 235, 238)
    assert len(bench.warnings) == 1 and "ignoring" in bench.warnings[0]
    assert (bench.supervisor.baseline_restored, bench.supervisor.failures) == (False, 0)


def test_a_baseline_that_cannot_be_saved_shows_in_the_diagnostics(flight, tmp_path):
    (tmp_path / "file").touch()
    bench = Bench(baseline_file=tmp_path / "file" / "baseline.json").fly(flight, 0, 60)
    bench.store.close()
    assert bench.state is State.CLEAN
    assert len(bench.warnings) == 1
    assert "cannot be saved" in bench.processing()["message"]


def test_only_the_same_flight_continues_a_baseline():
    saved = Saved(written_s=time.time() - 10.0, stamp_s=100.0, baseline={})
    assert saved.continues_at(110.0, 300.0)
    assert not saved.continues_at(0.0, 300.0), "the log is played again"
    assert not saved.continues_at(500.0, 300.0)
    assert not replace(saved, written_s=time.time() - 400.0).continues_at(110.0, 300.0)
    assert replace(saved, written_s=time.time() + 20.0).continues_at(80.0, 300.0), "a reboot set the clock back"


def test_the_watchdog_can_count_simulated_time(flight):
    bench, simulated_s = Bench(), 0.0
    bench.supervisor = Supervisor(
        load_aircraft("skywalker_x8"),
        MonitorConfig(),
        NodeSettings(),
        None,
        bench.statuses.append,
        bench.warnings.append,
        clock=lambda: bench.now,
        watchdog_clock=lambda: simulated_s,
    )
    bench.fly(flight, 0, 15).wait(60.0)
    assert bench.state is not State.UNAVAILABLE
    simulated_s += 0.8
    bench.wait(0.1)
    assert bench.state is State.UNAVAILABLE


@pytest.mark.parametrize(("simulated", "state"), [(True, State.CLEAN), (False, State.ICING)])
def test_only_under_simulated_time_is_a_clock_that_goes_back_a_new_flight(flight, simulated, state):
    statuses, clock = [], {"watchdog_clock": lambda: 0.0} if simulated else {}
    supervisor = Supervisor(
        load_aircraft("skywalker_x8"), MonitorConfig(), NodeSettings(), None, statuses.append, print, **clock
    )
    supervisor.step(sample for sample in flight if 120.0 < sample.time_s < 240.0)
    assert statuses[-1].state is State.ICING
    supervisor.step(sample for sample in flight if sample.time_s < (40.0 if simulated else 1.5))
    assert statuses[-1].state is state
