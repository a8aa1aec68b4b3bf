"""Covariates by name, before any of them is read."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.field import member_dims


def named_covariates(*settings: Any) -> dict[str, Any]:
    """Return the covariates, the measure of warming first. A later setting outranks an earlier."""
    named: dict[Any, Any] = {}
    for given in settings:
        if isinstance(given, pd.DataFrame):
            given = dict((given.set_index("year") if "year" in given else given).items())
        are_several = isinstance(given, Mapping) and "source" not in given
        if isinstance(given, xr.Dataset):
            long = {dim for dim, size in given.sizes.items() if size > 1}
            are_several = long <= {"year", *member_dims(given)} and "time" not in given.dims
        if are_several:
            named |= dict(given)
        elif given is not None:
            named["gmst"] = given
    return {"gmst": named["gmst"]} | named if "gmst" in named else named


def has_settings(covariate: Any) -> bool:
    """Return whether a covariate comes with settings, as {"source": "tas.nc", "smooth": False}."""
    return isinstance(covariate, Mapping) and not isinstance(covariate, xr.Dataset)


def source_of(covariate: Any) -> Any:
    return covariate.get("source") if has_settings(covariate) else covariate


def with_settings(covariate: Any, settings: Mapping[str, Any]) -> Any:
    if not settings:
        return covariate
    return {**(covariate if has_settings(covariate) else {"source": covariate}), **settings}
