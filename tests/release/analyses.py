"""The seeded analyses of synthetic data that release 75ccc97 saved in tests/fixtures."""

import esmval_poolreg as poolreg
from tests import samples

STUDY = {"grid": [2, 2, 2, 1.25], "target": 1, "scenarios": [[4]], "n_resamples": 39, "samples": 10}
STUDY |= {"null_samples": 20, "c_mu": [0, 12], "c_sigma": 1, "c_gamma": 0, "c_alpha": 0}


def results(**interval):
    data = samples.stations(4, 50)
    options = {"covariate": samples.warming(50), "n_resamples": 99, "seed": 3}
    observed = data.poolreg.attribute(
        event=45, further_warming=0.5, homogeneity=True, name="observed", **options, **interval
    )
    model = samples.stations(4, 50, seed=1).poolreg.attribute(
        observed=observed, further_warming=0.5, name="model", **options, **interval
    )
    return {
        "test": data.poolreg.test(**options),
        "attribution": observed,
        "synthesis": poolreg.synthesize([observed], [model]),
        "pooling_map": data.poolreg.pooling_map(radius=50, **options),
    }
