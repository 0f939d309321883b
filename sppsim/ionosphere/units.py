"""Telling TEC in TECU from numbers in some other unit."""

import numpy as np

from sppsim.core.arrays import Floats

# Well above the greatest storms: about 350 TECU at the zenith, and three times that near the horizon.
_MOST_VERTICAL_TECU = 900.0
_MOST_SLANT_TECU = 2500.0
# Fitted models dip a little below zero where the ionosphere is thin.
_LEAST_TECU = -90.0
_LOW_ELEVATION_RAD = np.radians(5.0)


def not_tecu(values: Floats, elevation_rad: Floats | None = None, slant: bool = False) -> str:
    """Why these cannot be TECU, or nothing. They are vertical unless `slant` or elevations are given."""
    if np.isinf(values).any():
        return f"{int(np.isinf(values).sum())} infinite values, which cannot be TECU"
    if elevation_rad is not None:
        # A flat-Earth model, VTEC / sin(elevation), grows without limit at the horizon.
        values = values * np.minimum(np.sin(elevation_rad) / np.sin(_LOW_ELEVATION_RAD), 1.0).clip(0)
    known = values[~np.isnan(values)]
    if not known.any():
        return ""
    most_tecu = _MOST_SLANT_TECU if slant or elevation_rad is not None else _MOST_VERTICAL_TECU
    if known.max() > most_tecu:
        hint = " (electrons/m²?)" if known.max() > 1e13 else ""
        return f"values up to {known.max():.4g}, too large to be TECU{hint}"
    if known.min() < _LEAST_TECU or np.median(known) < 0:
        return f"negative values down to {known.min():.4g}, which cannot be TECU"
    if known.max() < 1e-4:
        return f"values of at most {known.max():.4g}, too small to be TECU (seconds?)"
    return ""
