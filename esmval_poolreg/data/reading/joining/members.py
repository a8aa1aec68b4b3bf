"""Ensemble members and models, as lists and mappings."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import choose_variable
from esmval_poolreg.data.reading.cubes import is_cube
from esmval_poolreg.data.reading.joining.labels import (
    CARRIED,
    EXPERIMENT,
    as_listed,
    member_label,
    stated_attribute,
)
from esmval_poolreg.errors import JoinError, listing


def is_list(data: Any) -> bool:
    """Return whether this is a list of members. An Iris cube list is not: it holds variables."""
    return isinstance(data, list | tuple) and not is_cube(data)


def join_members(members: Sequence[Any], sources: Sequence[Any] = ()) -> Any:
    """Join annual data along a new dimension of members, over the years that any of them has.

    The labels are those of the `sources` that the members were made from, or else their own.
    """
    arrays = [
        m[choose_variable(m, None, "year")] if isinstance(m, xr.Dataset) else m for m in members
    ]
    layouts = {(a.attrs.get("units"), a.isel(year=0).shape) for a in arrays}
    if len(layouts) != 1 or any("member" in array.dims for array in arrays):
        raise JoinError(
            "A list must hold single members of one model, with the same units and locations, but "
            f"its units and shapes are: {listing(layouts)}."
        )
    records = [Blocks.recorded_in(array.attrs) for array in arrays]
    made = {(own.season, own.window, own.reduce, own.extreme) for own in records if own}
    if len(made) > 1:
        raise JoinError(
            "A list's members must have the same season, window, reduce and extreme, but they "
            f"have: {listing(sorted(made))}. Pass the daily data, or make their blocks alike."
        )
    years = sorted({year for array in arrays for year in array["year"].values.tolist()})
    arrays = [array.compute().reindex(year=years) for array in arrays]
    try:
        joined = xr.concat(arrays, "member", coords="minimal", compat="override", join="exact")
    except ValueError as error:
        raise JoinError(f"The members are not on the same locations: {error}") from error
    joined.attrs |= notes_attribute([note for array in arrays for note in notes_of(array)])
    joined.attrs.pop(CARRIED, None)
    return as_listed(joined, _distinct_labels(sources or members))


def _distinct_labels(members: Sequence[Any]) -> list[str]:
    labels = [member_label(member) for member in members]
    if not all(labels):
        return []
    if len(set(labels)) < len(labels):  # the past and a scenario of one run
        experiments = (stated_attribute(member, EXPERIMENT) for member in members)
        labels = [f"{label} {own}" for label, own in zip(labels, experiments, strict=True)]
    return labels if len(set(labels)) == len(labels) else []


def by_name(datasets: Mapping[str, Any] | xr.DataTree) -> dict[str, Any]:
    """Return a mapping as it is, and a DataTree's leaves by their paths."""
    if isinstance(datasets, xr.DataTree):
        leaves = (leaf for leaf in datasets.leaves if leaf.data_vars)
        return {leaf.relative_to(datasets): leaf.to_dataset() for leaf in leaves}
    return {str(name): data for name, data in datasets.items()}
