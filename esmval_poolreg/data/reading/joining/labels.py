"""Which ensemble member some data is, and pairing members by those labels."""

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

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
EXPERIMENT = "experiment_id"
UNPAIRED = -1
RUN_LABEL = re.compile(r"r\d+(i\d+p\d+(f\d+)?)?")
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)
_POSITION = "place in the list of members"
# A regional model's member is that of its driver, in CORDEX-CMIP6 and in CORDEX. Then CMIP6's.
_LABEL_ATTRIBUTES = (
    CARRIED,
    "driving_variant_label",
    "driving_model_ensemble_member",
    "variant_label",
)
_OF_CMIP5 = ("realization", "initialization_method", "physics_version")
_OF_A_MODEL = (
    *("source_id", "model_id", "driving_source_id", "driving_model_id"),
    *("domain_id", "CORDEX_domain"),
)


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


def stated_attribute(data: object, name: str) -> str:
    """Return a global attribute as text, or "". Iris leaves those on the variable."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        return ""
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else ()
    return next((str(part.attrs[name]) for part in (data, *variables) if name in part.attrs), "")


def model_label(data: Any) -> str:
    """Return the model that made the data, with its driver and domain if it is regional; or ""."""
    return " ".join(filter(None, (stated_attribute(data, name) for name in _OF_A_MODEL)))


def carried_label(data: xr.Dataset | xr.DataArray) -> dict[str, str]:
    """Return the attributes that keep the labels on what is made from this data."""
    labels = {CARRIED: member_label(data), EXPERIMENT: stated_attribute(data, EXPERIMENT)}
    return {name: label for name, label in labels.items() if label}


def labelled_by_name(data: Labelled, file: object) -> Labelled:
    """Give data without a label the one in its file's name, as in tas_r2i1p1f1.csv."""
    if not isinstance(file, str | PathLike) or member_label(data):
        return data
    found = set(filter(RUN_LABEL.fullmatch, re.split(r"[\W_]+", Path(file).name)))
    return data.assign_attrs({CARRIED: found.pop()}) if len(found) == 1 else data


def as_listed(values: Labelled, labels: Sequence[str]) -> Labelled:
    """Number the members by their place in a list, and keep any labels beside that."""
    numbers = MEMBER, np.arange(values.sizes[MEMBER]), {"long_name": _POSITION}
    values = values.assign_coords({MEMBER: numbers})
    return values.assign_coords({LABELS: (MEMBER, list(labels))}) if labels else values


def labels_of(values: xr.DataArray) -> np.ndarray:
    return np.asarray(values[LABELS if LABELS in values.coords else MEMBER].values)


def find_label(label: object, among: Sequence[object]) -> int:
    """Return the label's place, or `UNPAIRED`. 2 and r2 may stand for r2i1p1f1."""
    ours, theirs = _plain(label), [_plain(own) for own in among]
    if ours in theirs:
        return theirs.index(ours)
    alike = [i for i, own in enumerate(theirs) if _shortens(ours, own) or _shortens(own, ours)]
    return alike[0] if len(alike) == 1 else UNPAIRED


def partners(data: xr.DataArray, series: xr.DataArray, notes: list[Note]) -> Ints:
    """Return the row of `series` for each of the data's members, or `UNPAIRED`.

    Members pair by label. Those of two lists that are left over pair in their order.
    """
    ours, theirs = labels_of(data).tolist(), labels_of(series).tolist()
    in_order = np.where(np.arange(len(ours)) < len(theirs), np.arange(len(ours)), UNPAIRED)
    are_numbered = _is_numbered(data) and _is_numbered(series)
    if are_numbered and (_is_bare_list(data) or _is_bare_list(series)):
        return in_order
    if _is_bare_list(data) or _is_bare_list(series):  # A place in a list is no realization.
        return np.array([theirs.index(x) if x in theirs else UNPAIRED for x in ours])
    rows = np.array([find_label(label, theirs) for label in ours])
    is_lone = rows == UNPAIRED
    if not is_lone.any() or not are_numbered:
        return rows
    if LABELS not in data.coords or LABELS not in series.coords:  # an array that counts from 0
        return in_order
    if len(ours) == len(theirs):
        rows[is_lone] = np.setdiff1d(np.arange(len(theirs)), rows)[: is_lone.sum()]
        pairs = (f"{ours[i]} with {theirs[rows[i]]}" for i in np.flatnonzero(is_lone))
        notes.append(other_labels(pairs))
    return rows


def other_labels(pairs: Iterable[str]) -> Note:
    message = (
        "Members were paired with a covariate that has another member's label: "
        f"{listing(pairs)}. Check that each belongs to the other."
    )
    return warning("unlike-members", message)


def _plain(label: object) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _shortens(short: str, long: str) -> bool:
    number = re.fullmatch(r"r?(\d+)", short)
    return number is not None and bool(re.match(rf"r{number[1]}(i\d|$)", long))


def _is_numbered(values: xr.DataArray) -> bool:
    return values[MEMBER].values.tolist() == list(range(values.sizes[MEMBER]))


def _is_bare_list(values: xr.DataArray) -> bool:
    return values[MEMBER].attrs.get("long_name") == _POSITION and LABELS not in values.coords
