"""Loopback sockets on ports that the kernel chooses, so that runs do not collide."""

import socket

LOOPBACK = "127.0.0.1"


def bound(kind: socket.SocketKind = socket.SOCK_DGRAM) -> socket.socket:
    endpoint = socket.socket(socket.AF_INET, kind)
    endpoint.bind((LOOPBACK, 0))
    return endpoint


def port_of(endpoint: socket.socket) -> int:
    return int(endpoint.getsockname()[1])


def free_port() -> int:
    """A UDP port for another process to bind."""
    with bound() as endpoint:
        return port_of(endpoint)
