"""From stored variables to a Dataset whose values are unpacked and masked, lazily."""

import re
from functools import partial

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates, stated
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import is_flag
from esmval_poolreg.data.storage.boxes import Box, lazy_variable
from esmval_poolreg.data.storage.netcdf import StoredGroup, is_small
from esmval_poolreg.data.storage.packing import VALID_ATTRIBUTES, Packing, without_packing

# These mark the stations' labels, and the indices and counts of ragged arrays.
_LABELLING = {"cf_role", "instance_dimension", "sample_dimension"}


def decoded(group: StoredGroup) -> xr.Dataset:
    """Let xarray decode the coordinates, apart from times, and decode the measured values here."""
    stored = xr.Dataset(group.variables, attrs=group.attrs)
    for variable in stored.variables.values():
        for key in ("scale_factor", "add_offset"):
            if isinstance(variable.attrs.get(key), str):
                variable.attrs[key] = float(variable.attrs[key])
        variable.encoding.pop("blosc", None)  # xarray cannot save with it
    dataset = xr.decode_cf(stored, decode_times=False, decode_timedelta=False)
    measured = {}
    for name in _measured(dataset):
        variable = group.variables[name]
        if variable.dtype.kind in "fiu":
            packing = Packing.of(variable.dtype, variable.attrs, group.is_netcdf)
            measured[name] = _unpacked(name, variable, dataset.variables[name], packing)
    dataset = dataset.assign(measured)
    dataset.encoding = dict(group.encoding)
    return dataset


def _measured(dataset: xr.Dataset) -> list[str]:
    """Positions and times are spared: their valid range is often stale."""
    spared = {bounds_name(dataset, str(name)) for name in dataset.variables}
    spared |= {*candidates(dataset, "latitude"), *candidates(dataset, "longitude")}
    return [
        str(name)
        for name, variable in dataset.data_vars.variables.items()
        if name not in spared
        and variable.ndim
        and variable.dtype.kind in "fiu"
        and not is_flag(variable)
        and not _LABELLING & set(variable.attrs)
        and not re.search(" since | as %Y", stated(variable, "units"))
    ]


def _unpacked(name: str, stored: xr.Variable, like: xr.Variable, packing: Packing) -> xr.Variable:
    """`like` is xarray's decoding, whose header is kept, and its precision if that suffices."""
    is_whole = like.dtype.kind != "f" and not packing.is_packed and "_Unsigned" not in stored.attrs
    dtype = np.dtype(float)
    if like.dtype.kind == "f":
        dtype = np.result_type(like.dtype, packing.kind)
    values = lazy_variable(like, partial(_read, stored, packing, dtype), dtype)
    if is_whole and not _may_have_gaps(values, packing):
        values = like.copy(deep=False)  # Counts and stations' numbers stay integers.
    # The range has been applied. It would be wrong for other files that are joined to this one.
    values.attrs = {key: value for key, value in like.attrs.items() if key not in VALID_ATTRIBUTES}
    if packing.has_range:  # The count of such values may not outlast the user's own steps.
        note = f"Any value of {name} outside the valid range that its file states is missing."
        values.attrs |= notes_attribute([*notes_of(values), note])
    if not _can_be_packed_again(like, packing):
        values.encoding = without_packing(like.encoding)
    return values


def _may_have_gaps(values: xr.Variable, packing: Packing) -> bool:
    if packing.default_fill is None and not packing.has_range:
        return False
    return not is_small(values) or bool(np.isnan(values.values).any())


def _can_be_packed_again(like: xr.Variable, packing: Packing) -> bool:
    """Integers need a fill value that they can hold, and xarray writes only one."""
    codes = np.unique(packing.missing)
    if packing.kind.kind == "f":
        return len(codes) <= 1
    if len(codes) != 1 or "_Unsigned" in like.encoding:
        return False
    limits = np.iinfo(packing.kind)
    return bool(limits.min <= codes[0] <= limits.max and codes[0] % 1 == 0)


def _read(stored: xr.Variable, packing: Packing, dtype: np.dtype, box: Box) -> np.ndarray:
    return packing.unpack(stored[box].values, dtype)
