"""Covariates over years, matched to the data by year and by ensemble member."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.covariates.doubtful_years import doubt_pseudo_years, extended, notes_for
from esmval_poolreg.data.covariates.gmst import anomalies
from esmval_poolreg.data.covariates.gmst_checks import with_verdict
from esmval_poolreg.data.covariates.index import index_steps, make_index
from esmval_poolreg.data.covariates.names import named_covariates
from esmval_poolreg.data.forms.field import MEMBER, member_dims
from esmval_poolreg.data.meaning.missing_values import without_codes
from esmval_poolreg.data.reading.joining.labels import (
    UNPAIRED,
    find_label,
    labels_of,
    member_label,
    other_labels,
    partners,
)
from esmval_poolreg.data.reading.joining.members import is_list, join_members
from esmval_poolreg.errors import CovariateError, InputError, OptionError, listing
from esmval_poolreg.findings.finding import Note, prefixed
from esmval_poolreg.options.data import GmstOptions
from esmval_poolreg.options.index import IndexOptions
from esmval_poolreg.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Covariates:
    """Named series over ([member], year). The first one is the measure of warming."""

    series: dict[str, xr.DataArray]

    @property
    def names(self) -> list[str]:
        return list(self.series)

    @property
    def sources(self) -> list[str]:
        return [str(s.attrs.get("source", "an array from the user")) for s in self.series.values()]

    def notes(self, used: Ints) -> list[Note]:
        """Return the notes for an analysis that uses these years."""
        return [
            prefixed(name, note) for name, s in self.series.items() for note in notes_for(s, used)
        ]

    def for_members(self, data: xr.DataArray, notes: list[Note]) -> tuple["Covariates", Bools]:
        """Put the series' members in the order of the data's, and mark those that have them all.

        Only members with names can be left out. Among numbers, a gap is more likely a mistake.
        """
        labels, rows = labels_of(data), {}
        has_all = np.ones(len(labels), bool)
        for name, series in self.series.items():
            if MEMBER not in series.dims:
                if label := member_label(series):
                    notes.append(f"All members take the covariate {name} of the member {label}.")
                continue
            rows[name] = partners(data, series, notes)
            is_lone = rows[name] == UNPAIRED
            has_all &= ~is_lone
            if not has_all.any() or (is_lone.any() and labels.dtype.kind not in "OU"):
                raise CovariateError(
                    f"The covariate {name} lacks the members {listing(labels[is_lone])}; it has "
                    f"{listing(labels_of(series))}. Give it the data's members, or one series for "
                    "all."
                )
        ordered = {n: self.series[n].isel({MEMBER: own[has_all]}) for n, own in rows.items()}
        return Covariates(self.series | ordered), has_all

    def for_member(self, label: str, notes: list[Note]) -> "Covariates":
        """Keep this member of each series that has it, and warn of another member's series."""
        own = dict(self.series)
        for name, series in self.series.items() if label else ():
            if MEMBER in series.dims:
                labels = labels_of(series).tolist()
            else:
                labels = list(filter(None, [member_label(series)]))
            row = find_label(label, labels)
            if row != UNPAIRED and MEMBER in series.dims:
                own[name] = series.isel({MEMBER: row}, drop=True)
            elif row == UNPAIRED and len(labels) == 1:
                notes.append(other_labels([f"{label} with {labels[0]}"]))
        return Covariates(own)

    def reaching(self, year: int) -> "Covariates":
        """Extend the first covariate to a year just after its end, with a provisional value."""
        first = {name: extended(series, year) for name, series in list(self.series.items())[:1]}
        return Covariates(self.series | first)

    def at(
        self, years: Ints, members: Ints | None = None, needed_until: int | None = None
    ) -> Floats:
        """Return (sample, covariate). Without `members`, it is the mean of the members at hand.

        A year without a value is an error. In data (with `members`), it is NaN if it comes before
        the series starts or after `needed_until`, or if only some members lack it.
        """
        columns = np.empty((len(years), len(self.series)))
        for j, (name, series) in enumerate(self.series.items()):
            known, values = series["year"].values, np.atleast_2d(series.values)
            if members is not None and len(values) > members.max() + 1 and not members.any():
                raise CovariateError(
                    f"The covariate {name} has {len(values)} members, but the data has none. "
                    "Select the member that belongs to the data."
                )
            position = np.searchsorted(known, years).clip(max=len(known) - 1)
            if members is None or len(values) == 1:
                found = np.ma.masked_invalid(values).mean(axis=0).filled(np.nan)[position]
            else:
                found = values[members, position]
            lacking = (known[position] != years) | np.isnan(found)
            needed = lacking if needed_until is None else lacking & (years <= needed_until)
            if members is not None:
                starts = known[np.isfinite(values).argmax(axis=1)]
                late = years >= starts[members if len(values) > 1 else 0]
                needed = needed & late if late.any() else needed
                needed = needed & ((known[position] != years) | np.isnan(values).all(0)[position])
            if needed.any():
                raise _lacks_years(name, series, np.unique(years[needed]))
            columns[:, j] = np.where(lacking, np.nan, found)
        return columns


def load_covariates(
    given: Any, *, optional: bool = False, overlap: str | None = None
) -> Covariates:
    """Accept one covariate, or a mapping or Dataset of several."""
    if isinstance(given, Covariates):
        return given
    if given is None:
        if optional:
            return Covariates({})
        raise CovariateError(
            "The setting 'covariate' is required. Use 'gistemp' for observations; a model needs "
            "its own global mean temperature, such as a file of its tas."
        )
    named = named_covariates(given)
    if not named or not all(re.fullmatch(r"[A-Za-z]\w*", str(name)) for name in named):
        raise OptionError(
            f"Covariates need names of letters, digits and underscores, not: {listing(named)}."
        )
    series: dict[str, xr.DataArray] = {}
    for i, (name, source) in enumerate(named.items()):
        if i > 0 and isinstance(source, Mapping) and index_steps(source):
            settings = {"overlap": overlap} | dict(source)
            values, own = settings.pop("source", None), next(iter(series.values()))
            source = load_index(values, IndexOptions.create(settings), own)
        # Smoothing would wipe out a further covariate, such as an ENSO index.
        defaults = {"overlap": overlap, "smooth": None if i == 0 else False}
        try:
            found = doubt_pseudo_years(_series(name, source, defaults, is_index=i > 0))
        except InputError as error:
            if i == 0 or not isinstance(source, str | PathLike) or not Path(source).is_file():
                raise
            raise CovariateError(
                f"{error}\nIf {name} is an index by month or season, as NOAA's are, give its "
                f"season instead: with poolreg.index, or as in --index {name}:season=DJF."
            ) from None
        series[name] = with_verdict(found, is_warming=i == 0)
    return Covariates(series)


def load_index(source: Any, options: IndexOptions, own: xr.DataArray | None = None) -> xr.DataArray:
    """Make a climate index. `own` is the dataset's own GMST, which detrend=True regresses out."""
    if options.detrend is True and own is None:
        raise OptionError("Set detrend to a GMST: 'gistemp' for observations, or a model's own.")
    if not isinstance(options.detrend, bool):
        own = load_covariates({"gmst": options.detrend}, overlap=options.overlap).series["gmst"]
    return make_index(source, options, None if options.detrend is False else own)


def _series(name: str, source: Any, defaults: dict[str, Any], is_index: bool) -> xr.DataArray:
    if isinstance(source, pd.Series) and source.index.dtype.kind in "iu":
        source = xr.DataArray(source.to_numpy(float), coords={"year": source.index.to_numpy()})
    if is_list(source) and all("year" in getattr(member, "dims", ()) for member in source):
        source = join_members(source)
    is_number = np.isscalar(source[0] if is_list(source) else source)
    if isinstance(source, np.ndarray | pd.Series) or (
        is_number and np.asarray(source).dtype.kind in "fiu"
    ):
        raise CovariateError(
            f"The covariate {name} has no years, and is never matched by position. Pass "
            "xr.DataArray(values, coords={'year': years})."
        )
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        settings = defaults | dict(source)
        source = anomalies(settings.pop("source", None), GmstOptions.create(settings), is_index)
    elif not (isinstance(source, xr.DataArray) and "year" in source.dims):
        source = anomalies(source, GmstOptions.create(defaults), is_index)
    members = member_dims(source)
    extra = [dim for dim in source.dims if dim not in ("year", *members[:1])]
    source = source.squeeze([dim for dim in extra if source.sizes[dim] == 1], drop=True)
    if members:
        source = source.rename({members[0]: MEMBER}).transpose(MEMBER, ...)
    years = source["year"].values
    whole = "year" in source.coords and years.dtype.kind in "iuf" and not (years % 1).any()
    if source.ndim > 1 + bool(members) or not whole or not 0 < len(np.unique(years)) == len(years):
        raise CovariateError(
            f"The covariate {name} must have one value for each whole year of its coordinate "
            f"'year', but its sizes are {dict(source.sizes)} and its years {listing(years)}."
        )
    source = source if (np.diff(years) > 0).all() else source.sortby("year")
    return source.copy(deep=False, data=without_codes(source.values.astype(float)))


def _lacks_years(name: str, series: xr.DataArray, years: Ints) -> InputError:
    known = series["year"].values
    of_gistemp = (
        " For observations, get GLB.Ts+dSST.csv from https://data.giss.nasa.gov/gistemp/ and pass "
        "its path, or use poolreg.gmst('gistemp', download=True)."
    )
    more = of_gistemp if name == "gmst" and MEMBER not in series.dims else ""
    return CovariateError(
        f"The covariate {name} ({known[0]} to {known[-1]}) has no value for {listing(years)}. "
        f"Cut the data to the covariate's years, or pass a longer series.{more}"
    )
