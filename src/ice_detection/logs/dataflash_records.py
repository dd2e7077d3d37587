"""The records of an ArduPilot DataFlash log.

pymavlink's own reader indexes every record in memory, so only its table of field types is used here.
"""

import re
import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pymavlink.DFReader import FORMAT_TO_STRUCT

from ice_detection.logs.reading import Reading
from ice_detection.logs.records import Damage, Framing, records
from ice_detection.textfile import open_input

_START = re.compile(rb"\xa3\x95")
_FORMAT_ID = 0x80
_FORMAT = struct.Struct("<3xBB4s16s64s")


class _Layout(NamedTuple):
    name: str
    columns: list[str]
    fields: struct.Struct
    scaled: list[tuple[str, float]]


class DataFlashFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._lengths = {_FORMAT_ID: _FORMAT.size}
        self._layouts: dict[int, _Layout] = {}
        self.names: set[str] = set()  # of the record types met so far

    def records(self, names: Collection[str], damage: Damage, reading: Reading) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each record of the named types, with its fields in the log's own units."""
        met = set()
        with open_input(self._path) as stream:
            for record in records(stream, Framing(self._measure, _START, _START), damage, reading):
                if record[2] == _FORMAT_ID:
                    self._define(record)
                elif layout := self._layouts.get(record[2]):
                    met.add(layout.name)
                    if layout.name in names:
                        fields = dict(zip(layout.columns, layout.fields.unpack(record), strict=True))
                        for column, scale in layout.scaled:
                            fields[column] *= scale
                        yield layout.name, fields
        self.names |= met

    def _measure(self, data: bytes, at: int, left: int) -> int:
        return self._lengths.get(data[at + 2], 0) if left > 2 and data[at] == 0xA3 and data[at + 1] == 0x95 else 0

    def _define(self, record: bytes) -> None:
        key, length, *texts = _FORMAT.unpack(record)
        name, letters, labels = map(text, texts)
        if key == _FORMAT_ID or length < 3:
            return
        self._lengths[key] = length
        self._layouts.pop(key, None)
        columns = labels.split(",")
        if len(columns) == len(letters) and all(letter in FORMAT_TO_STRUCT for letter in letters):
            kinds = [FORMAT_TO_STRUCT[letter] for letter in letters]
            fields = struct.Struct("<3x" + "".join(kind[0] for kind in kinds))
            scaled = [(column, kind[1]) for column, kind in zip(columns, kinds, strict=True) if kind[1]]
            if fields.size == length:
                self._layouts[key] = _Layout(name, columns, fields, scaled)


def text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")
