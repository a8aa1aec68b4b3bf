"""The numbers behind the diagnostic plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.pooling.return_levels import Query, return_levels
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import TooLittleDataError
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.dependence.composite import likelihood_pairs
from esmval_poolreg.stats.dependence.laws import empirical_extremal_coefficients
from esmval_poolreg.stats.margins.base import Margins

_MOST_POINTS = 400

_CURVE_DRAWS = 4096
_SERIES_PERIODS = (10.0, 100.0)
_CURVE_VARIABLES = {
    "gmst": ("climate of the curve", "K"),
    "period": ("return period", "year"),
    "curve": ("return level", ""),
    "observed": ("block extreme, moved to the climate", ""),
    "observed_period": ("its empirical return period", "year"),
}
_PERIODS = 1.0 + np.geomspace(0.05, 1000.0, 60)


def return_level_curves(
    pool: Pool,
    gmst: tuple[float, float] | None,
    confidence: float,
    others: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """Return the curves with bounds, and all data moved to each climate."""
    panel = pool.panel
    if gmst is None:
        ends = panel.c[[panel.years.argmin(), panel.years.argmax()]]
        climates = ends[:, 0] if ends.size else np.zeros(1)
    else:
        climates = np.array(gmst, float)
    gumbel, probability = _ranked(pool)
    # Neighbouring points would hide each other, except in the tail.
    shown = np.unique(len(gumbel) - np.geomspace(1, len(gumbel), _MOST_POINTS).round().astype(int))
    if len(gumbel) > _MOST_POINTS:
        gumbel, probability = gumbel[shown], probability[shown]
    moved = pool.gev(panel.climate(climates, others=others)).from_gumbel(gumbel[:, None])
    curves = xr.Dataset(
        {
            "curve": return_levels(
                pool, _PERIODS, Query(climates, covariates=others, confidence=confidence)
            ),
            "observed": (("point", "gmst"), panel.sign * moved),
            "observed_period": ("point", 1.0 / (1.0 - probability)),
        },
        attrs=panel.description.attributes()
        | {"confidence": confidence, "stationary": not panel.c.size},
    )
    if draws := pool.draws(pool.reference):
        few, periods = draws.thinned(_CURVE_DRAWS), 1.0 + np.geomspace(0.05, 1000.0, 6)
        gev = pool.gev(panel.climate(climates, others=others), few.parameters)
        # The calibrated curve is smooth, so compute a few periods and interpolate between them.
        line = np.polyfit(np.log(periods - 1), few.levels(gev, periods).T, len(periods) - 1)
        about = {"long_name": "calibrated return level", "units": panel.units}
        curves["calibrated_curve"] = (
            ("gmst", "period"),
            panel.sign * np.polyval(line[..., None], np.log(_PERIODS - 1)),
            about,
        )
    for name, (text, units) in _CURVE_VARIABLES.items():
        curves[name].attrs |= {"long_name": text, "units": units or panel.units}
    return curves


def series(pool: Pool, present: Floats) -> dict[str, Any]:
    """Return the reference's values, and its fitted location and two levels at each of them."""
    panel = pool.panel
    held = np.column_stack([panel.c[:, 0], np.tile(present[0, 1:], (len(panel.c), 1))])

    def lines(climate: Floats, text: str) -> tuple[Any, ...]:
        fitted = pool.gev(climate)
        levels = [fitted.centre, *map(fitted.return_level, _SERIES_PERIODS)]
        about = {"long_name": f"fitted location and return levels, {text}", "units": panel.units}
        return ("series_step", "series_line"), panel.sign * np.column_stack(levels), about

    chances = pool.gev(panel.c).exceedance(panel.x[pool.reference])
    about = {
        "long_name": "block values",
        "units": panel.units,
        "periods": np.array(_SERIES_PERIODS),
    }
    return {
        "series": ("series_step", panel.values[pool.reference], about),
        "series_chance": ("series_step", chances, {"long_name": "chance of such a value"}),
        "series_year": ("series_step", panel.years.astype("int32"), {"long_name": "year"}),
        "series_gmst": ("series_step", panel.c[:, 0], {"long_name": "GMST", "units": "K"}),
        "series_fit_by_year": lines(panel.c, "in each year's climate"),
        "series_fit_by_gmst": lines(held, "with further covariates as in the event"),
    }


def quantiles(pool: Pool) -> xr.Dataset:
    gumbel, probability = _ranked(pool)
    gev, sign = pool.gev(pool.panel.climate()), pool.panel.sign
    variables = {
        "observed": ("point", sign * gev.from_gumbel(gumbel)),
        "model": ("point", sign * gev.from_gumbel(-np.log(-np.log(probability)))),
    }
    return xr.Dataset(
        variables, attrs=pool.panel.description.attributes() | {"year": pool.panel.years.max()}
    )


def extremal_coefficients(pool: Pool) -> xr.Dataset:
    first, second = likelihood_pairs(pool.places)
    fitted = pool.process.law(pool.places).pairwise_extremal_coefficients()[first, second]
    empirical = empirical_extremal_coefficients(pool.fit.gumbel[first], pool.fit.gumbel[second])
    variables = {"empirical": ("pair", empirical), "fitted": ("pair", fitted)}
    return xr.Dataset(variables, attrs={"process": pool.process.process.name})


def trends(panel: Panel, margins: Margins, target: Ints, row: int) -> xr.Dataset:
    """Return a location's series with the GEV location fitted to it, the target and both."""
    if not np.isfinite(panel.values[row]).any():
        raise TooLittleDataError(f"Location {panel.locations.labels[row]} has no data to plot.")
    years = np.unique(panel.years)
    climate = panel.covariates.at(years)

    def fitted(rows: Ints) -> Floats:
        parameters = margins.pool(panel.x[None, rows], panel.c)[0, 0]
        return np.broadcast_to(panel.sign * margins.gev(parameters, climate).centre, years.shape)

    own = np.array([row])
    both = np.concatenate([own, target[target != row]])
    variables = {
        name: ("year", fitted(rows))
        for name, rows in (("target", target), ("own", own), ("pair", both))
    }
    variables |= {
        "value": ("point", panel.values[row]),
        "value_year": ("point", panel.years.astype(float)),
    }
    attributes = panel.description.attributes() | {"location": panel.locations.names[row]}
    return xr.Dataset(variables, {"year": years}, attributes)


def _ranked(pool: Pool) -> tuple[Floats, Floats]:
    """Return all values on the Gumbel scale, sorted, and their plotting positions."""
    gumbel = np.sort(pool.fit.gumbel[np.isfinite(pool.fit.gumbel)])
    return gumbel, np.arange(1, len(gumbel) + 1) / (len(gumbel) + 1)
