"""Fitting max-stable processes by pairwise likelihood, and choosing one by CLIC."""

from dataclasses import dataclass

import numpy as np

from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.dependence.laws import GaussianLaw, empirical_extremal_coefficients
from esmval_poolreg.stats.dependence.processes import PROCESSES, Process
from esmval_poolreg.stats.optimise import maximise

#: Up to this many locations, the likelihood has every pair.
ALL_PAIRS_UP_TO = 40
_NEAREST_PARTNERS = 8
_DISTANT_PARTNERS = 8
# Beyond this many locations, only evenly spread ones seek partners. That bounds the memory.
_MOST_ANCHORS = 5_000


@dataclass(frozen=True)
class ProcessFit:
    """A fitted process. `unit` is the distance by which its lags are divided."""

    process: Process
    theta: Floats
    unit: float
    log_likelihood: float
    clic: float

    @property
    def parameters(self) -> dict[str, float]:
        named = self.process.parameters(self.theta, self.unit)
        return {name: float(value) for name, value in named.items()}

    def law(self, coordinates: Floats) -> GaussianLaw:
        """Return the joint law at some places."""
        lags = (coordinates[:, None] - coordinates[None]) / self.unit
        apart = lags.any(axis=2)
        links = np.zeros(apart.shape)
        links[apart] = self.process.link(self.theta, lags[apart])[0]
        return self.process.law(links, apart)


def fit_processes(gumbel: Floats, coordinates: Floats) -> list[ProcessFit]:
    """Fit each process that the layout identifies to (location, year), and list the best first.

    The list is empty if no two separate places share a year.
    """
    first, second = likelihood_pairs(coordinates)
    coefficients = empirical_extremal_coefficients(gumbel[first], gumbel[second])
    informative = np.isfinite(coefficients)
    if not informative.any():
        return []
    first, second = first[informative], second[informative]
    lags = coordinates[first] - coordinates[second]
    unit = float(np.median(np.hypot(*lags.T)))
    typical = float(np.median(coefficients[informative]).clip(1.01, 1.95))
    data = gumbel[first], gumbel[second]
    fits = []
    for process in PROCESSES:
        box = process.search_box(lags / unit, typical)
        if box is not None:
            fits.append(_fit(process, data, lags / unit, unit, box))
    return sorted((fit for fit in fits if np.isfinite(fit.clic)), key=lambda fit: fit.clic)


def likelihood_pairs(coordinates: Floats) -> tuple[Ints, Ints]:
    """Return the pairs of separate places to fit on: all, or a bounded number a location."""
    count = len(coordinates)
    if count <= ALL_PAIRS_UP_TO:
        first, second = np.triu_indices(count, 1)
    else:
        # Ties in distance are broken by position, so the order of locations does not matter.
        order = np.lexsort(coordinates.T)
        places = coordinates[order]
        distant = np.geomspace(_NEAREST_PARTNERS + 2, count - 1, _DISTANT_PARTNERS).astype(int)
        ranks = np.concatenate([np.arange(1, _NEAREST_PARTNERS + 1), distant])
        anchors = np.linspace(0, count - 1, min(count, _MOST_ANCHORS)).round().astype(int)
        partners = [
            np.argsort(np.hypot(*(places - place).T).round(6), kind="stable")[ranks]
            for place in places[anchors]
        ]
        pairs = np.column_stack([np.repeat(anchors, len(ranks)), np.ravel(partners)])
        first, second = order[np.unique(np.sort(pairs, axis=1), axis=0)].T
    apart = (coordinates[first] != coordinates[second]).any(axis=1)
    return first[apart], second[apart]


def _fit(
    process: Process, data: tuple[Floats, Floats], lags: Floats, unit: float, box: Floats
) -> ProcessFit:
    """Maximise the pairwise log-likelihood l, and compute CLIC.

    With u_pt the score of pair p in year t by the free parameters::

        CLIC = -2 l + 2 trace(J inverse(H))
        H = sum_pt u_pt u_pt'  (`sensitivity`)
        J = sum_t v_t v_t',  v_t = sum_p u_pt less its mean over years  (`yearly`)
    """

    def objective(theta: Floats, _rows: Ints) -> tuple[Floats, Floats, Floats]:
        link, jacobian = process.link(theta[0], lags)
        value, slope, bend = process.density(*data, link[:, None])
        # Gauss-Newton: the link's own curvature has a mean of zero.
        information = (jacobian.T * -bend.sum(1)) @ jacobian
        return value.sum()[None], (slope.sum(1) @ jacobian)[None], information[None]

    theta, value, _ = maximise(objective, box[:1], box[1], box[2], tolerance=1e-4)
    link, jacobian = process.link(theta[0], lags)
    slope = process.density(*data, link[:, None])[1]
    jacobian = jacobian[:, box[1] < box[2]]
    # Each pair's density is a true one, so its squared scores estimate the sensitivity.
    sensitivity = (jacobian.T * (slope * slope).sum(1)) @ jacobian
    yearly = slope.T @ jacobian
    yearly -= yearly.mean(axis=0)
    penalty = np.trace(yearly.T @ yearly @ np.linalg.pinv(sensitivity, hermitian=True))
    return ProcessFit(process, theta[0], unit, float(value[0]), float(2.0 * (penalty - value[0])))
