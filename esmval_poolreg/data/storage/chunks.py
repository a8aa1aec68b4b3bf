"""Reading a NetCDF variable's deflated chunks on all cores.

netCDF4 inflates under one lock, so it uses one core. Here h5py only says where the chunks lie, and
libdeflate inflates them without the GIL. Whatever this does not know is left to netCDF4.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.locks import HDF5_LOCK
from xarray.core import indexing

from esmval_poolreg.data.storage.cache import cached, file_identity
from esmval_poolreg.errors import InputError

Box = tuple[slice, ...]
_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers of these filters


class Layout(NamedTuple):
    """How a variable is stored. `places` has each chunk's offset and size, by its first index."""

    chunk: tuple[int, ...]
    dtype: np.dtype
    is_shuffled: bool
    places: dict[tuple[int, ...], tuple[int, int]]


@dataclass
class StoredValues(BackendArray):
    """A variable's undecoded values, which xarray reads lazily. `slow` is netCDF4's way to them."""

    path: Path
    name: str
    slow: xr.Variable
    cache: Path | None

    def __post_init__(self) -> None:
        self.shape, self.dtype = self.slow.shape, self.slow.dtype
        self.identity = file_identity(self.path)

    def lazily(self) -> xr.Variable:
        values = indexing.LazilyIndexedArray(self)
        return xr.Variable(self.slow.dims, values, self.slow.attrs, self.slow.encoding)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._values)

    def _values(self, key: tuple[int | slice, ...]) -> np.ndarray:
        """Read the box that holds the key, and then take its steps and single indices."""
        ranges = [range(size)[k] for k, size in zip(key, self.shape, strict=True)]
        box = tuple(
            slice(r, r + 1) if isinstance(r, int) else slice(r.start, r.stop) for r in ranges
        )
        # A file that has changed since it was opened no longer fits its header or its entries.
        is_same = self._is_unchanged()
        folder = self.cache if is_same else None
        values = cached(folder, self.identity, (self.name, box), lambda: self._read(box, is_same))
        return np.asarray(
            values[tuple(0 if isinstance(r, int) else slice(None, None, r.step) for r in ranges)]
        )

    def _is_unchanged(self) -> bool:
        try:
            return file_identity(self.path) == self.identity
        except OSError:
            return False

    def _read(self, box: Box, is_unchanged: bool) -> np.ndarray:
        try:
            layout = None
            if is_unchanged and self.slow.encoding.get("zlib"):
                with HDF5_LOCK:  # conda's h5py shares netCDF4's HDF5
                    layout = _layout(self.identity, self.name, self.shape)
            is_known = layout is not None and layout.dtype.newbyteorder("=") == self.dtype
            found = _inflated(self.path, layout, box) if layout and is_known else None
            return self.slow[box].values if found is None else found.astype(self.dtype, copy=False)
        except (RuntimeError, OSError) as error:
            raise InputError(
                f"The values of {self.name.lstrip('/')} cannot be read ({error}): {self.path} is "
                "damaged. Get a new copy."
            ) from error


@lru_cache(maxsize=8)
def _layout(identity: tuple[Any, ...], name: str, shape: tuple[int, ...]) -> Layout | None:
    import h5py

    found: list[Any] = []
    try:
        with h5py.File(identity[0], "r") as file:
            stored = file[name]
            settings = stored.id.get_create_plist()
            filters = [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]
            is_plain = stored.shape == shape and not file.userblock_size
            if not is_plain or filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
                return None
            stored.id.chunk_iter(found.append)
            chunk, dtype = stored.chunks, stored.dtype
    except (OSError, KeyError, RuntimeError, AttributeError):
        return None
    # HDF5 sets filter_mask on a chunk that skipped a filter. Such chunks are left to netCDF4.
    places = {c.chunk_offset: (c.byte_offset, c.size) for c in found if not c.filter_mask}
    return Layout(chunk, dtype, _SHUFFLE in filters, places)


def _inflated(path: Path, layout: Layout, box: Box) -> np.ndarray | None:
    """Return the box, or nothing if one of its chunks was never written."""
    import deflate

    size, n_bytes = layout.dtype.itemsize, layout.dtype.itemsize * int(np.prod(layout.chunk))
    # The bytes of a value come first here, as they do in a shuffled chunk.
    planes = np.empty((size, *(max(s.stop - s.start, 0) for s in box)), np.uint8)
    parts = [_parts(wanted, length) for wanted, length in zip(box, layout.chunk, strict=True)]
    # With mmap, only decompression releases the GIL. Releasing it for reads too would be slower.
    with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as mapped:
        for part in product(*parts):
            first, within, into = zip(*part, strict=True)
            if first not in layout.places:
                return None
            offset, length = layout.places[first]
            try:
                with memoryview(mapped)[offset : offset + length] as packed:
                    found = np.frombuffer(deflate.zlib_decompress(packed, n_bytes), np.uint8)
                if layout.is_shuffled:
                    found = found.reshape(size, *layout.chunk)
                else:
                    found = np.moveaxis(found.reshape(*layout.chunk, size), -1, 0)
            except (deflate.DeflateError, ValueError) as error:
                raise OSError(f"the chunk at {first} does not inflate") from error
            planes[:, *into] = found[:, *within]
    return np.stack(list(planes), axis=-1).view(layout.dtype)[..., 0]


def _parts(wanted: slice, length: int) -> list[tuple[int, slice, slice]]:
    """Along one axis, return each chunk's first index, its wanted part, and where that goes."""
    parts = []
    for first in range(wanted.start // length * length, wanted.stop, length):
        start, stop = max(first, wanted.start), min(first + length, wanted.stop)
        into = slice(start - wanted.start, stop - wanted.start)
        parts.append((first, slice(start - first, stop - first), into))
    return parts
