"""The joint covariance of separate fits (paper, appendix A.2) and the Wald statistic."""

import numpy as np

from esmval_poolreg.stats.arrays import Floats, packed
from esmval_poolreg.stats.kernels.linalg import fill_quadratic_forms
from esmval_poolreg.stats.margins.base import Margins, SiteFits


def term_covariance(margins: Margins, x: Floats, covariates: Floats, fits: SiteFits) -> Floats:
    """Return the covariance of the fits' summed score terms, for (sample, location, year).

    Each pair of locations uses the years that both have, so gaps may differ between samples.
    Both matrix axes run over (location, term).

    With s the standard scores and f = `fits.factors`, the entry for term a of location j and term
    b of location k is::

        terms[ja, kb] = Gamma_jk[which[a], which[b]] * sum_t f_j[a, t] f_k[b, t]
        Gamma_jk = (sum_t s_j s_k' - (sum_t s_j) (sum_t s_k)' / m) / (m - 1)

    The sums run over the m = `shared` years, and Gamma's numerator is `products`. Between the
    score loadings, this is n C_jk of appendix A.2.
    """
    n_samples, n_locations, n_years = x.shape
    present = ~np.isnan(x)
    if (present == present[0]).all():
        present = present[:1]
    mask = present.astype(float)
    scores = margins.gev(fits.parameters, covariates).standard_scores(x)
    n_scores = scores.shape[-2]
    scores = scores.reshape(n_samples, n_scores * n_locations, n_years)
    location = np.repeat(np.arange(n_locations), n_scores)
    shared = (mask @ mask.swapaxes(1, 2))[:, location][:, :, location]
    products = scores @ scores.swapaxes(1, 2)
    sums = (scores @ mask.swapaxes(1, 2)).repeat(n_scores, axis=2)
    products -= sums * sums.swapaxes(1, 2) / np.maximum(shared, 1)

    factors = fits.factors * mask[:, :, None, :]
    factors = factors.reshape(len(factors), -1, n_years)
    index = (n_scores * np.arange(n_locations)[:, None] + fits.which).ravel()
    entries = index[:, None] * len(location) + index
    terms = products.reshape(n_samples, -1).take(entries, axis=1)
    freedom = np.maximum(shared - 1, 1).reshape(len(shared), -1).take(entries, axis=1)
    terms *= factors @ factors.swapaxes(1, 2) / freedom
    return terms


def function_covariance(jacobian: Floats, fits: SiteFits, terms: Floats) -> Floats:
    """Return the covariance of functions of the fits, given `term_covariance`.

    `jacobian` has the axes (sample or 1, location, function, parameter).

    The delta method applied to equation (7), with the 1 / n included::

        cov = sum_jk L_j terms[j, k] L_k',  L_j = jacobian_j influence_j  (`loadings`)
    """
    loadings = (jacobian @ fits.influence).swapaxes(1, 2)
    loadings = loadings.reshape(*loadings.shape[:2], -1)
    return loadings @ terms @ loadings.swapaxes(1, 2)


def standard_errors(margins: Margins, x: Floats, covariates: Floats, fits: SiteFits) -> Floats:
    """Return the standard errors of each location's own fit, for (location, year)."""
    alone = fits.take(np.arange(len(x))[:, None])
    terms = term_covariance(margins, x[:, None], covariates, alone)
    covariance = function_covariance(np.eye(len(margins.names))[None, None], alone, terms)
    return np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))


def wald_statistics(margins: Margins, x: Floats, covariates: Floats, fits: SiteFits) -> Floats:
    """Return h' inverse(cov(h)) h for each sample; NaN after a failed fit or if singular.

    This is equation (8), or its counterpart in section 5.2, with h = `contrast` and
    cov(h) = H Sigma H' / n for H = `jacobian`.
    """
    with np.errstate(all="ignore"):
        contrast, jacobian = margins.contrast(fits.parameters)
        terms = term_covariance(margins, x, covariates, fits)
        covariance = function_covariance(jacobian, fits, terms)
    statistics = np.empty(len(x))
    fill_quadratic_forms(packed(contrast), packed(covariance), statistics)
    return statistics
