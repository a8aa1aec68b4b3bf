"""Finding a region's locations in other data."""

from dataclasses import replace

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.data.space.holding_cells import (
    OUTSIDE,
    cell_size,
    covered_rows,
    holding_cells,
    is_lone_cell,
    namesake_reach,
    namesakes,
    nearest_cells,
)
from esmval_poolreg.data.space.meshes import is_mesh, mesh_near
from esmval_poolreg.data.space.overlaps import Overlaps, find_overlaps
from esmval_poolreg.data.space.tile_means import average
from esmval_poolreg.errors import BlocksError, PlaceError, PositionError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.base import MAX_LOCATIONS
from esmval_poolreg.options.data import ReadOptions
from esmval_poolreg.stats.arrays import Ints

_FEWEST_CELLS = 30
# With this many cells to a place, the maximum of one cell is plainly not that of the place.
_CELLS_TO_A_TILE, _CELLS_TO_A_CELL = 3.9, 8.9


def at_locations(
    field: Field, wanted: Locations, n_targets: int, min_valid: float, options: ReadOptions
) -> Field:
    """Return the field over `location`, at those of the wanted places that it covers.

    The first `n_targets` must be covered. Of places that share their cells, the first stays.
    """
    if isinstance(space := field.space, Stations):
        if not is_mesh(field) or "lat" not in wanted.columns or _are_the_same(space, wanted):
            return _at_stations(field, space, wanted, n_targets)
        field = mesh_near(field, wanted)
    grid, notes = field.space, field.notes
    assert isinstance(grid, Grid)
    if "lat" not in wanted.columns:
        raise PositionError(
            "The selection's locations have no latitude and longitude, so they cannot be found on "
            "a grid. Use station data with the same labels."
        )
    if "outline" in wanted.columns and field.time is not None and grid.corner_lat is not None:
        wanted, overlaps = _tile_cells(grid, wanted, n_targets, min_valid, notes)
    else:
        cells = holding_cells(grid, wanted, notes)
        extent = f"Its grid has {grid.extent()}."
        rows = covered_rows(cells != OUTSIDE, wanted, n_targets, extent, notes)
        wanted, whole = wanted.take(rows), np.ones(len(rows))
        overlaps = Overlaps(np.arange(len(rows)), cells[rows], whole, whole)
        if "outline" in wanted.columns and grid.corner_lat is not None:
            _compare_sizes(field, grid, wanted, overlaps.cells)
    rows = _distinct(overlaps, wanted, cell_size(grid, overlaps.cells[0]), notes)
    wanted, overlaps = wanted.take(rows), overlaps.of_tiles(rows)
    if len(overlaps.cells) == len(wanted):
        return pick(field, wanted, list(np.unravel_index(overlaps.cells, grid.shape)))
    return average(field, wanted, overlaps, min_valid, options)


def _are_the_same(space: Stations, wanted: Locations) -> bool:
    """Return whether the data's points are the wanted locations, judged by label and position."""
    if len(space.locations) > MAX_LOCATIONS:
        return False
    rows, apart = namesakes(space, wanted)
    apart = apart[rows != OUTSIDE]
    if not apart.size or (apart > namesake_reach(wanted)).any():
        return False
    if apart.max() < 1:
        return True
    is_network = not space.is_numbered or len(space.locations) < _FEWEST_CELLS
    return is_network and len(apart) == len(wanted)


def _at_stations(field: Field, space: Stations, wanted: Locations, n_targets: int) -> Field:
    available = space.locations
    if space.is_numbered and "lat" in wanted.columns and "lat" not in available.columns:
        raise PositionError(
            f"The entries of {space.dims[0]!r} have no latitude and longitude, so the selection's "
            "locations cannot be found among them. Add those coordinates, as from the model's grid "
            "file. If they are the selection's own locations, rename the dimension to 'location'."
        )
    found, apart = namesakes(space, wanted)
    if is_lone_cell(space) and "lat" in wanted.columns and not _are_the_same(space, wanted):
        found = nearest_cells(available, wanted, field.notes)
    elif (far := apart > namesake_reach(wanted)).any():
        raise PlaceError(
            f"The data's locations {listing(wanted.labels[far])} are up to "
            f"{apart[far].max():.0f} km from the selection's of the same label. Pass the grid, "
            "or the right stations."
        )
    extent = f"Its locations are: {listing(available.names)}."
    rows = covered_rows(found != OUTSIDE, wanted, n_targets, extent, field.notes)
    wanted, found, whole = wanted.take(rows), found[rows], np.ones(len(rows))
    rows = _distinct(Overlaps(np.arange(len(rows)), found, whole, whole), wanted, "", field.notes)
    return pick(field, wanted.take(rows), [found[rows]])


def _tile_cells(
    grid: Grid, wanted: Locations, n_targets: int, min_valid: float, notes: list[Note]
) -> tuple[Locations, Overlaps]:
    """Keep the tiles of which enough lies on the grid to have a mean."""
    overlaps = find_overlaps(grid, wanted)
    covered = overlaps.covered(len(wanted))
    # A tile that was only partly on the grid used for selection need not be covered better here.
    whole = wanted.columns.get("grid_share", np.ones(len(wanted))) - 1e-3
    is_covered = covered >= np.maximum(np.minimum(whole, min_valid - 1e-3), 1e-9)
    rows = covered_rows(is_covered, wanted, n_targets, f"Its grid has {grid.extent()}.", notes)
    if (cut := rows[covered[rows] < whole[rows]]).size:
        shares = listing(f"{wanted.labels[row]} ({covered[row]:.0%})" for row in cut)
        note = f"The grid covers only part of these locations, whose means are of that: {shares}."
        if cut[0] < n_targets:
            advice = "One is the target, so use a larger domain if you can."
            notes.append(warning("doubtful-position", f"{note} {advice}"))
        else:
            notes.append(note)
    return wanted.take(rows), overlaps.of_tiles(rows)


def _compare_sizes(field: Field, grid: Grid, wanted: Locations, cells: Ints) -> None:
    """Refuse or warn if yearly values are on cells much smaller than the wanted areas.

    An area's maximum is that of its daily means, which the maxima of small cells cannot give.
    """
    ours, theirs = (
        shapely.area(geometry.equal_area(shapes))
        for shapes in (shapely.from_wkt(wanted.columns["outline"]), grid.polygons(cells))
    )
    ratio = float(np.median(ours / theirs))
    if "grid_share" in wanted.columns and ratio > _CELLS_TO_A_TILE:
        raise BlocksError(
            f"{field.values.name} holds one value a year, on cells of which about {ratio:.0f} make "
            "a tile. A tile's extreme is that of its daily means, and not that of one cell. Pass "
            "the daily field."
        )
    if ratio > _CELLS_TO_A_CELL:
        message = (
            f"About {ratio:.0f} of its cells make one of the selection's, and each place took the "
            "one at its centre. Extremes of a smaller area are sharper: pass the daily field if "
            "you have it."
        )
        field.notes.append(warning("different-question", message))
    elif not np.allclose(ours, theirs, rtol=1e-3):
        size = cell_size(grid, cells[0])
        field.notes.append(f"Each place took the yearly values of the cell{size} at its centre.")


def _distinct(overlaps: Overlaps, wanted: Locations, size: str, notes: list[Note]) -> Ints:
    """Return the first of each group of locations that would get the same series."""
    groups: dict[bytes, list[int]] = {}
    for row in range(len(wanted)):
        own = overlaps.tiles == row
        weights = (overlaps.weights[own] / overlaps.weights[own].sum()).round(6)
        groups.setdefault(overlaps.cells[own].tobytes() + weights.tobytes(), []).append(row)
    if shared := [wanted.labels[rows] for rows in groups.values() if len(rows) > 1]:
        entries = (f"{listing(labels, 4)} share one cell" for labels in shared[:3])
        notes.append(
            f"In cells{size}, the {len(wanted)} locations count as {len(groups)}: "
            f"{'; '.join(entries)}{'; and so on' if len(shared) > 3 else ''}. Each such cell "
            "counts once, under its first label."
        )
    return np.array([rows[0] for rows in groups.values()])


def pick(field: Field, wanted: Locations, indices: list[Ints]) -> Field:
    """Return the field at some indices of its spatial dimensions, as the wanted locations."""
    values, dims = field.values, field.space.dims
    if dims:  # A box can be handed on to the reader, but not a list of cells.
        values = field.memory.read_once(
            values.isel(
                {d: slice(i.min(), i.max() + 1) for d, i in zip(dims, indices, strict=True)}
            )
        )
        indices = [index - index.min() for index in indices]
    spatial = [name for name, coord in values.coords.items() if set(coord.dims) & set(dims)]
    values = values.drop_vars([*spatial, *wanted.coordinates()], errors="ignore")
    if dims:
        values = values.isel(
            {d: xr.Variable("location", i) for d, i in zip(dims, indices, strict=True)}
        )
    else:
        values = values.expand_dims("location", axis=-1)
    values = values.assign_coords(wanted.coordinates())
    return replace(field, values=values, space=Stations(("location",), wanted))
