"""Decoding the times in a file to dates, and checking their bounds."""

import re
from contextlib import suppress
from datetime import timedelta

import cftime
import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates, stated
from esmval_poolreg.data.forms.time_axis import DATE_CODER, to_dates, to_days
from esmval_poolreg.data.time.axis import SET_DATES, calendar_of, holds_dates, is_date
from esmval_poolreg.errors import TimeError
from esmval_poolreg.findings.finding import Note, warning

_UNDECODABLE = (ValueError, OverflowError, TypeError, KeyError)
_DATE = r"(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?(?:[ T_]+(\d\d?)(?::(\d\d?))?(?::(\d\d?))?)?"
_LONG_STEPS = re.compile(rf"(?:calendar[ _])?(year|yr|month)s? since +{_DATE}", re.IGNORECASE)
_ABSOLUTE = re.compile(r"(day|month|year)s? as %Y")  # CDO's "day as %Y%m%d.%f"
_YEARS = re.compile(r"(calendar[ _]|decimal[ _])?(years?|yr|a)( ?(A\.?D\.?|CE))?", re.IGNORECASE)
_CALENDARS = {"360": "360_day", "365": "365_day", "366": "366_day"}
_UNWRITTEN = (-2147483647, -9223372036854775806, np.iinfo(np.int64).min)


def decode_times(dataset: xr.Dataset, notes: list[Note]) -> xr.Dataset:
    """Turn numbers and text that stand for times into dates, and plain years into `year`."""
    for name, index in dataset.indexes.items():
        if zone := getattr(index, "tz", None):
            notes.append(f"Days are those of the time zone of {name}, {zone}.")
            dataset = dataset.assign_coords({name: index.tz_localize(None)})
    raw = {
        str(name): variable
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "fiu"
        and re.search(" since | as %Y", str(variable.attrs.get("units")))
    }
    has_axis = any(
        str(dim).lower() in ("year", "years") or holds_dates(dataset.variables[dim].values)
        for dim in dataset.dims
        if dim in dataset.variables
    )
    if has_axis and not raw:
        return dataset
    times = [name for name in candidates(dataset, "time") if dataset.variables[name].ndim]
    axes = [name for name in raw if name in dataset.dims] or [n for n in raw if n in times]
    bounds = {bounds_name(dataset, name) for name in {*raw, *times}}
    decoded = {}
    for name, variable in raw.items():
        if name in axes and name not in bounds and not (has_axis and name not in dataset.dims):
            decoded[name] = _axis(name, variable, notes)
        elif name not in bounds:
            with suppress(*_UNDECODABLE):  # it is not the time axis, so it may stay as it is
                decoded[name] = DATE_CODER.decode(variable, name)
    dated = has_axis or decoded or any(dataset.variables[n].dtype.kind == "M" for n in times)
    for name in () if dated else times:
        variable = dataset.variables[name]
        if variable.ndim == 1 and _are_whole_years(variable):
            notes.append(f"{name} holds plain numbers, which were taken as years.")
            stale = [name, "year", bounds_name(dataset, name) or name]
            years = variable.values.astype(np.int64)
            dataset = dataset.drop_vars(stale, errors="ignore").rename_dims(
                {variable.dims[0]: "year"}
            )
            return dataset.assign_coords(year=years)
        if variable.ndim == 1 and (found := _without_units(name, variable, notes)) is not None:
            decoded[name] = found
            break
    for name, variable in list(decoded.items()):
        if (edges := bounds_name(dataset, name)) and variable.ndim:
            decoded[edges] = _bounds(dataset.variables[edges], dataset.variables[name])
    coords = {name: v for name, v in decoded.items() if name in dataset.coords}
    return dataset.assign_coords(coords).assign({n: decoded[n] for n in decoded if n not in coords})


def _axis(name: str, variable: xr.Variable, notes: list[Note]) -> xr.Variable:
    units, calendar, numbers = stated(variable, "units"), _calendar(variable), variable.values
    if numbers.ndim == 1 and numbers.any() and not numbers[-2:].any():
        written = np.trim_zeros(numbers, "b")
        if len(written) > 1 and written[-1] > 0 and (np.diff(written) > 0).all():
            raise TimeError(
                f"The last {len(numbers) - len(written)} values of {name!r} are zero: the file "
                "was cut short while it was written or copied. Get a new copy."
            )
    try:
        dates = _decode(variable, units, calendar)
    except _UNDECODABLE as error:
        cause = str(error.__cause__ or error).splitlines()[0].rstrip(".")
        raise TimeError(
            f"{name!r} cannot be read as dates in {units!r} and the calendar {calendar!r}: "
            f"{cause}. Open the file with xarray.open_dataset(path, decode_times=False). "
            + SET_DATES.format(dim=name)
        ) from None
    if "units" not in dates.encoding:
        notes.append(f"{name} is in {units!r}, which was read by the calendar {calendar!r}.")
    return dates


def _calendar(variable: xr.Variable) -> str:
    calendar = stated(variable, "calendar").strip().lower() or "standard"
    return _CALENDARS.get(calendar, calendar)


def _decode(variable: xr.Variable, units: str, calendar: str) -> xr.Variable:
    """Return the dates, with None for missing ones, which cftime would turn into the epoch."""
    numbers = variable.values
    known = (np.abs(numbers) < 1e30) & ~np.isin(numbers, _UNWRITTEN)
    distinct, inverse = np.unique(numbers[known], return_inverse=True)
    encoding = {}
    if match := _LONG_STEPS.match(units.strip()):
        months = distinct * (1.0 if match[1].lower() == "month" else 12.0)
        found = _after_months(months, match.groups()[1:], calendar)
    elif (match := _ABSOLUTE.match(units.strip())) and match[1] == "day":
        found = [
            cftime.datetime(int(n) // 10000, int(n) // 100 % 100, int(n) % 100, calendar=calendar)
            + timedelta(minutes=round(n % 1 * 1440))
            for n in distinct.tolist()
        ]
    elif match:
        whole = distinct.astype(float)
        months = whole * 12 if match[1] == "year" else whole // 100 * 12 + whole % 100 - 1
        found = _after_months(months, ("0", *[None] * 5), calendar)
    else:
        found = to_dates(distinct, units, calendar).tolist() if distinct.size else []
        encoding = variable.encoding | {"units": units, "calendar": calendar}
    dates = np.full(numbers.shape, None, object)
    dates[known] = np.fromiter(found, object)[inverse]
    attrs = {key: v for key, v in variable.attrs.items() if key not in ("units", "calendar")}
    return xr.Variable(variable.dims, dates, attrs, encoding)


def _after_months(months: np.ndarray, start: tuple[str | None, ...], calendar: str) -> list:
    """Count calendar months, as such files mean them; UDUNITS' months are all equally long."""
    if (np.diff(months) < 0.8).any():
        raise ValueError("months and years differ in length, so parts of them give no certain day")
    year, month, day, hour, minute, second = (int(part or 0) for part in start)

    def after(count: int) -> cftime.datetime:
        carry, index = divmod(max(month, 1) - 1 + count, 12)
        first = cftime.datetime(year + carry, index + 1, 1, hour, minute, second, calendar=calendar)
        return first + timedelta(days=min(max(day, 1), first.daysinmonth) - 1)

    dates = []
    for count in months.tolist():
        whole = int(np.floor(count + 0.02))  # 1950.083 means February
        part = max(count - whole, 0.0) * (after(whole + 1) - after(whole)).days
        dates.append(after(whole) + timedelta(days=int(part)))
    return dates


def _are_years(variable: xr.Variable) -> bool:
    """Return whether the numbers are years. Without units, they must lie from 1500 to 2500."""
    if variable.dtype.kind not in "fiu" or not variable.size:
        return False
    units, numbers = stated(variable, "units").strip(), variable.values
    if _YEARS.fullmatch(units):
        return bool(numbers.min() >= 100)
    return units in ("", "1") and bool(numbers.min() >= 1500 and numbers.max() <= 2500)


def _are_whole_years(variable: xr.Variable) -> bool:
    return _are_years(variable) and not (variable.values % 1).any()


def _without_units(name: str, variable: xr.Variable, notes: list[Note]) -> xr.Variable | None:
    """Decode times without units if their form is clear: 1950.5, 19500701 or "1950-07-01"."""
    calendar, values = _calendar(variable), variable.values
    with suppress(*_UNDECODABLE):
        if _are_years(variable):
            dates, form = _decode(variable, "year as %Y.%f", calendar), "decimal years"
        elif values.dtype.kind in "fiu" and 1e7 < values.min() <= values.max() < 3e7:
            dates, form = _decode(variable, "day as %Y%m%d.%f", calendar), "dates as YYYYMMDD"
        elif values.dtype.kind in "OSU" and not holds_dates(values):
            texts = [text.strip().replace("_", "T") for text in values.astype(str)]
            if not all(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts):
                return None
            dates, form = xr.Variable(variable.dims, np.array(texts, "M8[s]")), "dates as text"
        else:
            return None
        notes.append(f"{name} was read as {form}.")
        return dates
    return None


def _bounds(bounds: xr.Variable, time: xr.Variable) -> xr.Variable:
    """Decode bounds, which take their units from the time; leave them if that fails."""
    if bounds.dtype.kind in "fiu":
        own = stated(bounds, "units")
        units = own if " since " in own else stated(time, "units")
        with suppress(*_UNDECODABLE):
            return _decode(bounds, units, _calendar(time))
    return bounds


def read_bounds(bounds: xr.Variable, time: xr.Variable) -> tuple[xr.Variable, str | None]:
    """Return the bounds of a 1-D time as dates over (step, 2), and what is wrong with them."""
    if bounds.ndim != 2 or time.dims[0] not in bounds.dims or bounds.size != 2 * time.size:
        return bounds, f"have the shape {dict(bounds.sizes)}, not two values a step"
    bounds = _bounds(bounds.transpose(*time.dims, ...).compute(), time)
    stamps, edges = time.values, bounds.values
    if not stamps.size:
        return bounds, None
    if edges.dtype.kind not in "MO":
        return bounds, "cannot be read as dates"
    lower, upper = edges.T
    with suppress(TypeError):  # The usual case, without the slow arithmetic of cftime.
        if ((lower <= stamps) & (stamps <= upper)).all() and (upper[:-1] <= lower[1:]).all():
            return bounds, None
    if not is_date(edges).all():
        return bounds, "have missing values"
    days, first = np.unique(to_days(stamps, calendar_of(stamps)), return_index=True)
    try:
        lower, upper = np.sort(to_days(edges[first], calendar_of(stamps)), axis=1).T
    except _UNDECODABLE:
        return bounds, "are in another calendar"
    widths = upper - lower
    # A day from 09:00 to 09:00 is often stamped at midnight, a little outside its bounds.
    step = np.median(np.diff(days)) if len(days) > 1 else 1.0
    outside = np.maximum(lower - days, days - upper) >= 0.499 * max(step, np.median(widths))
    if outside.any():
        return bounds, f"do not contain their stamps, first at {stamps[first[outside.argmax()]]}"
    uneven = (lower[1:] < upper[:-1] - 1e-3).any() and widths.max() > 1.5 * np.median(widths)
    if uneven or 2 * len(np.unique(lower + upper)) < len(days):
        return bounds, "overlap those of other steps"
    return bounds, None


def with_sound_times(dataset: xr.Dataset, time: str, notes: list[Note]) -> xr.Dataset:
    """Drop steps that have no date, and time bounds that cannot be right."""
    if not (dated := is_date(dataset.variables[time].values)).all():
        notes.append(
            warning(
                "values-dropped",
                f"{(~dated).sum()} steps of {time} have no date, and were left out.",
            )
        )
        dataset = dataset.isel({dataset.variables[time].dims[0]: dated})
        dataset = dataset.assign_coords({time: dataset.variables[time].to_base_variable()})
    if (name := bounds_name(dataset, time)) is None:
        return dataset
    bounds, fault = read_bounds(dataset.variables[name], dataset.variables[time])
    if fault is None:
        place = dataset.assign_coords if name in dataset.coords else dataset.assign
        dataset, lower, upper = place({name: bounds}), *bounds.values.T
        if len(lower) > 2 and lower[0] == upper[0] and lower[1] < upper[1]:
            notes.append(
                "The first time step has no length, as at a run's start, and was left out."
            )
            return dataset.isel({bounds.dims[0]: slice(1, None)})
        return dataset
    note = f"The time bounds {name} {fault}, so they were ignored. Each step was dated by its stamp"
    doubt = warning("doubtful-time", f"{note}; check that this does not mark the end of a step.")
    # Yearly stamps in the middle of the year leave no doubt of their year.
    is_plain = fault.startswith("do not contain") and dataset[time].dt.month.isin((6, 7)).all()
    notes.append(f"{note}." if is_plain and np.diff(dataset[time].dt.year).all() else doubt)
    return without_bounds(dataset, time)


def without_bounds(dataset: xr.Dataset, time: str) -> xr.Dataset:
    dataset = dataset.drop_vars(bounds_name(dataset, time) or []).copy()
    dataset.variables[time].attrs.pop("bounds", None)
    dataset.variables[time].encoding.pop("bounds", None)
    return dataset
