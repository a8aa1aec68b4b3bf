"""Shared by the benchmarks: synthetic grids, and time and memory of a fresh process."""

import json
import resource
import subprocess
import sys
import time

import numpy as np
import xarray as xr
from scipy.ndimage import grey_dilation

GMST = xr.DataArray(np.linspace(0, 1, 72) ** 2, coords={"year": np.arange(1950, 2022)})


def synthetic_maxima(rows, columns):
    """Homogeneous maxima on cells of half a degree: Smith's storms, one centred on each cell."""
    profile = -0.3 * ((np.indices((9, 9, 1))[:2] - 4) ** 2).sum(axis=0)
    profile -= np.log(np.exp(profile).sum())
    storms = np.random.default_rng(0).gumbel(size=(rows + 8, columns + 8, 72))
    gumbel = grey_dilation(storms, structure=profile)[4:-4, 4:-4]
    coords = {
        "lat": np.arange(rows) / 2 - rows / 4,
        "lon": np.arange(columns) / 2,
        "year": GMST.year,
    }
    values = (20 + 55 * np.expm1(0.1 * gumbel)) * np.exp(0.075 * GMST.values)
    return xr.DataArray(values, coords, name="pr", attrs={"units": "mm"})


def report(work):
    """In the child process: print the time of `work`, and the process's peak memory (Linux)."""
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def in_child(script, *arguments):
    """Return the seconds and megabytes that a child process reports."""
    output = subprocess.check_output([sys.executable, script, "--child", *map(str, arguments)])
    return json.loads(output.splitlines()[-1])
