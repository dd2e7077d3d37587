"""Whole flights, with a small program in ArduPlane's place."""

import csv
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import common as mavlink

from ice_detection.errors import InputError
from ice_sim_bridge.cli.main import main
from ice_sim_bridge.scenario import Scenario, Weather, WingIce
from ice_sim_bridge.sitl import flight as flight_module
from ice_sim_bridge.sitl.flight import Flight
from ice_sim_bridge.sitl.sockets import bound, free_port, port_of

FAKE = Path(__file__).parents[1] / "support" / "fake_arduplane.py"
NO_CLIENTS = {"companion_port": None, "ground_port": None}


@pytest.fixture
def binary(tmp_path):
    path = tmp_path / "arduplane"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{FAKE}" "$@"\n')
    path.chmod(0o755)
    return path


def heard(client):
    """The messages that are waiting at a socket, and who sent them."""
    parser, messages, sender = mavlink.MAVLink(None), [], None
    try:
        while True:
            datagram, sender = client.recvfrom(4096, socket.MSG_DONTWAIT)
            messages += parser.parse_buffer(datagram)
    except BlockingIOError:
        return messages, sender


def assert_gone(output):
    with pytest.raises(ProcessLookupError):
        os.kill(int((output / "flight.BIN").read_text()), 0)


def test_takes_off_and_leaves_its_records_but_no_process(binary, tmp_path):
    output = tmp_path / "out"
    with Flight(binary, Scenario(ice=(WingIce(start_s=3.0),)), output=output, **NO_CLIENTS) as flight:
        flight.take_off()
        assert flight.state.altitude_m > 15.0 and not flight.crashed
        assert flight.ground.armed and flight.ground.mode == "AUTO"
        flight.ground.set_parameter("THR_MAX", 80)
        assert flight.ground.parameter("THR_MAX") == 80
    assert_gone(output)
    rows = list(csv.DictReader((output / "truth.csv").read_text().splitlines()))
    assert next(float(row["time_s"]) for row in rows if row["causes"] == "icing") == pytest.approx(3.0, abs=0.11)
    assert (rows[0]["airborne"], rows[-1]["airborne"]) == ("False", "True")
    log = mavutil.mavlink_connection(str(output / "telemetry.tlog"))
    assert log.recv_match(type="HEARTBEAT").autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    log.close()


def test_the_companion_gets_telemetry_weather_and_answers_until_its_link_is_cut(binary):
    scenario = Scenario(weather=Weather(temperature_c=-4.0, humidity_pct=90.0))
    request = mavlink.MAVLink(None, 1, 191)
    rtl = request.command_long_encode(1, 1, mavlink.MAV_CMD_DO_SET_MODE, 0, 1, 11, 0, 0, 0, 0, 0).pack(request)
    with bound() as client, Flight(binary, scenario, companion_port=port_of(client), ground_port=None) as flight:
        flight.run(2.0)
        messages, relay = heard(client)
        latest = {message.get_type(): message for message in messages}
        assert latest["HYGROMETER_SENSOR"].temperature == pytest.approx(-400, abs=100)
        assert latest["HYGROMETER_SENSOR"].humidity == pytest.approx(9000, abs=500)
        assert "HEARTBEAT" in latest
        flight.companion.cut = True
        client.sendto(rtl, relay)
        flight.run(2.0)
        assert not heard(client)[0] and flight.ground.mode == "MANUAL"
        flight.companion.cut = False
        client.sendto(rtl, relay)
        assert flight.run_until(lambda: flight.ground.mode == "RTL", 2.0)


def test_the_speed_up_holds_time_back(binary):
    with Flight(binary, Scenario(), speedup=2.0, **NO_CLIENTS) as flight:
        start_s = time.monotonic()
        flight.run(1.0)
        assert time.monotonic() - start_s > 0.35


def test_an_autopilot_that_dies_is_quoted_and_its_records_are_kept(binary, tmp_path, capsys):
    (tmp_path / "extra.parm").write_text("FAKE_END_S,1  # as Mission Planner writes it\n")
    ports = ["--companion-port", str(free_port()), "--ground-port", str(free_port())]
    options = ["-o", str(tmp_path / "out"), "--speed", "0", "--parameters", str(tmp_path / "extra.parm"), *ports]
    assert main(["sitl", str(binary), *options]) == 2
    assert "PANIC: out of frames" in capsys.readouterr().err
    assert (tmp_path / "out" / "flight.BIN").is_file()


def test_a_refusal_to_arm_gives_the_autopilots_reason(binary, monkeypatch):
    monkeypatch.setattr(flight_module, "_ARMING_S", 2.0)
    flight = Flight(binary, Scenario(), parameters={"FAKE_NO_ARM": 1}, **NO_CLIENTS)
    with flight, pytest.raises(InputError, match=r"would not arm.*Gyros inconsistent"):
        flight.take_off()


def test_sigterm_ends_the_autopilot_and_keeps_the_records(binary, tmp_path):
    ports = ["--companion-port", str(free_port()), "--ground-port", str(free_port())]
    command = [sys.executable, "-m", "ice_sim_bridge.cli.main", "sitl", binary, "-o", tmp_path / "out", *ports]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        assert "is up" in child.stderr.readline()
        child.send_signal(signal.SIGTERM)
        assert "Traceback" not in child.communicate(timeout=60)[1]
    assert child.returncode == 130
    assert_gone(tmp_path / "out")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing"], "no such program"),
        ([sys.executable], "cannot tell which autopilot"),
        (["arduplane", "--autopilot", "px4"], "start-up scripts"),
        (["arduplane", "--speed", "-1"], "above 0"),
        (["arduplane", "--duration", "nan"], "duration_s"),
        (["arduplane", "-o", "."], "not empty"),
        (["arduplane", "--ground-port", "14540"], "two ports"),
        (["arduplane", "--parameters", "bad.parm"], "bad.parm, line 2"),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(binary, monkeypatch, capsys, arguments, complaint):
    monkeypatch.chdir(binary.parent)
    monkeypatch.setenv("PATH", os.defpath)
    Path("bad.parm").write_text("GOOD 1\nA;reboot 1\n")
    assert main(["sitl", *arguments]) == 2
    assert complaint in capsys.readouterr().err
    assert sorted(os.listdir()) == ["arduplane", "bad.parm"]
