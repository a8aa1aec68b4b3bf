"""Blocks of daily values: their extremes, means or sums."""

from dataclasses import replace
from functools import partial

import numpy as np

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.lazy import reduce_runs
from esmval_poolreg.data.meaning.known_variables import PRECIPITATION
from esmval_poolreg.data.meaning.units import AMOUNT
from esmval_poolreg.data.time import totals
from esmval_poolreg.errors import ConflictError, TooLittleDataError
from esmval_poolreg.options import checks
from esmval_poolreg.options.data import BlockOptions
from esmval_poolreg.stats.arrays import Ints


def reduce_to_blocks(field: Field, options: BlockOptions) -> Field:
    """Take the extremes of clean daily values."""
    axis, months = field.time, checks.months(options.season)
    assert axis is not None
    days = axis.whole_days
    first, last = axis.years_of(days[[0, -1]].astype(float))
    years = np.arange(first, last + 2)
    starts = axis.month_starts(years, months[-1] + 1 - len(months))
    ends = axis.month_starts(years, months[-1] + 1)
    if options.window > (ends - starts).min():
        raise ConflictError(
            f"A window of {options.window} days does not fit into the season {options.season} "
            f"({(ends - starts).min()} days). Shorten the window or lengthen the season."
        )
    block = np.searchsorted(ends, days, side="right")
    if not (days >= starts[block]).any():
        raise TooLittleDataError(
            f"The data has no day in the season {options.season}. Choose months that it covers."
        )
    # Days out of season stay in their chunks, since cutting them out would cost a copy.
    if options.reduce != "extreme":
        field = totals.announced(field, options)
    reduce = partial(_reduce_block, options=options)
    extremes = reduce_runs(
        field.values.data, block, days - starts[block], (ends - starts)[block], reduce
    )
    touched, in_season = np.unique(block), np.unique(block[days >= starts[block]])
    if len(in_season) < len(touched):
        extremes = extremes[np.searchsorted(touched, in_season)]
    word = f"{options.extreme}imum" if options.reduce == "extreme" else options.reduce
    described = field.values.attrs.get("long_name", field.values.name)
    of = "daily" if options.window == 1 else f"{options.window}-day mean"
    attributes = {"long_name": f"{options.season} {word} of {of} {described}"}
    attributes["cell_methods"] = f"year: {word}"
    if options.reduce == "sum" and field.meaning.flow:
        attributes |= {"units": AMOUNT}
        if "standard_name" in field.values.attrs and field.meaning.quantity == PRECIPITATION:
            attributes["standard_name"] = "lwe_thickness_of_precipitation_amount"
        field = replace(field, meaning=replace(field.meaning, units=AMOUNT, flow="depth"))
    field = field.with_data(extremes, "year", years[in_season], **attributes)
    return replace(field, time=None, blocks=Blocks.asked_by(options))


def _reduce_block(values: np.ndarray, days: Ints, length: int, options: BlockOptions) -> np.ndarray:
    """A window counts only if it lies inside the block and has all of its days."""
    outside = int(np.searchsorted(days, 0))
    values, days = values[outside:], days[outside:]
    if len(values) < length:
        whole = np.full((length, *values.shape[1:]), np.nan, values.dtype)
        whole[days] = values
        values = whole
    n_days = length - np.isnan(values).sum(axis=0)
    if options.window > 1:
        windows = np.lib.stride_tricks.sliding_window_view(values, options.window, axis=0)
        values = windows.mean(axis=-1, dtype=float)
    if options.reduce == "extreme":
        found = (np.fmax if options.extreme == "max" else np.fmin).reduce(values, axis=0)
    else:
        found = totals.total(values, len(checks.months(options.season)))
        found = found / length if options.reduce == "mean" else found
    return np.where(n_days >= options.min_coverage * length - 1e-9, found, np.nan)
