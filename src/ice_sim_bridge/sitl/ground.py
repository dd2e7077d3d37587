"""The ground station and its operator. A call that waits for an answer lets the flight go on meanwhile."""

import struct
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ice_sim_bridge.sitl.autopilot import SYSTEM, Autopilot
from ice_sim_bridge.sitl.errors import AutopilotError
from ice_sim_bridge.sitl.mission import Item
from ice_sim_bridge.sitl.relay import Relay

_TARGET = (SYSTEM, mavlink.MAV_COMP_ID_AUTOPILOT1)
_HEARTBEAT_S, _STICKS_S = 1.0, 0.1
_ANSWER_S, _ATTEMPTS = 2.0, 5

Wait = Callable[[Callable[[], object], float], bool]  # flies until the condition holds, or for so many seconds


class Text(NamedTuple):
    time_s: float
    component: int
    text: str


class Ground:
    """`latest` holds the last message of each type from the autopilot; `texts`, every component's STATUSTEXT.

    `sticks` are the pilot's pitch, roll, throttle and yaw as in MANUAL_CONTROL, or None for no transmitter.
    """

    def __init__(self, autopilot: Autopilot, relay: Relay, wait: Wait) -> None:
        self.latest: dict[str, Any] = {}
        self.texts: list[Text] = []
        self.sticks: tuple[int, int, int, int] | None = None
        self.mav = mavlink.MAVLink(SimpleNamespace(write=relay.to_autopilot), 255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self.mav.robust_parsing = True
        self._autopilot, self._relay, self._wait = autopilot, relay, wait
        self._heartbeat_s = self._sticks_s = 0.0
        self._items: Sequence[Item] = ()
        self._answers: dict[object, Any] = {}

    @property
    def mode(self) -> str | None:
        """The mode's name, as of the last heartbeat."""
        if "HEARTBEAT" not in self.latest:
            return None
        mode = self._autopilot.mode_of(self.latest["HEARTBEAT"].custom_mode)
        return next((name for name, numbers in self._autopilot.modes.items() if numbers == mode), str(mode))

    @property
    def armed(self) -> bool:
        heartbeat = self.latest.get("HEARTBEAT")
        return bool(heartbeat and heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def command(self, command: int, *parameters: float) -> int:
        """Send COMMAND_LONG, and return its MAV_RESULT."""
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        request = self.mav.command_long_encode(*_TARGET, command, 0, *padded)
        return int(self._ask(request, command, f"command {command}").result)

    def set_mode(self, name: str) -> None:
        modes = self._autopilot.modes
        if name not in modes:
            raise AutopilotError(f"{self._autopilot.name} has no mode {name}; use one of {', '.join(modes)}")
        result = self.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *modes[name])
        if result != mavlink.MAV_RESULT_ACCEPTED:
            raise self.refusal(f"refused the mode {name}")

    def parameter(self, name: str) -> float:
        answer = self._read_parameter(name)
        return float(_integer(answer.param_value) if self._bytewise(answer) else answer.param_value)

    def set_parameter(self, name: str, value: float) -> None:
        current = self._read_parameter(name)
        if self._bytewise(current):
            value = struct.unpack("<f", struct.pack("<i", round(value)))[0]
        self._ask(self.mav.param_set_encode(*_TARGET, name.encode(), value, current.param_type), name, name)

    def upload(self, items: Sequence[Item]) -> None:
        self._items = items
        request = self.mav.mission_count_encode(*_TARGET, len(items))
        answer = self._ask(request, "MISSION_ACK", "the mission", _ANSWER_S + 0.5 * len(items))
        if answer.type != mavlink.MAV_MISSION_ACCEPTED:
            raise self.refusal(f"refused the mission ({mavlink.enums['MAV_MISSION_RESULT'][answer.type].name})")

    def refusal(self, what: str) -> AutopilotError:
        said = dict.fromkeys(entry.text for entry in self.texts[-4:])
        return AutopilotError(
            f"{self._autopilot.name} {what}; check the parameters and its console. "
            f"It last said: {' | '.join(said) or 'nothing'}"
        )

    def tick(self, time_s: float) -> None:
        for datagram in self._relay.pump():
            for message in self.mav.parse_buffer(datagram) or ():
                self._take(message, time_s)
        if time_s >= self._heartbeat_s:
            self._heartbeat_s = time_s + _HEARTBEAT_S
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE)
        if self.sticks and time_s >= self._sticks_s:
            self._sticks_s = time_s + _STICKS_S
            self.mav.manual_control_send(SYSTEM, *self.sticks, 0)

    def _take(self, message: Any, time_s: float) -> None:
        kind = message.get_type()
        if kind == "STATUSTEXT":
            self._take_text(message, time_s)
        if (message.get_srcSystem(), message.get_srcComponent()) != _TARGET:
            return
        self.latest[kind] = message
        if kind == "COMMAND_ACK" and message.result != mavlink.MAV_RESULT_IN_PROGRESS:
            self._answers[message.command] = message
        elif kind == "PARAM_VALUE":
            self._answers[message.param_id] = message
        elif kind == "MISSION_ACK":
            self._answers[kind] = message
        elif kind in ("MISSION_REQUEST", "MISSION_REQUEST_INT") and message.seq < len(self._items):
            frame, command, parameters, *place = self._items[message.seq]
            self.mav.mission_item_int_send(*_TARGET, message.seq, frame, command, 0, 1, *parameters, *place)

    def _take_text(self, message: Any, time_s: float) -> None:
        """A long text comes in chunks, one after the other."""
        component = message.get_srcComponent()
        if message.chunk_seq and self.texts and self.texts[-1].component == component:
            self.texts[-1] = self.texts[-1]._replace(text=self.texts[-1].text + message.text)
        else:
            self.texts.append(Text(time_s, component, message.text))

    def _ask(self, request: Any, key: object, what: str, wait_s: float = _ANSWER_S) -> Any:
        self._answers.pop(key, None)
        for _ in range(_ATTEMPTS):
            self.mav.send(request)
            if self._wait(lambda: key in self._answers, wait_s):
                return self._answers[key]
        raise self.refusal(f"gave no answer about {what}")

    def _read_parameter(self, name: str) -> Any:
        request = self.mav.param_request_read_encode(*_TARGET, name.encode(), -1)
        return self._ask(request, name, f"the parameter {name}")

    def _bytewise(self, answer: Any) -> bool:
        """PX4 sends an integer's bits in the float field; ArduPilot converts it."""
        is_px4 = self.latest["HEARTBEAT"].autopilot == mavlink.MAV_AUTOPILOT_PX4
        return bool(is_px4 and answer.param_type != mavlink.MAV_PARAM_TYPE_REAL32)


def _integer(bits: float) -> int:
    return int(struct.unpack("<i", struct.pack("<f", bits))[0])
