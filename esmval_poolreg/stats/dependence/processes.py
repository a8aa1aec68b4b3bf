"""The max-stable processes of Algorithm 1.

Each gives every pair one number, its `link`, on which the pair's density depends. Lags are in
units of a typical distance, so that the working parameters `theta` are of order 1.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtri

from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.dependence import densities
from esmval_poolreg.stats.dependence.laws import GaussianLaw


class Process(ABC):
    """A parametric family of max-stable processes."""

    name: str

    @abstractmethod
    def search_box(self, lags: Floats, extremal_coefficient: float) -> Floats | None:
        """Return the rows start, lower and upper; None if these lags do not identify the model."""

    @abstractmethod
    def link(self, theta: Floats, lags: Floats) -> tuple[Floats, Floats]:
        """Return each pair's link and its Jacobian by theta."""

    @abstractmethod
    def parameters(self, theta: Floats, unit: float) -> dict[str, float]:
        """Return the usual parameters, for lags that were divided by `unit`."""

    def density(self, first: Floats, second: Floats, link: Floats) -> Floats:
        """Return the pairs' log density and its two derivatives by the link."""
        return densities.husler_reiss(first, second, link)

    def law(self, links: Floats, apart: np.ndarray) -> GaussianLaw:
        """Return the joint law, given a matrix of links that holds where locations are apart."""
        return GaussianLaw(np.where(apart, np.exp(2.0 * links) / 2.0, 0.0))


class Smith(Process):
    """Gaussian storms: the variogram is h' inverse(Sigma) h."""

    name = "smith"

    def search_box(self, lags: Floats, extremal_coefficient: float) -> Floats | None:
        x, y = (lags / np.hypot(*lags.T)[:, None]).T
        if np.linalg.matrix_rank(np.column_stack([x * x, x * y, y * y]), rtol=1e-2) < 3:
            return None
        start = _log_distance(extremal_coefficient)
        return np.array([[start, 0.0, start], [-8.0, -1e3, -8.0], [8.0, 1e3, 8.0]])

    def link(self, theta: Floats, lags: Floats) -> tuple[Floats, Floats]:
        x, y = lags.T
        u, v = np.exp(theta[0]) * (x + theta[1] * y), np.exp(theta[2]) * y
        variogram = u * u + v * v
        slopes = np.column_stack([u * u, u * np.exp(theta[0]) * y, v * v])
        return 0.5 * np.log(variogram), slopes / variogram[:, None]

    def parameters(self, theta: Floats, unit: float) -> dict[str, float]:
        root = np.array([[1.0, theta[1]], [0.0, 1.0]]) * np.exp(theta[[0, 2], None])
        inverse = np.linalg.inv(root) * unit
        sigma = inverse @ inverse.T
        return {"cov11": sigma[0, 0], "cov12": sigma[0, 1], "cov22": sigma[1, 1]}


class BrownResnick(Process):
    """The semivariogram is (h / range) ** smooth."""

    name = "brown-resnick"

    def search_box(self, lags: Floats, extremal_coefficient: float) -> Floats:
        box = np.array([[_log_distance(extremal_coefficient), 1.0], [-8.0, 0.05], [8.0, 2.0]])
        return _fix_beyond(box, _count_distances(lags))

    def link(self, theta: Floats, lags: Floats) -> tuple[Floats, Floats]:
        slopes = np.column_stack([np.ones(len(lags)), 0.5 * np.log(np.hypot(*lags.T))])
        return slopes @ theta, slopes

    def parameters(self, theta: Floats, unit: float) -> dict[str, float]:
        reach = unit * np.exp((np.log(2.0) - 2.0 * theta[0]) / theta[1])
        return {"range": reach, "smooth": theta[1]}


class Schlather(Process):
    """The correlation is (1 - nugget) exp(-(h / range) ** smooth)."""

    name = "schlather"

    def search_box(self, lags: Floats, extremal_coefficient: float) -> Floats:
        correlation = max(1.0 - 2.0 * (extremal_coefficient - 1.0) ** 2, 0.2)
        start = [np.log(-np.log(correlation)), 1.5, 0.0]
        box = np.array([start, [-16.0, 0.05, 0.0], [8.0, 2.0, 0.999]])
        return _fix_beyond(box, _count_distances(lags))

    def link(self, theta: Floats, lags: Floats) -> tuple[Floats, Floats]:
        log_lag = np.log(np.hypot(*lags.T))
        decay = np.exp(theta[0] + theta[1] * log_lag)
        sill = np.exp(-decay)
        rho = (1.0 - theta[2]) * sill
        return rho, -np.column_stack([rho * decay, rho * decay * log_lag, sill])

    def parameters(self, theta: Floats, unit: float) -> dict[str, float]:
        reach = unit * np.exp(-theta[0] / theta[1])
        return {"nugget": theta[2], "range": reach, "smooth": theta[1]}

    def density(self, first: Floats, second: Floats, link: Floats) -> Floats:
        return densities.schlather(first, second, link)

    def law(self, links: Floats, apart: np.ndarray) -> GaussianLaw:
        return GaussianLaw(np.where(apart, links, 1.0), schlather=True)


#: In a tie the first wins, and Brown-Resnick makes the mildest assumption.
PROCESSES: tuple[Process, ...] = (BrownResnick(), Smith(), Schlather())


def _log_distance(extremal_coefficient: float) -> float:
    return float(np.log(2.0 * ndtri(extremal_coefficient / 2.0)))


def _count_distances(lags: Floats) -> int:
    """Count the distances that differ by 1 % or more."""
    return len(np.unique(np.round(100.0 * np.log(np.hypot(*lags.T)))))


def _fix_beyond(box: Floats, n_identified: int) -> Floats:
    """Fix all but the first parameters at their start."""
    box[1:, n_identified:] = box[0, n_identified:]
    return box
