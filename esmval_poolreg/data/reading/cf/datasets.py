"""Converting xarray and Iris objects to a Dataset with decoded, checked dates."""

from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import UNNAMED
from esmval_poolreg.data.reading.cf.layouts import over_time
from esmval_poolreg.data.reading.cf.times import decode_times
from esmval_poolreg.data.reading.cubes import cubes_as_dataset, is_cube
from esmval_poolreg.errors import SameNameError, UnreadableError, VariableError
from esmval_poolreg.findings.finding import Note

_PACKED = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
#: The attributes that are read as text.
_TEXTS = (
    *("standard_name", "long_name", "units", "bounds", "cell_methods", "cf_role"),
    *("GRIB_stepType", "_Unsigned"),
)


def as_dataset(data: Any) -> xr.Dataset:
    """Return a Dataset, DataArray, Iris cube or cube list as a Dataset."""
    if isinstance(data, xr.Dataset):
        return _decoded(data)
    if isinstance(data, xr.DataArray):
        if data.name in data.coords:
            raise SameNameError(
                f"The data and a coordinate are both named {data.name!r}. Rename one."
            )
        return _decoded(data.to_dataset(name=UNNAMED if data.name is None else data.name))
    if is_cube(data):
        return cubes_as_dataset(data, _decoded)
    hint = " Open files with poolreg.read." if isinstance(data, str | PathLike) else ""
    raise VariableError(
        f"Expected an xarray Dataset or DataArray or an Iris cube, not {type(data).__name__}.{hint}"
    )


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Unpack data that was opened without decoding, and lay it out over sound dates."""
    dataset = _with_plain_attributes(dataset)
    if any(_PACKED & set(variable.attrs) for variable in dataset.variables.values()):
        dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    notes: list[Note] = []

    dataset = over_time(decode_times(dataset, notes), notes)
    if notes:
        return dataset.assign_attrs(notes_attribute(notes_of(dataset) + notes))
    return dataset


def _with_plain_attributes(dataset: xr.Dataset) -> xr.Dataset:
    """Any program may have written anything, so give attributes the types that CF has for them."""
    mended = dataset
    for name, variable in dataset.variables.items():
        own = variable.attrs
        texts = {key: str(own[key]) for key in _TEXTS if not isinstance(own.get(key, ""), str)}
        if texts:
            mended = mended.copy()
            mended.variables[name].attrs = own | texts
        for key in [key for key in ("scale_factor", "add_offset") if key in own]:
            number = np.asarray(own[key])
            if number.size != 1 or not {number.dtype.kind, variable.dtype.kind} <= set("fiu"):
                raise UnreadableError(
                    f"{name} cannot be unpacked with {key}={own[key]!r}. Make that attribute one "
                    "number, or drop it if the values are not packed."
                )
    return mended
