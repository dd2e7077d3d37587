"""Air density, and the conversions between pitot pressure and airspeeds."""

import math

GRAVITY_MPS2 = 9.80665
SEA_LEVEL_DENSITY_KGM3 = 1.225
SEA_LEVEL_PRESSURE_PA = 101325.0
_GAS_CONSTANT = 287.053


def density_kgm3(pressure_pa: float, temperature_c: float | None = None) -> float:
    """Dry-air density; without a temperature, that of the standard atmosphere at this pressure."""
    if temperature_c is None:
        return SEA_LEVEL_DENSITY_KGM3 * math.pow(pressure_pa / SEA_LEVEL_PRESSURE_PA, 0.80974)
    return pressure_pa / (_GAS_CONSTANT * (temperature_c + 273.15))


def true_airspeed_mps(indicated_mps: float, density: float) -> float:
    return indicated_mps * math.sqrt(SEA_LEVEL_DENSITY_KGM3 / density)


def dynamic_pressure_pa(indicated_mps: float) -> float:
    return 0.5 * SEA_LEVEL_DENSITY_KGM3 * indicated_mps * indicated_mps


def indicated_airspeed_mps(differential_pa: float) -> float:
    """A pitot at rest reads a little below zero as often as above; that is no speed. NaN stays NaN."""
    return 0.0 if differential_pa < 0.0 else math.sqrt(2.0 * differential_pa / SEA_LEVEL_DENSITY_KGM3)
