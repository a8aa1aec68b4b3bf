"""Early stopping in a pooling map: its cost and its pools.

Run: python benchmarks/maps.py [ROWS COLUMNS]
"""

import sys
import time

import numpy as np
from measure import GMST, synthetic_maxima

import esmval_poolreg  # noqa: F401 (registers the accessor)


def mapped(data, **options):
    start = time.process_time()
    found = data.poolreg.pooling_map(radius=100, covariate=GMST, progress=False, **options)
    return found.to_dataset(), time.process_time() - start


def main(rows=10, columns=10):
    data = synthetic_maxima(rows, columns)
    mapped(synthetic_maxima(2, 2))  # loads the kernels
    wetter = np.random.default_rng(1).random((rows, columns, 1)) < 0.1
    for name, factor in (("alike", 1.0), ("a tenth 20 % wetter", 1 + 0.2 * wetter)):
        field = data.copy(data=data.values * factor)
        full, full_time = mapped(field, n_resamples=2000)
        other, _ = mapped(field, n_resamples=2000, seed=1)
        early, early_time = mapped(field, seed=1)
        changed = [int((run.pool_size != full.pool_size).sum()) for run in (early, other)]
        print(
            f"{name}: {float(early.pair_replicates.mean()):.0f} replicates a pair, "
            f"{early_time / full_time:.2f} of the full run's {full_time:.0f} s of CPU. Pools of "
            f"another size: {changed[0]} when stopped early, {changed[1]} with another seed."
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
