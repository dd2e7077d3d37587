"""Both physics protocols, over loopback."""

import contextlib
import json
import math
import socket
import struct

import pytest
from pymavlink.dialects.v10 import common as mavlink_1
from pymavlink.dialects.v20 import common as mavlink

from ice_sim_bridge.sitl.hil_link import HilLink
from ice_sim_bridge.sitl.instruments import Readings
from ice_sim_bridge.sitl.json_link import JsonLink
from ice_sim_bridge.sitl.sockets import LOOPBACK

EASTBOUND = Readings(
    12.004, (0.5, 0.0, -9.8), (0.1, 0.2, 0.3), (0.0, 0.0, math.pi / 2), 1000.0, 0.0, 100.0, (0.0, 19.0, -1.0),
    20.0, 89_900.0, -4.0, 95.0,
)  # fmt: skip


@contextlib.contextmanager
def linked(kind, protocol):
    with contextlib.closing(kind(900.0, wait_s=0.05)) as link, socket.socket(socket.AF_INET, protocol) as peer:
        peer.settimeout(5.0)
        peer.connect((LOOPBACK, link.port))
        yield link, peer


def servo_packet(frame, pwm=(1750, 1250, 1600, 1500), magic=18458, channels=16):
    return struct.pack(f"<HHI{channels}H", magic, 250, frame, *pwm, *[0] * (channels - 4))


def controls_packet(*controls, dialect=mavlink):
    sender = dialect.MAVLink(None, 1, 1)
    return sender.hil_actuator_controls_encode(0, [*controls, *[0.0] * 12], 0, 1).pack(sender)


@pytest.mark.parametrize(("magic", "channels"), [(18458, 16), (29569, 32)])
def test_json_answers_a_servo_packet_with_the_state(magic, channels):
    with linked(JsonLink, socket.SOCK_DGRAM) as (link, peer):
        peer.send(servo_packet(0, magic=magic, channels=channels))
        assert link.receive() == (0.5, -0.5, 0.6, 0.0)
        link.send(EASTBOUND)
        line = peer.recv(4096)
    assert line[:1] == line[-1:] == b"\n" and b" " not in line
    state = json.loads(line)
    assert state["imu"] == {"gyro": [0.1, 0.2, 0.3], "accel_body": [0.5, 0.0, -9.8]}
    assert (state["position"], state["velocity"]) == ([1000.0, 0.0, -100.0], [0.0, 19.0, -1.0])
    assert state["timestamp"] == pytest.approx(12.004)
    assert state["airspeed"] == pytest.approx(20.0 * math.sqrt(1.225 / 1.1117), abs=0.01)  # standard air at 1 km


def test_json_never_steps_for_a_repeated_frame_or_a_stray_packet():
    with linked(JsonLink, socket.SOCK_DGRAM) as (link, peer):
        for packet in (servo_packet(7), servo_packet(7), b"", servo_packet(8, magic=1), servo_packet(8)[:20]):
            peer.send(packet)
        peer.send(servo_packet(8, pwm=(0, 0, 0, 0)))
        assert [link.receive() for _ in range(7)] == [(0.5, -0.5, 0.6, 0.0), *[None] * 4, (0.0,) * 4, None]


def test_hil_sends_sensors_in_px4s_units():
    with linked(HilLink, socket.SOCK_STREAM) as (link, peer):
        link.receive()
        link.send(EASTBOUND)
        gnss, sensors = mavlink.MAVLink(None).parse_buffer(peer.recv(4096))
    assert (sensors.time_usec, sensors.fields_updated, sensors.id) == (12_004_000, 0x1FFF, 0)
    assert (sensors.zacc, sensors.ygyro, sensors.temperature) == pytest.approx((-9.8, 0.2, -4.0))
    assert (sensors.abs_pressure, sensors.diff_pressure) == pytest.approx((899.0, 2.45))
    assert (sensors.xmag, sensors.ymag, sensors.zmag) == pytest.approx((0.0, -0.225, 0.415), abs=0.02)
    assert (gnss.lat, gnss.lon) == pytest.approx((455_089_932, 50_000_000), abs=10)
    assert (gnss.alt, gnss.ve, gnss.vd, gnss.cog) == (1_000_000, 1900, -100, 9000)


@pytest.mark.parametrize("dialect", [mavlink_1, mavlink])
def test_hil_runs_freely_until_the_first_controls_and_then_in_lock_step(dialect):
    with linked(HilLink, socket.SOCK_STREAM) as (link, peer):
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        assert link.receive() == (0.0,) * 4
        peer.sendall(controls_packet(0.5, -0.25, 0.75, math.nan, dialect=dialect))
        assert link.receive() == (0.5, -0.25, 0.75, 0.0)
        assert link.receive() is None
        packet = controls_packet(0.5, 0.0, 0.0, 0.0, dialect=dialect)
        peer.sendall(packet[:11])
        assert link.receive() is None
        peer.sendall(packet[11:])
        assert link.receive() == (0.5, 0.0, 0.0, 0.0)
        peer.close()
        with pytest.raises(ConnectionError):
            link.receive()
