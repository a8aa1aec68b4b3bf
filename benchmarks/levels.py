"""The level of the pairwise tests where the paper did not measure it.

Run: python benchmarks/levels.py FOLDER [WORKERS]
"""

import sys
from pathlib import Path

from distributed import Client

from esmval_poolreg.analysis.study import rates
from esmval_poolreg.analysis.study.resumable_run import run_study
from esmval_poolreg.options.study import StudyDesign

BASE = {"grid": [3, 2, 2, 1.25], "target": 2, "scenarios": [], "procedures": ["b2", "b3"]}
BASE |= {"null_samples": 1000, "n_resamples": 199, "intervals": False}
STRONG = {"dependence": ["smith", 25, 0, 25]}


def shape(gamma):
    return {"parameters": [20, 5.5, gamma, 1.5]}


CASES = {
    "50 years": {"n_years": 50},
    "30 years": {"n_years": 30},
    "20 years": {"n_years": 20},
    "15 years": {"n_years": 15},
    "shape -0.3": shape(-0.3),
    "shape 0.3": shape(0.3),
    "shape -0.3, 30 years": shape(-0.3) | {"n_years": 30},
    "shape 0.3, 30 years": shape(0.3) | {"n_years": 30},
    "shape -0.3, 20 years": shape(-0.3) | {"n_years": 20},
    "shape 0.3, 20 years": shape(0.3) | {"n_years": 20},
    "strong dependence": STRONG,
    "strong dependence, 30 years": STRONG | {"n_years": 30},
    "wrong model (Gaussian copula)": {"dependence": ["gaussian", 10, 1]},
    "gaps of 30 %": {"gaps": 0.3},
    "gaps of 30 %, strong dependence": STRONG | {"gaps": 0.3},
    "rounded to 1 (0.2 sigma)": {"rounding": 1},
    "rounded to 5 (0.9 sigma)": {"rounding": 5},
    "rounded to 1, strong dependence": STRONG | {"rounding": 1},
}


def main(folder, workers=2):
    print("case | level B2 | level B3 | Holm FWER B2 | Holm FWER B3 | failed replicates | untested")
    with Client(
        n_workers=int(workers), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ):
        for name, changes in CASES.items():
            study = run_study(StudyDesign.create(BASE | changes), Path(folder, name))
            table = rates.means(rates.by_sample(study), []).set_index(["measure", "method"])
            keys = [
                (m, f"{p} {a}")
                for m, a in (("level", "none"), ("fwer", "holm"))
                for p in ("b2", "b3")
            ]
            cells = [f"{table['mean'][key]:.1f} ± {table['error'][key]:.1f}" for key in keys]
            untested = study.p_value.drop_sel(location=BASE["target"]).isnull().mean()
            cells += [
                f"{100 * float(share):.1f}" for share in (study.failed_share.mean(), untested)
            ]
            print(name, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
