"""The covariate: global mean surface temperature, as World Weather Attribution prepares it."""

import datetime
from importlib.resources import as_file, files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.covariates.download import download_gistemp
from esmval_poolreg.data.covariates.global_mean import annual_global_mean
from esmval_poolreg.data.covariates.gmst_tables import read_gmst_table
from esmval_poolreg.data.inputs import caution, is_list, join_members, notes_attribute, notes_of
from esmval_poolreg.data.reading.files import is_table, open_files
from esmval_poolreg.errors import InputError, suggestion
from esmval_poolreg.options.data import GmstOptions

_GISTEMP = "GISTEMP v4, NASA Goddard Institute for Space Studies"
_DEFAULT_BASELINE = (1951, 1980)
# No anomaly is this large, and no absolute global mean in K, degC or degF is this small.
_LARGEST_ANOMALY = 10.0


def gmst(source: Any, options: GmstOptions) -> xr.DataArray:
    """Return annual anomalies. The attributes record the source and each step."""
    series = _annual(source, options)
    notes = notes_of(series)
    smoothed = bool(series.attrs.get("smoothed"))
    years = series["year"].values
    baseline = options.baseline
    if baseline is None and abs(float(series.median())) > _LARGEST_ANOMALY:
        covered = years[0] <= _DEFAULT_BASELINE[0] and _DEFAULT_BASELINE[1] <= years[-1]
        baseline = _DEFAULT_BASELINE if covered else (int(years[0]), int(years[-1]))
    attributes = {"long_name": "global mean surface temperature anomaly", "units": "K"}
    attributes["source"] = series.attrs["source"]
    smooth = series.attrs.get("raw", not smoothed) if options.smooth is None else options.smooth
    if baseline is not None:
        if baseline[0] < years[0] or baseline[1] > years[-1]:
            raise InputError(
                f"The baseline {baseline[0]}-{baseline[1]} is not within the years of the series, "
                f"{years[0]}-{years[-1]}. Choose one that is."
            )
        # One baseline for all members keeps their differences.
        series = series - series.sel(year=slice(*baseline)).mean()
        notes.append(f"Anomalies from the mean of {baseline[0]}-{baseline[1]}.")
    if smooth and smoothed:
        notes.append(caution("The series was smoothed already, and was smoothed again as asked."))
    if smooth:
        series = _running_mean(series)
        notes.append("Smoothed with a 4-year mean over Y-2..Y+1, shorter at the ends.")
    else:
        notes.append("Not smoothed again." if smoothed else "Taken as it is, without smoothing.")
    series.attrs = attributes | {"smoothed": int(smooth or smoothed)} | notes_attribute(notes)
    return series.rename("gmst")


def _annual(source: Any, options: GmstOptions) -> xr.DataArray:
    is_gistemp = isinstance(source, str) and source.lower() == "gistemp"
    if options.download:
        if not is_gistemp:
            raise InputError("Only 'gistemp' can be downloaded. Drop the option download.")
        series = read_gmst_table(download_gistemp(), options)
        return series.assign_attrs(source=f"{_GISTEMP} (downloaded {datetime.date.today()})")
    if is_gistemp:
        with as_file(files(__package__) / "gistemp.csv") as path:
            series = read_gmst_table(path, options)
        last = int(series["year"][-1])
        return series.assign_attrs(source=f"{_GISTEMP} (bundled, to {last})", raw=True)
    if is_list(source):
        return join_members([_annual(member, options) for member in source]).transpose(..., "year")
    if not isinstance(source, str | PathLike):
        return annual_global_mean(source, "tas from the user")
    path = Path(source).expanduser()
    if not path.exists() and not any(character in str(path) for character in "*?["):
        raise InputError(
            f"The covariate {str(source)!r} is neither 'gistemp' nor a file."
            f"{suggestion(source, ['gistemp'])}"
        )
    if is_table(path):
        if not path.exists():
            raise InputError(f"A table of GMST must be one file, not the pattern {source!r}.")
        return read_gmst_table(path, options).assign_attrs(source=path.name)
    return annual_global_mean(open_files([path], options), path.name)


def _running_mean(series: xr.DataArray) -> xr.DataArray:
    years = series["year"].values
    whole = series.reindex(year=np.arange(years[0], years[-1] + 2))
    trailing = whole.rolling(year=min(4, whole.sizes["year"]), min_periods=1).mean()
    return trailing.shift(year=-1).sel(year=years).where(series.notnull())
