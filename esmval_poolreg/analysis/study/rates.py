"""Error rates, power and return-level errors from a study's samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.study.samples import ADJUSTMENTS
from esmval_poolreg.options.study import CASE_NAMES
from esmval_poolreg.stats.multiplicity import adjust_p_values, is_rejected


def by_sample(study: xr.Dataset) -> pd.DataFrame:
    """Return a row for each sample, measure and method. Rates are in percent."""
    level, deviating = study.attrs["significance"], study["deviating"].values
    p_global = study["p_global"].values
    values = {
        ("rejections", "b1"): np.where(np.isnan(p_global), np.nan, is_rejected(p_global, level))
    }
    for procedure in study["procedure"].values.tolist():
        p = study["p_value"].sel(procedure=procedure).values
        tested = np.isfinite(p)
        ran = np.where(tested.any(axis=1), 1.0, np.nan)
        for adjust in ADJUSTMENTS:
            rejected = is_rejected(np.array([adjust_p_values(row, adjust) for row in p]), level)
            false, method = (rejected & ~deviating).sum(axis=1), f"{procedure} {adjust}"
            with np.errstate(invalid="ignore"):
                values["level", method] = false / (tested & ~deviating).sum(axis=1)
                values["power", method] = (
                    ran * (rejected & deviating).sum(axis=1) / deviating.sum(axis=1)
                )
            values["fdr", method] = ran * false / np.maximum(rejected.sum(axis=1), 1)
            values["fwer", method] = ran * (false > 0)
    values = {name: 100.0 * rate for name, rate in values.items()}
    for pooling in study["pooling"].values.tolist():
        values["mse", pooling] = study["level_error"].sel(pooling=pooling).values ** 2
    cases = {name: study[name].values for name in CASE_NAMES}
    frames = [
        pd.DataFrame({**cases, "measure": measure, "method": method, "value": value})
        for (measure, method), value in values.items()
    ]
    return pd.concat(frames, ignore_index=True).dropna()


def means(samples: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Return the means with their Monte Carlo errors."""
    grouped = samples.groupby([*by, "measure", "method"], sort=False)["value"]
    return grouped.agg(mean="mean", error="sem", samples="count").reset_index()
