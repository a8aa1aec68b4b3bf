"""Zarr stores and GRIB files, which other libraries read. Their versions are checked too."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.storage.boxes import Box, lazy_variable
from esmval_poolreg.data.storage.failures import first_line
from esmval_poolreg.data.storage.netcdf import StoredGroup
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.errors import UnavailableError, UnreadableError
from esmval_poolreg.machine import stop_if_machine_fault

ZARR_HEADERS = (".zgroup", ".zmetadata", ".zarray", ".zattrs", "zarr.json")
# open_groups ignores decode_cf=False, so each step is turned off by name.
_AS_STORED: dict[str, Any] = dict.fromkeys(
    ("mask_and_scale", "concat_characters", "decode_coords", "decode_times", "decode_timedelta"),
    False,
)


def zarr_groups(path: Path) -> dict[str, StoredGroup]:
    """Return each group by its path. A variable's version is that of its header and the store's."""
    store = path.resolve()
    shared = _headers(store)
    try:
        opened = xr.open_groups(store, engine="zarr", cache=False, **_AS_STORED)
    except Exception as error:  # The errors of Zarr and its codecs share no narrower class.
        stop_if_machine_fault(error)
        if isinstance(error, ImportError) or "codec" in repr(error).lower():
            raise UnavailableError(
                f"{path} needs a codec that Zarr lacks here ({first_line(error)}). Install the "
                "package that provides it."
            ) from error
        raise UnreadableError(
            f"{path} cannot be read as Zarr ({first_line(error)}). Check the path, or get a new "
            "copy."
        ) from error
    groups = {}
    for group, dataset in opened.items():
        variables = {}
        for name, variable in dataset.variables.items():
            if name not in dataset.indexes:
                own = _headers(store / group.lstrip("/") / str(name))
                variable = of_versions(variable, f"{name} in {store}", [*own, *shared])
            variables[str(name)] = variable
        groups[group] = StoredGroup(variables, dataset.attrs, dataset.encoding, is_netcdf=False)
    return groups


def of_versions(variable: xr.Variable, label: str, versions: Sequence[FileVersion]) -> xr.Variable:
    """Return a lazy variable that refuses to be read once one of these files has changed."""
    return lazy_variable(variable, partial(_read, variable, label, versions), variable.dtype)


def _headers(folder: Path) -> list[FileVersion]:
    return [FileVersion.current(folder / n) for n in ZARR_HEADERS if (folder / n).is_file()]


def _read(
    variable: xr.Variable, label: str, versions: Sequence[FileVersion], box: Box
) -> np.ndarray:
    try:
        return variable[box].values
    except Exception as error:  # as above
        stop_if_machine_fault(error)
        raise UnreadableError(
            f"The values of {label} cannot be read ({first_line(error)}). Check that you may read "
            "all of it. If so, it is damaged: get a new copy."
        ) from error
    finally:
        for version in versions:
            version.require_unchanged()
