"""Unstructured grids: the cells near some places, as a grid of one row."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.lazy import as_dask
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.errors import PositionError
from esmval_poolreg.stats.arrays import Floats, Ints

_ROW, _NEIGHBOURS = "poolreg_row", 9


@dataclass(frozen=True)
class Mesh(Grid):
    """An unstructured grid. The corners of a cell are those of a box round its outline."""

    outlines: np.ndarray | None = None

    def polygons(self, cells: Ints, turn: float = 0.0) -> np.ndarray:
        assert self.outlines is not None
        return np.asarray(
            shapely.transform(self.outlines[cells], lambda xy: xy + np.array([turn, 0.0]))
        )


def is_mesh(field: Field) -> bool:
    return isinstance(field.space, Stations) and field.space.cells is not None


def mesh_near(field: Field, places: Locations) -> Field:
    """Return the field, lazily, on the cells that may meet these tiles or points."""
    assert isinstance(field.space, Stations)
    assert field.space.cells is not None
    (dim,), columns = field.space.dims, field.space.locations.columns
    if (shapes := places.shapes()) is None:
        shapes = shapely.points(geometry.unwrap(places.columns["lon"]), places.columns["lat"])
    west, south, east, north = shapely.total_bounds(shapes)
    lat, lon = columns["lat"], geometry.near(columns["lon"], (west + east) / 2)
    squeeze = max(np.cos(np.radians((south + north) / 2)), 0.05)
    away = np.hypot((lon - lon.clip(west, east)) * squeeze, lat - lat.clip(south, north))
    # A few rings of cells beyond the places give those inside their true neighbours.
    inside = int((away == 0).sum())
    count = min(inside + 20 * round(inside**0.5) + 100, int(np.isfinite(away).sum()))
    near = np.sort(np.argpartition(away, count - 1)[:count])
    lat, lon, cells = (
        lat[near],
        lon[near],
        field.space.cells.isel({dim: near}, missing_dims="ignore"),
    )
    if "corner_lat" in cells:
        east_of = geometry.near(cells["corner_lon"].values, lon[:, None])
        corners = np.stack([east_of, cells["corner_lat"].values], -1)
        corners = np.where(np.isfinite(corners), corners, corners[:, :1])  # fewer corners
        outlines = shapely.convex_hull(shapely.multipoints(corners))
    else:
        field.notes.append("The cells have no corners: each reaches halfway to its neighbours.")
        outlines = _nearest_areas(np.column_stack([lon * squeeze, lat]))
        outlines = shapely.transform(
            outlines, lambda xy: (xy / [squeeze, 1]).clip([-720, -90], [720, 90])
        )
    boxes = shapely.bounds(outlines)[None]
    areas = np.nan_to_num(cells["area"].values.astype(float))[None] if "area" in cells else None
    corner_lat, corner_lon = boxes[..., [1, 1, 3, 3]], boxes[..., [0, 2, 2, 0]]
    mesh = Mesh((_ROW, dim), lat[None], lon[None], corner_lat, corner_lon, areas, outlines)
    values = field.values
    coords = {name: c.variable for name, c in values.coords.items() if dim not in c.dims}
    data, dims = as_dask(values)[..., near][..., None, :], (*values.dims[:-1], *mesh.dims)
    return replace(
        field, values=xr.DataArray(data, coords, dims, values.name, values.attrs), space=mesh
    )


def _nearest_areas(points: Floats) -> np.ndarray:
    """Return Voronoi cells, cut so that none reaches far over the grid's edge or into a hole."""
    from scipy.spatial import KDTree

    together = shapely.multipoints(points)
    hull = shapely.convex_hull(together)
    if len(points) < _NEIGHBOURS or not hull.area or len(np.unique(points, axis=0)) < len(points):
        raise PositionError(
            "The cells have no corners, and their positions are too few, repeat or lie on a line. "
            "Pass a Dataset with the bounds of latitude and longitude, or a larger part of the "
            "grid."
        )
    tree = KDTree(points)
    reach = tree.query(points, _NEIGHBOURS)[0][:, -1]
    cells = shapely.get_parts(
        shapely.voronoi_polygons(together, extend_to=hull.buffer(reach.max()))
    )
    owners = tree.query(shapely.get_coordinates(shapely.point_on_surface(cells)))[1]
    cells, spacing = cells[np.argsort(owners)], np.sqrt(np.median(shapely.area(cells)))
    discs = shapely.buffer(
        shapely.points(points), np.maximum(0.7 * reach, 1.5 * spacing), quad_segs=3
    )
    rim = hull.buffer(0.65 * spacing, join_style="mitre")
    return np.asarray(shapely.intersection(shapely.intersection(cells, discs), rim))
