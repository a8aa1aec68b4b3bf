"""Which group of a NetCDF file or Zarr store holds the data."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

import xarray as xr

from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import UNREAD_GROUPS, data_variables
from esmval_poolreg.data.meaning.known_variables import known_variable
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.storage.netcdf import ROOT
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, VariableError, listing
from esmval_poolreg.findings.finding import Note, warning


def data_in(groups: Mapping[str, xr.Dataset], path: Path) -> xr.Dataset:
    """Return the data at the top of a file, or else that of its groups, over sound dates."""
    filled = [name for name, group in groups.items() if name != ROOT and group.data_vars]
    if not filled:
        return as_dataset(groups[ROOT])
    found, failures = {}, {}
    for name in (ROOT, *filled):
        try:
            dataset = as_dataset(_with_inherited(groups, name))
            series = data_variables(dataset, find_time(dataset))
        except InputError as error:
            failures[name] = error
            continue
        if set(series) & set(groups[name].variables):
            found[name] = dataset.drop_vars([n for n in series if n not in groups[name].variables])
    if not found:
        largest = max((ROOT, *filled), key=lambda name: groups[name].nbytes)
        reason = failures.get(largest, "No variable holds numbers over time. Pass data that does.")
        raise VariableError(f"It has the groups {listing(filled)}. In {largest}: {reason}")
    if ROOT in found:
        dataset = found.pop(ROOT)
        if not found:
            return dataset
        message = f"The groups {listing(found)} of {path.name} were not read, only its top level."
        message += f" {UNREAD_GROUPS}"
        is_doubtful = not _has_weather(dataset) and any(map(_has_weather, found.values()))
        note: Note = warning("doubtful-layout", message) if is_doubtful else message
    else:
        dataset = _together(found, groups, path)
        note = f"The data of {path.name} was read from the group {listing(found)}."
    return dataset.assign_attrs(notes_attribute([*notes_of(dataset), note]))


def _has_weather(dataset: xr.Dataset) -> bool:
    return any(map(known_variable, dataset.data_vars))


def _parents(name: str) -> list[str]:
    return [str(parent) for parent in PurePosixPath(name).parents]


def _with_inherited(groups: Mapping[str, xr.Dataset], name: str) -> xr.Dataset:
    """Add the parent groups' variables that fit this group's dimensions. The nearest one wins."""
    dataset = groups[name]
    for parent in (groups[above] for above in _parents(name)):
        fitting = [
            key
            for key, variable in parent.variables.items()
            if key not in dataset.variables
            and (not variable.dims or set(variable.dims) & set(dataset.dims))
            and all(dataset.sizes.get(dim, size) == size for dim, size in variable.sizes.items())
        ]
        coords = {key: parent.variables[key] for key in fitting if key in parent.coords}
        others = {key: parent.variables[key] for key in fitting if key not in coords}
        dataset = dataset.assign_coords(coords).assign(others)
        dataset.attrs = parent.attrs | dataset.attrs
    return dataset


def _together(
    found: Mapping[str, xr.Dataset], groups: Mapping[str, xr.Dataset], path: Path
) -> xr.Dataset:
    """Merge different variables over the same coordinates, for the option `variable` to choose."""
    first, *others = found.values()
    if not others:
        return first
    held = {name: data_variables(own, find_time(own)) for name, own in found.items()}
    names = [variable for variables in held.values() for variable in variables]
    if len(set(names)) == len(names) and all(first.coords.equals(own.coords) for own in others):
        with suppress(ValueError):
            merged = xr.merge(found.values(), compat="equals", join="exact")
            notes = [note for own in found.values() for note in notes_of(own)]
            return merged.assign_attrs(notes_attribute(notes))
    example = next(iter(found))
    chain = ", ".join(f"g[{n!r}]" for n in (example, *_parents(example)) if groups[n].variables)
    contents = listing((f"{name} ({listing(own)})" for name, own in held.items()), 99)
    raise VariableError(
        f"Several groups hold data: {contents}. Save the one to use as a file of its own, and "
        f"pass that. For {example}: g = xarray.open_groups({str(path)!r}); "
        f"xarray.merge([{chain}], compat='override', join='left').to_netcdf('one_group.nc')"
    )
