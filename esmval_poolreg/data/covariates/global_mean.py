"""Annual global means of a temperature field or series."""

from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.covariates.doubtful_years import DOUBTS, doubt_running_year
from esmval_poolreg.data.covariates.gmst_checks import SMOOTHING_WORDS
from esmval_poolreg.data.fields import as_field
from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.field import MEMBER, Field
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.lazy import as_dask
from esmval_poolreg.data.forms.notes import notes_attribute
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.meaning.own_record import is_our_gmst
from esmval_poolreg.data.meaning.units import TEMPERATURES
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.labels import carried_label
from esmval_poolreg.errors import CovariateError, listing
from esmval_poolreg.findings.finding import Note
from esmval_poolreg.options import checks
from esmval_poolreg.options.data import BlockOptions, SeriesOptions
from esmval_poolreg.stats.arrays import Floats, Ints

_LEAST_SHARE_OF_GLOBE = 0.9
_GLOBAL_ONLY = (
    "A region's temperature is never a GMST, averaged or not. Pass global tas; for a regional "
    "model, that of the global model which drives it."
)
_NAMES = ("tas", "tas_mean")  # CMIP's and HadCRUT5's
_PROSE = ("title", "long_name", "comment", "cell_methods", "history")


def annual_global_mean(
    data: Any,
    source: str,
    options: SeriesOptions,
    is_index: bool = False,
    season: str | None = None,
) -> xr.DataArray:
    """Return ([member], year) area-weighted means of whole years, in steps of one kelvin."""
    dataset = as_dataset(data)
    variable = options.variable or next((name for name in _NAMES if name in dataset), None)
    # The season tells the year of a winter that is stamped in December.
    reading = {"variable": variable, "overlap": options.overlap, "season": season}
    field = as_field(dataset, BlockOptions.create(reading))
    values, notes = field.values, field.notes
    meaning = field.meaning
    if meaning.quantity != "temperature" and meaning.units and not is_index:
        raise CovariateError(
            f"Global mean temperature needs a temperature, but {values.name} is in "
            f"{meaning.units!r}. Pass tas, or any other covariate as an array over 'year'."
        )
    factor = TEMPERATURES.get(meaning.units, (1.0,))[0]
    if factor != 1.0:
        notes.append(f"Steps of one {meaning.units} were converted to kelvin.")
    stored = as_dask(values)
    screened = stored.map_blocks(meaning.screen.apply, factor * meaning.factor, dtype=float)
    series = _area_mean(xr.DataArray(screened, dims=values.dims), field, is_index).values
    if field.time is None:
        notes = notes + taken_as(
            season, field.blocks.season if field.blocks else meaning.blocks.season
        )
        years = values["year"].values
    else:
        years, series = whole_years(series, field.time, notes, season)
    coords = {"year": years} | ({MEMBER: values[MEMBER].values} if series.ndim > 1 else {})
    ours = ("smoothed", DOUBTS) if is_our_gmst(values) else (DOUBTS,)
    attributes = {name: values.attrs[name] for name in ours if name in values.attrs}
    attributes |= {"source": str(values.attrs.get("source", source))} | notes_attribute(notes)
    attributes |= carried_label(dataset)
    result = xr.DataArray(series, dims=list(coords), coords=coords, attrs=attributes)
    return _with_evidence(result.transpose(..., "year"), field)


def _with_evidence(series: xr.DataArray, field: Field) -> xr.DataArray:
    """Add what the file shows of smoothing, and of a running year among annual figures."""
    dataset, own = field.source, field.values.attrs
    prose = " ".join(str(attrs.get(name, "")) for attrs in (dataset.attrs, own) for name in _PROSE)
    hint = SMOOTHING_WORDS.search(prose.lower())
    has_limits = all(name in dataset for name in ("tas_lower", "tas_upper"))
    # The mean of an ensemble's fields varies little, and yet is not smoothed.
    known_raw = not hint and (has_limits or field.time is not None)
    series = series.assign_attrs(hint=hint[0] if hint else "", known_raw=known_raw)
    if field.time is not None:
        return series
    widths = np.ravel(dataset["tas_upper"] - dataset["tas_lower"]) if has_limits else None
    header = "\n".join(f"{name} {value}" for name, value in dataset.attrs.items()).lower()
    return doubt_running_year(series, header, observed=has_limits, widths=widths)


def _area_mean(values: xr.DataArray, field: Field, is_index: bool) -> xr.DataArray:
    grid = field.space
    if all(values.sizes[dim] == 1 for dim in grid.dims):
        if not is_index and (sign := _sign_of_a_region(field)):
            raise CovariateError(f"{field.values.name} is a regional mean ({sign}). {_GLOBAL_ONLY}")
        return values.squeeze(grid.dims)
    shares = grid.solid_angles() if isinstance(grid, Grid) else np.zeros(1)
    if not isinstance(grid, Grid) or (shares.sum() < _LEAST_SHARE_OF_GLOBE and not is_index):
        raise CovariateError(
            f"{field.values.name} covers {shares.sum():.0%} of the globe, and so gives no global "
            f"mean. {_GLOBAL_ONLY}"
        )
    weights = xr.DataArray(shares if grid.areas is None else grid.areas, dims=grid.dims)
    field.notes.append("Area-weighted mean of the cells that have a value.")
    return values.weighted(weights).mean(grid.dims).compute()


def _sign_of_a_region(field: Field) -> str:
    """Return what shows that a single series is no global mean, if anything does."""
    source = field.source
    for name in ("CORDEX_domain", "domain_id", "driving_model_id", "driving_source_id"):
        if name in source.attrs:
            return f"it has the attribute {name}"
    for name, whole in (("lat", 180.0), ("latitude", 180.0), ("lon", 360.0), ("longitude", 360.0)):
        if name in source.variables and (bounds := bounds_name(source, name)):
            span = float(np.ptp(source[bounds].values))
            if 0 < span < 0.75 * whole:
                return f"its {name} spans {span:g} degrees"
    return ""


def taken_as(season: str | None, own: str | None = None) -> list[Note]:
    """Take yearly values as the season's, unless they state a season of their `own`."""
    if season in (None, "annual", own):
        return []
    if own:
        raise CovariateError(f"The index holds {own} values, not {season}. Pass monthly values.")
    return [f"It has one value a year, which was taken as the {season} mean that ends in it."]


def whole_years(
    series: Floats, axis: TimeAxis, notes: list[Note], season: str | None = None
) -> tuple[Ints, Floats]:
    """Average each year that has all of its steps; months count by their length.

    In an index's `season` they count equally, as at NOAA. It has the year in which it ends.
    """
    months = checks.months(season or "annual")
    crosses = months[0] > months[-1]
    first, last = axis.dates(axis.days[[0, -1]] + 1e-6)
    years = np.arange(first.year, last.year + 1 + (crosses and last.month >= months[0]))
    starts = axis.month_starts(years - crosses, months[0])
    ends = axis.month_starts(years, months[-1] + 1)
    lengths = axis.months()[1] if axis.is_monthly else np.full(len(series), axis.step)
    bounds = np.column_stack([axis.days] * 2) if axis.bounds is None else axis.bounds
    are_seasons = season and max(axis.step, np.median(np.diff(bounds))) > 32
    means = np.full((len(years), *series.shape[1:]), np.nan)
    for i, (start, end) in enumerate(zip(starts, ends, strict=True)):
        steps = (start <= axis.days + 1e-6) & (axis.days + 1e-6 < end)
        if are_seasons:  # only bounds tell which months such a step covers
            if (same := (np.abs(bounds - (start, end)) < 2).all(axis=1)).any():
                means[i] = series[same.argmax()]
        elif abs(lengths[steps].sum() - (end - start)) < 0.5 * min(axis.step, 20):
            means[i] = np.average(series[steps], axis=0, weights=None if season else lengths[steps])
    whole = np.isfinite(means).reshape(len(years), -1).any(axis=1)
    if season and not whole.any():
        raise CovariateError(
            f"The index has no whole season ({season}). Pass monthly values; or, if it has "
            "seasons with names or time bounds, set season to one of them."
        )
    if not whole.any():
        raise CovariateError("The temperatures cover no whole year. Pass monthly or daily values.")
    if season:
        notes.append(f"The {season} mean, under the year in which it ends.")
    if not whole.all():
        kind = "seasons" if season else "years"
        notes.append(f"Incomplete {kind} were left out: {listing(years[~whole])}.")
    return years[whole], means[whole]
