"""Log-likelihood, gradient and information of a linear GEV model, for many samples at once.

The model has three linear predictors r, m and s, and a constant shape::

    z = (x exp(-r) - m) exp(-s)  is standard GEV, or with `normal` standard normal

Parameter j multiplies ``design[t, j]`` and adds to the predictor ``kinds[j]``.

Samples sit side by side in `LANES` lanes, and the innermost loops run over lanes. So they have a
fixed length and no sums, and vectorise fully however short the record is. Lanes never mix, so a
sample's result does not depend on its neighbours.
"""

import numpy as np

from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.kernels.density import density_terms, gumbel_terms
from esmval_poolreg.stats.kernels.elementary import exp
from esmval_poolreg.stats.kernels.jit import helper, inlined, use_widest_vectors

LANES = 64
RATIO, LOCATION, LOG_SCALE, SHAPE = range(4)

# Rows of the scratch array. Rows 0 to 3 hold the predictors.
_X, _WEIGHT, _DETRENDED, _PRECISION, _Z, _G, _SLOPE, _G1, _G2, _TOTAL = range(4, 14)
_FIRST = 14  # 4 first derivatives by the predictors
_SECOND = 18  # their 10 second derivatives, as a packed lower triangle
_SHRINK = 28
_ROWS = 29
SCRATCH_SIZE = _ROWS * LANES


# Unsigned offsets spare the test for negative indices, which would stop vectorisation.
@inlined
def _add_from(scratch: Floats, target: int, factor: float, rows: Floats, source: int) -> None:
    offset = np.uint64(target * LANES)
    for i in range(LANES):
        scratch[offset + np.uint64(i)] += factor * rows[source, i]


@inlined
def _add_to(rows: Floats, target: int, factor: float, scratch: Floats, source: int) -> None:
    offset = np.uint64(source * LANES)
    for i in range(LANES):
        rows[target, i] += factor * scratch[offset + np.uint64(i)]


@helper
def _differentiate(w: Floats, new_ratio: bool, new_scale: bool, normal: bool) -> None:
    """Differentiate one year's log density by the four predictors.

    Constant offsets into one flat array let LLVM prove that the rows do not overlap.

    The log density is L = l(z, shape) - r - s, with l from `density_terms`. For p = exp(-s) and
    y = x exp(-r) p, and before weighting::

        L_r = -1 - y l_z         L_m = -p l_z             L_s = -1 - z l_z
        L_rr = y (y l_zz + l_z)  L_rm = y p l_zz          L_mm = p^2 l_zz
        (L_rs, L_ms, L_ss) = (y, p, z) (z l_zz + l_z)
        (L_r,shape, L_m,shape, L_s,shape) = -(y, p, z) l_z,shape
    """
    use_widest_vectors()
    if new_ratio:
        for i in range(LANES):
            w[_SHRINK * LANES + i] = exp(-w[RATIO * LANES + i])
    if new_scale:
        for i in range(LANES):
            w[_PRECISION * LANES + i] = exp(-w[LOG_SCALE * LANES + i])
    for i in range(LANES):
        detrended = w[_X * LANES + i] * w[_SHRINK * LANES + i]
        precision = w[_PRECISION * LANES + i]
        z = (detrended - w[LOCATION * LANES + i]) * precision
        w[_DETRENDED * LANES + i] = detrended * precision
        w[_Z * LANES + i] = z if w[_WEIGHT * LANES + i] > 0.0 else 0.0
    for i in range(LANES):
        g, slope, g1, g2 = gumbel_terms(w[_Z * LANES + i], w[SHAPE * LANES + i])
        w[_G * LANES + i] = g
        w[_SLOPE * LANES + i] = slope
        w[_G1 * LANES + i] = g1
        w[_G2 * LANES + i] = g2
    for i in range(LANES):
        z, weight = w[_Z * LANES + i], w[_WEIGHT * LANES + i]
        value, l_z, l_shape, l_zz, l_cross, l_shape2 = density_terms(
            w[SHAPE * LANES + i],
            z,
            w[_G * LANES + i],
            w[_SLOPE * LANES + i],
            w[_G1 * LANES + i],
            w[_G2 * LANES + i],
        )
        if normal:
            value, l_z, l_zz = -0.5 * z * z, -z, -1.0
        # z falls by y with r, by p with m, and by z with s.
        y, p = w[_DETRENDED * LANES + i], w[_PRECISION * LANES + i]
        l_z, l_zz, l_cross = weight * l_z, weight * l_zz, weight * l_cross
        stretch = l_zz * z + l_z
        w[_TOTAL * LANES + i] += weight * (value - w[RATIO * LANES + i] - w[LOG_SCALE * LANES + i])
        w[(_FIRST + RATIO) * LANES + i] = -weight - y * l_z
        w[(_FIRST + LOCATION) * LANES + i] = -p * l_z
        w[(_FIRST + LOG_SCALE) * LANES + i] = -weight - z * l_z
        w[(_FIRST + SHAPE) * LANES + i] = weight * l_shape
        w[(_SECOND + 0) * LANES + i] = y * (l_zz * y + l_z)
        w[(_SECOND + 1) * LANES + i] = y * p * l_zz
        w[(_SECOND + 2) * LANES + i] = p * p * l_zz
        w[(_SECOND + 3) * LANES + i] = y * stretch
        w[(_SECOND + 4) * LANES + i] = p * stretch
        w[(_SECOND + 5) * LANES + i] = z * stretch
        w[(_SECOND + 6) * LANES + i] = -y * l_cross
        w[(_SECOND + 7) * LANES + i] = -p * l_cross
        w[(_SECOND + 8) * LANES + i] = -z * l_cross
        w[(_SECOND + 9) * LANES + i] = weight * l_shape2


@helper
def evaluate(
    x: Floats,
    weights: Floats,
    design: Floats,
    kinds: Ints,
    theta: Floats,
    scratch: Floats,
    sums: Floats,
    normal: bool,
) -> None:
    """Fill the rows of `sums`: log-likelihood, gradient, packed lower triangle of information.

    The last axis of `x`, `weights`, `theta` and `sums` is the lane. `kinds` must be sorted.

    With the derivatives of year t's log density L from `_differentiate`::

        gradient[j] = sum_t weights[t] design[t, j] L_kinds[j]
        information[j, k] = -sum_t weights[t] design[t, j] design[t, k] L_kinds[j],kinds[k]
    """
    use_widest_vectors()
    n_years, size = design.shape
    for row in range(sums.shape[0]):
        for i in range(LANES):
            sums[row, i] = 0.0
    for i in range(LANES):
        scratch[_TOTAL * LANES + i] = 0.0
    for t in range(n_years):
        # Most predictors are the same in every year, and are computed once. One bit a kind.
        changed = 0 if t else 15
        for j in range(size):
            if design[t, j] != design[t - 1, j]:
                changed |= 1 << kinds[j]
        for kind in range(4):
            if changed >> kind & 1:
                for i in range(LANES):
                    scratch[np.uint64(kind * LANES) + np.uint64(i)] = 0.0
        for i in range(LANES):
            scratch[_X * LANES + i] = x[t, i]
            scratch[_WEIGHT * LANES + i] = weights[t, i]
        for j in range(size):
            if design[t, j] != 0.0 and changed >> kinds[j] & 1:
                _add_from(scratch, kinds[j], design[t, j], theta, j)
        _differentiate(scratch, changed >> RATIO & 1 == 1, changed >> LOG_SCALE & 1 == 1, normal)
        for j in range(size):
            if design[t, j] == 0.0:
                continue
            _add_to(sums, 1 + j, design[t, j], scratch, _FIRST + kinds[j])
            second = _SECOND + kinds[j] * (kinds[j] + 1) // 2
            row = 1 + size + j * (j + 1) // 2
            for k in range(j + 1):
                if design[t, k] != 0.0:
                    _add_to(sums, row + k, -design[t, j] * design[t, k], scratch, second + kinds[k])
    for i in range(LANES):
        sums[0, i] = scratch[_TOTAL * LANES + i]
