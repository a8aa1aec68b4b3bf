"""Finding the grid cell or the station that represents a place."""

import numpy as np
import shapely

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.data.space.overlaps import find_overlaps
from esmval_poolreg.errors import PlaceError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.stats.arrays import Floats, Ints

#: Stands for the cell or the row of a place that the data does not cover.
OUTSIDE = -1
# How far from a location its namesake may lie. Equal numbers are easily a coincidence, while a
# named station in a model may carry the position of its cell.
NUMBERED_KM, NAMED_KM = 30.0, 300.0
_LONE_CELL_KM = 150.0  # from the centre to the edge of the coarsest CMIP6 cells
_POINT_DEGREES = 1e-5


def holding_cells(grid: Grid, places: Locations, notes: list[Note]) -> Ints:
    """Return the flat index of the cell that holds each place's centre, or `OUTSIDE`.

    A centre on an edge gets the first of the cells that it touches.
    """
    if grid.corner_lat is None:
        lat, lon = (axis.ravel() for axis in np.broadcast_arrays(grid.lat, grid.lon))
        return nearest_cells(
            Locations(np.arange(len(lat)), {"lat": lat, "lon": lon}), places, notes
        )
    lat, lon = places.columns["lat"], geometry.near(places.columns["lon"], 0.0)
    spots = shapely.buffer(shapely.points(lon, lat), _POINT_DEGREES, quad_segs=1)
    overlaps = find_overlaps(grid, Locations(places.labels, {"outline": shapely.to_wkt(spots, 9)}))
    rows, first = np.unique(overlaps.tiles, return_index=True)
    cells = np.full(len(places), OUTSIDE)
    cells[rows] = overlaps.cells[first]
    return cells


def nearest_cells(cells: Locations, places: Locations, notes: list[Note]) -> Ints:
    """Return the row of the nearest cell, for cells of unknown size. The first place is noted."""
    distances = np.array([cells.distances(places.point(row)) for row in range(len(places))])
    nearest, apart = distances.argmin(axis=1), distances.min(axis=1)
    if apart[0] > NAMED_KM:
        return np.where(apart <= NAMED_KM, nearest, OUTSIDE)
    note = (
        "The grid is one cell wide and has no bounds, so each place took the nearest cell. That "
        f"of {places.labels[0]} is {apart[0]:.0f} km away, at {position(cells.point(nearest[0]))}."
    )
    spacings = np.sort(cells.distances(cells.point(nearest[0])))[1:]
    # Along a parallel, a cell is narrower than it is tall.
    squeeze = max(np.cos(np.radians(places.columns["lat"][0])), 0.5)
    if apart[0] > (spacings[0] / squeeze if spacings.size else _LONE_CELL_KM):
        advice = "That is further than such a cell reaches: check that the file is of this region."
        notes.append(warning("doubtful-position", f"{note} {advice}"))
    else:
        notes.append(note)
    return np.where(apart <= NAMED_KM, nearest, OUTSIDE)


def is_lone_cell(space: Stations) -> bool:
    """Return whether this is one series with a position but no label, as cut from a grid."""
    return not space.dims and "lat" in space.locations.columns and space.locations.names == ["1"]


def namesakes(space: Stations, places: Locations) -> tuple[Ints, Floats]:
    """Find each place's station by name: its row or `OUTSIDE`, and its distance in km or NaN."""
    rows = {name: row for row, name in enumerate(space.locations.names)}
    found = np.array([rows.get(name, OUTSIDE) for name in places.names])
    theirs, ours = space.locations.take(found).columns, places.columns
    if "lat" not in theirs or "lat" not in ours:
        return found, np.full(len(found), np.nan)
    apart = geometry.distance_km(theirs["lat"], theirs["lon"], ours["lat"], ours["lon"])
    return found, np.where(found == OUTSIDE, np.nan, apart)


def namesake_reach(places: Locations) -> float:
    return NAMED_KM if places.labels.dtype.kind in "OU" else NUMBERED_KM


def covered_rows(
    is_covered: np.ndarray, places: Locations, n_targets: int, extent: str, notes: list[Note]
) -> Ints:
    """Return the rows of the covered places. Raise if one of the first `n_targets` is missing."""
    missed = places.labels[~is_covered]
    if not is_covered[:n_targets].all() or not is_covered.any():
        targets = places.labels[:n_targets][~is_covered[:n_targets]]
        what = f"the target {listing(targets)}" if targets.size else listing(missed)
        if "lat" in places.columns:
            what += f" (at {position(places.point(int(is_covered.argmin())))})"
        raise PlaceError(
            f"The data does not cover the pool: it lacks {what}. {extent} Use data that covers "
            "that place, or leave this dataset out."
        )
    if missed.size:
        notes.append(
            f"The data covers {is_covered.sum()} of the pool's {len(places)} locations, and these "
            f"stand for the region. It lacks {listing(missed)}. {extent}"
        )
    return np.flatnonzero(is_covered)


def cell_size(grid: Grid, cell: int) -> str:
    """Return words such as " of about 90 by 140 km", or none if the size is unknown."""
    if grid.corner_lat is None:
        return ""
    lat, lon = (grid.at(corner, np.array([cell]))[0] for corner in grid.corners())
    first, second = np.triu_indices(len(lat), 1)
    # In any order of the corners, and rotated too, the sides are shorter than the diagonals.
    apart = np.sort(geometry.distance_km(lat[first], lon[first], lat[second], lon[second]))
    return f" of about {apart[:2].mean():.3g} by {apart[2:4].mean():.3g} km"


def position(point: dict[str, float]) -> str:
    lat, lon = point["lat"], float(geometry.near(point["lon"], 0.0))
    return f"{abs(lat):.2f}° {'S' if lat < 0 else 'N'}, {abs(lon):.2f}° {'W' if lon < 0 else 'E'}"
