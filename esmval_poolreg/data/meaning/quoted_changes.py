"""Which changes in intensity a result quotes. The others are only in its files."""

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.description import has_true_zero, is_temperature

ABSOLUTE, RELATIVE = "intensity_change", "relative_intensity_change"


def intensity_names(result: xr.Dataset) -> list[str]:
    """Return the changes in intensity to quote, the main one first.

    Temperatures get the absolute change. Otherwise shift models get the absolute and the relative
    change, the latter if their zero is known. Other models get only the relative one, if the
    result has it.
    """
    known = [
        name
        for name in (ABSOLUTE, RELATIVE)
        if any(own in result and result[own].notnull().any() for own in (name, f"future_{name}"))
    ]
    described = Description.of(result.attrs)
    if is_temperature(described) or RELATIVE not in known:
        return [ABSOLUTE]
    settings = result.attrs
    if not str(settings.get("model")).startswith("shift"):
        return [RELATIVE]
    is_logarithmic = settings.get("distribution") == "lognormal"
    return known if has_true_zero(described, np.ones(1), is_logarithmic) else [ABSOLUTE]
