"""Algorithm 2: each pair's own extreme value law, chosen by AIC."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.dependence import densities
from esmval_poolreg.stats.dependence.densities import LOG_DISTANCE_BOUNDS
from esmval_poolreg.stats.dependence.laws import (
    GaussianLaw,
    Law,
    LogisticLaw,
    empirical_extremal_coefficients,
)
from esmval_poolreg.stats.optimise import maximise

# Rows: the logistic model, then the asymmetric one from two starts. The asymmetric likelihood
# grows without bound as the dependence parameter nears 0, so that is kept at 0.1 or more.
_LOGISTIC_WEIGHT_STARTS = np.array([[1.0, 1.0], [0.95, 0.6], [0.6, 0.95]])
_LOGISTIC_LOWER = np.array([[0.01, 1.0, 1.0], [0.1, 0.01, 0.01], [0.1, 0.01, 0.01]])
_STEP = 1e-6


class PairFit(NamedTuple):
    """One model fitted to one pair."""

    name: str
    law: Law
    log_likelihood: float
    n_parameters: int

    @property
    def aic(self) -> float:
        return 2.0 * (self.n_parameters - self.log_likelihood)


def fit_pair_models(first: Floats, second: Floats) -> list[list[PairFit]]:
    """Fit the three models to each pair of Gumbel-scale series, and list the best first."""
    # A pair without shared years has a flat likelihood and keeps its start, near independence.
    theta = np.nan_to_num(empirical_extremal_coefficients(first, second), nan=2.0).clip(1.01, 1.95)
    distances, gaussian = _fit_husler_reiss(first, second, theta)
    parameters, logistic = _fit_logistic(first, second, theta)
    results = []
    for i, distance in enumerate(distances):
        best = int(logistic[:, i].argmax())
        r, t1, t2 = parameters[best, i]
        semivariogram = distance**2 / 2.0 * (1.0 - np.eye(2))
        fits = [
            PairFit("husler-reiss", GaussianLaw(semivariogram), gaussian[i], 1),
            PairFit("logistic", LogisticLaw(parameters[0, i, 0]), logistic[0, i], 1),
            PairFit("asymmetric-logistic", LogisticLaw(r, (t1, t2)), logistic[best, i], 3),
        ]
        results.append(sorted(fits, key=lambda fit: fit.aic))
    return results


def _fit_husler_reiss(first: Floats, second: Floats, theta: Floats) -> tuple[Floats, Floats]:
    def objective(log_distance: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        value, slope, bend = densities.husler_reiss(first[rows], second[rows], log_distance)
        return value.sum(1), slope.sum(1)[:, None], -bend.sum(1)[:, None, None]

    start = np.log(2.0 * ndtri(theta / 2.0))[:, None]
    log_distance, value, _ = maximise(objective, start, *LOG_DISTANCE_BOUNDS)
    return np.exp(log_distance[:, 0]), value


def _fit_logistic(first: Floats, second: Floats, theta: Floats) -> tuple[Floats, Floats]:
    n_pairs, n_starts = len(theta), len(_LOGISTIC_LOWER)
    shifts = -_STEP * np.eye(4, 3, -1)[:, None, :]

    def objective(parameters: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        pair = rows % n_pairs
        value, slope = densities.asymmetric_logistic(first[pair], second[pair], parameters + shifts)
        information = (slope[1:] - slope[0]).swapaxes(0, 1) / _STEP
        return value[0], slope[0], (information + information.swapaxes(1, 2)) / 2.0

    start = np.column_stack(
        [np.tile(np.log2(theta), n_starts), np.repeat(_LOGISTIC_WEIGHT_STARTS, n_pairs, axis=0)]
    )
    lower = np.repeat(_LOGISTIC_LOWER, n_pairs, axis=0)
    parameters, value, _ = maximise(objective, start, lower, 1.0, tolerance=1e-5, longest_step=0.3)
    return parameters.reshape(n_starts, n_pairs, 3), value.reshape(n_starts, n_pairs)
