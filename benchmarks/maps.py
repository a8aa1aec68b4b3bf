"""Pooling maps: what early stopping saves and changes, and how the cost grows with the cells.

Run: python benchmarks/maps.py [stopping] [growth]
"""

import sys
import time

import dask
import numpy as np
from measure import GMST, in_child, report, synthetic_maxima

import esmval_poolreg  # noqa: F401 (registers the accessor)

OPTIONS = {"covariate": GMST, "progress": False}
RADIUS = 113  # twelve neighbours, anywhere within 25 degrees of the equator


def mapped(data, **options):
    return data.poolreg.pooling_map(radius=RADIUS, **OPTIONS, **options).to_dataset()


def timed(work, *arguments, **options):
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def differences(one, other):
    """Count the pools of another size, and the pairs on the other side of p = 0.1."""
    crossed = (one.pair_p_value <= 0.1) != (other.pair_p_value <= 0.1)
    return np.array([(one.pool_size != other.pool_size).sum(), crossed.sum()])


def stopping(side=10, n_seeds=3):
    data, block = synthetic_maxima(side, side), synthetic_maxima(6, 6).poolreg
    mapped(synthetic_maxima(2, 2))  # loads the kernels
    wetter = np.random.default_rng(1).random((side, side, 1)) < 0.1
    for name, factor in (("alike", 1.0), ("a tenth 20 % wetter", 1 + 0.2 * wetter)):
        field = data.copy(data=data.values * factor)
        full, shares, early, reseeded = mapped(field, n_resamples=2000), [], 0, 0
        for seed in range(1, n_seeds + 1):
            with dask.config.set(scheduler="synchronous"):
                stopped, seconds = timed(mapped, field, seed=seed)
            in_select = timed(block.select, target=15, threads=1, **OPTIONS)[1] / 35
            shares.append(seconds / stopped.sizes["pair"] / in_select)
            early += differences(full, stopped)
            reseeded += differences(full, mapped(field, n_resamples=2000, seed=seed))
        print(
            f"{name}: {float(stopped.pair_replicates.mean()):.0f} replicates a pair, which costs "
            f"{np.median(shares):.2f} of one in select. Of {n_seeds} times {side**2} pools and "
            f"{full.sizes['pair']} pairs, {early} differ from a full run's when stopped early, "
            f"and {reseeded} with another seed."
        )


def child(rows, columns):
    data = synthetic_maxima(int(rows), int(columns))
    mapped(synthetic_maxima(2, 2))
    report(lambda: print(mapped(data).sizes["pair"], "pairs", file=sys.stderr))


def growth():
    first = None
    for rows, columns in ((25, 40), (100, 100)):
        seconds, megabytes = in_child(__file__, rows, columns)
        first = first or seconds / (rows * columns)
        print(
            f"{rows * columns} cells: {seconds:.0f} s, a cell costing "
            f"{seconds / (rows * columns) / first:.2f} of the first map's; {megabytes:.0f} MB"
        )


if __name__ == "__main__":
    if "--child" in sys.argv:
        child(*sys.argv[2:])
    else:
        for part in sys.argv[1:] or ("stopping", "growth"):
            {"stopping": stopping, "growth": growth}[part]()
