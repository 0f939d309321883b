"""Stepping a problem through its epochs: unknowns added and dropped, residual tests, restarts, smoothing."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from sppsim.core.arrays import Bools, Floats, Ints
from sppsim.core.errors import Unavailable
from sppsim.positioning.estimators import Estimate, Estimator, Transition
from sppsim.positioning.problem import NO_UNKNOWN, Problem
from sppsim.positioning.variance_components import VarianceComponents

_REJECT_SIGMAS = 5.0  # Baarda's w-test
_LEAST_REDUNDANCY = 1e-6  # below it a residual is rounding error
_MISFITS_TO_DIVERGE = 2  # epochs in a row at which most codes or most phases fail
_MAX_HISTORY_BYTES = 2e9
_NOTHING = Estimate(np.zeros((1, 1)), np.zeros((1, 1)))


@dataclass
class Track:
    """What a run found."""

    position_m: Floats  # (epochs, 3, columns); NaN where the filter had nothing to trust
    variance_m2: Floats  # (epochs,) summed over the three axes
    used: Bools  # of each observation
    slipped: Bools  # of each observation: its ambiguity starts anew
    value: Floats  # of each unknown's first column at its last epoch, if the run was smoothed
    relative_sigma: Floats  # likewise, of its difference from the mean of the other ambiguities
    diverged: list[int] = field(default_factory=list)  # epochs at which it restarted unasked
    indefinite: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class _Step:
    epoch: int
    active: Ints
    transition: Transition
    estimate: Estimate


def run(
    problem: Problem,
    estimator: Estimator,
    *,
    test: bool = False,
    smooth: bool = False,
    components: VarianceComponents | None = None,
) -> Track:
    """With `test`, residuals of the first column reject observations and find slips and divergence."""
    return _Run(problem, estimator, test, components).through_epochs(smooth)


class _Run:
    def __init__(
        self, problem: Problem, estimator: Estimator, test: bool, components: VarianceComponents | None
    ) -> None:
        self.problem, self.estimator, self.test, self.components = problem, estimator, test, components
        epochs, (observations, columns) = len(problem.time_s), problem.observed_m.shape
        self.track = Track(
            np.full((epochs, 3, columns), np.nan),
            np.full(epochs, np.nan),
            np.ones(observations, bool),
            np.zeros(observations, bool),
            *np.full((2, len(problem.unknowns)), np.nan),
        )
        self.observed_m = problem.observed_m.copy()
        self.first, self.last = problem.lifetimes()
        self.active = np.zeros(0, int)
        # Each unknown's place in the estimate; the extra one, for NO_UNKNOWN, stays at -1.
        self.slot = np.full(len(problem.unknowns) + 1, -1)
        self.failed_at = np.full(len(problem.unknowns), -2)

    def through_epochs(self, smooth: bool) -> Track:
        problem, track = self.problem, self.track
        bounds = np.searchsorted(problem.epoch, np.arange(len(problem.time_s) + 1)).tolist()
        epochs = np.unique(problem.epoch)
        changes = np.isin(epochs, self.first) | np.roll(np.isin(epochs, self.last), 1)
        restarts = np.diff(np.cumsum(problem.restart)[epochs], prepend=-1) > 0
        elapsed_s = np.diff(problem.time_s[epochs], prepend=-np.inf).round(3)
        # Most epochs repeat the transition before them.
        repeats = ~(changes | np.roll(changes, 1) | restarts | np.roll(restarts, 1))
        repeats &= elapsed_s == np.roll(elapsed_s, 1)

        history: list[_Step] = []
        estimate, misfits, broken, was_broken = _NOTHING, 0, False, False
        for count, epoch in enumerate(epochs.tolist()):
            afresh = broken or restarts[count]
            if afresh or was_broken or not repeats[count]:
                transition = self._transition(epoch, None if afresh else elapsed_s[count])
            estimate, was_broken, broken = _NOTHING if afresh else estimate, broken, False
            rows = slice(bounds[epoch], bounds[epoch + 1])
            try:
                estimate, taken, fits = self._update(count, estimate, transition, rows)
            except np.linalg.LinAlgError:
                track.indefinite.append(epoch)
                broken = True
                continue
            misfits = 0 if fits else misfits + 1
            if misfits == _MISFITS_TO_DIVERGE:
                track.diverged.append(epoch)
                misfits, broken = 0, True
            if fits:
                self._record(epoch, estimate)
            if smooth:
                history.append(_Step(epoch, self.active, taken, estimate))
                if estimate.covariance.nbytes * len(history) > _MAX_HISTORY_BYTES:
                    raise Unavailable(
                        "smoothing would need over 2 GB: thin the observations or shorten the window"
                    )
        self._smooth(history)
        return track

    def _transition(self, epoch: int, elapsed_s: float | None) -> Transition:
        self.active = np.flatnonzero((self.first <= epoch) & (epoch <= self.last))
        source = self.slot[self.active] if elapsed_s is not None else np.full(len(self.active), -1)
        self.slot[self.active] = np.arange(len(self.active))
        decay, variance = self.problem.unknowns.step(self.active, elapsed_s or 0.0)
        return self._renewed(Transition(np.maximum(source, 0), decay, variance), source < 0)

    def _renewed(self, transition: Transition, fresh: Bools) -> Transition:
        return dataclasses.replace(
            transition,
            decay=np.where(fresh, 0.0, transition.decay),
            variance=np.where(fresh, self.problem.unknowns.sigma[self.active] ** 2, transition.variance),
        )

    def _update(
        self, count: int, before: Estimate, transition: Transition, rows: slice
    ) -> tuple[Estimate, Transition, bool]:
        """The new estimate, the transition that led to it, and whether most observations fit it."""
        problem, size = self.problem, rows.stop - rows.start
        design = np.zeros((size, len(self.active) + 1))
        design[:, : problem.common.shape[1]] = problem.common[rows]
        design[np.arange(size)[:, None], self.slot[problem.own[rows]]] = problem.own_factor[rows]
        design, components = design[:, :-1], self.components
        noise_m2 = problem.noise_m2[rows]
        if components is not None:
            noise_m2 = noise_m2 * components.factors[problem.is_phase[rows].astype(int)]
        variance_m2, fits = noise_m2 + problem.other_m2[rows], True
        estimate = self.estimator(before, transition, design, self.observed_m[rows], variance_m2)
        if self.test:
            estimate, transition, fits = self._tested(
                count, before, transition, estimate, design, variance_m2, rows
            )
        if components is not None and fits:
            used = np.flatnonzero(self.track.used[rows])
            estimate = components.step(
                problem,
                rows.start + used,
                self.estimator,
                before,
                transition,
                design[used],
                self.observed_m[rows][used],
            )
        return estimate, transition, fits

    def _tested(
        self,
        count: int,
        before: Estimate,
        transition: Transition,
        estimate: Estimate,
        design: Floats,
        variance_m2: Floats,
        rows: slice,
    ) -> tuple[Estimate, Transition, bool]:
        """Drops the worst observation until all that are left pass."""
        problem, observed_m, size = self.problem, self.observed_m[rows], len(design)
        kept = np.arange(size)
        tested_design, tested_m, tested_m2 = design, observed_m, variance_m2
        while True:
            residual_m = tested_m[:, 0] - tested_design @ estimate.values[:, 0]
            explained_m2 = ((tested_design @ estimate.covariance) * tested_design).sum(axis=1)
            w2 = residual_m**2 / np.maximum(tested_m2 - explained_m2, _LEAST_REDUNDANCY * tested_m2)
            worst = w2.argmax()
            if w2[worst] < _REJECT_SIGMAS**2 or len(kept) == 1:
                break
            kept = np.delete(kept, worst)
            tested_design, tested_m, tested_m2 = design[kept], observed_m[kept], variance_m2[kept]
            estimate = self.estimator(before, transition, tested_design, tested_m, tested_m2)
        if len(kept) == size:
            return estimate, transition, True

        failed = np.setdiff1d(np.arange(size), kept)
        misfit_m = observed_m[failed] - design[failed] @ estimate.values
        slipped = self._reject(count, rows.start + failed, misfit_m)
        if len(slipped):
            transition = self._renewed(transition, np.isin(self.active, problem.own[slipped, 0]))
            used = self.track.used[rows]
            estimate = self.estimator(before, transition, design[used], observed_m[used], variance_m2[used])
        kind = problem.is_phase[rows].astype(int)
        return (
            estimate,
            transition,
            not np.any(np.bincount(kind[failed], minlength=2) > np.bincount(kind, minlength=2) / 2),
        )

    def _reject(self, count: int, failed: Ints, misfit_m: Floats) -> Ints:
        """A phase that fails once is an outlier; twice in a row, it has slipped. Returns those that have."""
        ambiguity = self.problem.own[failed, 0]
        is_phase = ambiguity != NO_UNKNOWN
        again = is_phase & (self.failed_at[ambiguity] == count - 1)
        self.failed_at[ambiguity[is_phase & ~again]] = count
        self.track.used[failed[~again]] = False
        self.track.slipped[failed[again]] = True
        for row, size_m in zip(failed[again], misfit_m[again], strict=True):
            # Keeps the new ambiguity near zero, where it starts.
            self.observed_m[row:][self.problem.own[row:, 0] == self.problem.own[row, 0]] -= size_m
        return failed[again]

    def _record(self, epoch: int, estimate: Estimate) -> None:
        self.track.position_m[epoch] = estimate.values[:3]
        self.track.variance_m2[epoch] = estimate.covariance[:3, :3].trace()

    def _smooth(self, history: list[_Step]) -> None:
        """Rauch, Tung and Striebel's backward pass; filterpy's cannot change the number of unknowns."""
        later: _Step | None = None
        is_ambiguity = np.isin(np.arange(len(self.last)), self.problem.own[:, 0])
        for step in reversed(history):
            values, covariance = step.estimate
            if later is not None and later.transition.decay.any():
                predicted = later.transition.apply(step.estimate)
                shared = covariance[later.transition.source] * later.transition.decay[:, None]
                gain = np.linalg.solve(predicted.covariance, shared).T
                values = values + gain @ (later.estimate.values - predicted.values)
                covariance = covariance + gain @ (later.estimate.covariance - predicted.covariance) @ gain.T
            later = dataclasses.replace(step, estimate=Estimate(values, covariance))
            if np.isfinite(self.track.variance_m2[step.epoch]):
                self._record(step.epoch, later.estimate)
            for slot in np.flatnonzero(self.last[step.active] == step.epoch):
                # Those that the data know best define the datum.
                weight = is_ambiguity[step.active] / covariance.diagonal() ** 2
                weight[slot] = 0.0
                contrast = (np.arange(len(weight)) == slot) - weight / (weight.sum() or 1.0)
                self.track.value[step.active[slot]] = values[slot, 0]
                self.track.relative_sigma[step.active[slot]] = np.sqrt(contrast @ covariance @ contrast)
