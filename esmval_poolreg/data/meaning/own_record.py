"""Telling the attributes that this package wrote from other programs' of the same name."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.blocks import BLOCK_ATTRIBUTES, Blocks

# Every release that cleans values has left this sentence on them, as `meaning`.
_SUMMARY = re.compile(
    r".+ is (.+, by .+|of no known kind), and (in .+, by .+|has no units)\.", re.S
)
GMST_NAME = "global mean surface temperature anomaly"
CHECKED_RANGE = "poolreg_checked_range"
_OF_CLEANING = ("meaning", "quantity", "stated_units", "stored_units")


def was_cleaned(attributes: Mapping[Any, Any]) -> bool:
    return bool(_SUMMARY.fullmatch(str(attributes.get("meaning"))))


def is_our_gmst(series: xr.DataArray) -> bool:
    """Tell whether `gmst` made this series, in any release."""
    is_marked = CHECKED_RANGE in series.attrs or str(series.attrs.get("long_name")) == GMST_NAME
    return is_marked and "smoothed" in series.attrs


def without_look_alikes(values: xr.DataArray) -> xr.DataArray:
    """Drop the attributes that later steps would take for ours, and those that `Blocks` holds."""
    attributes = values.attrs
    dropped = [*BLOCK_ATTRIBUTES, "variable"]
    if not was_cleaned(attributes):
        dropped += _OF_CLEANING
    is_ours = was_cleaned(attributes) or Blocks.recorded_in(attributes) is not None
    are_our_tiles = is_ours or "grid_share" in values.coords
    if not (are_our_tiles and isinstance(attributes.get("min_valid"), Real)):
        dropped.append("min_valid")
    values = values.copy(deep=False)
    values.attrs = {name: value for name, value in attributes.items() if name not in dropped}
    return values
