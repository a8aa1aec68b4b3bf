"""Lazy reductions over runs of time steps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from esmval_poolreg.stats.arrays import Ints

CHUNK_BYTES = 32 * 2**20
#: Maps one run's values (step, ...) and the steps' positions in the run to one row (...).
Reduction = Callable[[np.ndarray, Ints, int], np.ndarray]


def reduce_runs(array: Any, runs: Ints, positions: Ints, lengths: Ints, reduce: Reduction) -> Any:
    """Reduce each run of equal, sorted `runs` along the first axis of a Dask array to one row.

    `reduce` also gets the positions of the run's steps, and its full length from `lengths`.
    """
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
    plan = np.column_stack([runs, positions, lengths])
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
