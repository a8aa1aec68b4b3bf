"""Forecasts and hindcasts, over start and lead, as series over the dates they are valid for."""

from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import candidates, described, stated
from esmval_poolreg.data.forms.field import MEMBER, member_dims
from esmval_poolreg.data.forms.time_axis import to_days
from esmval_poolreg.data.time.axis import calendar_of, holds_dates
from esmval_poolreg.errors import TimeError
from esmval_poolreg.findings.finding import Note

_SEASONAL_DAYS = 27


def is_forecast(dataset: xr.Dataset, dims: list[str]) -> bool:
    starts = described(dataset, "forecast_reference_time")
    if "valid_time" in dataset.variables:  # cfgrib's names
        starts += ["time", *candidates(dataset, "forecast_reference_time")]
    return not set(dims).isdisjoint(starts)


def with_valid_time(dataset: xr.Dataset) -> xr.Dataset:
    """Add the dates of forecasts that only state their starts and leads."""
    start, lead = (
        next(
            (
                dataset.variables[n].to_base_variable()
                for n in candidates(dataset, role)
                if n in dataset.dims
            ),
            None,
        )
        for role in ("forecast_reference_time", "forecast_period")
    )
    if (
        start is None
        or lead is None
        or not holds_dates(start.values)
        or "valid_time" in dataset.variables
    ):
        return dataset
    units = stated(lead, "units")
    if lead.dtype.kind != "m" and units not in ("days", "hours", "seconds"):
        return dataset
    spans = pd.to_timedelta(lead.values, None if lead.dtype.kind == "m" else units)
    valid = start.values[:, None] + (
        spans.to_pytimedelta() if start.dtype.kind == "O" else spans.values
    )
    return dataset.assign_coords(
        valid_time=(start.dims + lead.dims, valid, {"standard_name": "time"})
    )


def flattened(dataset: xr.Dataset, dims: list[str], new: str) -> xr.Dataset:
    """Merge two dimensions, in the variables that have both."""
    merged = {n: v.stack({new: dims}) for n, v in dataset.variables.items() if {*dims} <= {*v.dims}}
    coords = [name for name in merged if name in dataset.coords]
    return dataset.drop_vars(list(merged)).assign(merged).set_coords(coords)


def by_valid_time(dataset: xr.Dataset, time: str, dims: list[str], notes: list[Note]) -> xr.Dataset:
    """Chain forecasts that follow one another, as ERA5's do. Hindcasts that overlap are members."""
    start, step = dims if is_forecast(dataset, dims[:1]) else dims[::-1]
    valid = dataset.variables[time].transpose(start, step).values
    days = to_days(valid, calendar_of(valid))
    notes.append(f"The forecasts over {start} and {step} were chained by {time}.")
    if len(np.unique(days)) == days.size:
        return _chained(dataset, time, start, step)
    if np.ptp(days[0]) < _SEASONAL_DAYS:
        raise TimeError(
            f"The forecasts along {start!r} overlap, so a date has several values. Open the file "
            f"with xarray, and keep steps that do not overlap, as in .isel({step}=[0])."
        )
    # A block must come from one forecast, so only starts on the same day of the year are chained.
    chains, years = defaultdict(list), int(np.ptp(days[0]) // 360) + 1
    for i, date in enumerate(pd.Index(dataset.variables[start].values)):
        name = f"{date.month:02}-{date.day:02}"
        if years > 1:
            name += f"+{date.year % years}"
        chains[name].append(i)
    members, parts = member_dims(dataset)[:1], []
    for name, rows in chains.items():
        part = _chained(dataset.isel({start: rows}), time, start, step)
        labels = [f"{name}/{label}" for label in part[members[0]].values] if members else [name]
        own = part.drop_vars(members, errors="ignore").rename_dims(
            {m: MEMBER for m in members if m != MEMBER}
        )
        own = (
            own
            if members
            else own.assign(
                {n: v.expand_dims(MEMBER) for n, v in own.data_vars.items() if time in v.dims}
            )
        )
        parts.append(own.assign_coords({MEMBER: labels}))
    notes.append(f"Forecasts from {len(chains)} starts overlap, and were taken as further members.")
    return xr.concat(
        parts, MEMBER, data_vars="minimal", coords="minimal", compat="override", join="outer"
    )


def _chained(dataset: xr.Dataset, time: str, start: str, step: str) -> xr.Dataset:
    numbers = {
        n: v for n, v in dataset.data_vars.items() if start in v.dims and v.dtype.kind in "fiu"
    }
    lazy = dataset.assign(
        {n: v.variable.chunk({start: "auto"}) for n, v in numbers.items() if not v.chunks}
    )
    flat = flattened(lazy, [start, step], "poolreg_step").drop_dims([start, step], errors="ignore")
    flat = flat.assign_coords({time: flat.variables[time].compute()})
    return flat.swap_dims(poolreg_step=time).transpose(time, ...)
