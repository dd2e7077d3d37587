"""PX4's simulator link: HIL_SENSOR and HIL_GPS out, HIL_ACTUATOR_CONTROLS in, over TCP."""

import math
import random
import socket
import struct

from pymavlink.dialects.v20 import common as mavlink
from pymavlink.mavextra import get_mag_field_ef

from ice_detection.aircraft.atmosphere import dynamic_pressure_pa
from ice_sim_bridge.sitl import earth, packets
from ice_sim_bridge.sitl.instruments import Readings
from ice_sim_bridge.sitl.sockets import bound, port_of

_IMU, _MAGNETOMETER, _AIR_DATA = 0x003F, 0x01C0, 0x1E00  # bits of fields_updated
_SLOW_STEPS, _GNSS_STEPS = 5, 25
_MAGNETOMETER_NOISE_GAUSS = 0.002
_BOOT_WAIT_S = 0.004  # PX4 boots only while time passes, and sends nothing until it has
_CONTROLS = struct.Struct("<16x4f")  # after the time and the flags
_IDLE = (0.0, 0.0, 0.0, 0.0)


class HilLink:
    def __init__(self, elevation_m: float, wait_s: float = 0.5) -> None:
        self._server = bound(socket.SOCK_STREAM)
        self._server.listen(1)
        self._server.settimeout(wait_s)
        self.port = port_of(self._server)
        self._elevation_m, self._wait_s = elevation_m, wait_s
        self._peer: socket.socket | None = None
        self._mavlink = mavlink.MAVLink(None, 1, mavlink.MAV_COMP_ID_PERIPHERAL)
        self._unread = b""
        self._in_lock_step = False
        self._steps = 0
        self._noise = random.Random(0)
        self._field = self._earth_field = _earth_field_gauss()

    def send(self, readings: Readings) -> None:
        if self._peer is None:
            return
        time_us = round(readings.time_s * 1e6)
        data, fields = b"", _IMU
        if not self._steps % _GNSS_STEPS:
            data = self._gnss(time_us, readings).pack(self._mavlink)
        if not self._steps % _SLOW_STEPS:
            fields |= _MAGNETOMETER | _AIR_DATA
            x, y, z = earth.to_body(readings.attitude_rad, self._earth_field)
            noise = self._noise.gauss
            self._field = (
                noise(x, _MAGNETOMETER_NOISE_GAUSS),
                noise(y, _MAGNETOMETER_NOISE_GAUSS),
                noise(z, _MAGNETOMETER_NOISE_GAUSS),
            )
        self._steps += 1
        sensors = packets.pack(
            mavlink.MAVLink_hil_sensor_message,
            time_us,
            *readings.accel_mps2,
            *readings.gyro_radps,
            *self._field,
            readings.pressure_pa / 100.0,
            dynamic_pressure_pa(readings.airspeed_mps) / 100.0,
            self._elevation_m + readings.altitude_m,
            15.0 if readings.temperature_c is None else readings.temperature_c,
            fields,
            0,
        )
        self._peer.sendall(data + sensors)  # HIL_SENSOR last: it starts PX4's step

    def receive(self) -> tuple[float, ...] | None:
        """The next step's four outputs (the third is the throttle), or None if they have not come yet."""
        try:
            if self._peer is None:
                self._peer, _ = self._server.accept()
                self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._peer.settimeout(_BOOT_WAIT_S)
            data = self._peer.recv(65536)
        except TimeoutError:
            return None if self._in_lock_step or self._peer is None else _IDLE
        if not data:
            raise ConnectionResetError("PX4 closed the simulator link")
        outputs = None
        whole, self._unread = packets.split(self._unread + data)
        for identifier, payload in map(packets.contents, whole):
            if identifier == mavlink.MAVLINK_MSG_ID_HIL_ACTUATOR_CONTROLS:
                controls = _CONTROLS.unpack_from(payload.ljust(_CONTROLS.size, b"\0"))
                outputs = tuple(value if math.isfinite(value) else 0.0 for value in controls)
        if outputs and not self._in_lock_step:
            self._in_lock_step = True
            self._peer.settimeout(self._wait_s)
        return outputs

    def close(self) -> None:
        if self._peer:
            self._peer.close()
        self._server.close()

    def _gnss(self, time_us: int, readings: Readings) -> mavlink.MAVLink_message:
        north, east, down = (round(100.0 * speed) for speed in readings.velocity_ned_mps)
        return self._mavlink.hil_gps_encode(
            time_us,
            mavlink.GPS_FIX_TYPE_3D_FIX,
            *earth.latitude_longitude_e7(readings.north_m, readings.east_m),
            round(1000.0 * (self._elevation_m + readings.altitude_m)),
            eph=80,
            epv=120,
            vel=round(math.hypot(north, east)),
            vn=north,
            ve=east,
            vd=down,
            cog=round(100.0 * math.degrees(math.atan2(east, north))) % 36000,
            satellites_visible=14,
        )


def _earth_field_gauss() -> tuple[float, float, float]:
    """PX4 checks the magnetometer against its own table of the field."""
    declination_deg, inclination_deg, strength = get_mag_field_ef(earth.LATITUDE_DEG, earth.LONGITUDE_DEG)
    declination, inclination = math.radians(declination_deg), math.radians(inclination_deg)
    level = strength * math.cos(inclination)
    return level * math.cos(declination), level * math.sin(declination), strength * math.sin(inclination)
