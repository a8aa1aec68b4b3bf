"""What a block's sum or mean needs beyond its extreme: monthly data, and a rule for gaps."""

from dataclasses import replace

import numpy as np

from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.meaning.known_variables import TEMPERATURE
from esmval_poolreg.errors import ConflictError, TimeError
from esmval_poolreg.options.data import BlockOptions


def as_days(field: Field, axis: TimeAxis, options: BlockOptions) -> Field:
    """Give each day its month's value, lazily, so that months count by their length."""
    name = field.values.name
    if options.reduce == "extreme":
        raise TimeError(
            f"{name} has a time step of {axis.step:g} days, as monthly means do. Extremes need "
            "daily or sub-daily values, or one maximum a year. Use the daily files. If these "
            "are monthly maxima, keep the largest of each year. Only if you want a season's mean "
            "or total, which is no extreme, set reduce to 'mean' or 'sum'."
        )
    starts, lengths = axis.months()
    if len(np.unique(starts)) < len(starts):
        raise TimeError(f"{name} is monthly, but some months have two steps. Drop the repeats.")
    month = np.repeat(np.arange(len(starts)), lengths)
    days = TimeAxis(
        np.concatenate(list(map(np.arange, starts, starts + lengths))) + 0.5, axis.calendar
    )
    data = field.values.data
    if options.reduce == "sum" and not field.meaning.flow:  # a flow is a rate by now
        data = data / lengths.reshape(-1, *[1] * (data.ndim - 1))
    return replace(field.with_data(data[month], "time", days.days), time=days)


def announced(field: Field, options: BlockOptions) -> Field:
    """Refuse a window or a sum of temperatures, and note how missing days are filled."""
    if options.window > 1:
        raise ConflictError(
            f"A block's {options.reduce} has no window. Drop window, or shorten season."
        )
    if options.reduce == "sum" and field.meaning.quantity == TEMPERATURE:
        raise ConflictError("A sum of temperatures has no meaning. Set reduce='mean'.")
    note = (
        f"In a block's {options.reduce}, a missing day counts as the mean of its month. A block is "
        "missing if a month lacks half of its days."
    )
    return replace(field, notes=[*field.notes, note])


def total(values: np.ndarray, n_months: int) -> np.ndarray:
    """Sum (day, ...) with gaps filled from their own part of the season."""
    found = np.zeros(values.shape[1:])
    for part in np.array_split(values, n_months):
        count = np.isfinite(part).sum(axis=0)
        mean = np.nansum(part, axis=0, dtype=float) / np.maximum(count, 1)
        found += np.where(2 * count > len(part), mean * len(part), np.nan)
    return found
