"""The ROS 1 bag container, version 2.0."""

import io
import re
import struct
from collections.abc import Iterator

from ice_detection.logs.bags.storage import Channel, Message, RecordFile, expand
from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage, Framing, records
from ice_detection.textfile import open_input

_MESSAGE, _BAG_HEADER, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x06", b"\x07"

# The length of the header, then the length and the name of its first field.
_START = re.compile(rb".[\0-\x0f]\0\0.\0\0\0[a-z_]{2,11}=", re.DOTALL)
_CHUNK_START = re.compile(rb".\0\0\0.{0,32}compression=", re.DOTALL)


def _number(data: bytes, at: int = 0) -> int:
    return int.from_bytes(data[at : at + 4], "little")


def _measure(data: bytes, at: int, left: int) -> int:
    if not _START.match(data, at):
        return 0
    header = _number(data, at)
    length = 8 + header + _number(data, at + 4 + header)
    return min(length, left) if _CHUNK_START.match(data, at) else length


_FRAMING = Framing(_measure, start=_START, resume=_START, vouched=_CHUNK_START)


class Ros1File(RecordFile):
    def messages(self, reading: Reading, damage: Damage) -> Iterator[Message]:
        chunks_to_index = None  # the index closes a whole bag, with one entry for each chunk
        with open_input(self._path) as stream:
            stream.readline()
            for header, data in _flattened(records(stream, _FRAMING, damage, reading), damage):
                try:
                    kind = header[b"op"]
                    if kind == _MESSAGE:
                        seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                        yield Message(self._channels[header[b"conn"]], seconds * 10**9 + nanoseconds, data)
                    elif kind == _CONNECTION and not self._is_listed:
                        fields = _fields(data)
                        texts = header[b"topic"], fields[b"type"], b"ros1", fields[b"message_definition"]
                        self._channels[header[b"conn"]] = Channel(*(text.decode(errors="replace") for text in texts))
                    elif kind == _BAG_HEADER and any(header[b"index_pos"]):
                        chunks_to_index = _number(header[b"chunk_count"])
                    elif kind == _CHUNK_INFO and chunks_to_index:
                        chunks_to_index -= 1
                except (KeyError, struct.error):
                    damage.places += 1
        damage.is_cut = chunks_to_index != 0


def _flattened(outer: Iterator[bytes], damage: Damage) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    for record in outer:
        header, data = _parts(record)
        if header.get(b"op") != _CHUNK:
            yield header, data
            continue
        content = expand(data, header.get(b"compression", b"").decode(errors="replace"))
        is_cut = len(data) < _number(record, 4 + _number(record))
        inner = Damage()
        yield from map(_parts, records(io.BytesIO(content), _FRAMING, inner))
        is_wrong = inner.is_cut or len(content) != _number(header.get(b"size", b""))
        damage.places += inner.places or (is_wrong and not is_cut)


def _parts(record: bytes) -> tuple[dict[bytes, bytes], bytes]:
    header_end = 4 + _number(record)
    return _fields(record[4:header_end]), record[header_end + 4 :]


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(header):
        end = at + 4 + _number(header, at)
        name, _, value = header[at + 4 : end].partition(b"=")
        fields[name], at = value, end
    return fields
