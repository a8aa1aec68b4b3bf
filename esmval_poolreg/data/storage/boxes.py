"""A lazy xarray variable, made from a function that reads a box of values."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing  # as xarray's guide to new backends has it

#: A slice of each dimension, with a start and a stop, and without a step.
Box = tuple[slice, ...]


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def lazy_variable(
    like: xr.Variable, read: Callable[[Box], np.ndarray], dtype: np.dtype
) -> xr.Variable:
    """Return a variable with the header of `like`, whose values are read when they are needed."""
    values = indexing.LazilyIndexedArray(_Boxes(like.shape, dtype, read))
    return xr.Variable(like.dims, values, like.attrs, like.encoding)


class _Boxes(BackendArray):
    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[Box], np.ndarray]
    ) -> None:
        self.shape, self.dtype, self.read = shape, dtype, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._values)

    def _values(self, key: tuple[int | slice, ...]) -> np.ndarray:
        """Read the box that holds the key, and then take its steps and single indices."""
        box, within = [], list[int | slice]()
        for size, wanted in zip(self.shape, key, strict=True):
            found = range(size)[wanted]
            if isinstance(found, int):
                box.append(slice(found, found + 1))
                within.append(0)
            else:
                box.append(slice(found.start, max(found.start, found.stop)))
                within.append(slice(None, None, found.step))
        if 0 in (shape := shape_of(tuple(box))):
            return np.empty(shape, self.dtype)[*within, ...]
        return self.read(tuple(box))[*within, ...]
