"""The covariates of the present climate, and of the others that it is compared with."""

import json
import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.covariates.gmst_checks import looks_raw, looks_smoothed
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import CovariateError, listing
from esmval_poolreg.stats.arrays import Floats

_OBSERVED_PRODUCT = re.compile(r"gistemp|hadcrut|berkeley|noaaglobal|glb\.ts|giss_al", re.I)

_FAR = 0.75  # of a covariate's range


def present_climate(panel: Panel, year: int, observed: xr.Dataset | None, record: Record) -> Floats:
    """Return the event year's (1, covariate). A model takes the observed value of each index."""
    present = panel.climate(year=year)
    if observed is None:
        return present
    names, theirs = panel.covariates.names, json.loads(observed.attrs["covariates"])
    wanted = list(theirs)[1:]
    if lacking := [name for name in wanted if name not in names[1:]]:
        raise CovariateError(
            f"The observations were fitted with {listing(lacking)}, which this model lacks. Give "
            "it its own series under that name (for the command: --simulation-covariate), or drop "
            "it from the observations."
        )
    values = json.loads(observed.attrs.get("present_covariates", "{}"))
    source = panel.covariates.sources[0]
    is_shared = present[0, 0] == next(iter(values.values()), None)
    if _OBSERVED_PRODUCT.search(source) or is_shared:
        record.warn(
            "observed-gmst",
            f"This model has an observed GMST ({source}). It warms at its own pace, so give it its "
            "own, or its driving model's. If it is no model, pass it to poolreg.attribute among "
            "the observations, which keep their own value of the event.",
        )
    elif looks_raw(panel.covariates.series[names[0]]) and _has_smooth_gmst(observed):
        record.warn(
            "unsmoothed-gmst",
            "Its GMST varies from year to year, while that of the observations is smoothed. That "
            "weakens its trend. Set smooth for it, as in --per-dataset models:smooth=true.",
        )
    for j, name in enumerate(names[1:], 1):
        if name in values:
            present[0, j] = values[name]
            record.notes.append(f"The present climate has the observed {name}, {values[name]:.3g}.")
        else:
            record.warn(
                "covariate-value",
                f"The observed result has no value of {name}, so the present climate has the "
                f"model's own of {year}, which is chance. Attribute the observations with it anew.",
            )
    return present


def _has_smooth_gmst(observed: xr.Dataset) -> bool:
    if "series_gmst" not in observed:
        return False
    years, first = np.unique(observed["series_year"].values, return_index=True)
    return looks_smoothed(xr.DataArray(observed["series_gmst"].values[first], {"year": years}))


def counterfactual_climates(
    panel: Panel, present: Floats, settings: Mapping[str, Mapping[str, float]]
) -> dict[str, Floats]:
    """What a counterfactual does not set stays as in the present."""
    names, climates = panel.covariates.names, {}
    for label, values in settings.items():
        climates[label] = climate = present.copy()
        for name, value in values.items():
            if name in ("gmst", names[0]):
                climate[0, 0] += value
            else:
                climate[0, names.index(name)] = value
    return climates


def warn_of_extrapolation(
    pool: Pool, climate: Floats, title: str, present: Floats | None = None
) -> None:
    """Warn of each covariate that lies far outside its fitted range, unless as in the `present`."""
    c = pool.panel.c
    for j, name in enumerate(pool.panel.covariates.names):
        value, low, high = climate[0, j], c[:, j].min(), c[:, j].max()
        if present is not None and value == present[0, j]:
            continue
        # Allow a margin, since the past climate is nearly always cooler than the record.
        # A future GMST gets none: the model run should reach it.
        is_future = present is not None and not j and value > present[0, j]
        if max(low - value, value - high) > _FAR * (high - low) * (not is_future):
            pool.record.warn(
                "extrapolation",
                f"{title} has {name} = {value:.2g}, beyond the data's {low:.2g} to {high:.2g}. "
                "That result is extrapolated.",
            )
