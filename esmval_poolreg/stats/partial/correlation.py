"""The correlation of the locations' weather, as a smooth function of distance."""

import numpy as np

from esmval_poolreg.stats.arrays import Floats

# Each power with its highest sill. A smooth curve without a nugget would take small differences
# between neighbours for exact, and give large negative weights.
_POWERS = {0.5: 0.98, 1.0: 0.98, 1.5: 0.88, 2.0: 0.8}
_RANGES = np.geomspace(0.03, 30.0, 31)
_MOST_PAIRS = 5000


def fitted_correlation(scores: Floats, distances: Floats | None) -> Floats:
    """Fit rho(h) = sill exp(-(h / range) ** power) to the correlations of (location, year).

    Least squares weighs each pair by its shared years. Without distances, rho is one number.
    Empirical correlations, even shrunken ones, give intervals that are too short.
    """
    present = np.isfinite(scores).astype(float)
    filled = np.nan_to_num(scores - np.nanmean(scores, axis=1, keepdims=True))
    squares = filled**2 @ present.T
    pairs = np.triu_indices(len(scores), 1)
    every = 1 + len(pairs[0]) // _MOST_PAIRS
    pairs = pairs[0][::every], pairs[1][::every]
    empirical = (filled @ filled.T)[pairs] / np.sqrt(np.maximum(squares * squares.T, 1e-12)[pairs])
    weights = (present @ present.T)[pairs] + 1e-9
    distances = np.zeros_like(squares) if distances is None else distances
    lags = distances / (np.median(distances[pairs]) or 1.0)
    candidates = np.array([(power, reach) for power in _POWERS for reach in _RANGES])
    curves = np.exp(-((lags[pairs] / candidates[:, 1:]) ** candidates[:, :1]))
    highest = np.repeat(list(_POWERS.values()), len(_RANGES))
    sills = ((curves @ (weights * empirical)) / (curves**2 @ weights + 1e-300)).clip(0.0, highest)
    best = (((sills[:, None] * curves - empirical) ** 2) @ weights).argmin()
    power, reach = candidates[best]
    correlation = sills[best] * np.exp(-((lags / reach) ** power))
    np.fill_diagonal(correlation, 1.0)
    return correlation
