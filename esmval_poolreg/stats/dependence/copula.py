"""The Gaussian copula, for totals and means, which are not max-stable."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from esmval_poolreg.stats.arrays import Floats


@dataclass(frozen=True)
class GaussianCopula:
    """`root` times its transpose is the locations' correlation."""

    root: Floats

    @classmethod
    def fit(cls, gumbel: Floats) -> "GaussianCopula":
        """Correlate the normal scores of (location, year), each pair over its shared years."""
        present = np.isfinite(gumbel)
        scores = np.where(present, ndtri_exp(-np.exp(-gumbel)), 0.0)
        squares = scores**2 @ present.T
        correlation = scores @ scores.T / np.sqrt(np.maximum(squares * squares.T, 1e-12))
        # With gaps, the pairs need not fit together. Negative variances are then dropped.
        variances, axes = np.linalg.eigh(correlation)
        root = axes * np.sqrt(variances.clip(min=1e-6))
        return cls(root / np.linalg.norm(root, axis=1, keepdims=True))

    def simulate(self, rng: np.random.Generator, n_samples: int, n_years: int) -> Floats:
        normals = self.root @ rng.standard_normal((n_samples, len(self.root), n_years))
        return -np.log(-log_ndtr(normals))
