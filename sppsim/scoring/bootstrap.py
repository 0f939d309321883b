"""Paired block-bootstrap intervals for differences of RMSE between models.

All models are resampled with the same blocks, so what they share (orbit error, geometry) cancels.
Percentiles of the resamples are too narrow with few blocks, so their standard deviation is multiplied by
Student's t, at Bonferroni's level for the number of pairs.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sppsim.core.arrays import Floats

LEVEL = 0.95
RESAMPLES = 2000
# A day is summed into bins, and a block is a run of bins: a sixth of the span, within these limits.
BIN_S = 600.0
SHORTEST_BLOCK_S = 1800.0
# Two hours is the life of a map or a broadcast orbit. A filter carries an error for a satellite's whole pass.
LONGEST_BLOCK_S = 7200.0
LONGEST_RECURSIVE_BLOCK_S = 14_400.0
_BLOCKS_WANTED = 6
_SEED = 0  # the same results give the same intervals


@dataclass(frozen=True)
class Difference:
    """RMSE of model `a` minus that of `b` (columns of the input). The limits are NaN without an interval."""

    a: int
    b: int
    difference_m: float
    low_m: float
    high_m: float


def block_bins(bins: int, recursive: bool = False) -> int:
    """How many bins of BIN_S make a block, in a span of so many bins."""
    longest_s = LONGEST_RECURSIVE_BLOCK_S if recursive else LONGEST_BLOCK_S
    return round(min(max(bins * BIN_S / _BLOCKS_WANTED, SHORTEST_BLOCK_S), longest_s) / BIN_S)


def paired_differences(squares_m2: Floats, epochs: Floats, block: int = 1) -> list[Difference]:
    """Intervals that hold for all pairs of models at once.

    `squares_m2` and `epochs`, both (bins, models), are each bin's sum of squared errors and its count.
    With `block` 1, bins (whole days) are drawn one by one; otherwise in circular runs of that many
    (Politis and Romano 1992). Fewer than two blocks give no interval.
    """
    from scipy.special import stdtrit

    filled = epochs.sum(axis=1) > 0
    squares_m2, epochs = squares_m2[filled], epochs[filled]
    pairs = list(combinations(range(squares_m2.shape[1]), 2))
    rmse_m = _rmse_m(squares_m2.sum(axis=0), epochs.sum(axis=0))
    blocks = len(epochs) / block
    if blocks < 2 or not pairs:
        return [Difference(a, b, float(rmse_m[a] - rmse_m[b]), math.nan, math.nan) for a, b in pairs]

    times_drawn = _draw(len(epochs), block)
    resampled_m = _rmse_m(times_drawn @ squares_m2, times_drawn @ epochs)
    # Bins of unequal weight tell less than their number suggests (Kish's effective size).
    weight = epochs.sum(axis=1)
    blocks = max(2.0, weight.sum() ** 2 / (weight**2).sum() / block)
    # Overlapping blocks estimate a variance with 2/3 of the scatter of separate ones (Künsch 1989).
    freedom = (blocks - 1) * (1.5 if block > 1 else 1.0)
    sigmas = stdtrit(freedom, 1 - (1 - LEVEL) / 2 / len(pairs)) * math.sqrt(blocks / (blocks - 1))

    differences = []
    for a, b in pairs:
        worse, better = (a, b) if rmse_m[a] >= rmse_m[b] else (b, a)
        least_m, most_m = _limits_m(rmse_m[[worse, better]], resampled_m[:, [worse, better]], sigmas)
        low_m, high_m = (least_m, most_m) if worse == a else (-most_m, -least_m)
        differences.append(Difference(a, b, float(rmse_m[a] - rmse_m[b]), low_m, high_m))
    return differences


def _rmse_m(squares_m2: Floats, epochs: Floats) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.maximum(np.sqrt(squares_m2 / epochs), 1e-12)  # its logarithm is taken


def _draw(bins: int, block: int) -> Floats:
    """How often each bin is in each resample, shape (RESAMPLES, bins)."""
    starts = np.random.default_rng(_SEED).integers(bins, size=(RESAMPLES, math.ceil(bins / block), 1))
    drawn = ((starts + np.arange(block)) % bins).reshape(RESAMPLES, -1)[:, :bins]
    flat = drawn + bins * np.arange(RESAMPLES)[:, None]
    return np.bincount(flat.ravel(), minlength=RESAMPLES * bins).reshape(RESAMPLES, bins).astype(float)


def _limits_m(pair_m: Floats, resampled_m: Floats, sigmas: float) -> tuple[float, float]:
    """The limits of worse − better, from the pair's RMSEs in that order and their resamples."""
    (worse_m, better_m), (worse_again_m, better_again_m) = pair_m, resampled_m.T
    margin_m = sigmas * np.nanstd(worse_again_m - better_again_m)
    least_m, most_m = worse_m - better_m - margin_m, worse_m - better_m + margin_m
    # Both errors grow with TEC. That swing in size alone can carry the margin across zero, though one model
    # is three times better in every block. Their ratio is free of it, and so gives a second lower limit:
    # worse − better = (worse + better) tanh(ln(worse / better) / 2), with each factor at its own limit.
    least_log_ratio = np.log(worse_m / better_m) - sigmas * np.nanstd(np.log(worse_again_m / better_again_m))
    if least_log_ratio > 0:
        least_sum_m = pair_m.sum() * np.exp(-sigmas * np.nanstd(np.log(worse_again_m + better_again_m)))
        least_m = max(least_m, least_sum_m * np.tanh(least_log_ratio / 2))
    return float(least_m), float(most_m)
