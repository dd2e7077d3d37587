"""MAVLink framing for the busy links, where pymavlink's general parser would cost more than the physics."""

import struct

from pymavlink.dialects.v20.common import MAVLink_message, x25crc

_VERSION_1, _VERSION_2 = 0xFE, 0xFD
_HEADER = struct.Struct("<BBxxBBBHx")


def split(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole packets, by their length fields alone, and the start of the next. Loopback damages nothing."""
    packets, start = [], 0
    while start + 3 <= len(data):
        if data[start] not in (_VERSION_1, _VERSION_2):
            start += 1
            continue
        overhead = 8 if data[start] == _VERSION_1 else 12 + 13 * (data[start + 2] & 1)  # with any signature
        end = start + overhead + data[start + 1]
        if end > len(data):
            break
        packets.append(data[start:end])
        start = end
    return packets, data[start:]


def contents(packet: bytes) -> tuple[int, bytes]:
    """The message id and the payload, which may have lost its trailing zeros."""
    if packet[0] == _VERSION_1:
        return packet[5], packet[6 : 6 + packet[1]]
    return int.from_bytes(packet[7:10], "little"), packet[10 : 10 + packet[1]]


def pack(kind: type[MAVLink_message], *fields: float) -> bytes:
    """A packet from system 1. The fields are in wire order, `kind.ordered_fieldnames`."""
    payload = kind.unpacker.pack(*fields)
    packet = _HEADER.pack(_VERSION_2, len(payload), 0, 1, 0, kind.id) + payload
    return packet + int(x25crc(packet[1:] + bytes((kind.crc_extra,))).crc).to_bytes(2, "little")
