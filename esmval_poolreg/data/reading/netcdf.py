"""Opening one NetCDF file or Zarr store."""

from pathlib import Path

import numpy as np
import xarray as xr

from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.data.time.lazy_runs import CHUNK_BYTES
from esmval_poolreg.errors import InputError

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".h5")
_NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def is_gridded_file(path: Path) -> bool:
    """Tell a file that `open_lazily` opens from a table, by its suffix or its first bytes."""
    if path.suffix.lower() in _NETCDF_SUFFIXES:
        return True
    with matches(path)[0].open("rb") as file:
        return file.read(4) in _NETCDF_MAGIC


def open_netcdf(path: Path) -> xr.Dataset:
    """Open one file or store without reading its values, or say why that is not possible."""
    try:
        dataset = xr.open_dataset(
            matches(path)[0],
            engine="zarr" if path.is_dir() else "netcdf4",
            decode_times=xr.coders.CFDatetimeCoder(use_cftime=True),
            decode_timedelta=False,
            cache=False,
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError, OverflowError, AttributeError) as error:
        kind = "Zarr" if path.is_dir() else "NetCDF"
        raise InputError(
            f"{path} cannot be read as {kind}: {str(error).splitlines()[0]}. "
            "The file may be damaged or cut short; get a new copy."
        ) from error
    _require_whole(path, dataset)
    return dataset


def _require_whole(path: Path, dataset: xr.Dataset) -> None:
    """The NetCDF library reads zeros beyond the end of a classic file that was cut short."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    stored = (
        v.size * np.dtype(v.encoding.get("dtype", "i1")).itemsize
        for v in dataset.variables.values()
    )
    if is_classic and path.stat().st_size < sum(stored):
        raise InputError(f"{path} is cut short: it is smaller than its values. Get a new copy.")


def open_lazily(path: Path) -> xr.Dataset:
    """Chunk along time alone, in whole chunks of the file, so that each byte is read once."""
    dataset = open_netcdf(path)
    try:
        time = find_time(dataset)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    over_time = [v for v in dataset.data_vars.values() if time in v.dims]
    largest = max(over_time, key=lambda variable: variable.nbytes, default=None)
    if largest is None or not largest.size:
        return dataset
    steps = max(1, CHUNK_BYTES * dataset.sizes[time] // largest.nbytes)
    stored = largest.encoding.get("preferred_chunks", {}).get(time, 1)
    if stored > 4 * steps:  # stored as long series of few cells
        return dataset.chunk(dict.fromkeys(largest.dims, "auto") | {time: stored})
    return dataset.chunk({time: max(stored, steps // stored * stored)})
