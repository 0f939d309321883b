"""The ionospheric unknowns of single-frequency PPP, and how closely they are held to the model."""

import numpy as np

from sppsim.core.arrays import Floats, Ints, dot
from sppsim.core.measurements import Measurements
from sppsim.core.rays import match_rays
from sppsim.ionosphere.shell import Shell
from sppsim.positioning.equations import Equations, find_passes
from sppsim.positioning.noise import interval_s
from sppsim.positioning.settings import PppSettings
from sppsim.ranging.epoch_fit import EpochFit
from sppsim.tec.tracks import group_mean

# At the zenith, for a quiet ionosphere; they grow in proportion to an activity above that.
_QUIET_M_PER_H = 0.7
_SIGMA_M = 0.4
_WALK_M = 0.3  # in an hour
_COMMON_SIGMA_M = 1.0
_COMMON_WALK_SHARE = 0.2  # of its sigma, in an hour
# A low ray meets the ionosphere far away, so a model's error grows faster than the slant factor.
_GROWTH_POWER = 1.5
# Long enough for the change of delay to stand above phase noise and the satellite clocks' errors.
_LAG_S = 300.0
_ROOT_HOUR_S = 60.0


def add_delays(
    equations: Equations,
    settings: PppSettings,
    activity: Floats,
    bias_sigma_m: Floats,
    model_sigma_m: Floats | None,
) -> None:
    """A vertical error of the model that all rays share, and a further one for each pass of a satellite."""
    slant = Shell().slant_factor(equations.measurements.rays.elevation_rad)
    growth, scale = slant**_GROWTH_POWER, np.fmax(activity / _QUIET_M_PER_H, 1.0)
    own_m, common_m = settings.delay_sigma_m or _SIGMA_M * scale, settings.common_delay_sigma_m
    if model_sigma_m is not None:
        own_m, common_m = model_sigma_m / growth, float(np.median(model_sigma_m / slant))
    if common_m is None:
        common_m = _COMMON_SIGMA_M * float(scale.mean())
    if common_m:
        walk = _COMMON_WALK_SHARE * common_m / _ROOT_HOUR_S
        equations.add_common(slant[:, None], common_m, walk=walk, in_phase=-1.0)
    # The delay takes up an unknown code bias, and the ambiguity what that does to the phase.
    own_m, walk_m = np.hypot(own_m, bias_sigma_m / growth), settings.delay_walk_m or _WALK_M * scale
    equations.add_per_pass(own_m, np.inf, growth, -1.0, walk_m / _ROOT_HOUR_S)


def activity_m_per_h(measurements: Measurements, phase_m: Floats, arc: Ints, marker_m: Floats) -> Floats:
    """How fast delays change at the zenith, from one frequency and no model; NaN if the arcs cannot tell.

    It is the RMS rate of phase that no motion or clock of the receiver explains: for each ray, half over its
    pass and half over the day. `phase_m` is free of all modelled terms; `marker_m` is each epoch's, roughly.
    """
    m, lag = measurements, max(round(_LAG_S / interval_s(measurements)), 1)
    later = match_rays(m.epoch, m.rays.satellite, m.epoch + lag, m.rays.satellite)
    change_m = phase_m[later] - dot(m.design[later], marker_m[m.epoch] - m.reference_m[m.epoch[later]])
    change_m -= phase_m - dot(m.design, (marker_m - m.reference_m)[m.epoch])
    paired = (later >= 0) & (arc >= 0) & (arc[later] == arc) & np.isfinite(change_m)
    weight = paired / Shell().slant_factor(m.rays.elevation_rad) ** (2 * _GROWTH_POWER)
    fit = EpochFit(len(m.time_s), m.epoch, np.zeros(len(m), int), m.design[later], weight)
    elapsed_h = np.where(paired, m.rays.time_s[later] - m.rays.time_s, np.nan) / 3600
    squares, passes = (fit.normalised_residuals(change_m) / elapsed_h) ** 2, find_passes(m)
    of_day = group_mean(squares, np.ones(len(m)), np.zeros(len(m), int), 1)[0]
    of_pass = group_mean(squares, np.ones(len(m)), passes, passes.max() + 1)[passes]
    return np.sqrt((np.where(np.isnan(of_pass), of_day, of_pass) + of_day) / 2)
