"""A hygrometer on the companion link. Neither autopilot's simulator link has room for one."""

from pymavlink.dialects.v20 import common as mavlink

from ice_sim_bridge.sitl.autopilot import SYSTEM
from ice_sim_bridge.sitl.instruments import Readings

_PERIOD_S = 1.0


class Hygrometer:
    def __init__(self) -> None:
        self._mavlink = mavlink.MAVLink(None, SYSTEM, mavlink.MAV_COMP_ID_PERIPHERAL)
        self._due_s = 0.0

    def packet(self, readings: Readings) -> bytes | None:
        """HYGROMETER_SENSOR, when one is due."""
        if readings.time_s < self._due_s or readings.temperature_c is None or readings.humidity_pct is None:
            return None
        self._due_s += _PERIOD_S
        temperature, humidity = round(100.0 * readings.temperature_c), round(100.0 * readings.humidity_pct)
        packet: bytes = self._mavlink.hygrometer_sensor_encode(0, temperature, humidity).pack(self._mavlink)
        self._mavlink.seq = (self._mavlink.seq + 1) % 256
        return packet
