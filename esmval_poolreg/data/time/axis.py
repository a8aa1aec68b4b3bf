"""Time axes in any calendar, as numbers of days."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.reading.cf_lookup import bounds_name, candidates
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.stats.arrays import Bools, Floats, Ints

DATE_CODER = xr.coders.CFDatetimeCoder(use_cftime=True)
_EPOCH = "days since 1970-01-01"
SET_DATES = (
    "Give it dates, as in data.assign_coords({dim}=xarray.date_range('1950-01-01', "
    "periods=data.sizes['{dim}'], freq='D'))."
)


def find_time(dataset: xr.Dataset) -> str:
    """Return the dimension that holds dates, or else integer years."""
    indexed = [str(dim) for dim in dataset.dims if dim in dataset.variables]
    dated = [dim for dim in indexed if holds_dates(dataset.variables[dim].values)]
    found = dated or [dim for dim in indexed if dim.lower() in ("year", "years")]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"Several dimensions hold times: {listing(found)}. Keep one, as in "
            f".isel({found[-1]}=0)."
        )
    times = [dataset[name] for name in candidates(dataset, "time")]
    dims = [str(time.dims[0]) for time in times if time.ndim == 1]
    dims += [str(dim) for dim in dataset.dims if str(dim).lower() == "time"]
    if not dims and times:
        raise InputError(
            f"The data has only one time, in {times[0].name!r}. Pass a series of days or years."
        )
    if not dims:
        raise InputError(
            "Expected one dimension of dates, or one named 'year', but the dimensions are: "
            f"{listing(dataset.dims)}. Rename the one that counts years to 'year', or give the one "
            "that counts days a coordinate of dates."
        )
    if not dataset.sizes[dims[0]]:
        raise InputError(f"{dims[0]!r} has no steps. Select a period that the data covers.")
    held = "no coordinate"
    if dims[0] in dataset.variables:
        axis = dataset.variables[dims[0]]
        held = f"the values {listing(axis.values, 3)} (units: {axis.attrs.get('units', 'none')})"
    raise InputError(
        f"The dimension {dims[0]!r} has {held}, from which no dates follow. "
        f"{SET_DATES.format(dim=dims[0])} If it counts years, rename it to 'year'."
    )


@dataclass(frozen=True)
class TimeAxis:
    """The middle of each time step, in days since 1970 of its calendar."""

    days: Floats
    calendar: str
    bounds: Floats | None = None

    @classmethod
    def of(cls, dataset: xr.Dataset, dim: str) -> "TimeAxis":
        """Read a variable of dates. Bounds outrank stamps, which may mark the end of a step."""
        stamps = dataset.variables[dim].values
        calendar = calendar_of(stamps)
        days, bounds = to_days(stamps, calendar), None
        name = bounds_name(dataset, dim)
        steps = dataset.variables[dim].dims[0]
        if name and holds_dates(edges := dataset.variables[name].transpose(steps, ...).values):
            bounds = np.sort(to_days(edges, calendar), axis=1)
            days = bounds.mean(axis=1)
        if not np.isfinite(days).all():
            raise InputError(f"{dim!r} or its bounds have missing dates. Drop those time steps.")
        return cls(days, calendar, bounds)

    def take(self, steps: Ints) -> "TimeAxis":
        bounds = None if self.bounds is None else self.bounds[steps]
        return TimeAxis(self.days[steps], self.calendar, bounds)

    @property
    def step(self) -> float:
        """The commonest spacing in days, to the second; 1 for a single step."""
        spacings, counts = np.unique(np.round(np.diff(self.days) * 86400), return_counts=True)
        return float(spacings[counts.argmax()] / 86400) if counts.size else 1.0

    @property
    def ends(self) -> Floats:
        """The upper bounds, or else the stamps."""
        return self.days if self.bounds is None else self.bounds[:, 1]

    @property
    def whole_days(self) -> Ints:
        return np.floor(self.days + 1e-6).astype(np.int64)

    @property
    def is_monthly(self) -> bool:
        return 27 < self.step < 32

    def months(self) -> tuple[Ints, Ints]:
        """Return the first day and the length of the month in which each step lies."""
        first, last = self.years_of(self.days[[0, -1]])
        years = np.arange(first, last + 2)
        starts = np.column_stack([self.month_starts(years, m) for m in range(1, 13)]).ravel()
        month = np.searchsorted(starts, self.whole_days, side="right") - 1
        return starts[month], np.diff(starts)[month]

    def dates(self, days: Any) -> Any:
        return cftime.num2date(days, _EPOCH, self.calendar)

    def stamps(self) -> Any:
        """Return the steps as a coordinate's values."""
        if self.calendar == "proleptic_gregorian":
            return np.round(self.days * 86400).astype(np.int64).astype("datetime64[s]")
        return to_dates(self.days, _EPOCH, self.calendar)

    def month_starts(self, years: Ints, month: int) -> Ints:
        """Return the first day of a month in each year. Month 13 is the next January."""
        carry, index = divmod(month - 1, 12)
        dates = [cftime.datetime(y + carry, index + 1, 1, calendar=self.calendar) for y in years]
        return np.asarray(cftime.date2num(dates, _EPOCH, self.calendar), np.int64)

    def years_of(self, days: Floats) -> Ints:
        first, last = (date.year for date in self.dates([days.min(), days.max()]))
        starts = self.month_starts(np.arange(first, last + 1), 1)
        return first + np.maximum(np.searchsorted(starts, days + 1e-6, side="right") - 1, 0)

    def block_years(self) -> Ints | None:
        """Return the year in which each step ends, if there is one step a year."""
        if len(self.days) < 2 or np.median(np.diff(self.days)) < 200:
            return None
        ends = self.days if self.bounds is None else np.maximum(self.bounds[:, 1] - 1, self.days)
        return self.years_of(ends)


def holds_dates(values: np.ndarray) -> bool:
    if values.dtype.kind != "O":
        return values.size > 0 and values.dtype.kind == "M"
    present = (value for value in values.flat if value is not None and value == value)
    return isinstance(next(present, None), cftime.datetime)


def is_date(values: np.ndarray) -> Bools:
    """Tell dates from the gaps among them."""
    return np.asarray(pd.notna(values))


def calendar_of(dates: np.ndarray) -> str:
    return str(getattr(dates.flat[0], "calendar", "proleptic_gregorian"))


def to_dates(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray:
    """Decode a 1-D axis. That is slow, and an ensemble's members share theirs, so it is kept."""
    return _to_dates(numbers.tobytes(), numbers.dtype, units, calendar).copy()


@lru_cache(maxsize=3)  # a file's stamps and bounds, and the middles of its steps
def _to_dates(numbers: bytes, dtype: np.dtype, units: str, calendar: str) -> np.ndarray:
    attributes = {"units": units, "calendar": calendar}
    return DATE_CODER.decode(xr.Variable("step", np.frombuffer(numbers, dtype), attributes)).values


def to_days(dates: np.ndarray, calendar: str) -> Floats:
    if dates.dtype.kind == "M":
        seconds = dates.astype("datetime64[s]") - np.datetime64(0, "s")
        return np.asarray(seconds / np.timedelta64(86400, "s"), float)
    if len({getattr(date, "calendar", None) for date in dates.flat}) > 1:
        raise TypeError("dates of different calendars cannot be compared")
    # Ordinals are many times faster than date2num, and than cftime's own differences.
    ticks = np.array(
        [
            (((d.toordinal() * 24 + d.hour) * 60 + d.minute) * 60 + d.second) * 10**6
            + d.microsecond
            for d in dates.flat
        ]
    )
    seconds = (ticks - ticks[0]).reshape(dates.shape) / 1e6
    return cftime.date2num(dates.flat[0], _EPOCH, calendar) + seconds / 86400.0
