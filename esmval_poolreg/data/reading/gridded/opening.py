"""Opening one NetCDF file, GRIB file or Zarr store."""

import uuid
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path
from time import time_ns
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.lazy import CACHED, CHUNK_BYTES
from esmval_poolreg.data.forms.pushdown import in_chunks
from esmval_poolreg.data.reading.gridded import grib
from esmval_poolreg.data.reading.gridded.groups import ROOT, data_in
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.space.projections import grid_mappings
from esmval_poolreg.data.storage.chunks import StoredValues
from esmval_poolreg.data.storage.classic import promised_bytes
from esmval_poolreg.data.time.axis import UndatedError, find_time
from esmval_poolreg.errors import InputError

# Files older than this cannot have been replaced under an open handle. A minute allows for clocks.
_STARTED = time_ns() - 60 * 10**9
_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5", *grib.SUFFIXES)
_CLASSIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_NETCDF = (*_CLASSIC, b"\x89HDF")
_UNDECODED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}
# open_groups ignores decode_cf=False, so each step is turned off by name.
_AS_STORED: dict[str, Any] = {
    "mask_and_scale": False,
    "concat_characters": False,
    "decode_coords": False,
}
_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError, OverflowError, AttributeError)
_OTHER_KINDS = {
    (b"PK\x03\x04", b"\x1f\x8b", b"BZh"): "is a compressed archive, not NetCDF. Unpack it.",
    (b"<", b"{"): "is a web page or a server's message, not NetCDF. Download it again.",
    (b"version https://git-lfs",): "is a pointer of Git LFS, not NetCDF. Run: git lfs pull",
}


def is_gridded_file(path: Path) -> bool:
    """Return whether the suffix or the first bytes show NetCDF, GRIB or Zarr, not a table."""
    if path.suffix.lower() in _SUFFIXES:
        return True
    start = _start(path)
    return start.startswith(_NETCDF) or grib.is_grib(start)


def _start(path: Path) -> bytes:
    if (found := matches(path)[0]).is_dir():
        return b""
    try:
        with found.open("rb") as file:
            return file.read(256)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check its rights.") from None


def open_netcdf(path: Path) -> xr.Dataset:
    """Open one file or store without reading its values or decoding its times."""
    start = _start(path)
    if start.startswith(_CLASSIC):
        _require_whole(matches(path)[0])
    try:
        file = matches(path)[0].resolve()  # A link may point elsewhere next time.
        return xr.open_dataset(file, **_backend(file), **_UNDECODED)
    except _UNREADABLE as error:
        for marks, what in _OTHER_KINDS.items():
            if start.lstrip().startswith(marks):
                raise InputError(f"{path} {what}") from None
        kind = "Zarr" if path.is_dir() else "NetCDF"
        raise InputError(
            f"{path} cannot be read as {kind}: {str(error).splitlines()[0]}. "
            "The file may be damaged or cut short; get a new copy."
        ) from error


def _backend(path: Path) -> dict[str, Any]:
    """Return how xarray is to open a file or store.

    xarray 2026.12 reuses an open handle of the same path and arguments, even if the file has been
    replaced since. `clobber` has no effect on reading, so it can tell a file's versions apart.
    """
    if path.is_dir():
        return {"engine": "zarr"}
    changed = path.stat().st_ctime_ns
    return {"engine": "netcdf4", "clobber": changed if changed > _STARTED else True}


def _open_groups(path: Path, cache: Path | None) -> dict[str, xr.Dataset]:
    start = _start(path)
    if grib.is_grib(start):
        return {ROOT: grib.open_grib(path)}
    if start.startswith(_CLASSIC):
        _require_whole(matches(path)[0])
    with suppress(*_UNREADABLE):  # the top level alone may still open, or give a clear error
        file = matches(path)[0].resolve()
        if path.is_dir():
            return xr.open_groups(file, **_backend(file), **_UNDECODED)
        stored = xr.open_groups(file, **_backend(file), **_UNDECODED, **_AS_STORED)
        return {name: _decoded(group, name, file, cache) for name, group in stored.items()}
    return {ROOT: open_netcdf(path)}


def _decoded(stored: xr.Dataset, group: str, path: Path, cache: Path | None) -> xr.Dataset:
    """Read large variables with `StoredValues`, and let xarray unpack and mask them as usual."""
    for name, values in list(stored.data_vars.variables.items()):
        is_large = values.ndim > 2 or (values.ndim == 2 and min(values.shape) > 4)
        if is_large and values.dtype.kind in "fiu":
            reader = StoredValues(path, f"{group.rstrip('/')}/{name}", values, cache)
            stored[name] = reader.lazily()
    return xr.decode_cf(stored, decode_times=False, decode_timedelta=False)


def _require_whole(path: Path) -> None:
    size = path.stat().st_size
    try:
        with path.open("rb") as file:
            needed = promised_bytes(file)
    except (EOFError, LookupError, OSError, OverflowError, ValueError):
        raise InputError(f"{path} is cut short or damaged in its header. Get a new copy.") from None
    if size < needed:
        raise InputError(
            f"{path} is cut short: it has {size:,} of its {needed:,} bytes. Get a new copy."
        )


def open_lazily(path: Path, cache: Path | None = None) -> xr.Dataset:
    """Open one file or store over a dimension of dates or years."""
    groups = _open_groups(path, cache)
    try:
        dataset = data_in(groups, path)
        time = find_time(dataset)
    except InputError as error:
        advice = ""
        if isinstance(error, UndatedError):
            advice = " For that, open the file with xarray.open_dataset."
        raise InputError(f"{path.name}: {error}{advice}") from None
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
