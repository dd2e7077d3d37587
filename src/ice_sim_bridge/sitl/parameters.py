"""Autopilot parameter files: one `NAME VALUE` a line, as ground stations write them."""

import math
import re
from pathlib import Path

from ice_detection.errors import InputError
from ice_detection.textfile import PathLike, read_text

SHIPPED = Path(__file__).parents[1] / "data" / "sitl"

_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")


def read_parameters(path: PathLike) -> dict[str, float]:
    parameters = {}
    for number, line in enumerate(read_text(path, 1 << 20).splitlines(), 1):
        if setting := line.partition("#")[0].strip():
            name, value = parse_parameter(setting, f"{path}, line {number}")
            parameters[name] = value
    return parameters


def parse_parameter(text: str, place: str) -> tuple[str, float]:
    """Name and value, parted by blanks, a comma or an equals sign."""
    try:
        name, written = re.split(r"[\s,=]+", text.strip())
        value = float(written)
    except ValueError:
        name, value = "", math.nan
    if not (_NAME.fullmatch(name) and math.isfinite(value)):
        raise InputError(f"{place}: cannot read {text!r}; write a parameter's name in capitals, then a number")
    return name, value
