"""One typed definition of a setting, shared by the file readers, the ROS parameters and the docs."""

import dataclasses
import math
from typing import Any

from ice_detection.errors import InputError


def setting(
    default: Any = dataclasses.MISSING, doc: str = "", unit: str = "", low: float = -math.inf, high: float = math.inf
) -> Any:
    """A dataclass field with a description, a unit and an inclusive range."""
    return dataclasses.field(default=default, metadata={"doc": doc, "unit": unit, "low": low, "high": high})


def check_ranges(settings: Any) -> None:
    """Refuse a dataclass whose numbers are not finite or lie outside their fields' ranges."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if isinstance(value, bool) or not isinstance(value, int | float):
            continue
        low, high = field.metadata.get("low", -math.inf), field.metadata.get("high", math.inf)
        if not (math.isfinite(value) and low <= value <= high):
            allowed = f"{low:g} to {high:g} {field.metadata.get('unit', '')}".rstrip()
            raise InputError(f"{field.name} is {value:g}; give a finite value from {allowed}")
