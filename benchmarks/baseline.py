"""What the tests are timed against: findpoolreg if R has it, and otherwise SciPy."""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
_FITS_A_REPLICATE = {"select": 30, "select, bivariate": 30, "joint test": 16}
_R_PROGRAM = """
stem <- commandArgs(TRUE)[1]; B <- as.integer(commandArgs(TRUE)[2])
table <- function(name) as.matrix(read.csv(paste0(stem, name), check.names = FALSE)[, -1])
x <- table("_maxima.csv"); gmst <- as.vector(table("_gmst.csv")); places <- table("_locations.csv")
pairs <- lapply(setdiff(1:16, 10), function(d) c(10, d)); set.seed(1)
a <- system.time(findpoolreg::bootstrap_subsets_ms(x, gmst, places, B = B, subsets = pairs))
b <- system.time(findpoolreg::bootstrap_pairs_biv(x, gmst, B = B, loi = 10))
j <- system.time(findpoolreg::bootstrap_scalegev(x, gmst, places, B = B))
cat("\\n", a[["elapsed"]], b[["elapsed"]], j[["elapsed"]])
"""


def baseline_seconds(n_resamples: int, use_r: bool = True) -> tuple[str, dict[str, float]]:
    """Return the baseline's name and its time for each job on the 16 reference locations."""
    if use_r and _has_findpoolreg():
        command = ["Rscript", "-e", _R_PROGRAM, str(REFERENCE / "grid16"), str(n_resamples)]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        seconds = map(float, output.split()[-len(_FITS_A_REPLICATE) :])
        return "findpoolreg", dict(zip(_FITS_A_REPLICATE, seconds, strict=True))
    each = _scipy_seconds_a_fit() * n_resamples
    name = "SciPy (only the bootstrap's GEV fits, by Nelder-Mead, scaled up from 100)"
    return name, {job: each * fits for job, fits in _FITS_A_REPLICATE.items()}


def _has_findpoolreg() -> bool:
    probe = ["Rscript", "-e", "library(findpoolreg)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def _scipy_seconds_a_fit() -> float:
    # Imported here, to stay out of the timings of a whole process.
    from scipy.optimize import minimize
    from scipy.stats import genextreme

    c, truth = np.linspace(0, 1, 72), np.array([20.0, 5.5, 0.1, 1.5])
    samples = genextreme.rvs(-0.1, 20, 5.5, (100, 72), random_state=0) * np.exp(0.075 * c)

    def cost(p, x):
        growth = np.exp(p[3] * c / p[0])
        return -genextreme.logpdf(x, -p[2], p[0] * growth, p[1] * growth).sum()

    start = time.perf_counter()
    for x in samples:
        minimize(cost, truth, args=(x,), method="Nelder-Mead")
    return (time.perf_counter() - start) / len(samples)
