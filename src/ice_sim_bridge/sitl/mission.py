"""The mission that is flown, and its form on the wire."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from ice_sim_bridge.sitl.earth import latitude_longitude_e7

_TAKE_OFF_M, _TAKE_OFF_RUN_M, _TAKE_OFF_PITCH_DEG = 30.0, 200.0, 12.0
_LAPS = 1000

# Ahead and to the right in seconds at cruise speed, height in metres, and speed as a share of cruise.
_CIRCUIT = (
    (30, 0, 80, 1.0),
    (105, 0, 80, 1.0),  # long and level
    (115, 25, 95, 1.15),
    (95, 40, 95, 0.9),
    (110, 60, 95, 1.0),
    (35, 60, 95, 1.1),  # long and level
    (-25, 35, 60, 1.0),  # long and descending
    (-5, 20, 60, 0.9),
    (-15, 0, 70, 1.2),
)


class Waypoint(NamedTuple):
    """From the take-off point. The airspeed, if given, holds from the start of the leg that ends here."""

    north_m: float
    east_m: float
    altitude_m: float
    airspeed_mps: float | None = None


class Item(NamedTuple):
    """The fields of MISSION_ITEM_INT that differ between items."""

    frame: int
    command: int
    parameters: tuple[float, float, float, float]
    latitude_e7: int = 0
    longitude_e7: int = 0
    altitude_m: float = 0.0


def circuit(cruise_mps: float, heading_deg: float = 0.0) -> list[Waypoint]:
    """A lap of a little over six minutes, with turns both ways, climbs and speed changes."""
    north, east = (cruise_mps * part(math.radians(heading_deg)) for part in (math.cos, math.sin))
    return [
        Waypoint(ahead * north - right * east, ahead * east + right * north, height, speed * cruise_mps)
        for ahead, right, height, speed in _CIRCUIT
    ]


def mission_items(waypoints: Sequence[Waypoint], heading_deg: float, home_first: bool) -> list[Item]:
    """A take-off, then the waypoints lap after lap. ArduPilot keeps item 0 for its home: `home_first`."""
    items = [_place(mavlink.MAV_CMD_NAV_WAYPOINT, Waypoint(0.0, 0.0, 0.0))] if home_first else []
    north_m, east_m = (_TAKE_OFF_RUN_M * part(math.radians(heading_deg)) for part in (math.cos, math.sin))
    items.append(_place(mavlink.MAV_CMD_NAV_TAKEOFF, Waypoint(north_m, east_m, _TAKE_OFF_M), _TAKE_OFF_PITCH_DEG))
    lap_start = len(items)
    for waypoint in waypoints:
        if waypoint.airspeed_mps is not None:
            speed = (0.0, waypoint.airspeed_mps, -1.0, 0.0)
            items.append(Item(mavlink.MAV_FRAME_MISSION, mavlink.MAV_CMD_DO_CHANGE_SPEED, speed))
        items.append(_place(mavlink.MAV_CMD_NAV_WAYPOINT, waypoint))
    items.append(Item(mavlink.MAV_FRAME_MISSION, mavlink.MAV_CMD_DO_JUMP, (lap_start, _LAPS, 0.0, 0.0)))
    return items


def _place(command: int, at: Waypoint, first_parameter: float = 0.0) -> Item:
    frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
    position = latitude_longitude_e7(at.north_m, at.east_m)
    return Item(frame, command, (first_parameter, 0.0, 0.0, 0.0), *position, at.altitude_m)
