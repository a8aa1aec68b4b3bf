"""Opening GRIB files, which cfgrib presents as CF datasets."""

import re
import warnings
from pathlib import Path

import xarray as xr

from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.storage.stores import of_versions
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import (
    UnavailableError,
    UnreadableError,
    VariableError,
    listing,
)
from esmval_poolreg.machine import require_room, stop_if_machine_fault

SUFFIXES = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")
# A bulletin's heading may come before "GRIB". The eighth byte is the GRIB edition, 1 or 2.
_START = re.compile(rb"GRIB.{3}[\x01\x02]", re.DOTALL)


def is_grib(start: bytes) -> bool:
    return not start.startswith((b"CDF", b"\x89HDF", b"PK")) and bool(_START.search(start))


def open_grib(path: Path) -> xr.Dataset:
    """Open all of a file's variables over the times for which they are valid."""
    try:
        import cfgrib
    except (ImportError, RuntimeError):  # RuntimeError if the ecCodes library is missing
        require_room()
        raise UnavailableError(
            f"{path.name} is a GRIB file, and reading those needs cfgrib. "
            "Run: pip install cfgrib eccodes"
        ) from None
    version = FileVersion.current(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            # By default cfgrib writes an index beside the file, and skips what it cannot read.
            groups = cfgrib.open_datasets(
                str(version.path), backend_kwargs={"indexpath": "", "errors": "raise"}
            )
    except Exception as error:  # ecCodes' errors share no narrower class with cfgrib's
        stop_if_machine_fault(error)
        raise UnreadableError(
            f"{path} cannot be read as GRIB: {error}. It may be cut short; get a new copy."
        ) from error
    for group in groups:
        for name, values in list(group.data_vars.variables.items()):
            group[name] = of_versions(values, f"{name} in {path}", [version])
    # Analyses and forecasts, such as ERA5's temperature and rain, come as separate groups.
    parts = [_over_valid_time(group) for group in groups]
    names = [name for part in parts for name in part.data_vars]
    try:
        xr.align(*parts, join="exact", exclude=["time"])
        alike = len(set(names)) == len(names) > 0
    except ValueError:
        alike = False
    if not alike:
        raise VariableError(
            f"{path.name} holds GRIB fields on different grids or levels: {listing(names)}. "
            "Open it with cfgrib.open_datasets(path), and use one of those datasets."
        )
    merged = xr.merge(parts, join="outer", compat="override", combine_attrs="override")
    return merged.assign_attrs(notes_attribute([n for part in parts for n in notes_of(part)]))


def _over_valid_time(group: xr.Dataset) -> xr.Dataset:
    if not group["valid_time"].ndim:
        group = group.expand_dims("time").assign_coords(
            valid_time=group["valid_time"].variable.set_dims("time")
        )
    dataset = as_dataset(group.chunk(dict.fromkeys(group["valid_time"].dims[:1], "auto")))
    time = find_time(dataset)
    stale = [name for name in ("time", "step") if name != time]
    return dataset.drop_vars(stale, errors="ignore").rename({time: "time"})
