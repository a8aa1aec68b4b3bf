"""Handing a lazy array's slices on to the reader, so that it reads only what they keep.

Dask does that only for a lone file whose chunks are each used once (xarray issue 9926). So Dask is
asked to compute the array from stand-ins for the file's blocks, which only note how they are cut.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.stats.arrays import Ints
from esmval_poolreg.stats.tasks import stop_if_abandoned

_MOST_RUNS = 1000
_STORED = "stored-"
# No other step is tried on stand-ins, since it may be the user's own function.
_REARRANGING = (_STORED, "getitem-", "concatenate-", "transpose-")
_MERGED_BYTES, _MERGED_SPAN_BYTES = 2**23, 2**29


def in_chunks(values: xr.Variable, chunks: Sequence[Sequence[int]]) -> Any:
    """Return a file's unread variable as a Dask array, whose slices `pushed_down` can follow."""
    axes = tuple(range(values.ndim))
    ranges = []
    for sizes in chunks:
        ends = np.cumsum(sizes).tolist()
        ranges.append([range(end - size, end) for end, size in zip(ends, sizes, strict=True)])
    blocks = [_Unread(values, index, axes) for index in product(*ranges)]
    return _array(blocks, chunks, values.dtype)


def pushed_down(array: Any) -> Any:
    """Return the same values. If they are only rearranged parts of files, just those are read."""
    try:
        return _pushed_down(array)
    except Exception:  # After any surprise, the array is read as it stands.
        return array


def _pushed_down(array: Any) -> Any:
    if (blocks := _unread_blocks(array)) is None:
        return array
    if not array.ndim or len(blocks) > array.numblocks[0]:
        return _array(blocks, array.chunks, array.dtype)
    blocks = _merged(blocks)
    chunks = (tuple(block.shape[0] for block in blocks), *array.chunks[1:])
    return _array(blocks, chunks, array.dtype)


def at_steps(values: xr.DataArray, steps: Ints) -> xr.DataArray:
    """Take steps as a few slices if that is possible, since a list cannot be handed on."""
    runs = np.split(steps, np.flatnonzero(np.diff(steps) != 1) + 1)
    if values.chunks is None or len(runs) > _MOST_RUNS:
        return values[steps]
    data = np.concatenate([values.data[run[0] : run[-1] + 1] for run in runs])
    return values[steps].copy(deep=False, data=data)


@dataclass(frozen=True, eq=False, repr=False)
class _Unread:
    """A part of a file's variable, which is read by calling it.

    `index` has an entry for each of the variable's axes. `axes` are those left, in their new order.
    """

    values: xr.Variable
    index: tuple[range | int, ...]
    axes: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.along(axis)) for axis in self.axes)

    def along(self, axis: int) -> range:
        found = self.index[axis]
        assert isinstance(found, range)
        return found

    def __getitem__(self, key: tuple[slice | int, ...]) -> "_Unread":
        index = list(self.index)
        for axis, wanted in zip(self.axes, key, strict=True):
            index[axis] = self.along(axis)[wanted]
        axes = tuple(axis for axis in self.axes if isinstance(index[axis], range))
        return _Unread(self.values, tuple(index), axes)

    def transpose(self, axes: Sequence[int]) -> "_Unread":
        return replace(self, axes=tuple(self.axes[axis] for axis in axes))

    def __call__(self) -> np.ndarray:
        stop_if_abandoned()
        values = self.values[tuple(map(_as_key, self.index))].values
        return values.transpose([sorted(self.axes).index(axis) for axis in self.axes])


def _as_key(index: range | int) -> slice | int:
    if isinstance(index, int):
        return index
    if not index:
        return slice(0, 0)
    return slice(index.start, index.stop if index.stop >= 0 else None, index.step)


def _array(blocks: Sequence[_Unread], chunks: Sequence[Sequence[int]], dtype: np.dtype) -> Any:
    import dask.array as da
    from dask.task_spec import Task

    name = f"{_STORED}{uuid.uuid4().hex}"
    keys = product([name], *(range(len(sizes)) for sizes in chunks))
    graph = {key: Task(key, block) for key, block in zip(keys, blocks, strict=True)}
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _unread_blocks(array: Any) -> list[_Unread] | None:
    """Return the part of a file that each block is, or nothing if anything else was done to one."""
    import dask
    from dask.task_spec import DataNode

    layers = array.__dask_graph__().layers
    if not all(name.startswith(_REARRANGING) for name in layers):
        return None
    graph = {}
    for name, layer in layers.items():
        for key, task in layer.items():
            graph[key] = DataNode(key, task.func) if name.startswith(_STORED) else task
    keys = list(product([array.name], *map(range, array.numblocks)))
    blocks = list(dask.get(graph, keys, callbacks=()))
    for block, shape in zip(blocks, product(*array.chunks), strict=True):
        if not isinstance(block, _Unread):
            return None
        if block.shape != shape or block.values.dtype != array.dtype:
            return None
    return blocks


def _merged(blocks: list[_Unread]) -> list[_Unread]:
    """Join small blocks that follow each other, since opening a file costs more than reading them.

    The blocks of a deflated file stay apart, for all cores to inflate them.
    """
    merged = blocks[:1]
    for block in blocks[1:]:
        if (both := _joined(merged[-1], block)) is None:
            merged.append(block)
        else:
            merged[-1] = both
    return merged


def _joined(first: _Unread, second: _Unread) -> _Unread | None:
    values, axis = first.values, first.axes[0]
    if second.values is not values or second.axes != first.axes or values.encoding.get("zlib"):
        return None
    ours, theirs = first.along(axis), second.along(axis)
    before, after = first.index[:axis], first.index[axis + 1 :]
    if second.index != (*before, theirs, *after):
        return None
    if not ours or not theirs or (ours.step, theirs.step) != (1, 1) or ours.stop != theirs.start:
        return None
    steps = range(ours.start, theirs.stop)
    both = replace(first, index=(*before, steps, *after))
    if prod(both.shape) * values.dtype.itemsize > _MERGED_BYTES:
        return None
    # Other compressions are undone for all cells. A long read could not be interrupted.
    if len(steps) * values.nbytes > _MERGED_SPAN_BYTES * values.shape[axis]:
        return None
    return both
