"""What a pooling map estimates in each cell, from its pool and from the cell alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from esmval_poolreg.analysis.margin_models import assumes_true_zero
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.description import has_true_zero
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import EventError
from esmval_poolreg.options.analysis import PoolingMapOptions
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.attribution.comparison import Comparison
from esmval_poolreg.stats.homogeneity.subset_tests import Sites
from esmval_poolreg.stats.intervals.pooled import PooledFit
from esmval_poolreg.stats.tasks import Resampling

#: Each column's description, and its units; None for those of the data.
LEVELS: dict[str, tuple[str, str | None]] = {
    "return_level": ("return level", None),
    "return_level_se": ("standard error of the return level", None),
}
CHANGES: dict[str, tuple[str, str | None]] = {
    "intensity_change": ("change of the return level with warming", None),
    "relative_intensity_change": ("relative change of the return level with warming", "%"),
    "significant": ("1 where the 95 % interval of the change excludes zero", "1"),
    "widening": ("factor by which persistence widens that interval", "1"),
    "probability_ratio": ("probability ratio of the event year's value", "1"),
    "return_period": ("return period of the event year's value", "year"),
}


class Wanted(NamedTuple):
    """What to estimate. Climates are (1, covariate); without `present`, nothing is attributed."""

    climate: Floats
    period: float
    sign: float
    present: Floats | None = None
    warming: float = 0.0
    event_step: int | None = None
    true_zero: bool = True
    years: Ints | None = None  # of the samples, unless they are taken as independent

    @property
    def columns(self) -> dict[str, tuple[str, str | None]]:
        return LEVELS if self.present is None else LEVELS | CHANGES


def wanted_for(panel: Panel, options: PoolingMapOptions, record: Record) -> Wanted:
    record.notes += panel.warnings_about(options.year) + panel.warnings_about(options.event_year)
    levels = Wanted(panel.climate(options.gmst, options.year), options.period, panel.sign)
    if options.model == "stationary" or not panel.c.size:
        return levels
    year = int(panel.years.max()) if options.event_year is None else options.event_year
    steps = np.flatnonzero(panel.years == year)
    if not steps.size:
        raise EventError(
            f"The data has no values for {year}. Set event_year to one of its years, from "
            f"{panel.years.min()} to {panel.years.max()}."
        )
    if steps.size > 1:
        record.notes.append("An ensemble has no single event, so no ratio or period is mapped.")
    present = panel.climate(year=options.event_year)
    step = int(steps[0]) if steps.size == 1 else None
    return levels._replace(
        present=present,
        warming=options.warming,
        event_step=step,
        years=None if options.independent else panel.years,
        true_zero=has_true_zero(panel.description, panel.values, assumes_true_zero(options)),
    )


def estimates(sites: Sites, pools: Sequence[Ints], wanted: Wanted) -> Floats:
    """Return (pool, pooled or alone, column). A pool's first row is its target."""
    subsets = [rows for pool in pools for rows in (pool, pool[:1])]
    found = np.full((len(subsets), len(wanted.columns)), np.nan)
    sizes = np.array([len(rows) for rows in subsets])
    # The kernel fits many pools of one size in the time of one.
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        x = sites.x[np.array([subsets[i] for i in alike])]
        for i, series, fitted in zip(
            alike, x, sites.margins.pool(x, sites.covariates), strict=True
        ):
            if not np.isnan(fitted).any():
                fit = PooledFit(
                    sites.margins,
                    series,
                    sites.covariates,
                    Resampling(0),
                    fitted=fitted,
                    years=wanted.years,
                )
                found[i] = _estimate(fit, wanted)
    return found.reshape(len(pools), 2, -1)


def _estimate(fit: PooledFit, wanted: Wanted) -> list[float]:
    def level(parameters: Floats) -> Floats:
        return fit.margins.gev(parameters, wanted.climate).return_level(wanted.period)

    own = fit.parameters[0]
    found = [wanted.sign * level(own)[0], fit.standard_errors_of(level, 0)[0]]
    if (now := wanted.present) is None:
        return found

    past = now - wanted.warming * np.eye(1, now.shape[1])
    of_level = Comparison(fit.margins, past, now, now, None, wanted.period, wanted.sign)
    _, change, relative = of_level.quantities(own[None])[0]
    (error,) = fit.standard_errors_of(lambda p: of_level.quantities(p)[:, 1:2], 0)
    freedom = max(len(np.unique(fit.clusters[np.isfinite(fit.x).any(axis=0)])) - len(own), 1)
    error *= (widening := fit.widening((now - past)[0]))
    found += [
        change,
        relative if wanted.true_zero else np.nan,
        float(abs(change) > stdtrit(freedom, 0.975) * error),
    ]

    found.append(widening)
    value = np.nan if wanted.event_step is None else fit.x[0, wanted.event_step]
    if np.isnan(value):
        return [*found, np.nan, np.nan]
    log_ratio = of_level._replace(value=value).quantities(own[None])[0, 0]
    chance = fit.margins.gev(own, now).exceedance(value).ravel()[0]
    with np.errstate(divide="ignore", over="ignore"):
        return [*found, np.exp(log_ratio), 1.0 / chance]
