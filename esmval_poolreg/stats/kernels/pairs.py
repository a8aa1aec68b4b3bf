"""Log densities of the Hüsler-Reiss and Schlather laws of a pair, with two derivatives.

`stats.dependence.densities` has the notation.
"""

import math

import numpy as np

from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.kernels.elementary import exp, log, mills_ratio
from esmval_poolreg.stats.kernels.jit import inlined, kernel

_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@inlined
def _husler_reiss(g1: float, g2: float, a: float) -> tuple[float, float, float]:
    """Differentiate by log a, where a**2 is the variogram.

    The density is divided by the normal density of the smaller argument, so that a badly fitting
    pair gives a large negative number rather than log(0).

    With Phi and phi the normal distribution function and density::

        w1, w2 = a / 2 +- log(large / small) / a
        V = large Phi(w1) + small Phi(w2)
        f = (e1 e2)^2 exp(-V) phi(w2) q
        q = Phi(w1) mills + 1 / (large a),  mills = Phi(w2) / phi(w2)
    """
    large, small = exp(-min(g1, g2)), exp(-max(g1, g2))
    spread = abs(g2 - g1) / a
    w1, w2 = a / 2.0 + spread, a / 2.0 - spread
    log_pdf2 = -0.5 * w2 * w2 - _LOG_ROOT_TWO_PI
    pdf2 = exp(log_pdf2)
    flow = small * pdf2  # equal to large * pdf1
    pdf1 = flow / large
    cdf1, mills = 1.0 - pdf1 * mills_ratio(w1), mills_ratio(abs(w2))
    mills = 1.0 / pdf2 - mills if w2 > 0.0 else mills
    product, edge = w1 * w2, 1.0 / (large * a)
    q = cdf1 * mills + edge
    r = pdf1 * w2 * mills + w1 * cdf1
    q1 = (r - edge * (product + 1.0)) / q
    q2 = pdf1 * (w1 * mills + 2.0 * product) + w2 * cdf1 - r * (product + 1.0)
    q2 = (q2 + edge * ((product + 1.0) * (product + 2.0) - w1 * w1 - w2 * w2)) / q
    value = log(q) + log_pdf2 - 2.0 * (g1 + g2) - large * cdf1 - flow * mills
    slope = q1 - a * flow
    return value, slope, q2 - q1 * q1 + a * flow * product + slope


@inlined
def _schlather(g1: float, g2: float, rho: float) -> tuple[float, float, float]:
    """Differentiate by the correlation rho.

    With R = 1 / `inverse` = sqrt(e1^2 - 2 rho e1 e2 + e2^2) and c_i = dR/de_i::

        V = (e1 + e2 + R) / 2
        f = (e1 e2)^2 exp(-V) q / 4
        q = (1 + c1) (1 + c2) + 2 (1 - rho^2) e1 e2 / R^3

    q1 and q2 end as q' / q and q'' / q.
    """
    e1, e2 = exp(-g1), exp(-g2)
    product = e1 * e2
    radius = math.sqrt((e1 - e2) * (e1 - e2) + 2.0 * (1.0 - rho) * product)
    inverse = 1.0 / radius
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
    value = log(q / 4.0) - 2.0 * (g1 + g2) - 0.5 * (e1 + e2 + radius)
    return value if q > 0.0 else np.nan, q1 + pull, q2 - q1 * q1 + pull * rate


@kernel
def fill_pair_densities(
    first: Floats,
    second: Floats,
    link: Floats,
    schlather: bool,
    value: Floats,
    slope: Floats,
    bend: Floats,
) -> None:
    """Write the log density and its derivatives; zero in gaps. All arrays are flat."""
    if schlather:
        for i in range(first.size):
            value[i], slope[i], bend[i] = _schlather(first[i], second[i], link[i])
    else:
        for i in range(first.size):
            value[i], slope[i], bend[i] = _husler_reiss(first[i], second[i], link[i])
    for i in range(first.size):
        if not math.isfinite(first[i] + second[i]):
            value[i] = slope[i] = bend[i] = 0.0
