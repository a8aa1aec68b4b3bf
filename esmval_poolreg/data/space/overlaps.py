"""How much of each tile each grid cell covers."""

from dataclasses import dataclass

import numpy as np
import shapely

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.errors import PlaceError
from esmval_poolreg.stats.arrays import Floats, Ints

# Overlaps below this share of both tile and cell are rounding errors of float32 coordinates.
_SLIVER = 1e-4


@dataclass(frozen=True)
class Overlaps:
    """One entry for each tile and cell that meet, sorted by tile."""

    tiles: Ints
    cells: Ints  # flat indices into the grid
    shares: Floats  # of the tile's area
    weights: Floats  # the same, unless the grid came with its own cell areas

    def covered(self, n_tiles: int) -> Floats:
        """Return the share of each tile that lies on the grid."""
        return np.minimum(np.bincount(self.tiles, self.shares, n_tiles), 1.0)

    def of_tiles(self, rows: Ints) -> "Overlaps":
        """Keep some tiles, given in rising order, and number them anew."""
        kept = np.isin(self.tiles, rows)
        tiles = np.searchsorted(rows, self.tiles[kept])
        return Overlaps(tiles, self.cells[kept], self.shares[kept], self.weights[kept])


def find_overlaps(grid: Grid, tiles: Locations) -> Overlaps:
    """Intersect tiles and cells in an equal-area plane; exact for boxes on a regular grid."""
    outlines = tiles.shapes()
    found = _intersect(grid, outlines)
    if not found.cells.size:
        swapped = shapely.transform(outlines, lambda xy: xy[:, ::-1])
        west, south, east, north = shapely.total_bounds(outlines)
        if max(abs(west), abs(east)) <= 90.0 and _intersect(grid, swapped).cells.size:
            raise PlaceError(
                f"The data does not cover lat {south:g} to {north:g}, lon {west:g} to {east:g}: "
                f"its grid has {grid.extent()}. Latitude and longitude seem swapped, here or in "
                "the data. Exchange them."
            )
    return found


def _intersect(grid: Grid, outlines: np.ndarray | None) -> Overlaps:
    west, south, east, north = shapely.total_bounds(outlines)
    lat, lon = grid.corners()
    found_cells, found_shapes = [], []
    # A cell may meet the tiles at both ends of a box that goes round the globe.
    for turn in (-360.0, 0.0, 360.0):
        nearby = (lat.max(-1) > south) & (lat.min(-1) < north)
        nearby = nearby & (lon.max(-1) + turn > west) & (lon.min(-1) + turn < east)
        found_cells.append(np.flatnonzero(nearby))
        found_shapes.append(grid.polygons(found_cells[-1], turn))
    cells = np.concatenate(found_cells)
    cell_shapes = geometry.equal_area(np.concatenate(found_shapes))
    tile_shapes = geometry.equal_area(shapely.segmentize(outlines, 1.0))
    tile, cell = shapely.STRtree(cell_shapes).query(tile_shapes)
    areas = _shared_areas(tile_shapes, tile, cell_shapes, cell)
    shares = areas / shapely.area(tile_shapes)[tile]
    of_cell = areas / np.maximum(shapely.area(cell_shapes)[cell], 1e-300)
    weights = shares if grid.areas is None else of_cell * grid.areas.ravel()[cells[cell]]
    kept = np.flatnonzero(np.maximum(shares, of_cell) > _SLIVER)
    kept = kept[np.lexsort((cells[cell[kept]], tile[kept]))]
    return Overlaps(tile[kept], cells[cell[kept]], shares[kept], weights[kept])


def _shared_areas(first: np.ndarray, i: Ints, second: np.ndarray, j: Ints) -> Floats:
    """Intersect first[i] with second[j]. Two upright boxes, the usual case, need no geometry."""
    bounds, boxes = [], []
    for shapes, index in ((first, i), (second, j)):
        own = shapely.bounds(shapes)
        hull = (own[:, 2:] - own[:, :2]).prod(axis=1)
        bounds.append(own[index])
        boxes.append((shapely.area(shapes) >= hull * (1.0 - 1e-12))[index])
    sides = np.minimum(*bounds)[:, 2:] - np.maximum(*bounds)[:, :2]
    areas = sides.clip(min=0.0).prod(axis=1)
    rest = ~(boxes[0] & boxes[1]) & (areas > 0)
    areas[rest] = shapely.area(shapely.intersection(first[i[rest]], second[j[rest]]))
    return np.asarray(areas)
