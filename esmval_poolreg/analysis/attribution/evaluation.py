"""Whether a climate model's extremes are like the observed ones."""

from dataclasses import replace

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.climate_scores import UNRATED, evaluate_climate
from esmval_poolreg.analysis.homogeneity.joint_test import test_panel
from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.record import Record, Variables
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.data.meaning.units import conversion, days_of_a_value
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.reading.tables.ratings import RATINGS
from esmval_poolreg.errors import FitError, InputError, ResultError, TooLittleDataError
from esmval_poolreg.findings.finding import as_note, findings_of, prefixed, remark, warnings_in
from esmval_poolreg.options.analysis import AttributeOptions, HomogeneityOptions
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.attribution.comparison import rate_against

_LEAST_WARMING = 0.4  # of the observed range of GMST
RULE = (
    "Over the observed years, a parameter is good if the model's estimate lies in the observed "
    "interval, reasonable if the two intervals overlap, and otherwise bad. A model gets the worse "
    "of its ratings for dispersion (scale, for shift models) and any shape, and passes unless "
    "bad. It is bad too if its years cover too little of the observed warming. "
    "Its seasonal cycle and spatial pattern count too only with the option rate_climatology."
)


def evaluate(
    panel: Panel, pool: Pool, options: AttributeOptions, observed: xr.Dataset | None
) -> Variables:
    """Return the dispersion and shape; for a model, over the observed years and with ratings."""
    relative = not (str(options.model).startswith("shift") or is_temperature(panel.description))
    family = pool.fit.margins.family
    relative = relative and not family.logarithmic  # the scale of logarithms is relative already
    of_days, record, whole = evaluate_climate(pool, observed), pool.record, pool
    if observed is not None:
        pool = _over_observed_years(panel, pool, options, observed)
    if pool.options.shape_prior:
        pool = _without_prior(pool)
    climate = pool.panel.climate()

    def traits(parameters: Floats) -> Floats:
        gev = pool.gev(climate, parameters)
        return np.concatenate(
            [gev.scale / np.abs(gev.location) if relative else gev.scale, gev.shape], -1
        )

    dispersion, shape = pool.interval(traits, options.confidence).T
    of_refit = [f for f in warnings_in(pool.record.notes) if f not in record.notes]
    record.notes += [as_note(prefixed("In the fit to the observed years", f)) for f in of_refit]
    described = {"long_name": f"{family.title} scale over location", "units": "1"}
    if not relative:
        described = {
            "long_name": f"{family.title} scale",
            "units": "1" if family.logarithmic else panel.units,
        }
    variables: Variables = {
        "dispersion": ("bound", dispersion, described),
        **of_days,
    }
    if family.has_shape:
        variables["shape"] = "bound", shape, {"long_name": "GEV shape", "units": "1"}
    if observed is None:
        return variables
    theirs = observed["dispersion"]
    if theirs.attrs["long_name"] != described["long_name"]:
        raise ResultError("The model and the observations were fitted differently. Use one model.")
    if all(units := (described["units"], theirs.attrs["units"])):
        dispersion = (
            dispersion
            * conversion(units[0], units[1], days_of_a_value(Blocks.of(observed.attrs), *units))[0]
        )
    ratings = {"dispersion_rating": rate_against(dispersion, theirs.values)}
    if family.has_shape:
        ratings["shape_rating"] = rate_against(shape, observed["shape"].values)
    if why := too_little_warming(whole.panel.years, whole.panel.c[:, 0], observed):
        record.warn("short-model", why)
        ratings["warming_rating"] = "bad"
    counted = list(ratings.values())
    if options.rate_climatology:
        counted += _climatology_ratings(of_days, record)
    ratings["rating"] = max(counted, key=RATINGS.index)
    described = {"long_name": "rating against the observations", "comment": RULE}
    return variables | {name: ((), rating, described) for name, rating in ratings.items()}


def _climatology_ratings(of_days: Variables, record: Record) -> list[str]:
    """Return the ratings of the seasonal cycle and spatial pattern, or warn that there are none."""
    if "seasonal_cycle_rating" in of_days:
        rated = [of_days[f"{name}_rating"][1] for name in ("seasonal_cycle", "spatial_pattern")]
        return [rating for rating in rated if rating != UNRATED]
    lacking = "observed result" if of_days else "model"
    record.warn(
        "option-without-effect",
        f"rate_climatology had no effect, since the {lacking} has no monthly means. Attribute "
        "both from daily data, or drop the option.",
    )
    return []


def check_homogeneity(pool: Pool) -> Variables:
    """Test the whole pool. A pool that cannot be tested is reported, and still used."""
    p_value = np.nan
    try:
        options = replace(
            HomogeneityOptions.within(pool.options),
            locations=None,
            progress=False,
        )
        result = test_panel(pool.panel, options)
        p_value = float(result["p_value"])
        found = warnings_in(findings_of(result.attrs))
        pool.record.notes += [
            prefixed("Test of homogeneity", f) for f in found if f not in pool.record.notes
        ]
    except InputError as error:
        pool.record.warn("untested", f"The pool's homogeneity could not be tested. {error}")
    if p_value <= 0.1:
        pool.record.warn(
            "unlike-pool", f"The pool is not homogeneous in this dataset (p = {p_value:.2g})."
        )
    return {
        "homogeneity_p_value": ((), p_value, {"long_name": "p-value of the pool's homogeneity"})
    }


def _without_prior(pool: Pool) -> Pool:
    """A prior that both share would make any model's shape look like the observed one."""
    try:
        return Pool.of(pool.panel, replace(pool.options, shape_prior=None))
    except FitError:
        message = "The fit fails without shape_prior, so the shape that is rated holds the prior."
        pool.record.warn("failed-fits", message)
        return pool


def too_little_warming(years: Ints, gmst: Floats, observed: xr.Dataset) -> str:
    """Say why, if a model lacks many observed years and its GMST spans too little."""
    own = np.ptp(gmst)
    theirs = np.ptp(observed["series_gmst"].values) if "series_gmst" in observed else 0.0
    if own >= _LEAST_WARMING * theirs or np.isin(observed["series_year"], years).mean() > 0.8:
        return ""
    return (
        f"From {years.min()} to {years.max()} its GMST spans {own:.2f} K, and the observed one "
        f"{theirs:.2f} K. That is too little to tell the effect of warming, so it is rated bad. "
        "Give it more years, or name it in include."
    )


def _over_observed_years(
    panel: Panel, pool: Pool, options: AttributeOptions, observed: xr.Dataset
) -> Pool:
    first, last = observed.attrs["first_year"], observed.attrs["last_fitted_year"]
    shared = (panel.years >= first) & (panel.years <= last)
    if not shared.any():
        raise TooLittleDataError(f"The model has none of the observed years, {first} to {last}.")
    years = panel.years[shared]
    pool.record.notes.append(f"The evaluation uses the years {years.min()} to {years.max()}.")
    if np.ptp(years) < 0.8 * (last - first):
        message = f"The model covers only part of the observed years, {first} to {last}."
        pool.record.notes.append(remark("short-model", message))
    if np.array_equal(years, pool.panel.years):
        return pool
    return Pool.of(panel.during(shared), options)
