"""The whole `select` call on 16 locations and 72 years with B = 300, beside a baseline.

Run: python benchmarks/speed.py [--no-r]
"""

import collections
import cProfile
import os
import pstats
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from baseline import REFERENCE, baseline_seconds

import esmval_poolreg as poolreg
from esmval_poolreg.stats.margins.linear import LinearMargins

B = 300
STAGES = {
    "GEV fits": ("linear", "fit"),
    "simulation": ("laws", "simulate"),
    "covariance and statistic": ("wald", "wald_statistics"),
    "dependence fits": ("composite", "fit_processes"),
}
MAXIMA = poolreg.read(REFERENCE / "grid16_maxima.csv", REFERENCE / "grid16_locations.csv")
GMST = poolreg.gmst(REFERENCE / "grid16_gmst.csv")


def select(**options):
    return MAXIMA.poolreg.select(target=10, covariate=GMST, n_resamples=B, **options)


def median_seconds(function, repeats=31):
    function()
    return statistics.median(timeit.repeat(function, number=1, repeat=repeats))


def stage_shares():
    """Return each stage's share of a call on one thread."""
    with cProfile.Profile() as profile:
        for _ in range(20):
            select(threads=1)
    seconds = collections.Counter()
    for (path, _, name), (*_, cumulative, _) in pstats.Stats(profile).stats.items():
        seconds[Path(path).stem, name] += cumulative
    total = seconds["select", "select"]
    shares = {stage: seconds[key] / total for stage, key in STAGES.items()}
    return shares | {"the rest": 1 - sum(shares.values())}


def microseconds_a_fit():
    margins, c = LinearMargins("scale"), GMST.values[:, None]
    truth = np.array([20, 5.5, 0.1, 1.5])
    x = margins.gev(truth, c).from_gumbel(np.random.default_rng(0).gumbel(size=(1000, 72)))
    return 1e6 * median_seconds(lambda: margins.fit(x, c, truth)) / len(x)


def process_seconds(cache):
    start = time.perf_counter()
    command = [sys.executable, __file__, "--once"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - start


def main():
    name, theirs = baseline_seconds(B, use_r="--no-r" not in sys.argv)
    print(f"Baseline: {name}")
    for bootstrap, seconds in theirs.items():
        one, two = (
            median_seconds(lambda b=bootstrap, t=threads: select(bootstrap=b, threads=t))
            for threads in (1, 2)
        )
        print(
            f"{bootstrap}: baseline {seconds:.0f} s; 1 thread {1e3 * one:.0f} ms "
            f"({seconds / one:.0f} times); 2 threads {1e3 * two:.0f} ms ({seconds / two:.0f} "
            f"times); the second thread gains {one / two:.2f}"
        )
    print(f"One fit of 72 years: {microseconds_a_fit():.1f} µs")
    print("Shares:", ", ".join(f"{stage} {share:.0%}" for stage, share in stage_shares().items()))
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = process_seconds(cache), process_seconds(cache)
    print(f"Whole process: {cold:.1f} s with a cold cache, {warm:.1f} s with a warm one")


if __name__ == "__main__":
    select() if "--once" in sys.argv else main()
