"""From daily data to tile means and block values: the steps in their order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from esmval_poolreg.data.fields import as_field, exported
from esmval_poolreg.data.forms.field import MEMBER, Field, recalled_days
from esmval_poolreg.data.forms.lazy import load
from esmval_poolreg.data.forms.memory import MOST_IN_MEMORY
from esmval_poolreg.data.forms.variables import choose_variable, data_variables
from esmval_poolreg.data.meaning.cleaning import clean_daily, clean_maxima
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import join_members
from esmval_poolreg.data.space.tile_means import tile_field
from esmval_poolreg.data.time import totals
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.data.time.blocks import reduce_to_blocks
from esmval_poolreg.data.time.climatology import (
    CARRIER,
    Climatology,
    MonthlyMeans,
    blocks_and_months,
)
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import NO_YEARS, Needs, needed_days
from esmval_poolreg.data.time.ready_made import describe_maxima
from esmval_poolreg.errors import VariableError, listing
from esmval_poolreg.options.data import BlockOptions, ReadOptions, TileOptions

Read = TypeVar("Read", bound=ReadOptions)


def for_each_variable(data: Any, options: Read, step: Callable[[Field, Read], Field]) -> Any:
    """Reduce the variable asked for, or else all of them; lazily if the data is lazy."""
    dataset = as_dataset(data)
    names = [] if options.variable else data_variables(dataset, find_time(dataset))
    if len(names) > 1 and (options.units or options.accumulation or options.daily):
        raise VariableError(f"Say which of {listing(names)} that option is for, with variable.")
    results = []
    for own in [replace(options, variable=name) for name in names] or [options]:
        source = as_field(dataset, own)
        results.append(exported(step(source, own), data, lazy=source.values.chunks is not None))
    if len(results) == 1:
        return results[0]
    return xr.merge(results, join="outer", compat="override", combine_attrs="override")


def tiles(data: Any, tiling: TileOptions, options: ReadOptions) -> Any:
    """Return daily tile means of the same type as the data; lazy if it is."""
    return for_each_variable(data, options, lambda field, own: tile_field(field, tiling, own))


def block_maxima(data: Any, options: BlockOptions) -> Any:
    """Return block maxima of the same type as the data; lazy if it is."""
    return for_each_variable(data, options, maxima_field)


def maxima_field(field: Field, options: BlockOptions) -> Field:
    """Reduce daily data, over tiles if the options have any. Maxima are only checked."""
    if options.tiles is None and field.time is None:
        return describe_maxima(clean_maxima(field), options)
    needs = Needs((getattr(options, "first_year", None) or -np.inf, np.inf), NO_YEARS)
    days = _cleaned(needed_days(field, options.season, needs), options)
    return reduce_to_blocks(_as_days(days, options), options)


def located(
    data: Any, options: BlockOptions, where: Any, locate: Callable[[Field], Field], needs: Needs
) -> Field:
    """Return the data at the places that `locate` picks, and `where` describes.

    Daily values come clean, over tiles if the options have any, and in memory unless they are many.
    """

    def make() -> Field:
        field = locate(needed_days(as_field(data, options, needs.memory), options.season, needs))
        if options.tiles is None and field.time is None:
            return field
        field = _cleaned(field, options)
        is_small = field.values.size <= MOST_IN_MEMORY
        return replace(field, values=load(field.values)) if is_small else field

    about = "located", data, ReadOptions.within(options), options.tiles, where
    return recalled_days(needs.memory, about, make)


def blocks_with_days(
    field: Field, options: BlockOptions
) -> tuple[Field, MonthlyMeans | None, Days | None]:
    """Return the blocks of a `located` field; of daily data, the monthly means and days too."""
    if field.time is None:
        return maxima_field(field, options), None, None
    days = None
    if MEMBER not in field.values.dims and not field.time.is_monthly:
        days = Days(field.values.data.reshape(len(field.values), -1), field.time)
    return *blocks_and_months(_as_days(field, options), options), days


def _cleaned(field: Field, options: BlockOptions) -> Field:
    if options.tiles is not None:
        return tile_field(field, options.tiles, options)
    assert field.time is not None
    return clean_daily(field, field.time, options)


def _as_days(field: Field, options: BlockOptions) -> Field:
    assert field.time is not None
    return totals.as_days(field, field.time, options) if field.time.is_monthly else field


def join_with_climatology(members: Sequence[Any], sources: Sequence[Any]) -> Any:
    """Return `join_members`, carrying the climatology of all members and not of the first."""
    joined = join_members(members, sources)
    arrays = [
        m[choose_variable(m, None, "year")] if isinstance(m, xr.Dataset) else m for m in members
    ]
    joined.attrs.pop(CARRIER, None)
    carried = Climatology.carried_by(arrays)
    return joined.assign_attrs(carried.attribute()) if carried else joined
