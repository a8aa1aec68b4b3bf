"""Opening NetCDF files, Zarr stores and tables."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.inputs import notes_attribute, notes_of
from esmval_poolreg.data.reading.netcdf import is_gridded_file, open_lazily
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.reading.tables.positions import attach_locations
from esmval_poolreg.data.reading.tables.values import read_values
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.options.data import FileOptions, TableFormat

Source = str | PathLike[str]


def read(
    path: Source | Sequence[Source], locations: Source | None = None, **options: Any
) -> xr.Dataset:
    """Open files, and place their stations with a table of locations."""
    spelling = FileOptions.create(options)
    paths = [path] if isinstance(path, str | PathLike) else path
    dataset = open_files([Path(item).expanduser() for item in paths], spelling)
    if locations is None:
        return dataset
    return attach_locations(
        dataset, matches(Path(locations).expanduser())[0], replace(spelling, sheet=None)
    )


def read_members(paths: Sequence[Source]) -> Any:
    """Open one dataset, or a list of ensemble members."""
    members = [read(path) for path in paths]
    return members if len(members) > 1 else members[0]


def is_table(path: Path) -> bool:
    return not (path.is_dir() or is_gridded_file(path))


def open_files(patterns: Sequence[Path], spelling: TableFormat) -> xr.Dataset:
    """Open files and join them along time, in the order given; overlaps are settled later."""
    paths = [path for pattern in patterns for path in matches(pattern)]
    if not paths:
        raise InputError("No file was given.")
    parts = [read_values(path, spelling) if is_table(path) else open_lazily(path) for path in paths]
    return parts[0] if len(parts) == 1 else _join(parts, paths)


def _join(parts: list[xr.Dataset], paths: list[Path]) -> xr.Dataset:
    """Join files that differ only in time. xarray would keep the first one's units in silence."""
    time = find_time(parts[0])

    def layout(part: xr.Dataset) -> dict[str, object]:
        over_time = {
            n: v for n, v in part.data_vars.items() if time in v.dims and v.dtype != object
        }
        return {
            "variables and units": {name: v.attrs.get("units") for name, v in over_time.items()},
            "calendars": getattr(part[find_time(part)].values[0], "calendar", None),
            "sizes": {dim: size for dim, size in part.sizes.items() if dim != time},
        }

    for part, path in zip(parts[1:], paths[1:], strict=True):
        for what, expected in layout(parts[0]).items():
            if (found := layout(part)[what]) != expected:
                raise InputError(
                    f"{paths[0].name} and {path.name} cannot be joined along time, since their "
                    f"{what} differ: {expected} and {found}. Pass files of one dataset."
                )
        for name, coordinate in parts[0].coords.items():
            if (
                coordinate.dims
                and time not in coordinate.dims
                and not _same(coordinate, part.get(name))
            ):
                raise InputError(
                    f"{paths[0].name} and {path.name} differ in {name!r}. Pass files of one grid."
                )
    joined = xr.concat(
        parts, time, data_vars="minimal", coords="minimal", compat="override", join="override"
    )
    notes = [note for part in parts for note in notes_of(part)]
    notes.append(f"Joined along time: {listing(path.name for path in paths)}.")
    return joined.assign_attrs(notes_attribute(notes))


def _same(first: xr.DataArray, second: xr.DataArray | None) -> bool:
    if second is None or first.dtype.kind != "f":
        return second is not None and first.variable.equals(second.variable)
    return bool(np.allclose(first, second, rtol=0, atol=1e-4, equal_nan=True))
