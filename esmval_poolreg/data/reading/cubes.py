"""Iris cubes as a Dataset. Cubes of one variable are the periods and members of one dataset."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.field import MEMBER, names_members
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import data_variables
from esmval_poolreg.data.reading.joining.files import join_periods
from esmval_poolreg.data.reading.joining.labels import (
    EXPERIMENT,
    as_listed,
    member_label,
    model_label,
    stated_attribute,
)
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import JoinError, UnavailableError, VariableError, listing

_OF_A_VARIABLE = ("standard_name", "long_name", "cell_methods")
_APART = "Give each model its own entry in a mapping, with its members as a plain list."


def is_cube(data: Any) -> bool:
    """Return whether this is an Iris cube or cube list, without importing Iris."""
    return any(kind.__module__ == "iris.cube" for kind in type(data).__mro__)


def cubes_as_dataset(data: Any, decoded: Callable[[xr.Dataset], xr.Dataset]) -> xr.Dataset:
    try:
        from ncdata.iris_xarray import cubes_to_xarray
    except ImportError as error:
        raise UnavailableError(
            "Reading Iris cubes needs the package ncdata. Run: pip install ncdata"
        ) from error
    cubes = [_with_gaps(cube) for cube in (data if isinstance(data, list) else [data])]
    if not cubes:
        raise VariableError("The CubeList is empty. Check the constraint that it was loaded with.")
    variables: dict[str, list[Any]] = {}
    for cube in (_under_its_first_name(cube, cubes) for cube in cubes):
        variables.setdefault(cube.var_name or cube.name(), []).append(cube)
    if len(variables) == len(cubes):
        return decoded(cubes_to_xarray(cubes))
    wholes = [
        _as_one([_indexed(decoded(cubes_to_xarray(cube))) for cube in own])
        for own in variables.values()
    ]
    return xr.merge(wholes, join="outer", compat="override", combine_attrs="override")


def _under_its_first_name(cube: Any, cubes: Sequence[Any]) -> Any:
    """Iris saves a second cube of pr as pr_0."""
    name = re.sub(r"_\d+$", "", cube.var_name or "")
    for other in cubes:
        is_alike = all(getattr(other, key) == getattr(cube, key) for key in _OF_A_VARIABLE)
        if name != cube.var_name and name == other.var_name and is_alike:
            cube = cube.copy()
            cube.var_name = name
    return cube


def _with_gaps(cube: Any) -> Any:
    """Turn the mask into NaN. Else it would become a fill value that nothing declares."""
    import dask.array as da

    if not cube.has_lazy_data() and not np.ma.isMaskedArray(cube.data):
        return cube
    values = cube.lazy_data()
    if values.dtype.kind not in "fiu":
        return cube
    return cube.copy(da.ma.filled(values.astype(np.result_type(values.dtype, "f4")), np.nan))


def _indexed(dataset: xr.Dataset) -> xr.Dataset:
    """ncdata makes no indexes, which a join needs."""
    for dim in dataset.dims:
        if dim in dataset.coords and dim not in dataset.xindexes:
            dataset = dataset.set_xindex([dim])
    return dataset


def _as_one(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(models := {model_label(part) for part in parts} - {""}) > 1:
        raise JoinError(f"The cubes are of several models: {listing(sorted(models))}. {_APART}")
    labels = [member_label(part) for part in parts]
    if not all(labels):
        are_members = all(_share_most_steps(*pair) for pair in combinations(parts, 2))
        labels = [str(i) if are_members else "" for i in range(len(parts))]
    members = {
        label: _along_time([part for part, own in zip(parts, labels, strict=True) if own == label])
        for label in dict.fromkeys(labels)
    }
    if len(members) == 1:
        return members[labels[0]]
    experiments: dict[str, set[str]] = {label: set() for label in labels}
    for part, label in zip(parts, labels, strict=True):
        experiments[label].add(stated_attribute(part, EXPERIMENT))
    if any(own != experiments[labels[0]] for own in experiments.values()):
        raise JoinError(
            "The cubes' members are of different experiments, and so no samples of one climate: "
            f"{listing(sorted(set.union(*experiments.values())))}. Keep one experiment."
        )
    whole = _side_by_side(list(members.values()))
    is_labelled = all(map(member_label, parts))
    return as_listed(whole, list(members) if is_labelled else [])


def _share_most_steps(first: xr.Dataset, second: xr.Dataset) -> bool:
    steps = [set(map(str, part[find_time(part)].values)) for part in (first, second)]
    return 2 * len(steps[0] & steps[1]) > min(map(len, steps))


def _along_time(parts: list[xr.Dataset]) -> xr.Dataset:
    if any(_share_most_steps(*pair) for pair in combinations(parts, 2)):
        raise JoinError(
            "Some cubes of one variable cover the same period, and no label tells them apart as "
            "members. Keep one scenario, or give each member a coordinate 'realization'."
        )
    parts = sorted(parts, key=lambda part: str(part[find_time(part)].values[0]))
    names = [stated_attribute(part, EXPERIMENT) or f"cube {i + 1}" for i, part in enumerate(parts)]
    return join_periods(parts, list(map(Path, names)))


def _side_by_side(members: Sequence[xr.Dataset]) -> xr.Dataset:
    members = [
        own.drop_vars([name for name in own.coords if names_members(own[name])]) for own in members
    ]
    first = members[0]
    names = data_variables(first, find_time(first))
    for own in members[1:]:
        are_alike = own.coords.to_dataset().equals(first.coords.to_dataset()) and all(
            own[name].attrs.get(key) == first[name].attrs.get(key)
            for name in names
            for key in ("units", "cell_methods")
        )
        if not are_alike:
            raise JoinError(
                f"The cubes of {listing(names)} differ in their coordinates, units or cell "
                f"methods, so they are not the members of one array. {_APART}"
            )
    whole = xr.concat(members, MEMBER, data_vars=names, coords="minimal", compat="override")
    notes = [note for own in members for note in notes_of(own)]
    return whole.assign_attrs(notes_attribute(notes))
