"""Log densities of bivariate max-stable laws with unit Fréchet margins, with derivatives.

`first` and `second` are (pair, year), and hold the Gumbel-scale values g1 and g2. With their
reciprocal Fréchet values e_i = exp(-g_i), a law with the distribution function exp(-V(e1, e2)) has,
on the Fréchet scale, the density::

    f = (e1 e2)^2 exp(-V) (V_1 V_2 - V_12),  V_i = dV/de_i
"""

import numpy as np
from scipy.special import expit

from esmval_poolreg.stats.arrays import Floats, packed
from esmval_poolreg.stats.kernels.pairs import fill_pair_densities

#: Hüsler-Reiss distances beyond these are complete dependence and independence.
LOG_DISTANCE_BOUNDS = (np.log(1e-3), np.log(30.0))


def husler_reiss(first: Floats, second: Floats, log_distance: Floats) -> Floats:
    """Return (3, pair, year): the log density and its two derivatives by log a, which is (pair, 1).

    a**2 is the variogram.
    """
    return _compiled(first, second, np.exp(log_distance.clip(*LOG_DISTANCE_BOUNDS)), False)


def schlather(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """Return the same as `husler_reiss`, by the correlation."""
    return _compiled(first, second, np.minimum(correlation, 1.0 - 1e-9), True)


def _compiled(first: Floats, second: Floats, link: Floats, is_schlather: bool) -> Floats:
    found = np.empty((3, *first.shape))
    flat = (packed(values).ravel() for values in (first, second, link.repeat(first.shape[1], 1)))
    fill_pair_densities(*flat, is_schlather, *found.reshape(3, -1))
    return found


def asymmetric_logistic(first: Floats, second: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """Return the log-likelihood and its gradient for (..., pair, 3): dependence and two weights.

    With the dependence r and the weights t1 and t2::

        joint = ((t1 e1)^(1 / r) + (t2 e2)^(1 / r))^r,  w_i = (t_i e_i / joint)^(1 / r)
        V = p1 + p2,  p_i = e_i V_i = (1 - t_i) e_i + joint w_i
        f = e1 e2 exp(-V) q,  q = p1 p2 + (1 / r - 1) joint w1 w2
    """
    present = np.isfinite(first) & np.isfinite(second)
    g1, g2 = np.where(present, first, 0.0), np.where(present, second, 0.0)
    e1, e2 = np.exp(-g1), np.exp(-g2)
    r, t1, t2 = (parameters[..., [i]] for i in range(3))
    power = 1.0 / r
    contrast = power * (g2 - g1 + np.log(t1 / t2))
    w1, w2 = expit(contrast), expit(-contrast)
    w12, log_larger = w1 * w2, np.log(np.maximum(w1, w2))
    joint = np.maximum(t1 * e1, t2 * e2) * np.exp(-r * log_larger)
    p1, p2 = (1.0 - t1) * e1 + joint * w1, (1.0 - t2) * e2 + joint * w2
    coupling = (power - 1.0) * joint
    q = p1 * p2 + coupling * w12
    value = np.log(q) - p1 - p2 - (g1 + g2)
    # Each parameter acts through log(joint), the contrast and one direct term.
    by_joint = (joint * (w1 * p2 + w2 * p1) + coupling * w12) / q - joint
    by_contrast = w12 * (joint * (p2 - p1) + coupling * (w2 - w1)) / q
    entropy = np.abs(contrast) * np.minimum(w1, w2) - log_larger
    slopes = (
        by_joint * entropy - power * (by_contrast * contrast + power * joint * w12 / q),
        (by_joint * w1 + by_contrast * power) / t1 + e1 * (1.0 - p2 / q),
        (by_joint * w2 - by_contrast * power) / t2 + e2 * (1.0 - p1 / q),
    )
    gradient = np.stack([(slope * present).sum(-1) for slope in slopes], axis=-1)
    return (value * present).sum(-1), gradient
