"""A study of daily files beside CDO, which only cuts the same box from them.

Run: python benchmarks/archives.py FOLDER [cmip] [era5] [plain] [long] [--beside CHECKOUT]
FOLDER gets about 45 GB of synthetic files, and keeps them. Needs `cdo` on the path, and Linux.
With --beside, another version of the package takes turns with this one.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np

THIS, RUNS = Path(__file__).resolve().parents[1], 3
ROWS, COLUMNS, DAYS = 144, 192, 3650
LAYOUTS = {
    "cmip": {"datatype": "f4", "chunksizes": (1, ROWS, COLUMNS), "fill_value": 1e20},
    "era5": {"datatype": "i2", "chunksizes": (365, 36, 48), "fill_value": -32767},
    "plain": {"datatype": "f4", "zlib": False, "contiguous": True, "fill_value": 1e20},
}


def write(path, layout, seed):
    """Ten years of rain. CMIP6's has hardly any exact zero, and so deflates as little as this."""
    rng = np.random.default_rng(seed)
    with netCDF4.Dataset(path, "w") as file:
        file.title = "Synthetic data"
        axes = {
            "time": (np.arange(DAYS) + 0.5, ""),
            "lat": ((np.arange(ROWS) + 0.5) * 1.25 - 90, "degrees_north"),
            "lon": ((np.arange(COLUMNS) + 0.5) * 1.875, "degrees_east"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = units
        file["time"].calendar = "noleap"
        storage = {"zlib": True, "complevel": 1} | layout
        pr = file.createVariable("pr", dimensions=tuple(axes), **storage)
        pr.units = "kg m-2 s-1"
        if layout["datatype"] == "i2":
            pr.scale_factor, pr.add_offset = 1e-7, 3e-3
        for start in range(0, DAYS, 365):
            pr[start : start + 365] = rng.standard_normal((365, ROWS, COLUMNS), "f4") ** 2 * 3e-5


def archive(folder, name, layout, n_datasets, decades):
    """Three files are written. The others are copies in other years, which inflate as slowly."""
    (folder := Path(folder, name)).mkdir(parents=True, exist_ok=True)
    seeds = [folder.parent / f"{layout}_{i}.nc" for i in range(3)]
    for i, seed in enumerate(seeds):
        if not seed.exists():
            write(seed, LAYOUTS[layout], i)
    years = np.arange(2021 - 10 * decades, 2021)
    for dataset in range(n_datasets):
        gmst = np.column_stack([years, np.linspace(0, 1, len(years)) + dataset / 10])
        np.savetxt(
            folder / f"gmst_D{dataset}.csv", gmst, "%d,%.4f", header="year,gmst", comments=""
        )
        for i, first in enumerate(years[::10]):
            if not (path := folder / f"pr_D{dataset}_{first}.nc").exists():
                shutil.copy(seeds[(dataset + i) % 3], path)
                with netCDF4.Dataset(path, "a") as file:
                    file["time"].units = f"days since {first}-01-01"
    return folder


def poolreg(checkout, folder, *more):
    """Return the whole command's seconds, and its largest process in megabytes."""
    words = ["attribute", "pr_D0_*.nc", "--covariate=gmst_D0.csv", "--plot-format=none"]
    words += ["--tiles=lon=4:12:2,lat=47:52:1.25", "--target=10", "--season=AMJJAS", *more]
    words += ["--simulation=pr_{model}_*.nc", "--simulation-gmst=gmst_{model}.csv", "--exclude=D0"]
    with tempfile.TemporaryDirectory() as output:
        start = time.perf_counter()
        command = [sys.executable, "-m", "esmval_poolreg.cli", *words, "--output", output]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        assert status == 0
        assert len(list(Path(output).glob("attribution_*"))) == len(list(folder.glob("gmst*")))
    return seconds, usage.ru_maxrss / 1024


def cdo(folder):
    with tempfile.TemporaryDirectory() as output, ThreadPoolExecutor(2) as pool:
        box = "sellonlatbox,4,12,47,52"
        jobs = [["cdo", "-s", box, path, Path(output, path.name)] for path in folder.glob("pr_*")]
        start = time.perf_counter()
        list(pool.map(subprocess.check_call, jobs))
        return time.perf_counter() - start


def with_cache(checkout, folder):
    """Return the seconds with a cold cache and with a warm one, and its megabytes."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (poolreg(checkout, folder, "--cache", cache)[0] for _ in range(2))
        return cold, warm, sum(path.stat().st_size for path in Path(cache).iterdir()) / 1e6


def best(measure, checkouts, folder):
    """Let the versions take turns, and return each one's least figures."""
    runs = [[measure(checkout, folder) for checkout in checkouts] for _ in range(RUNS)]
    return np.min(runs, axis=0)


def main(root, parts, checkouts):
    for name in [name for name in LAYOUTS if name in parts or not parts]:
        folder = archive(root, name, name, 8, 3)
        theirs = min(cdo(folder) for _ in range(2))
        print(f"{name}: CDO {theirs:.1f} s")
        figures = np.hstack([best(poolreg, checkouts, folder), best(with_cache, checkouts, folder)])
        for checkout, (ours, memory, cold, warm, size) in zip(checkouts, figures, strict=True):
            print(f"  {checkout}: {ours:.1f} s, {memory:.0f} MB: {theirs / ours:.2f} times")
            print(f"    with a cache of {size:.0f} MB: {cold:.1f} s, and then {warm:.1f} s")
    for decades in (3, 30) if "long" in parts or not parts else ():
        figures = best(poolreg, checkouts, archive(root, f"long{decades}", "cmip", 2, decades))
        print(f"Two datasets of {10 * decades} years")
        for checkout, (seconds, memory) in zip(checkouts, figures, strict=True):
            print(f"  {checkout}: {seconds:.1f} s, {memory:.0f} MB")


if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each run would compile the package
    parser = argparse.ArgumentParser()
    parser.add_argument("folder")
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--beside", type=lambda text: [Path(text).resolve()], default=[])
    given = parser.parse_args()
    main(given.folder, given.parts, [THIS, *given.beside])
