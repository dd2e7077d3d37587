"""Tells a log's format from its content. The name is never consulted."""

from pathlib import Path
from typing import NamedTuple

from ice_detection.errors import InputError
from ice_detection.textfile import encoding_of, open_input


class Format(NamedTuple):
    name: str
    module: str  # in this package, imported only when used; it has `read(path, reading)`


CSV = Format("flight CSV", "flight_csv")


def detect(path: Path) -> Format:
    with open_input(path) as stream:
        head = stream.read(65536)
    if not head:
        raise InputError(f"{path}: is empty; give a flight log")
    if "\0" not in head[:256].decode(encoding_of(head), errors="replace"):
        return CSV
    raise InputError(f"{path}: is not a flight log; give a flight CSV")
