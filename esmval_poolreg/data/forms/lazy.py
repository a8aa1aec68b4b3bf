"""Lazy values: loading them, and reducing runs of time steps."""

import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.pushdown import pushed_down
from esmval_poolreg.errors import UnexplainedReadError
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.progress import reading_bar
from esmval_poolreg.stats.arrays import Ints

CHUNK_BYTES = 32 * 2**20
#: Marks a variable that is read through a cache.
CACHED = "poolreg_cached"
#: Maps one run's values (step, ...) and the steps' positions in the run to one row (...).
Reduction = Callable[[np.ndarray, Ints, int], np.ndarray]


def reduce_runs(array: Any, runs: Ints, positions: Ints, lengths: Ints, reduce: Reduction) -> Any:
    """Reduce each run of equal, sorted `runs` along the first axis of an array to one row.

    `reduce` also gets the positions of the run's steps, and its full length from `lengths`.
    """
    plan = np.column_stack([runs, positions, lengths])
    if isinstance(array, np.ndarray):
        return _reduce_chunk(array, plan, reduce)
    import dask.array as da  # slow to import, and not needed for block maxima

    starts = np.flatnonzero(np.diff(runs, prepend=runs[0] - 1))
    # Each run joins the chunk in which it starts, so that little data has to move.
    chunk_of_run = np.searchsorted(np.cumsum(array.chunks[0]), starts, side="right")
    first_runs = np.flatnonzero(np.diff(chunk_of_run, prepend=-1))
    sizes = tuple(np.diff(starts[first_runs], append=len(runs)).tolist())
    chunks: dict[int, Any] = {0: sizes}
    if max(sizes) > 2 * max(array.chunks[0]):
        chunks |= dict.fromkeys(range(1, array.ndim), "auto")
    array = array.rechunk(chunks)
    axes = tuple(range(array.ndim))
    return da.blockwise(
        _reduce_chunk,
        axes,
        array,
        axes,
        da.from_array(plan, chunks=(sizes, 3)),
        (0, array.ndim),
        reduce=reduce,
        adjust_chunks={0: tuple(np.diff(first_runs, append=len(starts)).tolist())},
        concatenate=True,
        align_arrays=False,
        meta=np.empty((0,) * array.ndim),
    )


def _reduce_chunk(values: np.ndarray, plan: Ints, reduce: Reduction) -> np.ndarray:
    cuts = np.flatnonzero(np.diff(plan[:, 0])) + 1
    pieces = zip(np.split(values, cuts), np.split(plan, cuts), strict=True)
    return np.stack([reduce(run, rows[:, 1], rows[0, 2]) for run, rows in pieces]).astype(float)


def as_dask(values: xr.DataArray) -> Any:
    """Return the values as a Dask array. A file that was opened without Dask stays unread."""
    if values.chunks is not None:
        return pushed_down(values.data)
    steps = max(1, CHUNK_BYTES * len(values) // values.nbytes)
    # A name of its own spares Dask from hashing the values.
    return values.variable.chunk({values.dims[0]: steps}, name=f"values-{uuid.uuid4().hex}").data


def load(values: xr.DataArray) -> xr.DataArray:
    """Compute lazy values. A file that xarray opened may turn out to be unreadable only now."""
    if values.chunks is None:
        return values.compute()
    from dask.callbacks import Callback

    try:
        with reading_bar() as bar:
            if bar is None:
                return values.compute()
            with Callback(posttask=lambda _key, _result, _graph, state, _: _count(bar, state)):
                return values.compute()
    except (RuntimeError, OSError) as error:
        if "NetCDF" not in str(error):
            raise
        stop_if_machine_fault(error)
        raise UnexplainedReadError(
            f"The values of {values.name} cannot be read ({error}). Their file may be damaged, or "
            "the memory full. Open the file with poolreg.read, which reads it or names the cause."
        ) from error


def _count(bar: Any, state: dict[str, Any]) -> None:
    bar.total = sum(len(state[name]) for name in ("finished", "running", "ready", "waiting"))
    bar.update()
