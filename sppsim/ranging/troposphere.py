"""The troposphere that code positioning assumes: Saastamoinen's zenith delays in a standard atmosphere."""

import numpy as np

from sppsim.core.arrays import Floats

_RELATIVE_HUMIDITY = 0.7
_STANDARD_SEA_LEVEL_K = 288.16


def zenith_delays_m(
    latitude_rad: Floats, height_m: Floats, sea_level_k: Floats | float = _STANDARD_SEA_LEVEL_K
) -> tuple[Floats, Floats]:
    """Hydrostatic and wet (IERS Conventions 2010, section 9.2)."""
    height_m = np.clip(height_m, -1000.0, 44_000.0)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    kelvin = np.maximum(sea_level_k - 0.0065 * height_m, 200.0)
    vapour_hpa = 6.108 * _RELATIVE_HUMIDITY * np.exp((17.15 * kelvin - 4684) / (kelvin - 38.45))
    hydrostatic_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * np.cos(2 * latitude_rad) - 0.28e-6 * height_m)
    return hydrostatic_m, 0.002277 * (1255 / kelvin + 0.05) * vapour_hpa


def total_zenith_delay_m(latitude_rad: Floats, height_m: Floats) -> Floats:
    """With sea-level air at its yearly mean: about 27 °C on the equator and −13 °C at the poles."""
    hydrostatic_m, wet_m = zenith_delays_m(latitude_rad, height_m, 300.0 - 40.0 * np.sin(latitude_rad) ** 2)
    return hydrostatic_m + wet_m


def slant_factor(elevation_rad: Floats) -> Floats:
    """Black and Eisner's (1984) mapping function."""
    return 1.001 / np.sqrt(0.002001 + np.sin(elevation_rad) ** 2)
