"""Max-stable laws of a fixed set of locations: simulation and extremal coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from esmval_poolreg.stats.arrays import Floats, packed
from esmval_poolreg.stats.kernels.extremal import fill_fields


class Law(Protocol):
    """The joint law of some locations, with standard Gumbel margins."""

    def simulate(self, rng: np.random.Generator, n_samples: int, n_years: int) -> Floats:
        """Return exact draws with the axes (sample, location, year)."""


@dataclass(frozen=True)
class GaussianLaw:
    """Schlather's law, given a correlation matrix, or Hüsler-Reiss, given a semivariogram."""

    structure: Floats
    schlather: bool = False

    @cached_property
    def _factor(self) -> Floats:
        """Factorise by eigenvalues, since Smith's covariance has rank 2 and no Cholesky factor.

        For a semivariogram v, the field is tied to zero at location 0: cov_ij = v_i0 + v_0j - v_ij.
        """
        covariance = self.structure
        if not self.schlather:
            covariance = covariance[:, :1] + covariance[:1, :] - covariance
        variances, axes = np.linalg.eigh(covariance)
        kept = variances > 1e-12 * variances[-1]
        return packed(axes[:, kept] * np.sqrt(variances[kept]))

    def simulate(self, rng: np.random.Generator, n_samples: int, n_years: int) -> Floats:
        fields = np.empty((n_samples, len(self.structure), n_years))
        fill_fields(rng, self._factor, packed(self.structure), self.schlather, fields)
        return np.negative(np.log(fields, out=fields), out=fields)

    def extremal_coefficient(self, rng: np.random.Generator) -> float:
        """Return theta of the whole set: its maximum has the distribution G ** theta.

        theta sums E[max(Y) / sum(Y)] over the spectral functions Y tilted at each location. That
        ratio is bounded, so the error is about 0.1 %, and none for independence or full dependence.

        Tilted at i, with W = `gaussian` and s = `structure[i]`::

            Hüsler-Reiss: Y_j = exp(W_j - W_i - s_j)
            Schlather:    Y_j = max(s_j + (W_j - s_j W_i) / radius, 0),  radius^2 ~ chi-squared(2)
        """
        size = len(self.structure)
        n_draws = max(400_000 // size // max(size // 20, 1), 20)
        total = 0.0
        for i, structure in enumerate(self.structure):
            gaussian = rng.standard_normal((n_draws, self._factor.shape[1])) @ self._factor.T
            if self.schlather:
                radius = np.sqrt(rng.chisquare(2, (n_draws, 1)))
                spectral = np.maximum(
                    structure + (gaussian - structure * gaussian[:, [i]]) / radius, 0
                )
            else:
                spectral = np.exp(gaussian - gaussian[:, [i]] - structure)
            total += (spectral.max(axis=1) / spectral.sum(axis=1)).mean()
        return float(total)

    def pairwise_extremal_coefficients(self) -> Floats:
        """Return the closed form for every pair: 1 is complete dependence, 2 independence.

        Schlather: 1 + sqrt((1 - correlation) / 2). Hüsler-Reiss: 2 Phi(sqrt(semivariogram / 2)).
        """
        if self.schlather:
            return 1.0 + np.sqrt(np.maximum(1.0 - self.structure, 0.0) / 2.0)
        return 2.0 * ndtr(np.sqrt(self.structure / 2.0))


@dataclass(frozen=True)
class LogisticLaw:
    """The bivariate asymmetric logistic law; with both weights 1, the logistic law.

    With r = `dependence`, t = `weights` and e_i = exp(-g_i), its distribution function is exp(-V)::

        V = (1 - t1) e1 + (1 - t2) e2 + ((t1 e1)^(1 / r) + (t2 e2)^(1 / r))^r
    """

    dependence: float
    weights: tuple[float, float] = (1.0, 1.0)

    def simulate(self, rng: np.random.Generator, n_samples: int, n_years: int) -> Floats:
        # Shi's (1995) transformation: an angle, and an independent radius of gamma mixture law.
        size = (n_samples, 1, n_years)
        angle = np.maximum(rng.random(size), 1e-300)
        radius = rng.standard_exponential(size)
        radius += rng.standard_exponential(size) * (rng.random(size) < self.dependence)
        shares = np.concatenate([angle, 1.0 - angle], axis=1)
        draws = -np.log(radius) - self.dependence * np.log(shares)
        for i, weight in enumerate(self.weights):
            if weight < 1.0:
                own = np.log((1.0 - weight) / rng.standard_exponential((n_samples, n_years)))
                draws[:, i] = np.maximum(draws[:, i] + np.log(weight), own)
        return draws


def empirical_extremal_coefficients(first: Floats, second: Floats) -> Floats:
    """Estimate pairs' extremal coefficients by the F-madogram; NaN without shared years.

    theta = (1 + 2 nu) / (1 - 2 nu), where 2 nu = `mean_gap` = mean |F(first) - F(second)| and F is
    the standard Gumbel distribution function.
    """
    gaps = np.abs(np.exp(-np.exp(-first)) - np.exp(-np.exp(-second)))
    with np.errstate(invalid="ignore"):
        mean_gap = np.nansum(gaps, axis=-1) / np.isfinite(gaps).sum(axis=-1)
    return (1.0 + mean_gap) / (1.0 - mean_gap)
