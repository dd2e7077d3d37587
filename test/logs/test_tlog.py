import struct

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ice_detection.logs import open_log
from ice_detection.signals import Signal
from support.log_files import table


def tlog():
    """Two aircraft and a ground station. MAVLink 1, 2 and signed 2 are mixed, and the parameters come last."""
    frames = []

    def send(system, message, **options):
        link = mavlink.MAVLink(None, system, 1)
        link.signing.secret_key, link.signing.sign_outgoing = bytes(32), system == 2
        frames.append(struct.pack(">Q", 1_700_000_000_000_000 + len(frames)) + message.pack(link, **options))

    for ms in range(1000, 6000, 100):
        for system in (1, 2):
            send(system, mavlink.MAVLink_attitude_message(ms, 0.25 * system, 0, 0, 0, 0, 0), force_mavlink1=ms % 200)
            send(system, mavlink.MAVLink_servo_output_raw_message(1000 * ms, 0, 1500, 1700, 1300, 0, 0, 0, 0, 0))
        if ms % 1000 == 500:
            send(
                255, mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
            )
            for system in (1, 2):
                send(system, mavlink.MAVLink_heartbeat_message(1, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0, 0, 3))
    for channel, function in ((1, 77), (2, 78), (3, 70)):
        send(1, mavlink.MAVLink_param_value_message(b"SERVO%d_FUNCTION" % channel, function, 9, 3, channel))
    return b"".join(frames)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "log").write_bytes(tlog())
    return tmp_path / "log"


def test_one_vehicle_is_read_from_the_start_with_its_late_parameters(path):
    log = open_log(path)
    samples = list(log)
    assert table(samples, Signal.ATTITUDE)[:, 1].tolist() == [0.25] * 50
    assert table(samples, Signal.CONTROLS)[0, 1:4] == pytest.approx((0.25, 0.5, 0.5))
    assert len(log.warnings) == 1 and "system 2" in log.warnings[0] and "--system" in log.warnings[0]


def test_another_vehicle_can_be_chosen(path):
    assert table(open_log(path, system=2), Signal.ATTITUDE)[:, 1].tolist() == [0.5] * 50
    log = open_log(path, system=7)
    assert not list(log) and "systems heard: 1, 2, 255" in log.clues[0]


def test_a_damaged_start_middle_and_end_leave_only_true_values(path):
    data = bytearray(path.read_bytes()[13:-9])
    data[3000:3400] = bytes(400)
    data[5000:5400:50] = b"\x55" * 8
    path.write_bytes(data)
    log = open_log(path)
    roll = table(log, Signal.ATTITUDE)[:, 1]
    assert 40 < len(roll) < 50 and set(roll) == {0.25}
    assert "damaged" in log.warnings[0] and "cut short" in log.warnings[1]
