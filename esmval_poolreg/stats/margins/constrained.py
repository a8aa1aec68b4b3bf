"""Maximum likelihood under a user's contrast, by Newton's method on the Lagrange conditions."""

from collections.abc import Callable

import numpy as np

from esmval_poolreg.stats.arrays import Floats, Ints

#: Both map (sample, location, parameter) and the samples' rows to what their names say.
Likelihood = Callable[
    [Floats, Ints], tuple[Floats, Floats, Floats]
]  # with derivatives, by location
Constraint = Callable[[Floats, Ints], tuple[Floats, Floats]]  # as `Margins.contrast`

_LONGEST_STEP = 0.3
_MAX_STEPS = 200


def maximise_subject_to(likelihood: Likelihood, constraint: Constraint, start: Floats) -> Floats:
    """Return the constrained maxima, or NaN. The start need not meet the constraint."""
    accepted, step = start.copy(), np.zeros_like(start)
    found = np.full_like(start, np.nan)
    active = np.arange(len(start))
    for _ in range(_MAX_STEPS):
        trial = accepted[active] + step[active]
        with np.errstate(all="ignore"):
            _, gradient, information = likelihood(trial, active)
            h, slopes = constraint(trial, active)
            inside = np.isfinite(information.sum((1, 2, 3)) + slopes.sum((1, 2, 3)) + h.sum(1))
        step[active[~inside]] *= 0.4
        if (rows := active[inside]).size:
            # Far from the maximum the curvature may have the wrong sign.
            values, axes = np.linalg.eigh(information[inside])
            curvature = (axes * np.abs(values)[..., None, :]) @ axes.swapaxes(-1, -2)
            inverse, scale = _lagrange_inverse(curvature, slopes[inside])
            right = np.hstack([gradient[inside].reshape(len(rows), -1), -h[inside] / scale])
            newton = (inverse @ right[..., None])[:, : start[0].size].reshape(-1, *start.shape[1:])
            length = np.abs(newton).max(axis=(1, 2))
            accepted[rows] = trial[inside]
            step[rows] = newton / np.maximum(1.0, length / _LONGEST_STEP)[:, None, None]
            done = rows[(length < 1e-6) & (np.abs(h[inside] / scale).max(axis=1) < 1e-5)]
            found[done], step[done] = accepted[done] + step[done], 0.0
        active = active[np.abs(step[active]).max(axis=(1, 2)) > 1e-9]
        if not active.size:
            break
    return found


def constrained_covariance(information: Floats, slopes: Floats) -> Floats:
    """Return the covariance of the flattened constrained fit, given each location's information."""
    size = information.shape[1] * information.shape[2]
    return _lagrange_inverse(information, slopes)[0][:, :size, :size]


def _lagrange_inverse(information: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Invert the bordered information, with each constraint divided by the returned scale.

    The matrix is [[I, H'], [H, 0]], with I = `blocks` and H = `border`. Its inverse maps
    (gradient, -h / scale) to Newton's step and the multipliers. If I is invertible and H has full
    rank, its top left block is the covariance::

        V - V H' inverse(H V H') H V,  V = inverse(I)
    """
    n_samples, n_locations, size, _ = information.shape
    blocks = np.einsum("bkij,kl->bkilj", information, np.eye(n_locations))
    border = slopes.swapaxes(1, 2).reshape(n_samples, -1, n_locations * size)
    scale = np.maximum(np.linalg.norm(border, axis=2), 1e-300)
    border = border / scale[..., None]
    corner = np.zeros((n_samples, border.shape[1], border.shape[1]))
    blocks = blocks.reshape(n_samples, n_locations * size, -1)
    matrix = np.block([[blocks, border.swapaxes(1, 2)], [border, corner]])
    return np.linalg.pinv(matrix, hermitian=True), scale
