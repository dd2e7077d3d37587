import os
import socket
import time

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ice_detection.autopilot.link import Link
from ice_detection.errors import InputError
from support.fake_autopilot import free_port

_MAV = mavlink.MAVLink(None, 1, 1)
BEAT = _MAV.heartbeat_encode(1, 3, 0, 0, 4).pack(_MAV)


@pytest.fixture
def make_link():
    links = []
    yield lambda url: links.append(Link(url, 115200, 1, 192)) or links[-1]
    for link in links:
        link.close()


def heard(link, now_s):
    for _ in range(200):
        if messages := link.receive(now_s):
            return [message.get_type() for message in messages]
        time.sleep(0.005)
    return []


def beat(link):
    link.mav.heartbeat_send(18, 8, 0, 0, 4)


@pytest.mark.parametrize("url", ["", "udp:14550", "udpin:127.0.0.1:0", "tcp:127.0.0.1:x", "COM3", "/dev/ttyS0,123"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="url"):
        Link(url, 115200, 1, 192)


def test_tcp_waits_for_its_server_and_notices_that_it_closed(make_link):
    port = free_port(socket.SOCK_STREAM)
    link = make_link(f"tcp:127.0.0.1:{port}")
    assert link.receive(0.0) + link.receive(0.1) == []
    beat(link)
    assert "refused" in link.problem
    with socket.create_server(("127.0.0.1", port)) as server:
        server.settimeout(5.0)
        for now_s in (2.0, 4.0):
            link.receive(now_s)
            with server.accept()[0] as peer:
                peer.sendall(BEAT)
                assert heard(link, now_s) == ["HEARTBEAT"]
            time.sleep(0.02)
            link.receive(now_s)
            assert "closed" in link.problem


def test_a_tcp_peer_that_reads_nothing_does_not_block_and_is_dropped(make_link):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5.0)
        link = make_link(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        link.receive(0.0)
        with server.accept()[0]:
            for _ in range(300):
                link.write(bytes(100_000))
            link.receive(11.0)
            with server.accept()[0] as second:
                second.sendall(BEAT)
                assert heard(link, 11.0) == ["HEARTBEAT"]


def test_tcp_server(make_link):
    port = free_port(socket.SOCK_STREAM)
    link = make_link(f"tcpin:127.0.0.1:{port}")
    link.receive(0.0)
    with socket.create_connection(("127.0.0.1", port), timeout=5.0) as peer:
        peer.sendall(BEAT)
        assert heard(link, 0.0) == ["HEARTBEAT"]
        beat(link)
        assert peer.recv(100)[0] == mavlink.PROTOCOL_MARKER_V2


def test_udp_out_speaks_first(make_link):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(5.0)
        link = make_link(f"udpout:127.0.0.1:{peer.getsockname()[1]}")
        link.receive(0.0)
        beat(link)
        peer.sendto(BEAT, peer.recvfrom(100)[1])
        assert heard(link, 0.0) == ["HEARTBEAT"]


def test_serial_through_noise_and_an_unplugging(make_link, tmp_path):
    device = tmp_path / "ttyUSB0"
    link = make_link(f"{device},921600")
    link.receive(0.0)
    assert "No such file" in link.problem
    for now_s in (2.0, 4.0):
        master, slave = os.openpty()
        device.symlink_to(os.ttyname(slave))
        link.receive(now_s)
        os.write(master, b"\r\nboot\x11\x13" + BEAT[:-1] + b"\0" + BEAT[:7])
        link.receive(now_s)
        os.write(master, BEAT[7:])
        assert heard(link, now_s) == ["HEARTBEAT"]
        beat(link)
        assert len(os.read(master, 100)) == len(BEAT)
        os.close(master)
        os.close(slave)
        device.unlink()
        link.receive(now_s)
        assert link.problem
    assert link.bad_packets


def test_a_file_is_not_a_serial_port(make_link, tmp_path):
    (tmp_path / "flight.tlog").write_bytes(BEAT)
    link = make_link(str(tmp_path / "flight.tlog"))
    assert link.receive(0.0) == []
    beat(link)
    assert (link.problem, (tmp_path / "flight.tlog").read_bytes()) == ("not a serial port", BEAT)
