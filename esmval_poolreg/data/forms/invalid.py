"""A NaN of its own for values that a file's header rules out, so that they can be counted later.

Lazy data is read long after its notes are written. A NaN has spare bits, which slicing, joining and
a change of precision keep. If another step loses them, the value is still missing.
"""

import numpy as np

from esmval_poolreg.stats.arrays import Bools

INVALID = np.array(0x7FC0_0BAD, np.uint32).view(np.float32)


def is_invalid(values: np.ndarray) -> Bools:
    """Tell which values are that NaN."""
    if values.dtype not in (np.float32, np.float64):
        return np.zeros(values.shape, bool)
    bits = f"u{values.itemsize}"
    found: Bools = values.view(bits) == INVALID.astype(values.dtype).view(bits)
    return found
