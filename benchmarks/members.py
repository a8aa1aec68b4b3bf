"""How the CPU time of an attribution grows with the members of a synthetic ensemble.

Run: python benchmarks/members.py [RESAMPLES]
"""

import sys
import time
import warnings

import numpy as np
import xarray as xr
from scipy.stats import genextreme

import esmval_poolreg as poolreg

YEARS, N_LOCATIONS = np.arange(1951, 2026), 16
GMST = xr.DataArray(1.2 * np.linspace(0, 1, len(YEARS)) ** 2, {"year": YEARS})


def cpu_time(n_members, **options):
    size = (n_members, N_LOCATIONS, len(YEARS))
    values = genextreme(-0.1, 20, 5.5).rvs(size, random_state=0) * np.exp(0.07 * GMST.values)
    data = xr.DataArray(values, {"year": YEARS}, ("member", "location", "year"), name="pr")
    start = time.process_time()
    data.assign_attrs(units="mm").poolreg.attribute(
        covariate=GMST, return_period=50, threads=1, **options
    )
    return time.process_time() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore", poolreg.PoolregWarning)
    resamples = {"n_resamples": int(sys.argv[1])} if len(sys.argv) > 1 else {}
    cpu_time(1, **resamples)  # loads the kernels
    print("CPU seconds for 5 and 50 members, and their ratio")
    for interval in ("profile", "bca"):
        few, many = (cpu_time(n, interval=interval, **resamples) for n in (5, 50))
        print(f"{interval} | {few:.2f} | {many:.2f} | {many / few:.1f}", flush=True)
