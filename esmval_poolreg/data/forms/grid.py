"""A grid's cells: their order, outlines and areas."""

from dataclasses import dataclass

import numpy as np
import shapely

from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.errors import PositionError
from esmval_poolreg.stats.arrays import Floats, Ints


@dataclass(frozen=True)
class Grid:
    """A grid's cells. Arrays run over `dims`; those of a regular grid only broadcast to them."""

    dims: tuple[str, str]
    lat: Floats
    lon: Floats
    corner_lat: Floats | None  # (..., 4); None for one row or column without bounds
    corner_lon: Floats | None
    areas: Floats | None = None  # as supplied

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.lat.shape, self.lon.shape)

    def extent(self) -> str:
        axes = {"lat": self.lat, "lon": self.lon}
        return ", ".join(f"{name} {x.min():g} to {x.max():g}" for name, x in axes.items())

    def corners(self) -> tuple[Floats, Floats]:
        if self.corner_lat is None or self.corner_lon is None:
            raise PositionError(
                "The grid is one cell wide and has no bounds, so its cells have no known size. "
                "Pass a Dataset with bounds, or a larger part of the grid."
            )
        return self.corner_lat, self.corner_lon

    def at(self, values: Floats, cells: Ints) -> Floats:
        """Pick cells, by flat index, from one of the grid's arrays."""
        whole = np.broadcast_to(values, self.shape + values.shape[2:])
        return whole[np.unravel_index(cells, self.shape)]

    def polygons(self, cells: Ints, turn: float = 0.0) -> np.ndarray:
        """Return the cells' outlines, moved east by `turn` degrees."""
        if not len(cells):
            return np.empty(0, object)
        lat, lon = (self.at(corner, cells) for corner in self.corners())
        if self.lat.shape != self.lon.shape:  # a regular grid
            return np.asarray(shapely.box(lon[:, 0] + turn, lat[:, 0], lon[:, 2] + turn, lat[:, 2]))
        # The hull makes the order of the corners irrelevant.
        outlines: np.ndarray = shapely.convex_hull(
            shapely.multipoints(np.stack([lon + turn, lat], -1))
        )
        return outlines

    def numbering(self) -> Ints:
        """Return the cells' flat indices, row by row from the south-west corner."""
        index = np.arange(np.prod(self.shape)).reshape(self.shape)
        lat, lon = np.broadcast_arrays(self.lat, self.lon)
        if np.ptp(lat.mean(axis=0)) > np.ptp(lat.mean(axis=1)):
            index, lat, lon = index.T, lat.T, lon.T
        return index[np.argsort(lat.mean(axis=1))][:, np.argsort(lon.mean(axis=0))].ravel()

    def locations(self, cells: Ints, labels: Ints) -> Locations:
        columns = {"lat": self.at(self.lat, cells), "lon": self.at(self.lon, cells)}
        if self.corner_lat is not None:
            columns["outline"] = shapely.to_wkt(self.polygons(cells), rounding_precision=6)
        return Locations(labels, columns)

    def solid_angles(self) -> Floats:
        """Return each cell's share of the globe."""
        lat, lon = self.corners()
        y, x = np.sin(np.radians(lat)), np.radians(lon)
        crossed = (x[..., 2] - x[..., 0]) * (y[..., 3] - y[..., 1])
        crossed = crossed - (x[..., 3] - x[..., 1]) * (y[..., 2] - y[..., 0])
        return np.abs(crossed) / (8.0 * np.pi)
