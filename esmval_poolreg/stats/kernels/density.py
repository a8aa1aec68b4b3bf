"""The standard GEV log density and its derivatives."""

import numpy as np

from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.kernels.elementary import exp, log
from esmval_poolreg.stats.kernels.jit import inlined, kernel, use_widest_vectors

_SERIES_BELOW = 0.01


@inlined
def gumbel_terms(z: float, shape: float) -> tuple[float, float, float, float]:
    """Return g = log(1 + shape z) / shape, dg/dz, dg/dshape and d2g/dshape2.

    g is NaN outside the support.

    With u = shape z and f(u) = log(1 + u) / u, they are z f, 1 / (1 + u), z^2 f' and z^3 f''::

        f1 = f' = (1 / (1 + u) - f) / u
        f2 = f'' = -(1 / (1 + u)^2 + 2 f') / u

    s2 is the Taylor series of f'', and s1 and s0 solve these two relations for f' and f.
    """
    u = shape * z
    slope = 1.0 / (1.0 + u)
    # With f(u) = log(1 + u) / u, g = z f(u). The closed forms of f' and f'' cancel near u = 0.
    inverse = 1.0 / u
    f0 = log(1.0 + u) * inverse
    f1 = (slope - f0) * inverse
    f2 = -(slope * slope + 2.0 * f1) * inverse
    s2 = 2 / 3 + u * (
        -3 / 2 + u * (12 / 5 + u * (-10 / 3 + u * (30 / 7 + u * (-21 / 4 + u * (56 / 9)))))
    )
    s1 = -0.5 * (slope * slope + u * s2)
    s0 = slope - u * s1
    near_zero = abs(u) < _SERIES_BELOW
    f0 = s0 if near_zero else f0
    f1 = s1 if near_zero else f1
    f2 = s2 if near_zero else f2
    return z * f0 if u > -1.0 else np.nan, slope, z * z * f1, z * z * z * f2


@inlined
def density_terms(
    shape: float, z: float, g: float, slope: float, g1: float, g2: float
) -> tuple[float, float, float, float, float, float]:
    """Return l = -(1 + shape) g - exp(-g) and l_z, l_shape, l_zz, l_z,shape, l_shape,shape.

    `slope`, `g1` and `g2` are the derivatives from `gumbel_terms`. With l_g = exp(-g) - 1 - shape::

        l_z = l_g slope
        l_shape = l_g g1 - g

    The rest follow from dslope/dz = -shape slope^2 and dslope/dshape = -z slope^2.
    """
    tail = exp(-g)
    l_g = tail - 1.0 - shape
    l_z = l_g * slope
    return (
        -(1.0 + shape) * g - tail,
        l_z,
        l_g * g1 - g,
        -(tail + shape * l_g) * slope * slope,
        -(tail * g1 + 1.0 + z * l_z) * slope,
        l_g * g2 - (tail * g1 + 2.0) * g1,
    )


@kernel
def fill_scores(
    z: Floats, shape: Floats, by_location: Floats, by_scale: Floats, by_shape: Floats
) -> None:
    """Write the scores of GEV(0, 1, shape) at z. All arrays are flat.

    The log density is l((x - location) / scale) - log(scale), so the scores are -l_z, -1 - z l_z
    and l_shape (paper, appendix A.1).
    """
    use_widest_vectors()
    for i in range(z.size):
        g, slope, g1, g2 = gumbel_terms(z[i], shape[i])
        _, l_z, l_shape, _, _, _ = density_terms(shape[i], z[i], g, slope, g1, g2)
        by_location[i] = -l_z
        by_scale[i] = -1.0 - z[i] * l_z
        by_shape[i] = l_shape
