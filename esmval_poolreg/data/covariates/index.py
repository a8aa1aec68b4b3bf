"""A further covariate, such as an ENSO index: one value a year, and the steps that made it."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.covariates.doubtful_years import YEARS_AHEAD, extended, is_pseudo
from esmval_poolreg.data.covariates.global_mean import annual_global_mean
from esmval_poolreg.data.covariates.index_tables import read_index_table
from esmval_poolreg.data.forms.field import MEMBER
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.reading.files import is_table, open_files
from esmval_poolreg.data.reading.joining.labels import (
    LABELS,
    UNPAIRED,
    carried_label,
    labelled_by_name,
    partners,
)
from esmval_poolreg.data.reading.joining.members import is_list, join_members
from esmval_poolreg.data.reading.paths import one_table
from esmval_poolreg.errors import ConflictError, CovariateError, listing
from esmval_poolreg.findings.finding import Note
from esmval_poolreg.options.index import IndexOptions

_STEPS = ("season", "lag", "standardize", "detrend")  # not baseline, which GMST takes too
_MADE = "poolreg_index"


def index_steps(covariate: Any) -> dict[str, Any]:
    """Return the processing steps of an index, from its settings or from a result of `index`."""
    if is_list(covariate) and covariate:
        return index_steps(covariate[0])
    if isinstance(covariate, xr.DataArray | xr.Dataset):
        return index_steps(json.loads(covariate.attrs.get(_MADE, "{}")))
    if not isinstance(covariate, Mapping):
        return {}
    if all(covariate.get(name) is None for name in _STEPS):
        return {}
    checked = IndexOptions.create({name: covariate.get(name) for name in (*_STEPS, "baseline")})
    steps = {name: getattr(checked, name) for name in _STEPS}
    steps["detrend"] = checked.detrend is not False
    return steps | ({"baseline": checked.baseline} if checked.baseline else {})


def make_index(source: Any, options: IndexOptions, warming: xr.DataArray | None) -> xr.DataArray:
    """Return ([member], year). With `warming`, the regression on it is removed."""
    steps = index_steps(vars(options))
    made = [index_steps(member) for member in (source if is_list(source) else [source])]
    if any(made):
        if other := [earlier for earlier in made if earlier != steps]:
            raise CovariateError(
                f"The index was made with the steps {other[0]}, not {steps}. Pass its source."
            )
        return join_members(source) if is_list(source) else source
    series = _yearly(source, options).transpose(..., "year")
    notes, origin = notes_of(series), series.attrs["source"]
    label = carried_label(series)
    if warming is not None:
        series = _detrended(series, warming, notes)
    if options.baseline or options.standardize:
        series = _centred(series, options, notes)
    if options.lag:
        series = series.assign_coords(year=series["year"] + options.lag)
        notes.append(f"Lagged: year Y has the value of Y{-options.lag:+d}.")
    series.attrs = {"source": origin, _MADE: json.dumps(steps)} | label | notes_attribute(notes)
    return series.rename("index")


def _yearly(source: Any, options: IndexOptions) -> xr.DataArray:
    if is_list(source):
        return join_members([_yearly(member, options) for member in source])
    name = "data from the user"
    if isinstance(source, pd.Series):
        times = source.index.to_timestamp() if hasattr(source.index, "asfreq") else source.index
        dim = "year" if times.dtype.kind in "iu" else "time"
        source = xr.DataArray(source.to_numpy(float), coords={dim: times.to_numpy()})
    elif isinstance(source, str | PathLike):
        if is_table(path := Path(source).expanduser()):
            path = one_table(path)
            table = read_index_table(path, options).assign_attrs(source=path.name)
            return labelled_by_name(table, path)
        source, name = labelled_by_name(open_files([path], options), path), path.name
    if options.column:
        raise ConflictError(f"The index ({name}) is no table. Set variable in place of column.")
    return annual_global_mean(source, name, options, is_index=True, season=options.season)


def _detrended(series: xr.DataArray, warming: xr.DataArray, notes: list[Note]) -> xr.DataArray:
    origin, years = warming.attrs.get("source", "an array"), series["year"].values
    warming = warming.isel(year=~is_pseudo(warming["year"].values))
    # A rapid study knows its winter's index before that year's GMST.
    last = int(warming["year"][-1])
    warming = extended(warming, min(years[-1], last + YEARS_AHEAD))
    if MEMBER in warming.dims and MEMBER not in series.dims:
        warming = warming.mean(MEMBER)
    elif MEMBER in warming.dims:
        rows = partners(series, warming, notes)
        warming = warming.isel({MEMBER: rows[rows != UNPAIRED]}).drop_vars(LABELS, errors="ignore")
        warming = warming.assign_coords({MEMBER: series[MEMBER].values[rows != UNPAIRED]})
    y, x = xr.align(series, warming)
    y, x = y.where(x.notnull()), x.where(y.notnull())
    if not y.size or (y.count("year") < 3).any() or not (x.std("year") > 1e-9).all():
        raise CovariateError("To detrend, GMST must vary, and have the index's years and members.")
    y, x = y - y.mean("year"), x - x.mean("year")
    slope = (x * y).sum("year") / (x * x).sum("year")
    left = (y - slope * x).dropna("year", how="all")
    notes.append(f"Its regression on GMST ({origin}) was removed: {float(slope.mean()):.3g} per K.")
    if left["year"].values[-1] > last:
        notes.append(f"For that, GMST was carried on past {last}.")
    for dim in map(str, series.dims):
        if (lost := np.setdiff1d(series[dim], left[dim])).size:
            notes.append(f"These {dim}s lack GMST, and were left out: {listing(lost)}.")
    return left


def _centred(series: xr.DataArray, options: IndexOptions, notes: list[Note]) -> xr.DataArray:
    """Use one mean and standard deviation for all members, which keeps their differences."""
    years = series["year"].values
    first, last = options.baseline or years[[0, -1]]
    base = series.sel(year=slice(first, last))
    if first < years[0] or last > years[-1] or not base.count():
        raise CovariateError(f"Choose a baseline within the index's years, {years[0]}-{years[-1]}.")
    notes.append(f"Anomalies from the mean of {first}-{last}.")
    if not options.standardize:
        return series - base.mean()
    if base.count() < 2 or base.min() == base.max():
        raise CovariateError(f"The index does not vary in {first}-{last}. Drop standardize.")
    notes.append(f"Divided by the standard deviation of those years, {base.std(ddof=1):.4g}.")
    return (series - base.mean()) / base.std(ddof=1)
