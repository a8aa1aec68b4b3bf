"""Opening a file with netCDF4 or h5py: by one thread at a time, and only for a moment."""

import gc
import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from esmval_poolreg.data.storage.classic import is_classic
from esmval_poolreg.data.storage.versions import is_open_elsewhere, lock_error
from esmval_poolreg.errors import UnavailableError

_MOST_COPIED_BYTES = 2**28


def would_share_a_header(file: BinaryIO) -> bool:
    """Tell whether this process has the file open elsewhere, as through `xarray.open_dataset`.

    HDF5 would then take the header from that opening, which may be of an earlier version.
    """
    with _alone():  # or the opening of one of our own threads would count
        return _would_share(file)


@contextmanager
def with_netcdf4(path: Path, file: BinaryIO) -> Iterator[Any]:
    """Give the netCDF4 Dataset of a file that is open already."""
    import netCDF4

    with _alone():
        content = _in_memory(path, file) if _would_share(file) else None
        with netCDF4.Dataset(path, memory=content) as dataset:
            yield dataset


@contextmanager
def with_h5py(file: BinaryIO) -> Iterator[Any]:
    """Give the h5py File. It reads through `file`, and so sees no other version."""
    import h5py

    with _alone(), h5py.File(file, "r") as opened:  # conda's h5py shares netCDF4's HDF5
        yield opened


@contextmanager
def _alone() -> Iterator[None]:
    """Keep other threads out of the libraries, which would crash.

    xarray's lock keeps out the user's xarray data. The garbage collector takes no lock when it
    closes a netCDF4 Dataset that the user left open, so it must wait too.
    """
    with NETCDF4_PYTHON_LOCK:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_collecting:
                gc.enable()


def _would_share(file: BinaryIO) -> bool:
    return not is_classic(file) and is_open_elsewhere(file)


def _in_memory(path: Path, file: BinaryIO) -> Any:
    """Return the file's bytes, of which HDF5 shares nothing with another opening."""
    import h5py

    if isinstance(lock_error(file), BlockingIOError):
        raise UnavailableError(
            f"{path} is open for writing in this program, and may not hold the latest values yet. "
            "Close it, and read it again."
        )
    h5py.File(file, "r").close()  # netCDF4 would never free the bytes of a file that fails to open.
    # A mapped file ends the process if it is overwritten meanwhile, so only large ones are mapped.
    if file.seek(0, 2) <= _MOST_COPIED_BYTES:
        file.seek(0)
        return file.read()
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:  # The file system has no mmap, or the file is larger than ulimit -v.
        raise UnavailableError(
            f"{path} is open elsewhere in this program, and the NetCDF library would take its "
            "header from there, even if the file has changed since. Close it there, as with "
            "dataset.close(), and read it again."
        ) from None
