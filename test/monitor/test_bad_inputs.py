"""One healthy flight, with its inputs and its clock spoiled."""

import math

import pytest

from ice_detection.monitor.status import State
from ice_detection.signals import COLUMNS, Sample, Signal
from ice_sim_bridge.scenario import Route
from ice_sim_bridge.sensor_specs import Sensors
from support import mutations
from support.monitored import assert_healthy, during, fly, run, states, x8_monitor
from support.mutations import between, clock_jump, mapped, shifted

START_S = 30.0
ESSENTIAL = {Signal.ACCEL: "accelerometer", Signal.AIRSPEED: "airspeed", Signal.CONTROLS: "controls"}
HELPFUL = {Signal.GYRO: "gyro", Signal.ATTITUDE: "attitude", Signal.VELOCITY: "GNSS velocity"}
RELIED_ON = ESSENTIAL | HELPFUL
OPTIONAL = [signal for signal in Signal if signal not in RELIED_ON]
SPIKES = dict(zip(Signal, (60, 4, 1.2, 15, 140, 12, 9000, 30, 50, 1.15, 9000, 9, 0), strict=True))


@pytest.fixture(scope="module")
def flight():
    return fly(duration_s=110, seed=3, route=Route(leg_s=15), sensors=Sensors(rpm=True, battery=True))


def settled(flight):
    monitor = x8_monitor()
    assert_healthy(run(monitor, between(flight, 0.0, START_S)))
    return monitor


@pytest.fixture
def monitor(flight):
    return settled(flight)


@pytest.fixture(scope="module")
def unspoiled(flight):
    return run(settled(flight), between(flight, START_S))


def in_turn(flight, mutate, signals=RELIED_ON):
    """Each signal is spoiled for 7 s, then all are sound for 5 s. The optional ones are spoiled together, first."""
    spans = {signal: (START_S + 5.0 + 12.0 * i, START_S + 12.0 + 12.0 * i) for i, signal in enumerate(signals)}
    samples = between(flight, START_S)
    for signal, span in (spans | dict.fromkeys(OPTIONAL[:-1], (START_S, START_S + 12.0))).items():
        samples = mutate(samples, signal, span)
    return samples, spans


def assert_explained(statuses, signal, problem):
    for status in statuses:
        assert f"{RELIED_ON[signal]} {problem}" in status.reason
        if signal in ESSENTIAL:
            assert status.state is State.UNAVAILABLE and status.severity is None
        else:
            assert status.state is State.CLEAN and "not checked" in status.reason and status.severity < 0.05


def assert_same_estimates(status, expected):
    assert status.severity == pytest.approx(expected.severity, abs=0.02)
    assert status.air.true_airspeed_mps == pytest.approx(expected.air.true_airspeed_mps, rel=0.02)
    assert status.air.wind_ned_mps == pytest.approx(expected.air.wind_ned_mps, abs=1.5)


@pytest.mark.parametrize("signal", RELIED_ON, ids=lambda signal: signal.name)
def test_an_input_that_is_absent_from_the_start_is_named_and_taken_up_when_it_comes(flight, signal):
    statuses = run(x8_monitor(), mutations.lost(between(flight, 0.0, 26.0), signal, (0.0, 14.0)))
    assert_explained(during(statuses, 12.0, 14.0), signal, "absent")
    assert_healthy(statuses)


def test_the_optional_inputs_may_all_be_absent(flight):
    monitor = x8_monitor()
    assert_healthy(run(monitor, [sample for sample in between(flight, 0.0, 20.0) if sample.signal in RELIED_ON]))
    assert [health.signal for health in monitor.input_health() if health.problem == "absent"] == OPTIONAL


@pytest.mark.parametrize(
    ("mutate", "problem"),
    [(mutations.lost, "stale"), (mutations.not_a_number, ""), (mutations.infinite, ""), (mutations.frozen, "frozen")],
)
def test_an_unusable_input_is_named_and_the_monitor_recovers(monitor, flight, unspoiled, mutate, problem):
    signals = [signal for signal in RELIED_ON if not (mutate is mutations.frozen and signal is Signal.AIRSPEED)]
    samples, spans = in_turn(flight, mutate, signals)
    statuses = run(monitor, samples)
    for signal, (start_s, end_s) in spans.items():
        assert_explained(during(statuses, start_s + 4.0, end_s), signal, problem)
        assert_healthy(during(statuses, end_s + 3.0, end_s + 5.0))
    assert_healthy(statuses)
    assert_same_estimates(statuses[-1], unspoiled[-1])


def test_an_input_that_comes_too_late_is_set_aside(monitor, flight, unspoiled):
    signals = [signal for signal in RELIED_ON if signal is not Signal.ACCEL]  # whose stamps are the clock
    samples, spans = in_turn(flight, lambda *where: mutations.late(*where, delay_s=0.8), signals)
    statuses = run(monitor, samples)
    for signal, (start_s, end_s) in spans.items():
        assert_explained(during(statuses, start_s + 4.5, end_s), signal, "")
    assert_healthy(statuses)
    assert_same_estimates(statuses[-1], unspoiled[-1])


def spiking(samples, signal, span):
    return mutations.spiking(samples, signal, span, SPIKES[signal])


@pytest.mark.parametrize(
    "mutate", [mutations.late, mutations.duplicated, mutations.shuffled, spiking, mutations.hastened]
)
def test_a_usable_input_does_not_interrupt_the_checks(monitor, flight, unspoiled, mutate):
    statuses = run(monitor, in_turn(flight, mutate)[0])
    assert states(statuses) == [State.CLEAN]
    assert_healthy(statuses)
    assert_same_estimates(statuses[-1], unspoiled[-1])
    if mutate in (mutations.duplicated, spiking):
        assert all(health.dropped for health in monitor.input_health() if health.signal in RELIED_ON)


def test_a_tenth_of_the_rate_raises_no_alarm(monitor, flight, unspoiled):
    statuses = run(monitor, in_turn(flight, mutations.slowed)[0])
    assert_healthy(statuses)
    assert_same_estimates(statuses[-1], unspoiled[-1])


def test_a_frozen_pitot_is_an_airspeed_fault_until_it_moves_again(monitor, flight):
    statuses = run(monitor, mutations.frozen(between(flight, START_S, 90.0), Signal.AIRSPEED, (35.0, 45.0)))
    claimed = [state for state in states(statuses) if state.is_monitored]
    assert claimed == [State.CLEAN, State.AIRSPEED_FAULT, State.CLEAN] and statuses[-1].state is State.CLEAN
    assert all("frozen" in status.reason for status in during(statuses, 39.0, 45.0))
    assert max(status.severity or 0.0 for status in during(statuses, 41.0)) < 0.05
    assert not any(status.deice_request for status in statuses)


def test_malformed_samples_are_counted_and_change_nothing(monitor, flight, unspoiled):
    rubbish = [
        Sample(time_s, signal, (1.0,) * len(COLUMNS[signal]))
        for signal in Signal
        for time_s in (math.nan, math.inf, -math.inf, 1e300)
    ]
    rubbish += [Sample(35.0, signal, values) for signal in Signal for values in ((), (1.0,) * 5)]
    stray = Sample(5000.0, Signal.ACCEL, (0.0, 0.0, -9.8))
    statuses = run(monitor, [*between(flight, START_S, 35.0), *rubbish, stray, *between(flight, 35.0, 40.0)])
    assert statuses == unspoiled[: len(statuses)]
    assert sum(health.dropped for health in monitor.input_health()) == len(rubbish) + 1


@pytest.mark.parametrize("jump_s", [-1000.0, -3.0, -1.0, 1.0, 1.7e9])
def test_the_clock_may_jump(monitor, flight, unspoiled, jump_s):
    statuses = run(monitor, clock_jump(between(flight, START_S, 45.0), 35.0, jump_s))
    assert_healthy(statuses)
    assert statuses[-1].time_s == pytest.approx(45.0 + jump_s, abs=0.3)
    assert_same_estimates(statuses[-1], during(unspoiled, 0.0, 45.0)[-1])


def test_an_autopilot_reboot_restarts_the_clock_and_the_altitude(monitor, flight):
    after = shifted(between(flight, 43.0, 60.0), -43.0)
    datum_m = next(sample.values[0] for sample in after if sample.signal is Signal.ALTITUDE)
    after = mapped(after, Signal.ALTITUDE, mutations.ALWAYS, lambda sample: [sample.values[0] - datum_m])
    statuses = run(monitor, between(flight, START_S, 35.0) + after)
    assert_healthy(statuses)
    assert all(status.airborne for status in statuses)


def test_an_attitude_reset_raises_no_alarm(monitor, flight):
    def reset(sample):
        roll, pitch, yaw = sample.values
        left = math.exp((35.0 - sample.time_s) / 3.0)
        return roll + 0.4 * left, pitch - 0.2 * left, math.remainder(yaw + 2.0, math.tau)

    assert_healthy(run(monitor, mapped(between(flight, START_S, 60.0), Signal.ATTITUDE, (35.0, math.inf), reset)))


def test_the_yaw_may_wrap_anywhere(monitor, flight, unspoiled):
    samples = between(flight, START_S, 50.0)
    middle = sorted(sample.values[2] for sample in samples if sample.signal is Signal.ATTITUDE)[500]

    def wrap(sample):
        return *sample.values[:2], middle + (sample.values[2] - middle) % math.tau

    statuses = run(monitor, mapped(samples, Signal.ATTITUDE, mutations.ALWAYS, wrap))
    assert states(statuses) == [State.CLEAN]
    assert statuses[-1].air.wind_ned_mps == pytest.approx(unspoiled[len(statuses) - 1].air.wind_ned_mps, abs=1e-3)


def test_the_watchdogs_verdict_stands_until_samples_return(monitor, flight):
    stopped = monitor.inputs_stopped()
    assert (stopped.state, stopped.severity, stopped.airborne) == (State.UNAVAILABLE, None, True)
    assert monitor.status is stopped and "stopped" in stopped.reason
    assert_healthy(run(monitor, between(flight, 50.0, 56.0)))


def test_one_estimators_failure_resets_it_alone(monitor, flight, unspoiled):
    def fail(*_):
        raise FloatingPointError("overflow")

    monitor._methods._methods["uio_bank"].step = fail
    statuses = run(monitor, between(flight, START_S, 60.0))
    notes = {(found.method, found.note) for status in statuses for found in status.evidence if "restart" in found.note}
    assert notes == {("uio_bank", "restarted after FloatingPointError: overflow")}
    assert states(statuses) == [State.CLEAN]
    for found, expected in zip(statuses[-1].evidence, unspoiled[len(statuses) - 1].evidence, strict=True):
        assert found.test_ratio is not None if found.method == "uio_bank" else found == expected
