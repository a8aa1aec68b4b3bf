"""Opening one NetCDF file, GRIB file or Zarr store."""

import uuid
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.lazy import CACHED, CHUNK_BYTES
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.pushdown import in_chunks
from esmval_poolreg.data.reading.gridded import grib
from esmval_poolreg.data.reading.gridded.groups import data_in
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.space.projections import grid_mappings
from esmval_poolreg.data.storage import classic
from esmval_poolreg.data.storage.cache import Cache
from esmval_poolreg.data.storage.decoding import decoded
from esmval_poolreg.data.storage.failures import first_line
from esmval_poolreg.data.storage.netcdf import ROOT, stored_groups
from esmval_poolreg.data.storage.stores import zarr_groups
from esmval_poolreg.data.time.axis import UndatedError, find_time
from esmval_poolreg.errors import (
    InputError,
    MissingFileError,
    UnavailableError,
    UnreadableError,
    reworded,
)
from esmval_poolreg.machine import stop_if_machine_fault

_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", *grib.SUFFIXES)
_NETCDF = (*classic.SIGNATURES, b"\x89HDF")


def is_gridded_file(path: Path) -> bool:
    """Return whether the suffix or the first bytes show NetCDF, GRIB or Zarr, not a table."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    start = _start(path)
    return start.startswith(_NETCDF) or grib.is_grib(start)


def readable_file(pattern: Path) -> Path:
    """Return the first file that a path or pattern names, or say why it cannot be read."""
    if (found := matches(pattern)[0]).is_dir():
        raise MissingFileError(f"{pattern} is a folder. Name the NetCDF file in it.")
    _start(found)  # which explains a lack of rights
    return found


def _start(path: Path) -> bytes:
    if (found := matches(path)[0]).is_dir():
        return b""
    try:
        with found.open("rb") as file:
            return file.read(256)
    except OSError as error:
        stop_if_machine_fault(error)
        raise UnreadableError(
            f"{path} cannot be opened: {error.strerror}. Check its rights."
        ) from None


def _open_groups(path: Path, cache: Cache | None) -> dict[str, xr.Dataset]:
    if grib.is_grib(_start(path)):
        return {ROOT: grib.open_grib(path)}
    stored = zarr_groups(path) if path.is_dir() else stored_groups(path, cache)
    groups = {}
    for name, group in stored.items():
        try:
            groups[name] = decoded(group)
        except UnavailableError:
            raise
        except (ValueError, TypeError, AttributeError) as error:
            if name != ROOT and groups[ROOT].data_vars:  # The top level alone may serve.
                top = groups[ROOT]
                note = f"Only the top level of {path.name} was read: {name} cannot be decoded."
                return {ROOT: top.assign_attrs(notes_attribute([*notes_of(top), note]))}
            if isinstance(error, InputError):
                raise
            raise UnreadableError(
                f"{path} has a header that xarray cannot decode ({first_line(error)}). Correct "
                "that in the file, or save only the variable that you need."
            ) from error
    return groups


def open_lazily(path: Path, cache: Cache | None = None) -> xr.Dataset:
    """Open one file or store over a dimension of dates or years."""
    groups = _open_groups(path, cache)
    try:
        dataset = data_in(groups, path)
        time = find_time(dataset)
    except InputError as error:
        advice = ""
        if isinstance(error, UndatedError):
            advice = " For that, open the file with xarray.open_dataset."
        raise reworded(error, f"{path.name}: {error}{advice}") from None
    for values in dataset.data_vars.variables.values() if cache else ():
        values.attrs[CACHED] = 1
    # As a coordinate, the grid mapping stays with a variable that is taken out.
    dataset = dataset.set_coords(grid_mappings(dataset))
    if (bounds := bounds_name(dataset, time)) is None:
        return _chunked(dataset, time)
    # The bounds are in memory by now, and stay there.
    chunked = _chunked(dataset.drop_vars(bounds), time)
    place = chunked.assign_coords if bounds in dataset.coords else chunked.assign
    return place({bounds: dataset.variables[bounds]})


def _chunked(dataset: xr.Dataset, time: str) -> xr.Dataset:
    """Chunk along time alone, in whole chunks of the file, so that each byte is read once."""
    over_time = [v for v in dataset.data_vars.values() if time in v.dims]
    largest = max(over_time, key=lambda variable: variable.nbytes, default=None)
    if largest is None or not largest.size:
        return dataset
    steps = max(1, CHUNK_BYTES * dataset.sizes[time] // largest.nbytes)
    stored = largest.encoding.get("preferred_chunks", {}).get(time, 1)
    chunks: dict[Hashable, Any] = {time: max(stored, steps // stored * stored)}
    if stored > 4 * steps:  # stored as long series of few cells
        chunks = dict.fromkeys(largest.dims, "auto") | {time: stored}
    # Without a token, Dask would hash every date, which takes longer than reading them.
    chunked = dataset.chunk(chunks, token=uuid.uuid4().hex)
    for values in over_time:
        if values.ndim > 1 and values.size:
            lazy = chunked.variables[values.name]
            lazy.data = in_chunks(values.variable, lazy.data.chunks)
    return chunked
