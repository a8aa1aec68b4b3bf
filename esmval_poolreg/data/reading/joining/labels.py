"""Which ensemble member some data is, and pairing members by those labels."""

from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.field import MEMBER, names_members
from esmval_poolreg.errors import listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.stats.arrays import Ints

#: The labels of members that came as a list, beside their positions in `MEMBER`.
LABELS = "member_label"
#: The attribute that keeps a member's label where its coordinate or file is left behind.
CARRIED = "poolreg_member"
UNPAIRED = -1
# A regional model's member is that of its driver, in CORDEX-CMIP6 and in CORDEX. Then CMIP6's.
_LABEL_ATTRIBUTES = (
    CARRIED,
    "driving_variant_label",
    "driving_model_ensemble_member",
    "variant_label",
)
_OF_CMIP5 = ("realization", "initialization_method", "physics_version")


def member_label(data: Any) -> str:
    """Return the label of a single member, by a coordinate or else by its attributes; or ""."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        return ""
    for coordinate in data.coords.values():
        if coordinate.size == 1 and names_members(coordinate):
            return str(coordinate.values.item())
    for name in _LABEL_ATTRIBUTES:
        if label := stated_attribute(data, name):
            return label
    indices = [stated_attribute(data, name) for name in _OF_CMIP5]
    return "r{}i{}p{}".format(*indices) if all(indices) else ""


def stated_attribute(data: xr.Dataset | xr.DataArray, name: str) -> str:
    """Return a global attribute as text. Iris leaves those on the variable."""
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else ()
    return next((str(part.attrs[name]) for part in (data, *variables) if name in part.attrs), "")


def carried_label(data: Any) -> dict[str, str]:
    label = member_label(data)
    return {CARRIED: label} if label else {}


def labels_of(values: xr.DataArray) -> np.ndarray:
    return np.asarray(values[LABELS if LABELS in values.coords else MEMBER].values)


def partners(data: xr.DataArray, series: xr.DataArray, notes: list[Note]) -> Ints:
    """Return the row of `series` for each of the data's members, or `UNPAIRED`.

    Members pair by label. Those of two lists that are left over pair in their order.
    """
    ours, theirs = ([_plain(label) for label in labels_of(own)] for own in (data, series))
    rows = np.array([theirs.index(label) if label in theirs else UNPAIRED for label in ours])
    is_lone = rows == UNPAIRED
    if not is_lone.any() or not (_is_listed(data) and _is_listed(series)):
        return rows
    if LABELS not in data.coords or LABELS not in series.coords:
        positions = np.arange(len(ours))
        return np.where(positions < len(theirs), positions, UNPAIRED)
    if len(ours) == len(theirs):
        rows[is_lone] = np.setdiff1d(np.arange(len(theirs)), rows)
        pairs = (f"{ours[i]} with {theirs[rows[i]]}" for i in np.flatnonzero(is_lone))
        message = (
            f"These members have no covariate under their own label, and were paired in the order "
            f"of the lists: {listing(pairs)}. Check that each belongs to the other."
        )
        notes.append(warning("unlike-members", message))
    return rows


def _plain(label: Any) -> str:
    is_whole = isinstance(label, float) and label.is_integer()
    return str(int(label) if is_whole else label)


def _is_listed(values: xr.DataArray) -> bool:
    return values[MEMBER].values.tolist() == list(range(values.sizes[MEMBER]))
