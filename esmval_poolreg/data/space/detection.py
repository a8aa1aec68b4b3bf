"""Which dimensions of a variable are space, and what kind of space."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates, described, named, stated
from esmval_poolreg.data.forms.field import MEMBER, Space
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.data.space.grids import grid_of
from esmval_poolreg.data.space.projections import with_true_coordinates
from esmval_poolreg.errors import PositionError, SameNameError, listing
from esmval_poolreg.findings.finding import Note, warning

_KINDS = ("latitude", "longitude")
_LABEL_NAMES = ("shape_id", "station_name", "station_id", "region", "name")
_LOCATION_DIMS = ("location", "station", "region", "site", "shape_id")
_OF_PLACES = re.compile(
    r"loc|stat|stn|site|region|shape|tile|place|gauge|basin|catch|cit[yi]|point", re.I
)
_OF_CELLS = re.compile(r"cell|node|grid|ncol|pix|^values$", re.I)
_VERTICAL = ("height", "plev", "lev", "level", "depth", "pressure_level", "air_pressure")


def find_space(dataset: xr.Dataset, free_dims: list[str], notes: list[Note]) -> Space:
    """Return the space among the dimensions that are neither time nor members."""
    lat, lon = (_find_coordinate(dataset, kind, free_dims) for kind in _KINDS)
    if not (lat and lon) or not (dataset.variables[lat].ndim or dataset.variables[lon].ndim):
        dataset = with_true_coordinates(dataset, free_dims, notes)
        lat, lon = (_find_coordinate(dataset, kind, free_dims) for kind in _KINDS)
    if lat and lon:
        dataset = _in_degrees(_in_degrees(dataset, lat, notes), lon, notes)
        _check_degrees(dataset, lat, lon, notes)
        lat_dims, lon_dims = dataset.variables[lat].dims, dataset.variables[lon].dims
        if len({*lat_dims, *lon_dims}) == 2 and len(lat_dims) == len(lon_dims):
            return grid_of(dataset, lat, lon, notes)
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
        raise PositionError(
            f"The dimensions {listing(sorted(dims))} have no latitude and longitude. Add lat and "
            f"lon coordinates or a grid mapping, or select one value, as in .isel({min(dims)}=0)."
        )
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    values = {
        key: np.atleast_1d(dataset.variables[name].set_dims(sizes).values)
        for key, name in columns.items()
    }
    values = {key: v.astype(object if key == "outline" else float) for key, v in values.items()}
    labels, are_names = _labels(dataset, dims)
    locations, dim = Locations(labels, values), "".join(dims)
    if len(labels) == 1 or are_names or _OF_PLACES.search(dim) or "outline" in values:
        return Stations(tuple(dims), locations)
    if not values and not _OF_CELLS.search(dim):
        message = (
            f"Nothing says that the dimension {dim!r} holds places, but its {len(labels)} entries "
            f"were taken as such. Rename it to 'location' or to {MEMBER!r}, or select one entry."
        )
        notes.append(warning("doubtful-layout", message))
    counts = labels.dtype.kind == "i"
    is_numbered = counts and bool(
        dim not in dataset.variables or labels[0] == 0 or _OF_CELLS.search(dim)
    )
    cells = (
        _cells(dataset, columns["lat"], columns["lon"], dim) if counts and "lat" in values else None
    )
    return Stations((dim,), locations, is_numbered, cells)


def _cells(dataset: xr.Dataset, lat: str, lon: str, dim: str) -> xr.Dataset:
    bounds = {"corner_lat": bounds_name(dataset, lat), "corner_lon": bounds_name(dataset, lon)}
    corners = {key: dataset.variables[name] for key, name in bounds.items() if name}
    are_polygons = len(corners) == 2 and all(
        dim in v.dims and v.size >= 3 * dataset.sizes[dim] for v in corners.values()
    )
    areas = [v for n in candidates(dataset, "area") if (v := dataset.variables[n]).dims == (dim,)]
    found = {key: v.transpose(dim, ...) for key, v in corners.items() if are_polygons}
    return xr.Dataset(found | ({"area": areas[0]} if areas else {}))


def _in_degrees(dataset: xr.Dataset, name: str, notes: list[Note]) -> xr.Dataset:
    if not stated(dataset.variables[name], "units").lower().startswith("rad"):
        return dataset
    notes.append(f"{name} was converted from radians.")
    for own in filter(None, (name, bounds_name(dataset, name))):
        variable = dataset.variables[own].to_base_variable()
        degrees = variable.copy(data=np.degrees(variable.data))
        degrees.attrs["units"] = "degrees"
        dataset = dataset.assign_coords({own: degrees})
    return dataset


def _find_coordinate(dataset: xr.Dataset, kind: str, free_dims: list[str]) -> str | None:
    """Find latitude or longitude by CF attributes, then by name. Rotated axes are neither."""
    others = (f"grid_{kind}", "projection_x_coordinate", "projection_y_coordinate")
    excluded = {name for role in others for name in described(dataset, role)}
    opposite = described(dataset, _KINDS[1 - _KINDS.index(kind)])
    excluded |= set(opposite) - set(described(dataset, kind))
    found = [
        name
        for name in candidates(dataset, kind)
        if name not in excluded and set(dataset.variables[name].dims) <= set(free_dims)
    ]
    return max(found, key=lambda name: dataset.variables[name].ndim, default=None)


def _check_degrees(dataset: xr.Dataset, lat: str, lon: str, notes: list[Note]) -> None:
    try:
        north, east = (
            np.nanmax(np.abs(dataset.variables[name].values.astype(float)), initial=0.0)
            for name in (lat, lon)
        )
    except ValueError:
        raise PositionError(f"{lat} or {lon} holds text. Give them in decimal degrees.") from None
    if east <= 90.0 + 1e-3 < north <= 360.0:
        raise PositionError(
            f"{lat} has values beyond 90 degrees, and {lon} has none: latitude and longitude seem "
            "swapped. In a table, exchange the two headings. Otherwise: "
            f"data = data.rename({{{lat!r}: 'lon', {lon!r}: 'lat'}}); "
            "data.lat.attrs = data.lon.attrs = {}"
        )
    if north > 90.0 + 1e-3:
        raise PositionError(
            f"{lat} reaches {north:g}, which is beyond 90 degrees. Replace codes for unknown "
            "positions with NaN. Positions in metres or kilometres must be named x and y."
        )
    if lat in named(dataset, "longitude") and lon in named(dataset, "latitude"):
        notes.append(
            warning(
                "doubtful-position",
                f"By their attributes {lat} is the latitude and {lon} the longitude, and so they "
                "were used. Check whether their names or their attributes are swapped.",
            )
        )


def _labels(dataset: xr.Dataset, dims: list[str]) -> tuple[np.ndarray, bool]:
    """Return the stations' labels, or else numbers from 1, and whether they are named as such."""
    along = {str(n): v for n, v in dataset.variables.items() if list(v.dims) == dims}
    names = [*described(dataset, "timeseries_id"), *(dims or _LOCATION_DIMS), *_LABEL_NAMES]
    source = next((along[name] for name in names if name in along), None)
    if source is None:
        return np.arange(1, (dataset.sizes[dims[0]] if dims else 1) + 1), False
    labels = np.atleast_1d(source.values)
    if labels.dtype.kind in "iu" or (labels.dtype.kind == "f" and (labels % 1 == 0).all()):
        labels = labels.astype(np.int64)
    else:
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in labels]
        labels = np.array([text.strip() for text in texts], object)
    if (repeated := pd.unique(labels[pd.Index(labels).duplicated()])).size:
        raise SameNameError(f"These location labels repeat: {listing(repeated)}. Make each unique.")
    return labels, any(
        name in along for name in (*described(dataset, "timeseries_id"), *_LABEL_NAMES)
    )
