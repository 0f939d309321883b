"""Two ways from one epoch's estimate to the next: a Kalman filter, and recursive least squares."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from sppsim.core.arrays import Floats, Ints


class Estimate(NamedTuple):
    """All models share their weights, so one covariance serves a column of values for each."""

    values: Floats  # (unknowns, columns)
    covariance: Floats


@dataclass(frozen=True)
class Transition:
    """new = decay × old[source] + noise. An unknown that is added has no decay; one not named is dropped."""

    source: Ints
    decay: Floats
    variance: Floats

    def apply(self, estimate: Estimate) -> Estimate:
        covariance = estimate.covariance.take(self.source, 0).take(self.source, 1)
        covariance *= self.decay
        covariance *= self.decay[:, None]
        covariance.flat[:: len(covariance) + 1] += self.variance
        return Estimate(estimate.values[self.source] * self.decay[:, None], covariance)

    def matrix(self, old_size: int) -> Floats:
        matrix = np.zeros((len(self.source), old_size))
        matrix[np.arange(len(self.source)), self.source] = self.decay
        return matrix


class Estimator(Protocol):
    def __call__(
        self, estimate: Estimate, transition: Transition, design: Floats, observed: Floats, variance: Floats
    ) -> Estimate:
        """The next estimate from uncorrelated observations; LinAlgError if it is not positive definite."""


def least_squares_step(
    estimate: Estimate, transition: Transition, design: Floats, observed: Floats, variance: Floats
) -> Estimate:
    """Normal equations, in which the unknowns that stay enter as observations of themselves."""
    values, covariance = transition.apply(estimate)
    weighted = design.T / variance
    covariance = np.linalg.inv(np.linalg.inv(covariance) + weighted @ design)
    return _checked(values + covariance @ (weighted @ (observed - design @ values)), covariance)


def kalman_step(
    estimate: Estimate, transition: Transition, design: Floats, observed: Floats, variance: Floats
) -> Estimate:
    from filterpy.kalman import predict, update

    values, covariance = predict(
        *estimate, F=transition.matrix(len(estimate.values)), Q=np.diag(transition.variance)
    )
    # filterpy updates one state vector. Started at zero, it returns the change, and so each column's.
    start, noise = np.zeros(len(values)), np.diag(variance)
    updates = [update(start, covariance, column, noise, design) for column in (observed - design @ values).T]
    return _checked(values + np.column_stack([change for change, _ in updates]), updates[0][1])


ESTIMATORS: dict[str, Estimator] = {"rls": least_squares_step, "kalman": kalman_step}


def _checked(values: Floats, covariance: Floats) -> Estimate:
    covariance = (covariance + covariance.T) / 2
    if not np.isfinite(np.linalg.cholesky(covariance)[-1, -1] + values.sum()):
        raise np.linalg.LinAlgError("the estimate is not finite")
    return Estimate(values, covariance)
