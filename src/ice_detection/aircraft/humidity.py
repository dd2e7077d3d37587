"""Relative humidity outside a heated probe."""

import math


def outside_humidity_pct(probe_pct: float, probe_c: float, air_c: float | None) -> float:
    """A heated probe reads dry, but the vapour pressure is the same outside it."""
    if air_c is not None and -80.0 < air_c < probe_c < 100.0:
        probe_pct *= _saturation(probe_c) / _saturation(air_c)
    return min(probe_pct, 100.0)


def _saturation(temperature_c: float) -> float:
    """Saturation vapour pressure over water, up to a constant (Magnus)."""
    return math.exp(17.62 * temperature_c / (243.12 + temperature_c))
