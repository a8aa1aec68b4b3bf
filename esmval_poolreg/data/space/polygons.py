"""Polygons from files or Python objects, in longitude and latitude."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer
from shapely.geometry import shape

from esmval_poolreg.data.forms.locations import as_labels
from esmval_poolreg.errors import (
    MissingFileError,
    PositionError,
    UnreadableError,
    listing,
)
from esmval_poolreg.machine import stop_if_machine_fault

_LABEL_FIELDS = ("name", "label", "shape_id", "region", "id")
Fields = dict[str, list[Any]]


def read_polygons(source: Any, label: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return labels and valid shapes from a file, a GeoDataFrame, GeoJSON, or shapes by label."""
    shapes, fields, crs = _load(source)
    kinds = shapely.get_type_id(shapes)
    polygonal = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    if not len(shapes) or not np.isin(kinds, polygonal).all() or not shapely.area(shapes).all():
        raise PositionError(
            "polygons must hold polygons with an area, and no points, lines or blanks."
        )
    if crs is not None:
        transformer = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        shapes = shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T)))
    extent = np.abs(shapely.total_bounds(shapes))
    if not (extent <= [360, 90, 360, 90]).all():
        if (extent <= [90, 360, 90, 360]).all():
            raise PositionError(
                "The polygons reach beyond the poles: latitude and longitude seem swapped. Give "
                "each point as (longitude, latitude)."
            )
        raise PositionError(
            "The polygons are not in degrees and state no projection. Add the .prj file, or save "
            "them in longitude and latitude."
        )
    whole = [_in_one_piece(item) for item in shapes]
    return _labels(fields, label, len(shapes)), np.array(whole, object)


def _load(source: Any) -> tuple[np.ndarray, Fields, Any]:
    if isinstance(source, str | PathLike):
        from pyogrio import raw

        if not (path := Path(source).expanduser()).is_file():
            raise MissingFileError(f"There is no file of polygons {path}. Check the path.")
        try:
            meta, _, geometries, columns = raw.read(path, force_2d=True)
        except RuntimeError as error:
            stop_if_machine_fault(error)
            raise UnreadableError(
                f"{path.name} is no readable GeoJSON or shapefile: {error}"
            ) from None
        fields = {name: list(column) for name, column in zip(meta["fields"], columns, strict=True)}
        return np.atleast_1d(shapely.from_wkb(geometries)), fields, meta["crs"]
    collection = getattr(source, "__geo_interface__", source)
    if isinstance(collection, Mapping) and "features" in collection:
        properties = [feature.get("properties") or {} for feature in collection["features"]]
        fields = {
            name: [own.get(name) for own in properties] for name in next(iter(properties), ())
        }
        shapes = [shape(feature["geometry"]) for feature in collection["features"]]
        return np.array(shapes, object), fields, getattr(source, "crs", None)
    if isinstance(source, Mapping) and shapely.is_geometry(list(source.values())).all():
        return np.array(list(source.values()), object), {"label": list(source)}, None
    raise PositionError("polygons must be a file, a GeoDataFrame, or shapely polygons by label.")


def _in_one_piece(polygon: Any) -> Any:
    """Rejoin a polygon that was cut at the date line or at 360, and mend self-intersections."""
    west, _, east, _ = polygon.bounds
    if east - west > 180.0:
        middle = (west + east) / 2.0
        moved = shapely.transform(polygon, lambda xy: xy + 360.0 * (xy[:, :1] < middle) * [1, 0])
        polygon = moved if moved.bounds[2] - moved.bounds[0] < 180.0 else polygon
    if polygon.bounds[0] >= 180.0:
        polygon = shapely.transform(polygon, lambda xy: xy - np.array([360.0, 0.0]))
    return polygon if polygon.is_valid else shapely.make_valid(polygon).buffer(0)


def _labels(fields: Fields, label: str | None, count: int) -> np.ndarray:
    unique = {
        name: texts
        for name, values in fields.items()
        if len(set(texts := list(map(str, values)))) == count
    }
    if label is not None and label not in unique:
        raise PositionError(
            f"label must be a field with unique values ({listing(unique)}), not {label!r}."
        )
    usual = (name for wanted in _LABEL_FIELDS for name in unique if name.lower() == wanted)
    label = label or next(usual, None)
    return np.arange(1, count + 1) if label is None else as_labels(unique[label])
