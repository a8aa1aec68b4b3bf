"""Functions as branch-free polynomials: unlike libm calls, LLVM can vectorise these."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from esmval_poolreg.stats.kernels.jit import inlined

# ln 2 in two parts, so that multiples of the first are exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1.4426950408889634
# Adding this rounds to an integer, which then sits in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))


def _bit_cast(source: Any, target: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return target(source), generate


@intrinsic
def _bits_of(_context: Any, _value: Any) -> tuple[Any, Any]:
    return _bit_cast(types.float64, types.int64)


@intrinsic
def _from_bits(_context: Any, _value: Any) -> tuple[Any, Any]:
    return _bit_cast(types.int64, types.float64)


@inlined
def exp(x: float) -> float:
    """Return e**x, with x clipped to [-700, 700]."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = x * _LOG2_E + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
    return series * _from_bits((_bits_of(shifted) + 1023) << 52)


@inlined
def log(x: float) -> float:
    """Return ln x for a positive, finite, normal x."""
    bits = _bits_of(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    k = _from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = (2.0 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    return k * _LN2_HIGH + (s * (low + s8 * (high + s8 * (2 / 17 + s2 * (2 / 19)))) + k * _LN2_LOW)


def _mills_over_t(s: Any) -> Any:
    """With t = (1 + s) / 2 = 4 / (4 + x), this is smooth for s in [-1, 1], which is all x >= 0."""
    t = (1.0 + s) / 2.0
    return np.sqrt(np.pi / 2.0) * erfcx((4.0 / t - 4.0) / np.sqrt(2.0)) / t


_MILLS = chebyshev.cheb2poly(chebyshev.chebinterpolate(_mills_over_t, 23))[::-1].copy()


@inlined
def mills_ratio(x: float) -> float:
    """Return Phi(-x) / phi(x) of the standard normal distribution, for x >= 0."""
    t = 4.0 / (4.0 + x)
    total = 0.0
    for i in range(len(_MILLS)):
        total = total * (2.0 * t - 1.0) + _MILLS[i]
    return t * total
