"""Which of the systems on a link is the aircraft, and how it encodes parameters."""

import struct
from enum import Enum
from typing import Any, NamedTuple

Message = Any  # pymavlink generates its message classes

_FIXED_WING_TYPES = (1, *range(19, 26))  # MAV_TYPE: fixed wing and the VTOLs
_NOT_AN_AUTOPILOT = 8
_INTEGER_FORMATS = {1: "<B", 2: "<b", 3: "<H", 4: "<h", 5: "<I", 6: "<i"}  # by MAV_PARAM_TYPE


class Kind(str, Enum):
    ARDUPILOT = "ArduPilot"
    PX4 = "PX4"
    OTHER = "an unknown autopilot"


class Identity(NamedTuple):
    system: int
    component: int
    kind: Kind

    def sent(self, message: Message) -> bool:
        return bool(message.get_srcSystem() == self.system and message.get_srcComponent() == self.component)


def identify(heartbeat: Message) -> Identity | None:
    """The sender, if it flies a fixed-wing aircraft. Some ground stations claim an autopilot, so the type decides."""
    if heartbeat.type not in _FIXED_WING_TYPES or heartbeat.autopilot == _NOT_AN_AUTOPILOT:
        return None
    kind = {3: Kind.ARDUPILOT, 12: Kind.PX4}.get(heartbeat.autopilot, Kind.OTHER)
    return Identity(heartbeat.get_srcSystem(), heartbeat.get_srcComponent(), kind)


def parameter_value(message: Message, kind: Kind) -> float:
    """ArduPilot converts an integer to a float; PX4 puts the integer's bytes in the float's place."""
    if kind is Kind.PX4 and (layout := _INTEGER_FORMATS.get(message.param_type)):
        return float(struct.unpack_from(layout, struct.pack("<f", message.param_value))[0])
    return float(message.param_value)
