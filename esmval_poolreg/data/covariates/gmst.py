"""The covariate: global mean surface temperature, as World Weather Attribution prepares it."""

import datetime
import json
from importlib.resources import as_file, files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.covariates import gmst_checks
from esmval_poolreg.data.covariates.doubtful_years import (
    AHEAD,
    DOUBTS,
    YEARS_AHEAD,
    doubt_pseudo_years,
    doubts_of,
    is_pseudo,
)
from esmval_poolreg.data.covariates.download import download_gistemp
from esmval_poolreg.data.covariates.global_mean import annual_global_mean
from esmval_poolreg.data.covariates.gmst_tables import read_gmst_table
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.meaning.own_record import GMST_NAME
from esmval_poolreg.data.reading.files import is_table, open_files
from esmval_poolreg.data.reading.joining.labels import carried_label, labelled_by_name
from esmval_poolreg.data.reading.joining.members import is_list, join_members
from esmval_poolreg.data.reading.paths import one_table
from esmval_poolreg.errors import (
    ConflictError,
    CovariateError,
    MissingFileError,
    suggestion,
)
from esmval_poolreg.findings.finding import Note, announce, ranked, warning
from esmval_poolreg.options.data import GmstOptions

_GISTEMP = "GISTEMP v4, NASA Goddard Institute for Space Studies"

BUNDLED = ("gistemp", "gistemp-2023")
_DEFAULT_BASELINE = (1951, 1980)


def gmst(source: Any, options: GmstOptions) -> xr.DataArray:
    """Return annual anomalies for the user, and raise their warnings."""
    series = anomalies(source, options)
    announce(notes_of(series))
    return series


def anomalies(source: Any, options: GmstOptions, is_index: bool = False) -> xr.DataArray:
    """Return annual anomalies, with the source and each step. An index may be a region's."""
    series = gmst_checks.with_verdict(
        doubt_pseudo_years(_annual(source, options, is_index)), is_warming=True
    )
    notes, doubts = notes_of(series), doubts_of(series)
    if options.column and "raw" not in series.attrs:  # the table reader always sets "raw"
        notes.append(warning("option-without-effect", "It is no table, so column had no effect."))
    real = xr.DataArray(~is_pseudo(series["year"].values), dims="year")
    years = series["year"].values[real.values]
    baseline = options.baseline
    if baseline is None and abs(float(series.median())) > gmst_checks.LARGEST_ANOMALY:
        covered = years[0] <= _DEFAULT_BASELINE[0] and _DEFAULT_BASELINE[1] <= years[-1]
        baseline = _DEFAULT_BASELINE if covered else (int(years[0]), int(years[-1]))
    attributes = {"long_name": GMST_NAME, "units": "K"}
    attributes |= {"source": series.attrs["source"]} | carried_label(series)
    smooth, smoothed, remarks = _smoothing(series, options.smooth)
    if baseline is not None:
        if baseline[0] < years[0] or baseline[1] > years[-1]:
            raise CovariateError(
                f"The baseline {baseline[0]}-{baseline[1]} is not within the years of the series, "
                f"{years[0]}-{years[-1]}. Choose one that is."
            )
        # One baseline for all members keeps their differences.
        series = series - series.sel(year=slice(*baseline)).mean()
        notes.append(f"Anomalies from the mean of {baseline[0]}-{baseline[1]}.")
    if smooth:
        raw = series.sel(year=years)
        series = _running_mean(series).where(real, series)
        last = series.sel(year=years[-1]).mean()
        rises = [
            float(raw.sel(year=slice(years[-1] + i - 1, None)).mean() - last)
            for i in range(YEARS_AHEAD)
        ]
        attributes[AHEAD] = json.dumps({int(years[-1]): rises})
        for doubtful in doubts.values():  # a year enters the means of its neighbours
            doubtful += [y + step for y in doubtful if y in years for step in (-1, 1, 2)]
    series.attrs = attributes | {"smoothed": int(smooth or smoothed)}
    series.attrs |= notes_attribute(ranked(notes + remarks, options.accept))
    series.attrs |= {DOUBTS: json.dumps(doubts)} if doubts else {}
    return gmst_checks.as_checked(series.rename("gmst"))


def _smoothing(series: xr.DataArray, asked: bool | None) -> tuple[bool, bool, list[Note]]:
    """Return whether to smooth, whether that was done before, and the notes on it.

    The readers say what they saw: `smoothed` and `raw` if the file states it, `hint` for a word
    that may mean smoothing, and `known_raw` for a layout that is never smoothed.
    """
    seen = series.attrs
    hint = None if seen.get("known_raw") or gmst_checks.looks_raw(series) else seen.get("hint")
    looks_so = not seen.get("known_raw") and gmst_checks.looks_smoothed(series)
    smoothed = bool(seen.get("smoothed") or (hint and looks_so))
    if not (seen.get("raw", True) and not smoothed if asked is None else asked):
        plain = "Not smoothed again." if smoothed else "Taken as it is, without smoothing."
        return False, smoothed, [plain]
    notes: list[Note] = ["Smoothed with a 4-year mean over Y-2..Y+1, shorter at the ends."]
    if smoothed:
        notes.append(
            warning(
                "smoothed-twice",
                "The series was smoothed already, and was smoothed again as asked.",
            )
        )
    elif hint or looks_so:
        sign = f"the file says {hint!r}" if hint else "it varies little from year to year"
        notes.append(
            warning(
                "smoothed-twice",
                f"The series may be smoothed already, since {sign}, and was smoothed again. "
                "If so, set smooth to false (--no-smooth).",
            )
        )
    return True, smoothed, notes


def _annual(source: Any, options: GmstOptions, is_index: bool) -> xr.DataArray:
    name = source.lower() if isinstance(source, str) else ""
    if options.download:
        if name != "gistemp":
            raise ConflictError("Only 'gistemp' can be downloaded. Drop the option download.")
        series = read_gmst_table(download_gistemp(), options)
        return series.assign_attrs(source=f"{_GISTEMP} (downloaded {datetime.date.today()})")
    if name in BUNDLED:
        with as_file(files(__package__) / f"{name}.csv") as path:
            series = read_gmst_table(path, options)
        last = int(series["year"][-1])
        return series.assign_attrs(
            source=f"{_GISTEMP} (bundled, to {last})", raw=True, known_raw=True
        )
    if is_list(source):
        return join_members([_annual(member, options, is_index) for member in source]).transpose(
            ..., "year"
        )
    if not isinstance(source, str | PathLike):
        return annual_global_mean(
            source, "data from the user" if is_index else "tas from the user", options, is_index
        )
    path = Path(source).expanduser()
    if not path.exists() and not any(character in str(path) for character in "*?["):
        raise MissingFileError(
            f"The covariate {str(source)!r} is neither 'gistemp' nor a file."
            f"{suggestion(source, BUNDLED)}"
        )
    if is_table(path):
        path = one_table(path)
        series = read_gmst_table(path, options).assign_attrs(source=path.name)
    else:
        series = annual_global_mean(open_files([path], options), path.name, options, is_index)
    return labelled_by_name(series, path)


def _running_mean(series: xr.DataArray) -> xr.DataArray:
    years = series["year"].values
    whole = series.reindex(year=np.arange(years[0], years[-1] + 2))
    trailing = whole.rolling(year=min(4, whole.sizes["year"]), min_periods=1).mean()
    return trailing.shift(year=-1).sel(year=years).where(series.notnull())
