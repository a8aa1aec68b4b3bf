"""Reading a NetCDF variable's deflated chunks on all cores.

netCDF4 inflates under one lock, so it uses one core. Here h5py only says where the chunks lie, and
libdeflate inflates them without the GIL. Whatever this does not know is left to netCDF4.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from math import prod
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from esmval_poolreg.data.storage.boxes import Box, shape_of
from esmval_poolreg.data.storage.libraries import with_h5py
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.stats.arrays import Ints

_DEFLATE, _SHUFFLE = 1, 2  # HDF5's numbers of these filters
# Each read gives up the GIL, so neighbours are read together, up to about this size.
_BYTES_A_READ = 2**19


class ChunkIndex(NamedTuple):
    """How a variable is stored.

    `places` has an axis for each dimension, along which it counts chunks, and a last one for a
    chunk's offset and size in the file. The size is 0 for a chunk that is left to netCDF4.
    """

    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    dtype: np.dtype
    is_shuffled: bool
    places: Ints


@lru_cache(maxsize=256)  # Dask takes the blocks of several datasets in no order of files.
def chunk_index(version: FileVersion, name: str) -> ChunkIndex | None:
    """Return where a variable's chunks lie, or nothing if that is not certain."""
    found: list[Any] = []
    with version.opened() as file, with_h5py(file) as opened:
        stored = opened[name]
        settings = stored.id.get_create_plist()
        filters = [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]
        if opened.userblock_size or filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
            return None
        # In its 1.10 format, HDF5 then lists chunks under wrong positions that may look sound.
        if None in stored.maxshape[1:]:
            return None
        stored.id.chunk_iter(found.append)
        shape, chunk, dtype = stored.shape, stored.chunks, stored.dtype
    places = checked_places(found, shape, chunk, version.identity.size)
    if places is None:
        return None
    return ChunkIndex(shape, chunk, dtype, _SHUFFLE in filters, places)


def checked_places(
    listed: list[Any], shape: tuple[int, ...], chunk: tuple[int, ...], file_size: int
) -> Ints | None:
    """Arrange h5py's list, if each chunk has a place of its own in the variable and in the file."""
    if not listed:
        return None
    firsts, skipped_filters, offsets, sizes = (np.array(own) for own in zip(*listed, strict=True))
    positions, remainders = np.divmod(firsts, chunk)
    if remainders.any() or (firsts >= shape).any():
        return None
    order = np.argsort(offsets)
    if ((offsets + sizes)[order] > np.append(offsets[order][1:], file_size)).any():
        return None
    counts = -(-np.array(shape) // chunk)
    places = np.zeros((*counts, 2), np.int64)
    places[*positions.T] = np.column_stack([offsets, sizes])
    if np.count_nonzero(places[..., 1]) != len(listed):
        return None
    places[*positions[skipped_filters != 0].T] = 0
    return places


def inflated(file: BinaryIO, index: ChunkIndex, box: Box) -> np.ndarray | None:
    """Return the box, or nothing if one of its chunks is left to netCDF4."""
    import deflate

    touched = [
        slice(wanted.start // length, -(-wanted.stop // length))
        for wanted, length in zip(box, index.chunk, strict=True)
    ]
    places = index.places[*touched].reshape(-1, 2)
    if not places[:, 1].all():
        return None
    size = index.dtype.itemsize
    n_bytes = size * prod(index.chunk)
    # The bytes of a value come first here, as they do in a shuffled chunk.
    planes = np.empty((size, *shape_of(box)), np.uint8)
    parts = [_parts(wanted, length) for wanted, length in zip(box, index.chunk, strict=True)]
    for part, packed in zip(product(*parts), _packed_chunks(file, places), strict=True):
        within, into = zip(*part, strict=True)
        found = np.frombuffer(deflate.zlib_decompress(packed, n_bytes), np.uint8)
        if index.is_shuffled:
            found = found.reshape(size, *index.chunk)
        else:
            found = np.moveaxis(found.reshape(*index.chunk, size), -1, 0)
        planes[:, *into] = found[:, *within]
    return np.stack(list(planes), axis=-1).view(index.dtype)[..., 0]


def _parts(wanted: slice, length: int) -> list[tuple[slice, slice]]:
    """Along one axis, return each chunk's wanted part, and where that goes."""
    parts = []
    for first in range(wanted.start // length * length, wanted.stop, length):
        start, stop = max(first, wanted.start), min(first + length, wanted.stop)
        into = slice(start - wanted.start, stop - wanted.start)
        parts.append((slice(start - first, stop - first), into))
    return parts


def _packed_chunks(file: BinaryIO, places: Ints) -> Iterator[memoryview]:
    """Yield each chunk's bytes. They hold only until the next chunk is asked for."""
    offsets, sizes = places.T
    follows = offsets[1:] == (offsets + sizes)[:-1]
    is_same_read = np.diff(np.cumsum(sizes) // _BYTES_A_READ) == 0
    starts = np.flatnonzero(np.append(True, ~(follows & is_same_read)))
    lengths = np.add.reduceat(sizes, starts)
    buffer = np.empty(lengths.max(), np.uint8).data
    for offset, length, own in zip(
        offsets[starts].tolist(), lengths.tolist(), np.split(sizes, starts[1:]), strict=True
    ):
        file.seek(offset)
        if file.readinto(buffer[:length]) != length:  # type: ignore[attr-defined]
            raise EOFError
        start = 0
        for size in own.tolist():
            yield buffer[start : start + size]
            start += size
