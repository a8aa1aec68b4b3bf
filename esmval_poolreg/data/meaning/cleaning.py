"""From stored values to clean ones: no fill values, reported units, and one step a day."""

import re
import uuid
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.field import Field, pop_fill_count, with_fill_count
from esmval_poolreg.data.inputs import load
from esmval_poolreg.data.meaning.accumulation import settle_accumulation
from esmval_poolreg.data.meaning.missing_values import Screen, fill_note
from esmval_poolreg.data.meaning.units import RATE, Quantity, identify
from esmval_poolreg.data.time.axis import TimeAxis
from esmval_poolreg.data.time.lazy_runs import CHUNK_BYTES, reduce_runs
from esmval_poolreg.errors import InputError
from esmval_poolreg.options.data import ReadOptions
from esmval_poolreg.stats.arrays import Ints

_DAILY_BY_NAME = {
    **dict.fromkeys(("tasmax", "tmax", "tx", "mx2t", "sfcwindmax", "fg10", "i10fg"), "max"),
    **dict.fromkeys(("tasmin", "tmin", "tn", "mn2t"), "min"),
    **dict.fromkeys(("tas", "ta", "tg", "t2m", "tmean"), "mean"),
}
_DAILY_BY_METHOD = {"maximum": "max", "minimum": "min", "mean": "mean", "sum": "sum"}


def clean_maxima(field: Field, options: ReadOptions) -> Field:
    """Load, screen and convert block maxima."""
    values, earlier = pop_fill_count(load(field.values))
    quantity = identify(values, options.units)
    screen, stored = Screen.of(quantity), values.values
    count = screen.count(stored).item() + int(earlier)
    values = values.copy(deep=False, data=screen.apply(stored.astype(float), quantity.factor))
    values.attrs = values.attrs | ({"units": quantity.units} if quantity.units else {})
    notes = field.notes + _units_notes(field.values, quantity, options) + fill_note(count)
    return replace(field, values=values, notes=notes)


def clean_daily(field: Field, axis: TimeAxis, options: ReadOptions) -> Field:
    """Screen, convert and aggregate to days, lazily."""
    values, step = field.values, axis.step
    if step > 1.01:
        raise InputError(
            f"{values.name} has a time step of {step:g} days"
            f"{', as monthly means do' if 27 < step < 32 else ''}. Extremes need daily or "
            "sub-daily values, or one maximum a year. Use the daily files."
        )
    quantity, stamped = identify(values, options.units), axis
    # Fill values are judged as stored, before an hour's total becomes a rate.
    screen = Screen.of(quantity)
    field, axis, quantity = settle_accumulation(field, axis, quantity, options.accumulation)
    values, step = field.values, axis.step
    stored = as_dask(values)
    count = stored.map_blocks(screen.count, chunks=(1,) * stored.ndim, dtype=np.int64).sum()
    dtype = stored.dtype if stored.dtype.kind == "f" else np.dtype(float)
    data = stored.map_blocks(screen.apply, quantity.factor, dtype=dtype)
    notes = field.notes + _units_notes(values, quantity, options)
    steps = (
        values[values.dims[0]].values if axis is stamped and axis.bounds is None else axis.stamps()
    )
    if step < 0.99:
        how = _daily_method(values, quantity, options.daily)
        data, axis = _to_days(data, axis, how)
        steps = axis.stamps()
        notes.append(
            f"Steps of {24 * step:g} h became daily values by their {how}; a day with a "
            "missing step is missing."
        )
    elif len(np.unique(axis.whole_days)) < len(axis.days):
        raise InputError(
            f"{values.name} is daily, but some days have several steps at different hours. "
            "Give all files the same time of day, or drop the repeats."
        )
    attributes = {"units": quantity.units} if quantity.units else {}
    if quantity.kind in ("rate", "amount"):
        attributes = {"units": RATE, "standard_name": "lwe_precipitation_rate"}
    cleaned = field.with_data(data, "time", steps, **attributes).values
    cleaned = with_fill_count(cleaned, count)
    return replace(field, values=cleaned, time=axis, notes=notes)


def as_dask(values: xr.DataArray) -> Any:
    """Return the values as a Dask array. A file that was opened without Dask stays unread."""
    if values.chunks is not None:
        return values.data
    steps = max(1, CHUNK_BYTES * len(values) // values.nbytes)
    # A name of its own spares Dask from hashing the values.
    return values.variable.chunk({values.dims[0]: steps}, name=f"values-{uuid.uuid4().hex}").data


def _units_notes(values: xr.DataArray, quantity: Quantity, options: ReadOptions) -> list[str]:
    stored = values.attrs.get("units")
    notes = []
    if options.units is not None and options.units != stored:
        notes.append(f"The units were declared as {options.units!r} (the data says {stored!r}).")
    if not quantity.units:
        notes.append(f"{values.name} has no units; its values were used as they are.")
    elif quantity.factor != 1.0:
        source = options.units or stored
        notes.append(f"{source} was converted to {quantity.units} (times {quantity.factor:g}).")
    return notes


def _daily_method(values: xr.DataArray, quantity: Quantity, given: str | None) -> str:
    if quantity.kind in ("rate", "amount"):
        how = "mean" if quantity.kind == "rate" else "sum"
        if given not in (None, how):
            raise InputError(
                f"A day's precipitation is the {how} of these steps, not their {given}. Drop the "
                "option daily."
            )
        return how
    if given:
        return given
    stated = re.search(r"time: (\w+)", str(values.attrs.get("cell_methods", "")))
    how = _DAILY_BY_NAME.get(str(values.name).lower()) or _DAILY_BY_METHOD.get(
        stated[1] if stated else "", ""
    )
    if not how:
        raise InputError(
            f"{values.name} is sub-daily, and neither its name, units nor cell_methods say how its "
            "steps make a day. Set the option daily to mean, max, min or sum."
        )
    return how


def _to_days(data: Any, axis: TimeAxis, how: str) -> tuple[Any, TimeAxis]:
    per_day = round(1.0 / axis.step)
    multiples = np.diff(axis.days) * per_day
    if abs(per_day * axis.step - 1.0) > 1e-3 or np.abs(multiples - multiples.round()).max() > 0.05:
        raise InputError(
            f"The time steps (mostly {24 * axis.step:g} h) are irregular or do not divide a day. "
            "Resample the data to days first."
        )
    days = axis.whole_days
    reduce = partial(_reduce_day, how=how)
    daily = reduce_runs(data, days, days, np.full(len(days), per_day), reduce)
    return daily, TimeAxis(np.unique(days).astype(float) + 0.5, axis.calendar)


def _reduce_day(values: np.ndarray, _positions: Ints, length: int, how: str) -> np.ndarray:
    if len(values) < length:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(getattr(values.astype(float), how)(axis=0))
