"""Precise point positioning: the iono-free and GRAPHIC references, and one frequency with a model.

`use` marks the rays that a row may solve on. Delays are in metres, with a column for each model.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppsim.core.arrays import Bools, Floats, Ints
from sppsim.core.errors import Unavailable
from sppsim.core.measurements import Measurements
from sppsim.ionosphere.shell import Shell
from sppsim.positioning import reduce, spp
from sppsim.positioning.delay_states import Activity, add_delays
from sppsim.positioning.equations import Equations, Observable, after_gaps, split_arcs
from sppsim.positioning.noise import LASTING_S, Noise, elevation_factor, interval_s
from sppsim.positioning.single_slips import find_single_arcs
from sppsim.positioning.solution import Solution
from sppsim.positioning.solver import Outcome, Solver, unsolved
from sppsim.positioning.variance_components import VarianceComponents
from sppsim.ranging.terms import RangeTerms
from sppsim.tec.slips import find_arcs

_NO_ANTENNA_SIGMA_M = 0.05
# Counted from code minus phase, a GRAPHIC ambiguity is its ray's delay less that of the others.
_GRAPHIC_AMBIGUITY_SIGMA_M = 5.0
_UNSEEN_TURN_S = 600.0  # phase left out for this long may hide a turn of the satellite
_DELAY_STATE_NOTE = "once settled, this mode hardly depends on the model: a good one shows in convergence"


@dataclass(frozen=True)
class FloatAmbiguities:
    """Of each arc; NaN if it was not used, or if a residual test found a slip inside it."""

    value_m: Floats  # what the iono-free phase holds beyond range, clocks and all modelled terms
    sigma_m: Floats  # of its difference from the others in view: the receiver clock's share is left out


@dataclass(frozen=True)
class _Decisions:
    """What counts of the first frequency, in every model's row."""

    code: Bools
    arc: Ints  # -1 for a phase that does not
    restart: Bools  # of each epoch
    notes: list[str]


@dataclass(frozen=True)
class Ppp:
    measurements: Measurements
    terms: RangeTerms
    solver: Solver

    def iono_free(self, use: Bools) -> Solution:
        return self._iono_free_of_all if use.all() else self._iono_free_solution(use)

    @cached_property
    def _iono_free_of_all(self) -> Solution:
        """Modes with and without delay states share this row."""
        return self._iono_free_solution(np.ones(len(self.measurements), bool))

    def _iono_free_solution(self, use: Bools) -> Solution:
        arc = find_arcs(self.measurements)
        if self.measurements.second is None or not np.any(arc >= 0):
            return unsolved(self.measurements, "iono-free PPP needs carrier phase on two frequencies")
        notes = [*self._notes, *self.terms.band_notes(self.measurements.second.frequency_hz)]
        return self._iono_free(arc, use)[0].solutions(notes)[0]

    def float_ambiguities(self, arc: Ints) -> FloatAmbiguities:
        """The solver must smooth."""
        outcome, piece = self._iono_free(arc, np.ones(len(arc), bool))
        equations, track, used = outcome.equations, outcome.track, piece >= 0
        value_m, sigma_m = np.full((2, arc.max() + 1), np.nan)
        of_rays_m = equations.ambiguities_m(track.value)[piece[used]]
        value_m[arc[used]] = of_rays_m
        sigma_m[arc[used]] = track.relative_sigma[equations.first_ambiguity + piece[used]]
        cuts = outcome.rays_with(track.slipped)
        cuts[used] |= value_m[arc[used]] != of_rays_m
        value_m[arc[cuts]] = sigma_m[arc[cuts]] = np.nan
        return FloatAmbiguities(value_m, sigma_m)

    def graphic(self, use: Bools) -> Solution:
        if use.all() and self.solver == self.solver.plain():
            return self._screen.solutions(self._notes)[0]
        outcome = self._graphic(self.solver, use)
        # The estimator knows this observable as a phase, but its noise is the code's.
        figures = {name.replace("phase", "code"): value for name, value in outcome.figures.items()}
        return dataclasses.replace(outcome, figures=figures).solutions(self._notes)[0]

    def with_delay_states(self, use: Bools, delay_m: Floats, sigma_m: Floats | None = None) -> list[Solution]:
        """Each slant delay is an unknown that starts from the model's, and follows its changes."""
        equations, code, phase = self._corrected(use, delay_m)
        add_delays(equations, self.solver.settings, self._activity, self._unknown_bias_m, sigma_m)
        self._add_lasting_code_error(equations, 1.0)
        equations.add_ambiguities(self._decisions.arc, phase.value_m - code.value_m)
        # From one epoch to the next, phase noise and a change of delay look alike.
        outcome = self.solver.solve(equations, code, phase, components=VarianceComponents(True, False))
        note = _DELAY_STATE_NOTE + ("" if self.solver.settings.restart_min else " (see --restart)")
        return outcome.solutions([*self._decisions.notes, note, *self._notes])

    def corrected(self, use: Bools, delay_m: Floats, sigma_m: Floats | None = None) -> list[Solution]:
        """The model is subtracted from code and added to phase, and its error is taken for noise."""
        equations, *observables = self._corrected(use, delay_m)
        error_m = spp.IONOSPHERE_SIGMA_M * self._slant if sigma_m is None else sigma_m
        zenith_m = float(np.median(error_m / self._slant))
        code, phase = (
            Observable(
                x.value_m, x.noise_m2 + error_m**2, x.other_m2, float(np.hypot(x.zenith_sigma_m, zenith_m))
            )
            for x in observables
        )
        code = dataclasses.replace(code, other_m2=code.other_m2 + self._unknown_bias_m**2)
        equations.add_ambiguities(self._decisions.arc, phase.value_m - code.value_m)
        outcome = self.solver.solve(equations, code, phase, components=VarianceComponents(True, True))
        return outcome.solutions([*self._decisions.notes, *self._notes], formal=False)

    @cached_property
    def _noise(self) -> Noise:
        return Noise.of(self.measurements, self.solver.settings)

    @cached_property
    def _slant(self) -> Floats:
        return Shell().slant_factor(self.measurements.rays.elevation_rad)

    @property
    def _unknown_bias_m(self) -> Floats:
        return spp.UNKNOWN_BIAS_SIGMA_M * ~self.measurements.first.bias_known

    @cached_property
    def _notes(self) -> list[str]:
        turning = np.unique(self.measurements.rays.satellite[~self.terms.attitude.known])
        left_out = [f"phase of {' '.join(turning)} left out in unmodelled yaw turns"] if len(turning) else []
        return [*self.terms.notes, *self.terms.band_notes(self.measurements.first.frequency_hz), *left_out]

    def _equations(self, restart: Bools | bool = False) -> Equations:
        equations = self.solver.equations(self.measurements, restart)
        equations.add_troposphere(self.terms.wet_mapping)
        return equations

    def _add_lasting_code_error(self, equations: Equations, gain: Floats | float) -> None:
        if sigma_m := self._noise.lasting_code_sigma_m:
            equations.add_per_pass(sigma_m, LASTING_S, gain * elevation_factor(self.measurements), 0.0)

    def _observables(self, reduced: reduce.Reduced) -> tuple[Observable, Observable]:
        m, code_m, phase_m = self.measurements, self._noise.code_sigma_m, self._noise.phase_sigma_m
        growth2 = (reduced.gain * elevation_factor(m)) ** 2
        # The error that all orbits and clocks have is slow, and goes into the ambiguities.
        orbit_m2 = m.orbit_sigma_m**2 - m.orbit_sigma_m.min() ** 2
        if self.terms.satellite_antennas is not None:
            orbit_m2 += _NO_ANTENNA_SIGMA_M**2 * ~self.terms.satellite_antennas.known
        return (
            Observable(reduced.code_m[:, None], code_m**2 * growth2, orbit_m2, code_m),
            Observable(reduced.phase_m[:, None], phase_m**2 * growth2, orbit_m2, phase_m),
        )

    def _usable_arcs(self, arc: Ints, phase: Observable) -> Ints:
        arc = np.where(np.isfinite(phase.value_m[:, 0]), arc, -1)
        gap_s = max(_UNSEEN_TURN_S, 1.5 * interval_s(self.measurements))
        return split_arcs(arc, after_gaps(arc, self.measurements.rays.time_s, gap_s))

    def _iono_free(self, arc: Ints, use: Bools) -> tuple[Outcome, Ints]:
        if self.measurements.second is None:
            raise Unavailable("iono-free PPP needs two frequencies, and the observations have one")
        reduced = reduce.iono_free(self.measurements, self.measurements.second, self.terms)
        code, phase = self._observables(reduced)
        equations, arc = self._equations(), self._usable_arcs(arc, phase)
        self._add_lasting_code_error(equations, reduced.gain)
        equations.add_ambiguities(arc, phase.value_m - code.value_m)
        components = VarianceComponents(True, True)
        return self.solver.solve(
            equations, code.only(use), phase.only(use), test=True, components=components
        ), arc

    @cached_property
    def _single(self) -> tuple[Observable, Observable]:
        if not np.isfinite(self.measurements.first.phase_m).any():
            raise Unavailable(
                "PPP needs carrier phase, and the observations have none: use the mode spp-static"
            )
        return self._observables(reduce.first_frequency(self.measurements, self.terms))

    @cached_property
    def _sound_code(self) -> Bools:
        return spp.single_frequency_weights(self.measurements) > 0

    @cached_property
    def _single_arcs(self) -> Ints:
        return self._usable_arcs(find_single_arcs(self.measurements), self._single[1])

    def _graphic(self, solver: Solver, use: Bools) -> Outcome:
        code, phase = self._single
        mean_m, noise_m2 = (code.value_m + phase.value_m) / 2, (code.noise_m2 + phase.noise_m2) / 4
        graphic = Observable(mean_m, noise_m2, phase.other_m2, code.zenith_sigma_m).only(
            self._sound_code & use
        )
        equations = self._equations()
        equations.add_ambiguities(
            self._single_arcs, graphic.value_m - code.value_m, _GRAPHIC_AMBIGUITY_SIGMA_M
        )
        return solver.solve(equations, None, graphic, test=True, components=VarianceComponents(False, True))

    @cached_property
    def _screen(self) -> Outcome:
        """GRAPHIC needs neither a model nor a second frequency, so its residuals can judge for all models."""
        return self._graphic(self.solver.plain(), np.ones(len(self.measurements), bool))

    @cached_property
    def _decisions(self) -> _Decisions:
        screen, epoch = self._screen, self.measurements.epoch
        misfit = (np.bincount(screen.problem.epoch, minlength=len(screen.broke)) > 0) & np.isnan(
            screen.track.variance_m2
        )
        sound = ~screen.rays_with(~screen.track.used) & ~misfit[epoch]
        arc = split_arcs(self._single_arcs, screen.rays_with(screen.track.slipped))
        restart = np.append(False, screen.broke[:-1])
        return _Decisions(self._sound_code & sound, np.where(sound, arc, -1), restart, screen.restart_notes())

    @cached_property
    def _activity(self) -> Activity:
        marker_m = self._screen.equations.origin_m + self._screen.track.position_m[:, :, 0]
        return Activity.of(self.measurements, self._single[1].value_m[:, 0], self._decisions.arc, marker_m)

    def _corrected(self, use: Bools, delay_m: Floats) -> tuple[Equations, Observable, Observable]:
        (code, phase), decisions = self._single, self._decisions
        return (
            self._equations(decisions.restart),
            code.plus(-delay_m).only(use & decisions.code),
            phase.plus(delay_m).only(use),
        )
