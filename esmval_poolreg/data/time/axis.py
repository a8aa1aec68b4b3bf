"""Which dimension is time, and its axis."""

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates
from esmval_poolreg.data.forms.time_axis import TimeAxis, to_days
from esmval_poolreg.errors import TimeError, listing
from esmval_poolreg.stats.arrays import Bools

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
        raise TimeError(
            f"Several dimensions hold times: {listing(found)}. Keep one, as in "
            f".isel({found[-1]}=0)."
        )
    times = [dataset[name] for name in candidates(dataset, "time")]
    dims = [str(time.dims[0]) for time in times if time.ndim == 1]
    dims += [str(dim) for dim in dataset.dims if str(dim).lower() == "time"]
    if not dims and times:
        raise TimeError(
            f"The data has only one time, in {times[0].name!r}. Pass a series of days or years."
        )
    if not dims:
        raise TimeError(
            "Expected one dimension of dates, or one named 'year', but the dimensions are: "
            f"{listing(dataset.dims)}. Rename the one that counts years to 'year', or give the one "
            "that counts days a coordinate of dates."
        )
    if not dataset.sizes[dims[0]]:
        raise TimeError(f"{dims[0]!r} has no steps. Select a period that the data covers.")
    held = "no coordinate"
    if dims[0] in dataset.variables:
        axis = dataset.variables[dims[0]]
        held = f"the values {listing(axis.values, 3)} (units: {axis.attrs.get('units', 'none')})"
    raise UndatedError(
        f"The dimension {dims[0]!r} has {held}, from which no dates follow. "
        f"{SET_DATES.format(dim=dims[0])} If it counts years, rename it to 'year'."
    )


def axis_of(dataset: xr.Dataset, dim: str) -> TimeAxis:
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
        raise TimeError(f"{dim!r} or its bounds have missing dates. Drop those time steps.")
    return TimeAxis(days, calendar, bounds)


def holds_dates(values: np.ndarray) -> bool:
    if values.dtype.kind != "O":
        return values.size > 0 and values.dtype.kind == "M"
    present = (value for value in values.flat if value is not None and value == value)
    return isinstance(next(present, None), cftime.datetime)


def is_date(values: np.ndarray) -> Bools:
    """Return True for each date, and False where the date is missing."""
    return np.asarray(pd.notna(values))


def calendar_of(dates: np.ndarray) -> str:
    return str(getattr(dates.flat[0], "calendar", "proleptic_gregorian"))


class UndatedError(TimeError):
    """Data whose dates the user must set, which needs it opened with xarray."""
