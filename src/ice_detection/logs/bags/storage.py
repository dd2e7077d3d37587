"""What the three containers have in common."""

import abc
import bz2
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame

from ice_detection.logs.reading import Reading
from ice_detection.logs.records import MAX_RECORD, Damage

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_OPENERS = {"zstd": zstd.open, "lz4": lz4.frame.open, "bz2": bz2.open}


class Channel(NamedTuple):
    topic: str
    type: str
    encoding: str  # of the messages: "cdr" or "ros1"
    definition: str  # the type's .msg or .idl text; empty where the bag has none


class Message(NamedTuple):
    channel: Channel
    received_ns: int
    data: bytes


class RecordFile(abc.ABC):
    """A container that defines its channels among its messages, so that listing them takes a pass of its own."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._channels: dict[int | bytes, Channel] = {}
        self._is_listed = False

    def channels(self, reading: Reading) -> list[Channel]:
        """A channel is defined before its first message and again at the end, so either may be lost."""
        for _ in self.messages(reading, Damage()):
            pass
        self._is_listed = True
        return list(self._channels.values())

    @abc.abstractmethod
    def messages(self, reading: Reading, damage: Damage) -> Iterator[Message]:
        """Also notes each channel that it meets, until they have been listed."""


def decompressed(stream: BinaryIO, method: str) -> Iterator[bytes]:
    """Block by block, as far as the data is whole."""
    try:
        with _OPENERS[method](stream) as blocks:
            while block := blocks.read1(1 << 16):
                yield block
    except (KeyError, EOFError, OSError, RuntimeError, zstd.ZstdError):
        return


def expand(data: bytes, method: str) -> bytes:
    """A chunk or a message, as far as it is whole."""
    if method in ("", "none"):
        return data
    whole = bytearray()
    for block in decompressed(io.BytesIO(data), method):
        whole += block
        if len(whole) > MAX_RECORD:
            break
    return bytes(whole)
