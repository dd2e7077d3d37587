"""Discovery, streams, recovery and reports, over a loopback socket."""

import math
import random
from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ice_detection.autopilot.config import BridgeConfig, ManoeuvreConfig
from ice_detection.autopilot.reporter import STATE_NUMBERS
from ice_detection.autopilot.telemetry import MESSAGE_TYPES
from ice_detection.errors import InputError
from ice_detection.monitor.status import State
from ice_detection.signals import Signal
from support.fake_autopilot import FakeArduPlane


def rate_hz(rig, signal, seconds=2.0):
    rig.samples.clear()
    rig.run(seconds)
    return sum(sample.signal is signal for sample in rig.samples) / seconds


def received(rig, name):
    return [message for message in rig.autopilot.received if message.get_type() == name]


def test_both_autopilots_give_the_same_samples(rig):
    rig.run(1.0)
    latest = {sample.signal: sample.values for sample in rig.samples}
    assert latest[Signal.ACCEL] == pytest.approx((0.49, 0.0, -9.81), abs=0.01)
    assert latest[Signal.STATIC_PRESSURE] == pytest.approx((94000.0,))
    assert latest[Signal.TEMPERATURE] == pytest.approx((-4.2,))
    assert latest[Signal.ALTITUDE] == pytest.approx((80.0,))
    assert latest[Signal.CONTROLS] == pytest.approx(
        (0.5, 0.25 if isinstance(rig.autopilot, FakeArduPlane) else 0.2, 0, 0)
    )
    # No sample went out on the default scale before the calibration was read.
    assert {round(sample.values[0], 2) for sample in rig.samples if sample.signal is Signal.AIRSPEED} == {22.0}
    assert rig.bridge.telemetry.warnings == []


def test_it_speaks_as_a_part_of_the_aircraft(rig):
    beats = received(rig, "HEARTBEAT")
    assert len(beats) > 5
    assert {(m.get_srcSystem(), m.get_srcComponent()) for m in rig.autopilot.received} == {(7, 192)}
    assert {(m.type, m.autopilot) for m in beats} == {(mavlink.MAV_TYPE_ONBOARD_CONTROLLER, 8)}


def test_forwarded_traffic_is_not_taken_for_the_aircraft(make_rig, kind):
    rig = make_rig(kind, {"system": 7})
    station, other = mavlink.MAVLink(rig.autopilot, 255, 190), mavlink.MAVLink(rig.autopilot, 2, 1)

    def chatter():
        station.heartbeat_send(mavlink.MAV_TYPE_GCS, 3, 0, 0, 0)
        other.heartbeat_send(1, 3, 129, 11, 4)
        other.attitude_send(5, 1.0, 1.0, 1.0, 0, 0, 0)

    rig.run(0.1)
    chatter()
    rig.run(5.0, until=chatter)
    assert rig.bridge.telemetry.vehicle.system == 7
    assert {sample.values[0] for sample in rig.samples if sample.signal is Signal.ATTITUDE} == {0.0}


def test_falls_back_to_the_fastest_rate_granted(make_rig):
    rig = make_rig(FakeArduPlane, {"imu_rate_hz": 50.0})
    rig.step_s = 0.005
    rig.run(3.0)
    assert rate_hz(rig, Signal.ACCEL) == pytest.approx(40.0, abs=1.0)


def test_old_firmware_is_asked_by_stream_groups(make_rig):
    rig = make_rig(FakeArduPlane, enabled=False)
    rig.autopilot.takes_intervals = False
    rig.run(15.0)
    for signal in (Signal.ACCEL, Signal.ATTITUDE, Signal.VELOCITY, Signal.AIRSPEED, Signal.CONTROLS):
        assert rate_hz(rig, signal, 1.0) == pytest.approx(10.0, abs=1.0), signal


def test_asks_again_when_rates_drop_and_not_otherwise(rig):
    rig.run(8.0)
    asked = len(received(rig, "COMMAND_LONG"))
    rig.run(15.0)
    assert len(received(rig, "COMMAND_LONG")) == asked
    rig.autopilot.reset_rates()
    rig.run(10.0)
    assert rate_hz(rig, Signal.ACCEL) == pytest.approx(10.0, abs=1.0)


def test_survives_a_reboot(rig):
    rig.set_link(False)
    rig.run(5.0)
    assert not rig.bridge.connected
    rig.autopilot.reboot()
    rig.autopilot.parameters |= {"SERVO2_REVERSED": 1, "PWM_MAIN_REV": 2}
    rig.set_link(True)
    rig.run(15.0)
    stamps = [sample.time_s for sample in rig.samples if sample.signal is Signal.ACCEL]
    assert stamps == sorted(set(stamps))
    assert rate_hz(rig, Signal.CONTROLS) == pytest.approx(10.0, abs=1.0)
    assert [sample for sample in rig.samples if sample.signal is Signal.CONTROLS][-1].values[1] < 0


def test_survives_nonsense_in_well_formed_messages(rig):
    rng = random.Random(3)
    names = MESSAGE_TYPES | {"POSITION_TARGET_GLOBAL_INT", "MISSION_CURRENT", "MISSION_COUNT", "TIMESYNC"}
    classes = [cls for cls in mavlink.mavlink_map.values() if cls.msgname in names]

    def nonsense():
        for cls in rng.sample(classes, 5):
            payload = bytes(rng.choice((0, 0, 255, 127, rng.randrange(256))) for _ in range(cls.unpacker.size))
            body = bytes((len(payload), 0, 0, 0, 7, 1)) + cls.id.to_bytes(3, "little") + payload
            checksum = mavlink.x25crc(body + bytes((cls.crc_extra,))).crc
            rig.autopilot.write(b"\xfd" + body + checksum.to_bytes(2, "little"))

    rig.run(30.0, until=nonsense)
    assert rig.bridge.link.bad_packets == 0
    rig.run(20.0)
    assert rate_hz(rig, Signal.ACCEL) == pytest.approx(10.0, abs=1.0)
    assert rig.commands == []


def test_a_given_layout_and_another_air_sensor(make_rig, kind):
    rig = make_rig(kind, {"servos": "none,-rudder,throttle", "air_sensors": False}, enabled=False)
    rig.run(6.0)
    latest = {sample.signal: sample.values for sample in rig.samples}
    assert latest[Signal.CONTROLS] == pytest.approx((0.5, math.nan, math.nan, -0.2), nan_ok=True)
    assert Signal.TEMPERATURE not in latest


def test_reports_are_rate_limited_and_end_on_the_newest_state(make_rig):
    rig = make_rig(FakeArduPlane, enabled=False)
    for index in range(100):
        rig.status = replace(rig.status, state=(State.CLEAN, State.ANOMALY, State.ICING)[index % 3], severity=0.12)
        rig.run(0.1)
    rig.status = replace(rig.status, state=State.ICING)
    rig.run(4.0)
    texts, values = received(rig, "STATUSTEXT"), received(rig, "NAMED_VALUE_FLOAT")
    assert len(texts) <= 5 and len(values) <= 28
    assert (texts[-1].severity, texts[-1].text) == (mavlink.MAV_SEVERITY_CRITICAL, "ICE: icing, severity 0.12")
    assert {m.name: m.value for m in values} == pytest.approx({"ICE_STATE": 3, "ICE_SEV": 0.12})

    rig.run(30.0)
    assert len(received(rig, "STATUSTEXT")) == len(texts) + 1  # an alarm is repeated
    rig.status = None
    rig.run(7.0)
    assert received(rig, "STATUSTEXT")[-1].text == "ICE: the monitor is silent"
    assert received(rig, "NAMED_VALUE_FLOAT")[-1].value == 0


def test_every_state_has_a_number():
    assert sorted(STATE_NUMBERS[state] for state in State) == list(range(len(State)))


def test_unsafe_settings_are_refused():
    assert not ManoeuvreConfig().enabled and not ManoeuvreConfig().leave_mission
    with pytest.raises(InputError, match="rtl"):
        ManoeuvreConfig(modes=("auto", "rtl"))
    with pytest.raises(InputError, match="ground station"):
        BridgeConfig(component=190)
    with pytest.raises(InputError, match="system"):
        BridgeConfig(system=255)
