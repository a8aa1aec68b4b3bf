"""Log densities of bivariate max-stable laws with unit Fréchet margins, with derivatives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, expit, ndtr

from esmval_poolreg.stats.arrays import Floats, Ints

#: Hüsler-Reiss distances beyond these are complete dependence and independence.
LOG_DISTANCE_BOUNDS = (np.log(1e-3), np.log(30.0))


@dataclass(frozen=True)
class PairData:
    """Gumbel-scale values of pairs, as (pair, year), and what every evaluation needs of them.

    `first` and `second` are the reciprocal Fréchet values e1 = exp(-g1) and e2 = exp(-g2). A law
    with the distribution function exp(-V(e1, e2)) has, on the Fréchet scale, the density::

        f = (e1 e2)^2 exp(-V) (V_1 V_2 - V_12),  V_i = dV/de_i
    """

    present: Floats
    log_ratio: Floats  # of the first reciprocal Fréchet value to the second
    first: Floats
    second: Floats
    log_product: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats) -> "PairData":
        present = np.isfinite(first) & np.isfinite(second)
        g1, g2 = np.where(present, first, 0.0), np.where(present, second, 0.0)
        return cls(present.astype(float), g2 - g1, np.exp(-g1), np.exp(-g2), -(g1 + g2))

    def take(self, rows: Ints) -> "PairData":
        return PairData(*(values[rows] for values in vars(self).values()))


def husler_reiss(data: PairData, log_distance: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log density and its two derivatives by log a, where a is (pair, 1).

    a**2 is the variogram. The density is divided by the normal density of the smaller argument,
    so that a badly fitting pair gives a large negative number rather than log(0).

    With Phi and phi the normal distribution function and density::

        w1, w2 = a / 2 +- log(large / small) / a
        V = large Phi(w1) + small Phi(w2)
        f = (e1 e2)^2 exp(-V) phi(w2) q
        q = Phi(w1) mills + 1 / (large a),  mills = Phi(w2) / phi(w2)
    """
    a = np.exp(np.clip(log_distance, *LOG_DISTANCE_BOUNDS))
    large, small = np.maximum(data.first, data.second), np.minimum(data.first, data.second)
    spread = np.abs(data.log_ratio) / a
    w1, w2 = a / 2.0 + spread, a / 2.0 - spread
    log_pdf2 = -0.5 * w2 * w2 - 0.5 * np.log(2.0 * np.pi)
    pdf2 = np.exp(log_pdf2)
    flow = small * pdf2  # equal to large * pdf1
    pdf1, cdf1 = flow / large, ndtr(w1)
    mills = np.sqrt(np.pi / 2.0) * erfcx(w2 * -np.sqrt(0.5))
    product, edge = w1 * w2, 1.0 / (large * a)
    q = cdf1 * mills + edge
    r = pdf1 * w2 * mills + w1 * cdf1
    q1 = (r - edge * (product + 1.0)) / q
    q2 = pdf1 * (w1 * mills + 2.0 * product) + w2 * cdf1 - r * (product + 1.0)
    q2 = (q2 + edge * ((product + 1.0) * (product + 2.0) - w1 * w1 - w2 * w2)) / q
    value = np.log(q) + log_pdf2 + 2.0 * data.log_product - large * cdf1 - flow * mills
    slope = q1 - a * flow
    bend = q2 - q1 * q1 + a * flow * product + slope
    return value * data.present, slope * data.present, bend * data.present


def schlather(data: PairData, correlation: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log density and its two derivatives by the correlation, which is (pair, 1).

    With R = 1 / `inverse` = sqrt(e1^2 - 2 rho e1 e2 + e2^2) and c_i = dR/de_i::

        V = (e1 + e2 + R) / 2
        f = (e1 e2)^2 exp(-V) q / 4
        q = (1 + c1) (1 + c2) + 2 (1 - rho^2) e1 e2 / R^3

    q1 and q2 end as q' / q and q'' / q, by rho.
    """
    rho = np.minimum(correlation, 1.0 - 1e-9)
    e1, e2 = data.first, data.second
    product = e1 * e2
    inverse = 1.0 / np.sqrt((e1 - e2) ** 2 + 2.0 * (1.0 - rho) * product)
    rate = product * inverse * inverse  # the derivative of log(inverse); its own is 2 rate**2
    c1, c2 = (e1 - rho * e2) * inverse, (e2 - rho * e1) * inverse
    d1, d2 = c1 * rate - e2 * inverse, c2 * rate - e1 * inverse
    b1, b2 = rate * (2.0 * d1 + c1 * rate), rate * (2.0 * d2 + c2 * rate)
    cross, free = 2.0 * rate * inverse, 1.0 - rho * rho
    q = (1.0 + c1) * (1.0 + c2) + free * cross
    q1 = (d1 * (1.0 + c2) + d2 * (1.0 + c1) + cross * (3.0 * free * rate - 2.0 * rho)) / q
    q2 = b1 * (1.0 + c2) + b2 * (1.0 + c1) + 2.0 * d1 * d2
    q2 = (q2 + cross * (rate * (15.0 * free * rate - 12.0 * rho) - 2.0)) / q
    pull = 0.5 * product * inverse
    value = np.log(q / 4.0) + 2.0 * data.log_product - 0.5 * (e1 + e2 + 1.0 / inverse)
    return (
        value * data.present,
        (q1 + pull) * data.present,
        (q2 - q1 * q1 + pull * rate) * data.present,
    )


def asymmetric_logistic(data: PairData, parameters: Floats) -> tuple[Floats, Floats]:
    """Return the log-likelihood and its gradient for (..., pair, 3): dependence and two weights.

    With the dependence r and the weights t1 and t2::

        joint = ((t1 e1)^(1 / r) + (t2 e2)^(1 / r))^r,  w_i = (t_i e_i / joint)^(1 / r)
        V = p1 + p2,  p_i = e_i V_i = (1 - t_i) e_i + joint w_i
        f = e1 e2 exp(-V) q,  q = p1 p2 + (1 / r - 1) joint w1 w2
    """
    r, t1, t2 = (parameters[..., [i]] for i in range(3))
    power = 1.0 / r
    contrast = power * (data.log_ratio + np.log(t1 / t2))
    w1, w2 = expit(contrast), expit(-contrast)
    w12, log_larger = w1 * w2, np.log(np.maximum(w1, w2))
    joint = np.maximum(t1 * data.first, t2 * data.second) * np.exp(-r * log_larger)
    p1, p2 = (1.0 - t1) * data.first + joint * w1, (1.0 - t2) * data.second + joint * w2
    coupling = (power - 1.0) * joint
    q = p1 * p2 + coupling * w12
    value = np.log(q) - p1 - p2 + data.log_product
    # Each parameter acts through log(joint), the contrast and one direct term.
    by_joint = (joint * (w1 * p2 + w2 * p1) + coupling * w12) / q - joint
    by_contrast = w12 * (joint * (p2 - p1) + coupling * (w2 - w1)) / q
    entropy = np.abs(contrast) * np.minimum(w1, w2) - log_larger
    slopes = (
        by_joint * entropy - power * (by_contrast * contrast + power * joint * w12 / q),
        (by_joint * w1 + by_contrast * power) / t1 + data.first * (1.0 - p2 / q),
        (by_joint * w2 - by_contrast * power) / t2 + data.second * (1.0 - p1 / q),
    )
    gradient = np.stack([(slope * data.present).sum(-1) for slope in slopes], axis=-1)
    return (value * data.present).sum(-1), gradient
