"""The covariance of functions of separate fits; `stats.wald.covariance_of` has the formulas."""

import numpy as np

from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.kernels.jit import helper, kernel, summing

#: A location's rows: up to three standard scores, then 1 in the years that it has.
PRESENT = 3


@summing
def _fill_moments(first: Floats, second: Floats, moments: Floats) -> None:
    """Write first @ second.T for the four rows of each."""
    for a in range(4):
        s0 = s1 = s2 = s3 = 0.0
        for t in range(first.shape[1]):
            s0 += first[a, t] * second[0, t]
            s1 += first[a, t] * second[1, t]
            s2 += first[a, t] * second[2, t]
            s3 += first[a, t] * second[3, t]
        moments[a, 0], moments[a, 1], moments[a, 2], moments[a, 3] = s0, s1, s2, s3


@summing
def _fill_overlaps(factors: Floats, overlaps: Floats) -> None:
    """Write factors @ factors.T. BLAS would wake threads of its own, which then spin."""
    for a in range(len(factors)):
        for b in range(a + 1):
            total = 0.0
            for t in range(factors.shape[1]):
                total += factors[a, t] * factors[b, t]
            overlaps[a, b] = overlaps[b, a] = total


@helper
def _fill_terms(rows: Floats, overlaps: Floats, which: Ints, gamma: Floats, terms: Floats) -> None:
    size = which.size
    for j in range(len(rows)):
        for k in range(j + 1):
            _fill_moments(rows[j], rows[k], gamma)
            shared = gamma[PRESENT, PRESENT]
            by_count, by_freedom = 1.0 / max(shared, 1.0), 1.0 / max(shared - 1.0, 1.0)
            for a in range(PRESENT):
                for b in range(PRESENT):
                    centred = gamma[a, b] - gamma[a, PRESENT] * gamma[PRESENT, b] * by_count
                    gamma[a, b] = centred * by_freedom
            for a in range(size):
                for b in range(size):
                    row, column = np.uint64(j * size + a), np.uint64(k * size + b)
                    entry = gamma[np.uint64(which[a]), np.uint64(which[b])] * overlaps[row, column]
                    terms[row, column] = terms[column, row] = entry


@helper
def _fill_loadings(jacobian: Floats, influence: Floats, loadings: Floats) -> None:
    """Write each location's jacobian @ influence, side by side."""
    n_locations, n_parameters, size = influence.shape
    for i in range(len(loadings)):
        for column in range(n_locations * size):
            loadings[i, column] = 0.0
        for j in range(n_locations):
            for p in range(n_parameters):
                if jacobian[j, i, p] != 0.0:
                    for a in range(size):
                        loadings[i, np.uint64(j * size + a)] += (
                            jacobian[j, i, p] * influence[j, p, a]
                        )


@helper
def _multiply(left: Floats, right: Floats, line: Floats, out: Floats) -> None:
    """Write the transpose of left @ right. Zeros, which most of a contrast is, cost nothing."""
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            line[j] = 0.0
        for k in range(left.shape[1]):
            factor = left[i, k]
            if factor != 0.0:
                for j in range(right.shape[1]):
                    line[j] += factor * right[k, j]
        for j in range(right.shape[1]):
            out[j, i] = line[j]


@kernel
def fill_covariances(
    scores: Floats,
    present: Floats,
    factors: Floats,
    which: Ints,
    jacobian: Floats,
    influence: Floats,
    out: Floats,
) -> None:
    """Write loadings @ terms @ loadings.T for each sample.

    `scores` is (score, sample, location, year). `present`, `factors` and `jacobian` may hold one
    sample for all.
    """
    n_scores, n_samples, n_locations, n_years = scores.shape
    n_functions, n_terms = out.shape[1], n_locations * which.size
    rows = np.zeros((n_locations, 4, n_years))
    gamma, line = np.empty((4, 4)), np.empty(max(n_terms, n_functions))
    overlaps, loadings = np.empty((n_terms, n_terms)), np.empty((n_functions, n_terms))
    terms, half = np.empty((n_terms, n_terms)), np.empty((n_terms, n_functions))
    for i in range(n_samples):
        mask = present[i % len(present)]
        for j in range(n_locations):
            for a in range(n_scores):
                for t in range(n_years):
                    rows[j, a, t] = scores[a, i, j, t]
            for t in range(n_years):
                rows[j, PRESENT, t] = mask[j, t]
        if i < len(factors):
            _fill_overlaps(factors[i], overlaps)
        _fill_terms(rows, overlaps, which, gamma, terms)
        _fill_loadings(jacobian[i % len(jacobian)], influence[i], loadings)
        _multiply(loadings, terms, line, half)
        _multiply(loadings, half, line, out[i])
