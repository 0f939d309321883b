"""The error of a filter that is started many times, against the time since its start."""

import numpy as np

from sppsim.core.arrays import Floats

_MOST_POINTS = 240


def error_by_age(age_s: Floats, error_m: Floats) -> list[dict[str, float]]:
    """Rows of restarts.csv, from each epoch's age and 3D error (NaN if unsolved).

    At each age, a start counts once, with its first epoch from then to the next age in the table.
    """
    solved = np.isfinite(error_m) & (age_s >= 0)
    if solved.sum() < 2:
        return []
    start = np.cumsum(np.diff(age_s, prepend=np.inf) <= 0)[solved]
    interval_s = max(float(np.median(np.abs(np.diff(age_s)))), 1e-3)
    step_s = interval_s * max(np.ceil(age_s[solved].max() / interval_s / _MOST_POINTS), 1)
    point = np.floor(age_s[solved] / step_s + 1e-6).astype(int)
    _, first = np.unique(point * (start.max() + 1) + start, return_index=True)
    points, bounds = np.unique(point[first], return_index=True)
    return [
        {
            "minutes": float(number * step_s / 60),
            "median_3d_m": float(np.median(errors_m)),
            "p90_3d_m": float(np.percentile(errors_m, 90)),
            "starts": len(errors_m),
        }
        for number, errors_m in zip(points, np.split(error_m[solved][first], bounds[1:]), strict=True)
    ]
