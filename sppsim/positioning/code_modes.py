"""The recursive modes that position by code: `spp-static` and `spp-smoothed`. Both keep SPP's weights."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppsim.core.arrays import Bools, Floats, Ints
from sppsim.core.measurements import Measurements
from sppsim.core.signals import iono_free_share
from sppsim.positioning import spp
from sppsim.positioning.equations import Observable, split_arcs
from sppsim.positioning.noise import interval_s
from sppsim.positioning.reduce import rough_clock_m
from sppsim.positioning.single_slips import find_single_arcs
from sppsim.positioning.solution import Solution
from sppsim.positioning.solver import Solver, unsolved
from sppsim.tec.slips import clock_jumps_m, find_arcs

# Code alone holds the clock so loosely that PPP's prior would pull the position by millimetres.
_FREE_SIGMA_M = 3000.0


@dataclass(frozen=True)
class CodeModes:
    """A static solver accumulates the epochs; any other smooths the code and solves each on its own."""

    measurements: Measurements
    weight: Floats  # of SPP, 0 for a ray that fails its residual test
    solver: Solver

    def corrected(self, use: Bools, delay_m: Floats, sigma_m: Floats | None = None) -> list[Solution]:
        signal, weight = self.measurements.first, self.weight * use
        if sigma_m is not None:
            weight = weight / (1 + weight * sigma_m**2)
        code_m = signal.code_m[:, None] - delay_m
        if self.solver.static:
            return self._accumulate(code_m, weight)
        return self._smooth(code_m, signal.phase_m[:, None] + delay_m, self._arcs, weight)

    def iono_free(self, use: Bools) -> Solution:
        m = self.measurements
        if m.second is None:
            return unsolved(m, "iono-free needs two frequencies, and the observations have one")
        share, weight = (
            iono_free_share(m.first.frequency_hz, m.second.frequency_hz),
            spp.iono_free_weights(m) * use,
        )
        code_m = (share * m.first.code_m + (1 - share) * m.second.code_m)[:, None]
        if self.solver.static:
            return self._accumulate(code_m, weight)[0]
        phase_m = (share * m.first.phase_m + (1 - share) * m.second.phase_m)[:, None]
        return self._smooth(code_m, phase_m, find_arcs(m), weight)[0]

    @cached_property
    def _arcs(self) -> Ints:
        return find_single_arcs(self.measurements)

    def _accumulate(self, code_m: Floats, weight: Floats) -> list[Solution]:
        m = self.measurements
        residual_m = code_m - (m.modelled_m + rough_clock_m(m))[:, None]
        code = Observable(residual_m, 1 / np.where(weight > 0, weight, 1.0), np.zeros(len(m)), np.nan)
        equations = self.solver.equations(m, free_sigma_m=_FREE_SIGMA_M)
        return self.solver.solve(equations, code.only(weight > 0), None).solutions([], formal=False)

    def _smooth(self, code_m: Floats, phase_m: Floats, arc: Ints, weight: Floats) -> list[Solution]:
        m, window_s = self.measurements, self.solver.settings.hatch_s
        age_s, phase_m = self.solver.age_s(m), phase_m + clock_jumps_m(m)[m.epoch, None]
        arc = np.where((weight > 0) & np.isfinite(code_m + phase_m).all(axis=1), arc, -1)
        run = np.cumsum(self.solver.restarts(m))[m.epoch]
        arc = np.where(arc >= 0, arc * (run[-1] + 1) + run, -1)
        offset_m = hatch(code_m - phase_m, split_arcs(arc, np.zeros(len(m), bool)), window_s / interval_s(m))
        smoothed_m = np.where(arc[:, None] >= 0, phase_m + offset_m, code_m)
        note = (
            f"Hatch filter of {window_s:g} s"
            if np.any(arc >= 0)
            else "not smoothed: there is no carrier phase"
        )
        engine = spp.Spp(m, weight)
        return [
            dataclasses.replace(engine.solve(column_m - m.modelled_m), age_s=age_s, notes=[note])
            for column_m in smoothed_m.T
        ]


def hatch(code_minus_phase_m: Floats, arc: Ints, window: float) -> Floats:
    """Hatch (1982): the mean so far in each arc, fading once it spans `window` epochs. NaN outside arcs."""
    order = np.argsort(arc, kind="stable")
    order = order[arc[order] >= 0]
    length = np.bincount(arc[order])
    start, mean_m = np.cumsum(length) - length, code_minus_phase_m[order]
    for place in range(1, length.max(initial=0)):
        here = start[length > place] + place
        mean_m[here] = mean_m[here - 1] + (mean_m[here] - mean_m[here - 1]) / max(min(place + 1, window), 1)
    result_m = np.full_like(code_minus_phase_m, np.nan)
    result_m[order] = mean_m
    return result_m
