"""Sequential importance sampling of which locations deviate; see `stats.partial.smoothing`."""

import math

import numpy as np

from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.kernels.jit import inlined, kernel


@inlined
def _whiten(rows: Floats, first: int) -> float:
    """Turn one unit's rows [covariance with the state | miss] into those of independent errors.

    The unit's own variance stands in the columns from `first`. Returns its log density.
    """
    size, width = rows.shape
    log_density = 0.0
    for k in range(size):
        variance = rows[k, first + k]
        for b in range(first, width):
            rows[k, np.uint64(b)] *= 1.0 / math.sqrt(variance)
        for j in range(k + 1, size):
            share = rows[k, first + j]
            for b in range(first, width):
                rows[j, np.uint64(b)] -= share * rows[k, np.uint64(b)]
        log_density -= 0.5 * (math.log(variance) + rows[k, width - 1] ** 2)
    return log_density


@kernel
def fill_deviations(
    base: Floats,
    fields: Floats,
    variances: Floats,
    slabs: Floats,
    chances: Floats,
    deviates: Floats,
    log_weights: Floats,
) -> None:
    """Condition on one unit after another, and draw its z from its two forecast densities.

    The state is the units' estimates, then d. `base` holds its covariance without field and
    deviations, and in one more column the estimates. `slabs` is (particle, 2, trait): the variances
    of d and e. `deviates` holds uniform numbers, and receives z.
    """
    n_units, size = deviates.shape[1], variances.shape[1]
    d, width = n_units * size, base.shape[1]
    state, rows = np.empty(base.shape), np.empty((2, size, width))
    for m in range(len(chances)):
        for a in range(width - 1):
            for b in range(width):
                state[a, b] = base[a, b]
        for k in range(size):
            state[d + k, d + k] = slabs[m, 0, k]
            for i in range(n_units):
                for j in range(i, n_units):
                    state[i * size + k, j * size + k] += variances[m, k] * fields[m, i, j]
        log_weights[m] = 0.0
        for unit in range(n_units):
            first = unit * size
            # Only the upper triangle of the state is kept up to date.
            for k in range(size):
                for b in range(first, width):
                    own = state[first + k, b] if b >= first + k else state[b, first + k]
                    rows[0, k, b] = own
                    rows[1, k, b] = own + (state[d + k, b] if b >= d + k else state[b, d + k])
                for j in range(size):
                    rows[1, k, first + j] += rows[1, k, d + j]
                rows[1, k, first + k] += slabs[m, 1, k]
            alike = _whiten(rows[0], first) + math.log(1.0 - chances[m])
            unlike = _whiten(rows[1], first) + math.log(chances[m] + 1e-300)
            either = max(alike, unlike) + math.log1p(math.exp(-abs(alike - unlike)))
            z = int(deviates[m, unit] < math.exp(unlike - either))
            deviates[m, unit] = z
            log_weights[m] += either
            for a in range(first + size, width - 1):
                for k in range(size):
                    share = rows[z, k, a]
                    for b in range(a, width):
                        state[a, np.uint64(b)] -= share * rows[z, k, np.uint64(b)]
