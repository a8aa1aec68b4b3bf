"""Return levels and return periods of a pool, as labelled arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from esmval_poolreg.analysis.pooling.pool import BOUNDS, Pool
from esmval_poolreg.errors import ConflictError, OptionError, listing
from esmval_poolreg.options.analysis import IntervalOptions, ReturnTableOptions
from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.distributions.base import Distribution
from esmval_poolreg.stats.intervals.predictive import LONGEST_PERIOD, Draws, as_periods
from esmval_poolreg.stats.margins.logarithmic import BuiltInMargins
from esmval_poolreg.stats.partial.fit import PartialFit

_NODES = 7


@dataclass(frozen=True)
class Query:
    """The options of `Fit.return_level`."""

    gmst: Any = None
    year: Any = None
    covariates: Mapping[str, float] | None = None
    location: Any = None
    confidence: float | None = None
    interval: str | None = None
    calibrated: bool = False


def return_levels(pool: Pool, period: ArrayLike, query: Query, theta: float = 1.0) -> Any:
    periods = _numbers(period, "period")
    if (periods <= 1).any():
        raise OptionError(f"A return period is a number of years above 1, not {period!r}.")

    def level(gev: Distribution) -> Floats:
        return pool.panel.sign * gev.return_level(periods.ravel(), theta)

    def calibrated(draws: Draws, gev: Distribution) -> Floats:
        if periods.max() > LONGEST_PERIOD:
            raise OptionError(
                f"Calibrated levels reach to {LONGEST_PERIOD:,.0f} years. Ask for a shorter period."
            )
        return pool.panel.sign * draws.levels(gev, periods.ravel())

    result = _evaluate(pool, level, calibrated, query, "period", periods)
    return _finish(result, "return_level", pool.panel.units)


def return_periods(pool: Pool, level: ArrayLike, query: Query, theta: float = 1.0) -> Any:
    levels = _numbers(level, "level")

    def log_period(gev: Distribution) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log(gev.exceedance(pool.panel.sign * levels.ravel(), theta))

    def calibrated(draws: Draws, gev: Distribution) -> Floats:
        wanted = np.tile(pool.panel.sign * levels.ravel(), (gev.location.shape[1], 1))
        found = as_periods(draws.chances(gev, wanted))
        if (beyond := levels.ravel()[(found == LONGEST_PERIOD).any(axis=0)]).size:
            message = (
                f"{listing(f'{x:g}' for x in beyond)}: rarer than once in {LONGEST_PERIOD:,.0f} "
                "years, which is as far as a calibrated period reaches, and is the figure given."
            )
            pool.record.warn("rarer-than", message)
        return found

    result = _evaluate(pool, log_period, calibrated, query, "level", levels)
    with np.errstate(over="ignore"):
        periods = result.values if query.calibrated else np.exp(result.values)
    return _finish(result.copy(data=periods), "return_period", "year")


def tabulate(pool: Pool, options: ReturnTableOptions) -> pd.DataFrame:
    """Return the levels and periods that the options ask for: local, and regional if possible."""
    query = Query(options.gmst, options.year, confidence=options.confidence)
    climate = pool.panel.climate(options.gmst, options.year)[0]
    scopes = {"local": 1.0}
    if (
        len(pool.panel.values) > 1
        and pool.has_regional_law
        and pool.panel.locations.plane() is not None
    ):
        scopes["regional"] = pool.extremal_coefficient
    wanted = (
        ("return level", return_levels, options.periods),
        ("return period", return_periods, options.levels),
    )
    can_calibrate = pool.draws(pool.reference) is not None

    def calibrated(function: Callable[..., Any], given: float, scope: str) -> float:
        if (
            scope != "local"
            or not can_calibrate
            or (function is return_levels and given > LONGEST_PERIOD)
        ):
            return np.nan
        return float(function(pool, given, Query(options.gmst, options.year, calibrated=True)))

    rows = [
        {"quantity": f"{scope} {name}", "of": given}
        | dict(zip(BOUNDS, function(pool, given, query, theta).values.tolist(), strict=True))
        | dict(zip(pool.panel.covariates.names, climate.tolist(), strict=True))
        | {"calibrated": calibrated(function, given, scope)}
        for scope, theta in scopes.items()
        for name, function, values in wanted
        for given in values
    ]
    return pd.DataFrame(rows)


def period_interval(
    pool: Pool, log_period: Callable[[Floats], Floats], confidence: float, row: int | None = None
) -> Floats:
    if isinstance(pool.fit, PartialFit):
        return pool.fit.log_interval(log_period, confidence)
    return pool.level_interval(log_period, confidence, row)


def _interpolated(exact: Callable[[Floats], Floats], climate: Floats) -> Floats:
    """Levels are smooth in the covariate, so a polynomial through a few of them gives the rest."""
    spans = np.ptp(climate, axis=0)
    if len(climate) <= 2 * _NODES or np.count_nonzero(spans) != 1:
        return exact(climate)
    middle, nodes = climate.min(axis=0) + spans / 2.0, chebyshev.chebpts1(_NODES)
    terms = chebyshev.chebfit(nodes, exact(middle + np.outer(nodes, spans / 2.0)), _NODES - 1)
    if (np.abs(terms[-2:]).sum(axis=0) > 2e-3 * np.abs(terms[1:]).sum(axis=0)).any():
        return exact(climate)  # the polynomial has not settled
    return np.asarray(chebyshev.chebval(2.0 * (climate - middle).sum(1) / spans.sum(), terms).T)


def _numbers(values: Any, name: str) -> Floats:
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim > 1 or not np.isfinite(numbers).all():
        raise OptionError(f"{name} must be a finite number or a list of them, not {values!r}.")
    return numbers


def _evaluate(
    pool: Pool,
    function: Callable[[Distribution], Floats],
    calibrated: Callable[[Draws, Distribution], Floats],
    query: Query,
    dim: str,
    given: Floats,
) -> xr.DataArray:
    """Evaluate over ([bound], climate, given), then drop the axes that came as plain numbers."""
    by = "gmst" if query.year is None else "year"
    asked = getattr(query, by)
    if asked is not None:
        _numbers(asked, by)
    climate = pool.panel.climate(query.gmst, query.year, query.covariates)
    pool.record.notes += pool.panel.warnings_about(query.year)
    row = pool.reference
    if query.location is not None:
        row = int(pool.panel.locations.find([query.location], "location", pool.record.notes)[0])
        if row != pool.reference:
            pool.require_full(f"results for {query.location}")

    def quantity(parameters: Floats) -> Floats:
        gev = pool.gev(climate, parameters)
        return function(type(gev)(*(part[..., None] for part in gev)))

    coords: dict[str, Any] = {}
    pool = pool.with_interval(query.interval)
    if query.calibrated:
        if query.confidence is not None:
            raise ConflictError(
                "A calibrated figure holds its uncertainty already. Drop confidence."
            )
        if (draws := pool.draws(row, fine=True)) is None:
            raise ConflictError(
                "Calibration needs a built-in model with a regular likelihood. Drop calibrated, "
                "and quote an interval."
            )

        def exact(climates: Floats) -> Floats:
            return calibrated(draws, pool.gev(climates, draws.parameters))

        values = _interpolated(exact, climate) if dim == "period" else exact(climate)
    elif query.confidence is None:
        values = quantity(pool.fit.parameters[row])
    else:
        confidence = IntervalOptions.create({"confidence": query.confidence}).confidence
        interval = period_interval if dim == "level" else Pool.level_interval
        values, coords["bound"] = interval(pool, quantity, confidence, row), BOUNDS
    by, asked = ("year", pool.panel.years.max()) if asked is None else (by, asked)
    coords |= {by: np.atleast_1d(asked), dim: given.ravel()}
    result = xr.DataArray(values, coords=coords, dims=list(coords))
    if query.confidence is not None:
        is_drawn = pool.options.interval == "profile" and isinstance(
            pool.fit.margins, BuiltInMargins
        )
        result.attrs = {
            "confidence": query.confidence,
            "n_failed": 0 if is_drawn else pool.fit.n_failed,
        }
    return result.squeeze([name for name, x in ((by, asked), (dim, given)) if not np.ndim(x)])


def _finish(result: xr.DataArray, name: str, units: str) -> Any:
    return result.rename(name).assign_attrs(units=units) if result.ndim else float(result)
