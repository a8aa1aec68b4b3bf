"""Latitudes and longitudes for grids that state only their projection or rotated pole."""

from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from esmval_poolreg.data.forms.cf_lookup import candidates, described, stated
from esmval_poolreg.errors import PositionError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.machine import stop_if_machine_fault

_WKT = ("crs_wkt", "spatial_ref")
_OTHER_TEXTS = ("proj4", "proj4_params", "proj4string", "proj4text", "epsg_code", "esri_pe_string")
_POLE = "grid_north_pole_latitude"
_FALSE_ORIGIN = ("false_easting", "false_northing")
_LARGEST_FALSE_ORIGIN_M = 5e7
_ADD_MAPPING = (
    "Add it, as in data.assign_coords({name}=((), 0, pyproj.CRS('EPSG:3035').to_cf())) with the "
    "grid's own EPSG code."
)


def grid_mappings(dataset: xr.Dataset) -> list[str]:
    """Return the variables that describe a projection."""
    telling = {*_WKT, *_OTHER_TEXTS, _POLE}
    others = [str(n) for n, v in dataset.variables.items() if v.size == 1 and telling & {*v.attrs}]
    return list(dict.fromkeys(described(dataset, "grid_mapping") + others))


def with_true_coordinates(dataset: xr.Dataset, dims: list[str], notes: list[Note]) -> xr.Dataset:
    """Add `latitude` and `longitude`, if the data has two axes and a grid mapping."""
    x, y = (_axis(dataset, role, dims) for role in "XY")
    if not (x and y) or dataset[x].dims == dataset[y].dims:
        return dataset
    if (name := _mapping(dataset, dataset[x].dims[0])) is None:
        return dataset
    mapping = dict(dataset.variables[name].attrs)
    east, north = (dataset.variables[axis].values.astype(float) for axis in (x, y))
    try:
        crs = _crs(mapping)
        if crs.is_projected:
            x_unit, y_unit = (_metres(dataset, axis, crs, mapping, notes) for axis in (x, y))
            if (scaled := _with_origin_in_metres(mapping, x_unit, notes)) != {}:
                crs = _crs(mapping | scaled)
            own_unit = crs.axis_info[0].unit_conversion_factor
            east, north = east * x_unit / own_unit, north * y_unit / own_unit
        elif not crs.is_derived:
            notes.append(f"By the grid mapping {name}, {x} and {y} are longitude and latitude.")
            lat, lon = dataset.variables[y], dataset.variables[x]
            return dataset.assign_coords(latitude=(lat.dims, north), longitude=(lon.dims, east))
        true = "OGC:CRS84" if crs.is_projected else crs.source_crs
        lon, lat = Transformer.from_crs(crs, true, always_xy=True).transform(
            *np.meshgrid(east, north)
        )
    except (ProjError, KeyError) as error:
        stop_if_machine_fault(error)
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise PositionError(
            f"The grid mapping {name!r} gives no projection: {cause}. "
            + _ADD_MAPPING.format(name=name)
        ) from None
    if not np.isfinite([lon, lat]).all():
        raise PositionError(
            f"By the grid mapping {name!r}, some of {x} and {y} lie off the globe. Check their "
            "units, or cut the grid to the part that lies on it."
        )
    source = f"the grid mapping {name}" if crs.is_projected else "the rotated pole"
    notes.append(f"Latitudes and longitudes were computed from {source}.")
    both = (*dataset[y].dims, *dataset[x].dims)
    return dataset.assign_coords(latitude=(both, lat), longitude=(both, lon))


def _axis(dataset: xr.Dataset, role: str, dims: list[str]) -> str | None:
    along = [(dim,) for dim in dims]
    return next((n for n in candidates(dataset, role) if dataset.variables[n].dims in along), None)


def _mapping(dataset: xr.Dataset, dim: object) -> str | None:
    """Return the mapping that the variables name, or else the only one."""
    texts = {stated(v, "grid_mapping") for v in dataset.variables.values() if dim in v.dims}
    declared = {text.split(":")[0].strip() for text in texts if text}
    found = sorted(declared & set(map(str, dataset.variables))) or grid_mappings(dataset)
    if len(found) > 1:
        raise PositionError(
            f"The data has several grid mappings: {listing(found)}. Drop all but the right one."
        )
    if declared and not found:
        raise PositionError(
            f"The grid has no latitude and longitude, and its grid mapping {min(declared)!r} is "
            "not in the data. Pass the whole Dataset, since a DataArray loses it. If the file "
            "lacks it too: " + _ADD_MAPPING.format(name=min(declared))
        )
    return next(iter(found), None)


def _crs(mapping: dict[str, Any]) -> CRS:
    if _POLE in mapping:
        mapping = mapping | {"grid_mapping_name": "rotated_latitude_longitude"}
    texts = [mapping[key] for key in _OTHER_TEXTS if key in mapping]
    try:
        return CRS.from_cf(mapping)
    except (ProjError, KeyError):
        if not texts:
            raise
        return CRS.from_user_input(texts[0])


def _metres(
    dataset: xr.Dataset, axis: str, crs: CRS, mapping: dict[str, Any], notes: list[Note]
) -> float:
    """Return the length of an axis' unit."""
    from cf_units import Unit

    if not (units := stated(dataset.variables[axis], "units")):
        own = crs.axis_info[0]
        note = f"{axis} has no units, and was taken to be in the projection's: {own.unit_name}."
        notes.append(note if set(_WKT) & set(mapping) else warning("doubtful-position", note))
        return float(own.unit_conversion_factor)
    try:
        return float(Unit(units.lower()).convert(1.0, "m"))
    except ValueError:
        raise PositionError(
            f"{axis} is an axis of a projection, but its units {units!r} are no length. "
            f"State them, as in data[{axis!r}].attrs['units'] = 'm'."
        ) from None


def _with_origin_in_metres(
    mapping: dict[str, Any], unit: float, notes: list[Note]
) -> dict[str, float]:
    """CF gives the false origin in the axes' units, while pyproj and many files use metres."""
    origin = {key: float(mapping[key]) * unit for key in _FALSE_ORIGIN if mapping.get(key)}
    if unit == 1.0 or not origin or set(_WKT) & set(mapping):
        return {}
    in_metres = max(map(abs, origin.values())) > _LARGEST_FALSE_ORIGIN_M
    units = "metres" if in_metres else "the units of the axes"
    notes.append(f"The projection's false easting and northing were taken to be in {units}.")
    return {} if in_metres else origin
