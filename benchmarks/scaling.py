"""How `select` grows with locations and replicates.

Run: python benchmarks/scaling.py
"""

import sys

from measure import GMST, in_child, report, synthetic_maxima

import esmval_poolreg  # noqa: F401 (registers the accessor)


def child(rows, columns, n_resamples):
    accessor = synthetic_maxima(int(rows), int(columns)).poolreg
    options = {"covariate": GMST, "n_resamples": int(n_resamples), "progress": False}
    synthetic_maxima(2, 2).poolreg.select(target=1, covariate=GMST)  # loads the kernels
    report(lambda: accessor.select(target=1, **options))


def main():
    first = None
    for rows, columns, b in ((6, 6, 2000), (18, 20, 2000), (6, 6, 20_000), (18, 20, 20_000)):
        seconds, megabytes = in_child(__file__, rows, columns, b)
        each = 1e6 * seconds / ((rows * columns - 1) * b)
        first = first or each
        print(
            f"{rows * columns} locations, B = {b}: {seconds:.2f} s, {each:.1f} µs a location and "
            f"replicate ({each / first:.2f} of the first), {megabytes:.0f} MB"
        )


if __name__ == "__main__":
    child(*sys.argv[2:]) if "--child" in sys.argv else main()
