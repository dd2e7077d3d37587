"""ArduPilot's JSON physics link: servo packets in, one line of JSON out, over UDP."""

import struct

from ice_sim_bridge.sitl.instruments import Readings
from ice_sim_bridge.sitl.sockets import bound, port_of

_SERVOS = struct.Struct("<HHI4H")  # magic, frame rate, frame count, and the channels that we use
_PACKET_BYTES = {18458: 40, 29569: 72}  # by magic: 16 or 32 channels
# ArduPilot's parser searches for keys and skips fixed counts of characters: keep this spacing.
_STATE = (
    b'\n{"timestamp":%.10f,"imu":{"gyro":[%.5f,%.5f,%.5f],"accel_body":[%.4f,%.4f,%.4f]},"position":[%.3f,%.3f,%.3f],'
    b'"attitude":[%.5f,%.5f,%.5f],"velocity":[%.3f,%.3f,%.3f],"airspeed":%.3f,"no_time_sync":1}\n'
)
# ArduPilot truncates each step to whole microseconds. Without this, rounding makes its clock run slow.
_CLOCK_STRETCH = 1.0 + 1e-7


class JsonLink:
    def __init__(self, elevation_m: float, wait_s: float = 0.5) -> None:
        self._socket = bound()
        self._socket.settimeout(wait_s)
        self.port = port_of(self._socket)
        self._elevation_m = elevation_m
        self._frame: int | None = None
        self._peer: tuple[str, int] | None = None

    def send(self, readings: Readings) -> None:
        """Answer the latest servo packet."""
        # ArduPilot turns true airspeed back into pitot pressure with the standard atmosphere, whatever our weather.
        density_ratio = (1.0 - 2.25577e-5 * (self._elevation_m + readings.altitude_m)) ** 4.25588
        reply = _STATE % (
            readings.time_s * _CLOCK_STRETCH,
            *readings.gyro_radps,
            *readings.accel_mps2,
            readings.north_m,
            readings.east_m,
            -readings.altitude_m,
            *readings.attitude_rad,
            *readings.velocity_ned_mps,
            readings.airspeed_mps / density_ratio**0.5,
        )
        if self._peer:
            self._socket.sendto(reply, self._peer)

    def receive(self) -> tuple[float, ...] | None:
        """The next frame's four outputs (the third is the throttle), or None if it has not come yet."""
        try:
            packet, peer = self._socket.recvfrom(128)
        except TimeoutError:
            return None
        if len(packet) < _SERVOS.size:
            return None
        magic, _, frame, *pwm = _SERVOS.unpack_from(packet)
        if _PACKET_BYTES.get(magic) != len(packet):
            return None
        if frame == self._frame and peer == self._peer:
            return None  # we were slow, and the reply is on its way: a second one would put us a frame ahead
        self._frame, self._peer = frame, peer
        if not pwm[2]:  # the outputs are not running yet
            return (0.0, 0.0, 0.0, 0.0)
        return ((pwm[0] - 1500) / 500, (pwm[1] - 1500) / 500, (pwm[2] - 1000) / 1000, (pwm[3] - 1500) / 500)

    def close(self) -> None:
        self._socket.close()
