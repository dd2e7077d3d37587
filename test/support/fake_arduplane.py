"""A program that speaks ArduPlane SITL's links: enough to boot, take a mission, arm and climb straight ahead.

The parameter FAKE_END_S makes it exit then; FAKE_NO_ARM makes it refuse to arm.
"""

import json
import os
import socket
import struct
import sys
from pathlib import Path
from types import SimpleNamespace

from pymavlink.dialects.v20 import common as mavlink


def connected(port):
    endpoint = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    endpoint.connect(("127.0.0.1", int(port)))
    return endpoint


class Plane:
    def __init__(self, options):
        self.parameters = {k: float(v) for k, v in map(str.split, Path(options["defaults"]).read_text().splitlines())}
        self.sockets = [connected(options[name].split(":")[-1]) for name in ("serial0", "serial1")]
        self.links = [mavlink.MAVLink(SimpleNamespace(write=one.send), 1, 1) for one in self.sockets]
        self.mode, self.armed, self.count, self.items = 0, False, 0, []

    def talk(self):
        for endpoint, link in zip(self.sockets, self.links, strict=True):
            link.heartbeat_send(1, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 1 + 128 * self.armed, self.mode, 4)
            try:
                while True:
                    for message in link.parse_buffer(endpoint.recv(4096, socket.MSG_DONTWAIT)):
                        self.answer(link, message)
            except BlockingIOError:
                pass

    def answer(self, link, message):
        kind = message.get_type()
        if kind == "COMMAND_LONG":
            link.command_ack_send(message.command, self.obey(link, message))
        elif kind in ("PARAM_SET", "PARAM_REQUEST_READ") and message.param_id in self.parameters:
            if kind == "PARAM_SET":
                self.parameters[message.param_id] = message.param_value
            link.param_value_send(message.param_id.encode(), self.parameters[message.param_id], 9, 1, 0)
        elif kind in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            self.count = getattr(message, "count", self.count)
            self.items = [*self.items, message] if kind == "MISSION_ITEM_INT" else []
            if len(self.items) < self.count:
                link.mission_request_send(255, 0, len(self.items))
            else:
                link.mission_ack_send(255, 0, 0)

    def obey(self, link, message):
        if message.command == mavlink.MAV_CMD_DO_SET_MODE:
            self.mode = int(message.param2)
        elif message.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            link.home_position_send(0, 0, 0, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
        elif "FAKE_NO_ARM" in self.parameters or self.items[1].command != mavlink.MAV_CMD_NAV_TAKEOFF:
            text = b"PreArm: the check that failed is this one: Gyros inconsistent"
            link.statustext_send(2, text[:50], 7, 0)
            link.statustext_send(2, text[50:], 7, 1)
            return mavlink.MAV_RESULT_FAILED
        else:
            self.armed = True
        return mavlink.MAV_RESULT_ACCEPTED

    def servos(self, state):
        """Elevons that hold the wings level and the nose up."""
        if not self.armed:
            return 1500, 1500, 1000
        roll, pitch, _ = state["attitude"]
        elevator, aileron = 0.8 * (0.35 - pitch), -0.6 * roll
        return round(1500 + 250 * (elevator - aileron)), round(1500 + 250 * (elevator + aileron)), 1900


def main():
    options = dict(argument[2:].split("=", 1) for argument in sys.argv[1:])
    plane, physics, state = Plane(options), connected(options["sim-port-out"]), None
    Path("logs").mkdir()
    Path("logs/00000001.BIN").write_text(str(os.getpid()))
    for frame in range(round(250 * plane.parameters.get("FAKE_END_S", 1000.0))):
        physics.send(struct.pack("<HHI16H", 18458, 250, frame, *plane.servos(state), *[0] * 13))
        state = json.loads(physics.recv(4096))
        if not frame % 25:
            plane.talk()
    sys.exit("PANIC: out of frames")


if __name__ == "__main__":
    main()
