"""The settings that `apply` leaves on data, for the analysis that follows."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.errors import ConflictError, ModelError

INHERITED = "poolreg_selection"


def names_built_in_model(saved_name: str, marked_built_in: bool) -> bool:
    """Return whether a saved model is built in. A name with ":" never is: it would load code."""
    return bool(marked_built_in) and ":" not in saved_name


def with_inherited(data: Any, given: Mapping[str, Any], target: bool = True) -> dict[str, Any]:
    """Fill in the model, hypothesis and target that `apply` left on the data."""
    given = {name: value for name, value in given.items() if value is not None}
    data = data[0] if is_list(data) and data else data
    arrays = data.data_vars.variables.values() if isinstance(data, xr.Dataset) else [data]
    found = [a.attrs[INHERITED] for a in arrays if INHERITED in getattr(a, "attrs", ())]
    if not found:
        return given
    inherited = json.loads(found[0])
    if not names_built_in_model(inherited["model"], inherited.pop("built_in")):
        if "model" not in given:
            raise ModelError(
                f"The selection used the MarginModel {inherited['model']!r}. Pass it as model."
            )
        inherited["hypothesis"] = "equal"
    if "pooling" in inherited and given.get("pooling", "partial") != "partial":
        raise ConflictError(
            "This data was applied for partial pooling, and holds rejected locations too. Apply "
            "the selection again without that option."
        )
    if not target:
        inherited.pop("pooling", None)
    if ("locations" in given and "pooling" not in inherited) or not target:
        del inherited["target"]
    return dict(inherited | given)
