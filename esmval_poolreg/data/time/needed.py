"""Leaving the days that an analysis does not need unread."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.lazy import CACHED
from esmval_poolreg.data.forms.memory import NO_MEMORY, Memory
from esmval_poolreg.data.forms.pushdown import at_steps
from esmval_poolreg.data.time.climatology import FEWEST_YEARS
from esmval_poolreg.options import checks

Years = tuple[float, float]
ALL_YEARS, NO_YEARS = (-np.inf, np.inf), (np.inf, -np.inf)
_MARGIN_DAYS = 2  # Running totals need the steps on both sides of a day.
_LONGEST_CHUNK_DAYS = 100  # A longer chunk would be inflated again for each of its seasons.


class Needs(NamedTuple):
    """The years whose blocks a read needs, and the `whole` years for the seasonal cycle."""

    blocks: Years = ALL_YEARS
    whole: Years = ALL_YEARS
    memory: Memory = NO_MEMORY  # what the read shares with a study's other variants


EVERYTHING = Needs()


def needed_days(field: Field, season: str, needs: Needs) -> Field:
    """Drop a compressed file's unneeded days, unless a cache or a study's variants share them."""
    axis, values = field.time, field.values
    is_shared = needs.memory.is_on or CACHED in values.attrs
    is_deflated = values.chunks and values.encoding.get("zlib")
    if axis is None or axis.step > 1.01 or is_shared or not is_deflated:
        return field
    (first, last), whole = needs.blocks, needs.whole
    months, touched = checks.months(season), axis.years_of(axis.days[[0, -1]])
    years = np.arange(touched[0], touched[1] + 2)
    if whole != NO_YEARS and np.sum((years >= whole[0]) & (years <= whole[1])) <= FEWEST_YEARS:
        return field  # The seasonal cycle is then that of all years.
    chunk = values.encoding.get("preferred_chunks", {}).get(values.dims[0], 1)
    length = len(months) if chunk * axis.step <= _LONGEST_CHUNK_DAYS else 12
    is_needed = np.zeros(len(axis.days), bool)
    for (low, high), start, end in (
        ((first, last), months[-1] + 1 - length, months[-1] + 1),
        (whole, 1, 13),
    ):
        if not (own := years[(years >= low) & (years <= high)]).size:
            continue
        for day, until in zip(
            axis.month_starts(own, start), axis.month_starts(own, end), strict=True
        ):
            is_needed[
                slice(*np.searchsorted(axis.days, [day - _MARGIN_DAYS, until + _MARGIN_DAYS]))
            ] = True
    if is_needed.all() or is_needed.sum() <= 4 * _MARGIN_DAYS * len(years):
        return field
    steps = np.flatnonzero(is_needed)
    return replace(field, values=at_steps(values, steps), time=axis.take(steps))
