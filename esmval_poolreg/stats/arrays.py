"""Array types shared by all layers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def packed(values: ArrayLike) -> Floats:
    """Return the one array layout that kernels are compiled for; any other would recompile."""
    array = np.asarray(values, np.float64, order="C")
    return array if array.flags.carray else array.copy()


def keep_freed_memory() -> None:
    """Spare a loop's temporary arrays their page faults, which can take a seventh of its time.

    glibc returns freed memory to the system beyond twice the largest block that it has seen freed;
    see M_MMAP_THRESHOLD in mallopt(3). This block is never touched, and so costs nothing.
    """
    np.empty(16 * 2**20, np.uint8)
