"""Filling the missing epochs of a day's series."""

import numpy as np

from sppsim.core.arrays import Floats

LONGEST_GAP_S = 7200.0
SWING_TECU = 1.0


def fill(values_tecu: Floats, step_s: float) -> Floats:
    """By a cubic spline (Chen et al. 2017, section 3.2) that stays within SWING_TECU of the straight line.

    A gap longer than LONGEST_GAP_S stays NaN. At the day's ends the nearest value holds for half of that.
    """
    known = np.flatnonzero(np.isfinite(values_tecu))
    if len(known) in (0, len(values_tecu)):
        return values_tecu
    epoch = np.arange(len(values_tecu))
    filled = np.interp(epoch, known, values_tecu[known])
    between = np.isnan(values_tecu) & (epoch > known[0]) & (epoch < known[-1])
    if between.any():
        from scipy.interpolate import CubicSpline

        spline = CubicSpline(known, values_tecu[known], bc_type="natural")(epoch[between])
        filled[between] += np.clip(spline - filled[between], -SWING_TECU, SWING_TECU)
    before = known[np.maximum(np.searchsorted(known, epoch, side="right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, epoch), len(known) - 1)]
    gap = np.where(between, after - before, 2 * np.abs(epoch - before))
    return np.where(gap * step_s <= LONGEST_GAP_S, filled, np.nan)
