"""Whole calls of `select` and the joint test on 16 locations and 72 years, beside a baseline.

Run: python benchmarks/speed.py [--no-r]. With py-spy installed, it also measures the GIL.
"""

import collections
import cProfile
import os
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from baseline import REFERENCE, baseline_seconds

import esmval_poolreg as poolreg
from esmval_poolreg.stats.margins.linear import LinearMargins

B = 300
STAGES = {
    "GEV fits": ("linear", "_maximise"),
    "simulation": ("bootstrap", "_draw"),
    "covariance and statistic": ("wald", "wald_statistics"),
    "dependence fits": ("composite", "fit_processes"),
}
MAXIMA = poolreg.read(REFERENCE / "grid16_maxima.csv", REFERENCE / "grid16_locations.csv")
OPTIONS = {"covariate": poolreg.gmst(REFERENCE / "grid16_gmst.csv"), "n_resamples": B}
JOBS = {
    "select": partial(MAXIMA.poolreg.select, target=10, **OPTIONS),
    "select, bivariate": partial(
        MAXIMA.poolreg.select, target=10, bootstrap="bivariate", **OPTIONS
    ),
    "joint test": partial(MAXIMA.poolreg.test, **OPTIONS),
}
_FITS = 20_000


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def on_one_and_two_threads(jobs, repeats=31):
    """Return each job's median seconds. Turns alternate, since a shared machine's speed drifts."""
    calls = [partial(job, threads=threads) for job in jobs.values() for threads in (1, 2)]
    turns = [[seconds(call) for call in calls] for _ in range(1 + repeats)]
    return dict(zip(jobs, np.median(turns[1:], axis=0).reshape(-1, 2), strict=True))


def fits_alone():
    """Return a job of nothing but kernels, which shows what the machine gains from a thread."""
    margins, c = LinearMargins("scale"), OPTIONS["covariate"].values[:, None]
    truth = np.array([20, 5.5, 0.1, 1.5])
    gumbel = np.random.default_rng(0).gumbel(size=(2, _FITS // 2, len(c)))
    halves = margins.gev(truth, c).from_gumbel(gumbel)

    def job(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda x: margins.fit(x, c, truth), halves))

    return job


def stage_shares(job):
    """Return each stage's share of a call on one thread."""
    with cProfile.Profile() as profile:
        total = sum(seconds(partial(job, threads=1)) for _ in range(20))
    spent = collections.Counter()
    for (path, _, name), (*_, cumulative, _) in pstats.Stats(profile).stats.items():
        spent[Path(path).stem, name] += cumulative
    shares = {stage: spent[key] / total for stage, key in STAGES.items()}
    return shares | {"the rest": 1 - sum(shares.values())}


def repeat_select():
    for _ in range(50):
        JOBS["select"](threads=1, n_resamples=2000, progress=False)


def share_with_gil():
    """Let two py-spy watch one run of `repeat_select`; one counts only samples with the GIL."""
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen([sys.executable, __file__, "--repeat"], stdout=subprocess.PIPE) as run,
    ):
        run.stdout.readline()
        spy = ["py-spy", "record", "--nonblocking", "--format", "raw", "--pid", str(run.pid)]
        outputs = {Path(folder, "gil"): ["--gil"], Path(folder, "all"): []}
        for process in [
            subprocess.Popen([*spy, *flags, "--output", path], stdout=subprocess.DEVNULL)
            for path, flags in outputs.items()
        ]:
            process.wait()
        held, total = (
            sum(int(line.split()[-1]) for line in stacks.splitlines() if "repeat_select" in line)
            for stacks in map(Path.read_text, outputs)
        )
    return held / total


def process_seconds(cache):
    command, variables = (
        [sys.executable, __file__, "--once"],
        os.environ | {"NUMBA_CACHE_DIR": cache},
    )
    return seconds(lambda: subprocess.run(command, env=variables, check=True))


def main():
    name, theirs = baseline_seconds(B, use_r="--no-r" not in sys.argv)
    print(f"Baseline: {name}")
    ours = on_one_and_two_threads(JOBS | {"fits": fits_alone()})
    for job, baseline in theirs.items():
        one, two = ours[job]
        print(
            f"{job}: baseline {baseline:.0f} s; 1 thread {1e3 * one:.0f} ms "
            f"({baseline / one:.0f} times); 2 threads {1e3 * two:.0f} ms ({baseline / two:.0f} "
            f"times); the second thread gains {one / two:.2f}"
        )
    one, two = ours["fits"]
    print(f"One fit: {1e6 * one / _FITS:.1f} µs; on fits alone, a thread gains {one / two:.2f}")
    for job in ("select", "joint test"):
        shares = stage_shares(JOBS[job]).items()
        print(f"Shares of {job}:", ", ".join(f"{stage} {share:.0%}" for stage, share in shares))
    if shutil.which("py-spy"):
        print(f"At B = 2,000, select holds the GIL for {share_with_gil():.1%} of its time")
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = process_seconds(cache), process_seconds(cache)
    print(f"Whole process: {cold:.1f} s with a cold cache, {warm:.1f} s with a warm one")


if __name__ == "__main__":
    if "--once" in sys.argv:
        JOBS["select"]()
    elif "--repeat" in sys.argv:
        print(JOBS["select"]().pooled, flush=True)  # the sign that the kernels are loaded
        repeat_select()
    else:
        main()
