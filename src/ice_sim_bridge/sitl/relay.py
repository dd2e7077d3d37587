"""One of the autopilot's MAVLink links, passed on to a client at a loopback UDP port."""

import socket
from collections.abc import Iterator

from ice_sim_bridge.sitl.sockets import LOOPBACK, bound, port_of

_BUFFER_BYTES = 1 << 20


class Relay:
    """The client listens at `client_port`, as pymavlink's `udpin` does. While `cut`, nothing reaches or leaves it."""

    def __init__(self, client_port: int | None) -> None:
        self.cut = False
        self._inner, self._outer = bound(), bound()
        self._inner.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        self.port = port_of(self._inner)
        self._client = (LOOPBACK, client_port) if client_port else None
        self._autopilot: tuple[str, int] | None = None

    def pump(self) -> list[bytes]:
        """Pass on what is waiting, both ways. Returns what the autopilot sent."""
        sent = []
        for datagram, sender in _waiting(self._inner):
            self._autopilot = sender
            sent.append(datagram)
            self.to_client(datagram)
        for datagram, _ in _waiting(self._outer):
            if not self.cut:
                self.to_autopilot(datagram)
        return sent

    def to_autopilot(self, datagram: bytes) -> None:
        if self._autopilot:
            self._inner.sendto(datagram, self._autopilot)

    def to_client(self, datagram: bytes) -> None:
        if self._client and not self.cut:
            self._outer.sendto(datagram, self._client)

    def close(self) -> None:
        self._inner.close()
        self._outer.close()


def _waiting(endpoint: socket.socket) -> Iterator[tuple[bytes, tuple[str, int]]]:
    try:
        while True:
            yield endpoint.recvfrom(65535, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return
