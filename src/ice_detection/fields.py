"""One typed definition of a setting, shared by the file readers, the ROS parameters and the docs."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

from ice_detection.errors import InputError


def setting(
    default: Any = dataclasses.MISSING, doc: str = "", unit: str = "", low: float = -math.inf, high: float = math.inf
) -> Any:
    """A dataclass field with a description, a unit and an inclusive range."""
    return dataclasses.field(default=default, metadata={"doc": doc, "unit": unit, "low": low, "high": high})


def allowed_range(metadata: Mapping[str, Any]) -> str:
    """Such as "5 to 50 Hz"; empty for a field without limits."""
    low, high = _limits(metadata)
    if math.isinf(low) and math.isinf(high):
        return ""
    return f"{low:.10g} to {high:.10g} {metadata.get('unit', '')}".rstrip()


def range_problem(value: float, metadata: Mapping[str, Any]) -> str:
    """What is wrong with a field's number, and the remedy; empty if it is finite and in range."""
    low, high = _limits(metadata)
    if math.isfinite(value) and low <= value <= high:
        return ""
    allowed = allowed_range(metadata)
    return f"is {value:.10g}; give {f'a value from {allowed}' if allowed else 'a finite number'}"


def check_ranges(settings: Any) -> None:
    """Refuse a dataclass whose numbers are not finite or lie outside their fields' ranges."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if isinstance(value, bool) or not isinstance(value, int | float):
            continue
        if problem := range_problem(value, field.metadata):
            raise InputError(f"{field.name} {problem}")


def _limits(metadata: Mapping[str, Any]) -> tuple[float, float]:
    return metadata.get("low", -math.inf), metadata.get("high", math.inf)
