"""A normal prior on the GEV shape: its default, its weight, and a check against the data."""

import copy
from dataclasses import replace

import numpy as np

from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.known_variables import PRECIPITATION, TEMPERATURE
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import ConflictError
from esmval_poolreg.stats.intervals.pooled import PooledFit

# By quantity and sign of the extreme. The manual's page on the method gives the sources.
_CENTRES = {(PRECIPITATION, 1): 0.1, ("runoff", 1): 0.1}
_CENTRES |= {(TEMPERATURE, 1): -0.2, (TEMPERATURE, -1): -0.2}
_SPREAD = 0.125
_CONTRADICTED = 3.84  # the 95 % quantile of chi-squared with one degree of freedom


def usual_prior(panel: Panel) -> tuple[float, float]:
    """Return the prior that "auto" stands for."""
    centre = _CENTRES.get((panel.description.quantity, int(panel.sign)))
    if centre is None or panel.blocks.is_total:
        raise ConflictError(
            "shape_prior='auto' knows the maxima of precipitation, discharge and runoff, and both "
            "extremes of temperature. This data is none of these, or does not say so. Give a mean "
            "and a spread, such as shape_prior='0.1,0.125' for rain or '0,0.2' if you know little."
        )
    return centre, _SPREAD


def restrained(plain: PooledFit, record: Record) -> PooledFit:
    """Return the fit under its margins' prior, and warn if the data contradicts that."""
    assert plain.margins.shape_prior is not None
    mean, spread = plain.margins.shape_prior
    has_maximum = np.isfinite(plain.parameters).all()
    pilot = plain if has_maximum else _penalised(plain, mean, len(plain.x) / spread**2)
    if np.isnan(pilot.parameters).any():
        return pilot
    # The likelihood treats dependent values as independent, and so overstates the data.
    # Weight the prior by the same factor, to keep the two in balance.
    weight = len(plain.x) / pilot.effective_locations
    if plain.years is not None:
        weight *= pilot.residuals.members[0] ** 2
    fit = _penalised(plain, mean, weight / spread**2)
    lost = plain.log_likelihood - fit.log_likelihood + fit.margins.penalty(fit.parameters)
    if not has_maximum or 2.0 * lost / weight > _CONTRADICTED:
        own = f"of {plain.parameters[0, 2]:.2f}" if has_maximum else "that has no best fit"
        record.warn(
            "prior-contradicted",
            f"The data alone gives a shape {own}, at odds with the prior of {mean:g} ± {spread:g}. "
            "Look for a wrong value or a cap, and report the result without shape_prior too.",
        )
    return fit


def _penalised(fit: PooledFit, mean: float, precision: float) -> PooledFit:
    margins = copy.copy(fit.margins)
    margins.restraint = mean, precision
    return replace(fit, margins=margins)
