"""Opening a file with netCDF4 or h5py: by one thread at a time, and only for a moment."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

# The libraries are not safe for threads. This lock also keeps the user's own xarray data out.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from esmval_poolreg.data.storage.classic import is_classic
from esmval_poolreg.data.storage.versions import is_open_elsewhere
from esmval_poolreg.errors import UnavailableError

_MOST_COPIED_BYTES = 2**28


@contextmanager
def with_netcdf4(path: Path, file: BinaryIO) -> Iterator[Any]:
    """Give the netCDF4 Dataset of a file that is open already.

    If this process has the file open elsewhere, as through `xarray.open_dataset`, HDF5 would share
    that opening's header, which may be of an earlier version. A file in memory shares nothing.
    """
    import netCDF4

    with NETCDF4_PYTHON_LOCK:
        content = None
        if not is_classic(file) and is_open_elsewhere(file):
            content = _in_memory(path, file)
        with netCDF4.Dataset(path, memory=content) as dataset:
            yield dataset


@contextmanager
def with_h5py(file: BinaryIO) -> Iterator[Any]:
    """Give the h5py File. It reads through `file`, and so sees no other version."""
    import h5py

    with NETCDF4_PYTHON_LOCK, h5py.File(file, "r") as opened:  # conda's two share one HDF5
        yield opened


def _in_memory(path: Path, file: BinaryIO) -> Any:
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:  # The file system has no mmap, or the file is larger than ulimit -v.
        if file.seek(0, 2) > _MOST_COPIED_BYTES:
            raise UnavailableError(
                f"{path} is open elsewhere in this program, and the NetCDF library would take its "
                "header from there, even if the file has changed since. Close it there, as with "
                "dataset.close(), and read it again."
            ) from None
    file.seek(0)
    return file.read()
