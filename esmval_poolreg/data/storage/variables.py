"""Reading a box of one NetCDF variable: from the cache, by the fast path, or by a library."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import BinaryIO

import numpy as np

from esmval_poolreg.data.storage import chunks
from esmval_poolreg.data.storage.boxes import Box, shape_of
from esmval_poolreg.data.storage.cache import Cache
from esmval_poolreg.data.storage.failures import LIBRARY_ERRORS, why_not_opened, why_not_read
from esmval_poolreg.data.storage.libraries import with_h5py, with_netcdf4, would_share_a_header
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.errors import InputError
from esmval_poolreg.machine import machine_fault


@dataclass(frozen=True)
class StoredVariable:
    """A variable's values as they are stored. `name` is its path within the file."""

    version: FileVersion
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    chunk: tuple[int, ...]  # empty if it is not stored in chunks
    is_deflated: bool
    cache: Cache | None

    def read(self, box: Box) -> np.ndarray:
        if self.cache is None or self.dtype.kind not in "fiu":
            return self._from_file(box)
        return self.cache.get(self.version, (self.name, box), partial(self._from_file, box))

    def _from_file(self, box: Box) -> np.ndarray:
        with self.version.opened() as file:
            values = self._by_fast_path(file, box)
            if values is None and would_share_a_header(file):
                values = self._by_h5py(file, box)
            if values is None:
                values = self._by_netcdf4(file, box)
        return np.asarray(values, self.dtype)

    def _by_fast_path(self, file: BinaryIO, box: Box) -> np.ndarray | None:
        if not self.is_deflated:
            return None
        with suppress(Exception):  # Whatever went wrong, netCDF4 has the last word.
            index = chunks.chunk_index(self.version, self.name)
            if index is not None and self._matches(index.shape, index.dtype):
                return chunks.inflated(file, index, box)
        return None

    def _by_netcdf4(self, file: BinaryIO, box: Box) -> np.ndarray:
        path = self.version.path
        try:
            with with_netcdf4(path, file) as dataset:
                variable = dataset[self.name]
                variable.set_auto_maskandscale(False)
                variable.set_auto_chartostring(False)
                try:
                    return np.asarray(variable[box])
                except LIBRARY_ERRORS as error:
                    failure = error
        except InputError:
            raise
        except LIBRARY_ERRORS as error:
            raise why_not_opened(error, path, file) from error
        if (values := self._by_h5py(file, box)) is not None:
            return values
        # HDF5 holds a chunk as stored, as inflated and as unshuffled.
        needed_bytes = self.dtype.itemsize * (3 * prod(self.chunk) + prod(shape_of(box)))
        raise why_not_read(failure, path, self.name, needed_bytes) from failure

    def _by_h5py(self, file: BinaryIO, box: Box) -> np.ndarray | None:
        """h5py shares no header, has filters that netCDF4 lacks, and passes on system errors."""
        with suppress(ImportError):
            import hdf5plugin  # noqa: F401 (gives h5py further filters)
        try:
            with with_h5py(file) as opened:
                stored = opened[self.name]
                if self._matches(stored.shape, stored.dtype):
                    return np.asarray(stored[box])
        except LIBRARY_ERRORS as error:
            if machine_fault(error):
                raise
        return None

    def _matches(self, shape: tuple[int, ...], dtype: np.dtype) -> bool:
        """HDF5 may hold fewer steps than netCDF shows, or a dimension under the same name."""
        return shape == self.shape and dtype.newbyteorder("=") == self.dtype
