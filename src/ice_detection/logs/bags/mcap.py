"""The MCAP container."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from ice_detection.logs.bags.storage import Channel, Message, RecordFile, expand
from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage, Framing, records
from ice_detection.textfile import open_input

_MAGIC_SIZE = 8
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_MESSAGE_HEAD = struct.Struct("<9xH4xQ8x")  # channel, time received
_CHUNK_HEAD = struct.Struct("<9x16xQII")  # size expanded, checksum, length of the compression's name

_CHUNK_START = rb"\x06.{4}\0{4}.{20}"
_RECORD_START = rb"[\x01-\x0f](?!\0{4}).{4}\0{4}"


def _measure(data: bytes, at: int, left: int) -> int:
    if not _FRAMING.start.match(data, at):
        return 0
    length = 9 + int.from_bytes(data[at + 1 : at + 9], "little")
    if data[at] == _FOOTER:
        return length + _MAGIC_SIZE if length == 29 else 0
    if data[at] == _CHUNK:
        name_size = int.from_bytes(data[at + 37 : at + 41], "little")
        content = int.from_bytes(data[at + 41 + name_size : at + 49 + name_size], "little")
        return min(length, left) if name_size < 16 and length == 49 + name_size + content else 0
    return length


_FRAMING = Framing(
    _measure,
    start=re.compile(_RECORD_START, re.DOTALL),
    # A chunk, a message of under 64 KiB on one of the first 256 channels, or a schema or channel with its first name.
    resume=re.compile(
        _CHUNK_START + rb"|\x05..\0{6}.\0|\x03...\0{5}.\0.\0\0\0\w|\x04..\0{6}.\0.\0.\0\0\0[\w/]", re.DOTALL
    ),
    vouched=re.compile(_CHUNK_START, re.DOTALL),
)


class McapFile(RecordFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, tuple[str, str]] = {}

    def messages(self, reading: Reading, damage: Damage) -> Iterator[Message]:
        has_footer = False
        with open_input(self._path) as stream:
            stream.seek(_MAGIC_SIZE)
            for outer in records(stream, _FRAMING, damage, reading):
                has_footer = outer[0] == _FOOTER
                for record in self._unpacked(outer, damage) if outer[0] == _CHUNK else (outer,):
                    try:
                        if record[0] == _MESSAGE:
                            key, received_ns = _MESSAGE_HEAD.unpack_from(record)
                            yield Message(self._channels[key], received_ns, record[_MESSAGE_HEAD.size :])
                        elif record[0] in (_SCHEMA, _CHANNEL) and not self._is_listed:
                            self._define(record)
                    except (KeyError, struct.error):
                        damage.places += 1
        damage.is_cut = not has_footer

    def _unpacked(self, chunk: bytes, damage: Damage) -> Iterator[bytes]:
        size, checksum, name_size = _CHUNK_HEAD.unpack_from(chunk.ljust(_CHUNK_HEAD.size))
        name_end = _CHUNK_HEAD.size + name_size
        compression = chunk[_CHUNK_HEAD.size : name_end].decode(errors="replace")
        content = expand(chunk[name_end + 8 :], compression)
        is_cut = len(chunk) < 9 + int.from_bytes(chunk[1:9], "little")
        inner = Damage()
        is_wrong = not is_cut and (len(content) != size or checksum not in (0, zlib.crc32(content)))
        # One wrong byte of compressed data spreads into many numbers that still look plausible.
        if not (is_wrong and compression and len(content) == size):
            yield from records(io.BytesIO(content), _FRAMING, inner)
        damage.places += inner.places or (is_wrong or (inner.is_cut and not is_cut))

    def _define(self, record: bytes) -> None:
        key, schema = struct.unpack_from("<9xHH", record)
        if record[0] == _SCHEMA:
            name, _, definition = _strings(record, 11, 3)
            self._schemas[key] = (name, definition)
        else:
            topic, encoding = _strings(record, 13, 2)
            name, definition = self._schemas[schema] if schema else ("", "")
            self._channels[key] = Channel(topic, name, encoding, definition)


def _strings(record: bytes, at: int, count: int) -> list[str]:
    found = []
    for _ in range(count):
        (size,) = struct.unpack_from("<I", record, at)
        found.append(record[at + 4 : at + 4 + size].decode(errors="replace"))
        at += 4 + size
    return found
