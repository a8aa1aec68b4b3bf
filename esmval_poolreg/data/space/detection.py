"""Which dimensions of a variable are space, and what kind of space."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from esmval_poolreg.data.space import geometry
from esmval_poolreg.data.space.grids import Grid
from esmval_poolreg.data.space.locations import Locations
from esmval_poolreg.errors import InputError, listing

_NAMES = {
    "latitude": ("lat", "latitude", "nav_lat", "xlat"),
    "longitude": ("lon", "longitude", "long", "nav_lon", "xlong"),
}
_UNITS = {
    "latitude": ("degrees_north", "degree_north", "degrees_N", "degree_N"),
    "longitude": ("degrees_east", "degree_east", "degrees_E", "degree_E"),
}
_LABEL_NAMES = ("shape_id", "station_name", "station_id", "region", "name")
_LOCATION_DIMS = ("location", "station", "region", "site", "shape_id")
_VERTICAL = ("height", "plev", "lev", "level", "depth", "pressure_level", "air_pressure")


@dataclass(frozen=True)
class Stations:
    """Stations, regions or tiles along one dimension, or a single series along none."""

    dims: tuple[str, ...]
    locations: Locations


Space = Grid | Stations


def find_space(dataset: xr.Dataset, free_dims: list[str], notes: list[str]) -> Space:
    """Return the space among the dimensions that are neither time nor members."""
    dataset = _with_true_coordinates(dataset, notes)
    lat, lon = (_find_coordinate(dataset, kind, free_dims) for kind in _NAMES)
    if lat and lon:
        if np.nanmax(np.abs(dataset.variables[lat].values), initial=0.0) > 90.0 + 1e-3:
            raise InputError(f"{lat} has values beyond 90 degrees. Are {lat} and {lon} swapped?")
        lat_dims, lon_dims = dataset.variables[lat].dims, dataset.variables[lon].dims
        if len({*lat_dims, *lon_dims}) == 2 and len(lat_dims) == len(lon_dims):
            return Grid.of(dataset, lat, lon, notes)
    columns = {"lat": lat, "lon": lon} if lat and lon else {}
    for name in ("x", "y", "outline", "grid_share"):
        if name in dataset.variables and set(dataset.variables[name].dims) <= set(free_dims):
            columns[name] = name
    if ("x" in columns) != ("y" in columns):
        columns = {key: name for key, name in columns.items() if key not in "xy"}
    placed = {str(dim) for name in columns.values() for dim in dataset.variables[name].dims}
    dims = list(placed) or [dim for dim in free_dims if dim in _LOCATION_DIMS]
    dims = dims or [d for d in free_dims if dataset.sizes[d] > 1 and d not in _VERTICAL]
    if not placed and any(dataset.sizes[dim] > 1 for dim in dims):
        columns = {}  # the one position that is left after averaging over regions
    if len(dims) > 1:
        raise InputError(
            f"The dimensions {listing(sorted(dims))} have no latitude and longitude. Add lat and "
            "lon coordinates, or stack the dimensions into one dimension of locations."
        )
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    values = {
        key: np.atleast_1d(dataset.variables[name].set_dims(sizes).values)
        for key, name in columns.items()
    }
    values = {key: v.astype(object if key == "outline" else float) for key, v in values.items()}
    return Stations(tuple(dims), Locations(_labels(dataset, dims), values))


def _find_coordinate(dataset: xr.Dataset, kind: str, free_dims: list[str]) -> str | None:
    """Find latitude or longitude by CF attributes, then by name. Rotated axes are neither."""
    described, named = [], []
    for name, variable in dataset.variables.items():
        standard_name = variable.attrs.get("standard_name")
        if set(variable.dims) <= set(free_dims) and standard_name != f"grid_{kind}":
            if standard_name == kind or variable.attrs.get("units") in _UNITS[kind]:
                described.append(str(name))
            elif str(name).lower() in _NAMES[kind]:
                named.append(str(name))
    return max(described + named, key=lambda name: dataset.variables[name].ndim, default=None)


def _with_true_coordinates(dataset: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """Add 2-D latitudes and longitudes to a rotated-pole grid that comes without them."""
    poles = [v.attrs for v in dataset.variables.values() if "grid_north_pole_latitude" in v.attrs]
    axes = {v.attrs.get("standard_name", name): name for name, v in dataset.variables.items()}
    lat = axes.get("grid_latitude", axes.get("rlat"))
    lon = axes.get("grid_longitude", axes.get("rlon"))
    if not (poles and lat and lon) or _find_coordinate(dataset, "latitude", [str(lat), str(lon)]):
        return dataset
    rotated_lat, rotated_lon = np.meshgrid(dataset[lat].values, dataset[lon].values, indexing="ij")
    true_lat, true_lon = geometry.unrotate(rotated_lat, rotated_lon, poles[0])
    notes.append("Latitudes and longitudes were computed from the rotated pole.")
    dims = (*dataset[lat].dims, *dataset[lon].dims)
    return dataset.assign_coords(latitude=(dims, true_lat), longitude=(dims, true_lon))


def _labels(dataset: xr.Dataset, dims: list[str]) -> np.ndarray:
    """Return the stations' own labels, or numbers from 1 if they have none."""
    along = {str(n): v for n, v in dataset.variables.items() if list(v.dims) == dims}
    roles = [name for name, v in along.items() if v.attrs.get("cf_role") == "timeseries_id"]
    names = [*roles, *(dims or _LOCATION_DIMS), *_LABEL_NAMES]
    source = next((along[name] for name in names if name in along), None)
    if source is None:
        return np.arange(1, (dataset.sizes[dims[0]] if dims else 1) + 1)
    labels = np.atleast_1d(source.values)
    if labels.dtype.kind in "iu" or (labels.dtype.kind == "f" and (labels % 1 == 0).all()):
        labels = labels.astype(np.int64)
    else:
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in labels]
        labels = np.array([text.strip() for text in texts], object)
    if repeated := [label for label, count in Counter(labels.tolist()).items() if count > 1]:
        raise InputError(f"These location labels repeat: {listing(repeated)}. Make each unique.")
    return labels
