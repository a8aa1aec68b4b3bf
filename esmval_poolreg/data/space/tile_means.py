"""Area-weighted means of a daily field over tiles."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.field import Field, with_fill_count
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.lazy import as_dask
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.data.forms.screen import Screen
from esmval_poolreg.data.meaning.cleaning import clean_daily
from esmval_poolreg.data.space.constant_cells import FEWEST_DAYS, with_constant_cells
from esmval_poolreg.data.space.meshes import is_mesh, mesh_near
from esmval_poolreg.data.space.overlaps import Overlaps, find_overlaps
from esmval_poolreg.data.space.tile_outlines import tile_areas
from esmval_poolreg.errors import BlocksError, PlaceError, PositionError, listing
from esmval_poolreg.options.data import ReadOptions, TileOptions
from esmval_poolreg.stats.arrays import Ints, packed

_MEANS_CHUNK_BYTES = 8 * 2**20  # The means are small, so few chunks spare many tasks.
_SLAB_VALUES = 2**19
_GRID_ATTRIBUTES = ("cell_measures", "grid_mapping", "coordinates")


def tile_field(field: Field, tiling: TileOptions, options: ReadOptions) -> Field:
    """Return clean daily means over the tiles."""
    areas = tile_areas(tiling, field.notes)
    field = mesh_near(field, areas) if is_mesh(field) else field
    grid = require_daily_grid(field)
    overlaps = find_overlaps(grid, areas)
    if not overlaps.cells.size:
        raise PlaceError(
            f"No tile meets the grid ({grid.extent()}). Move the tiles, or check lat and lon."
        )
    covered = overlaps.covered(len(areas))
    areas = replace(areas, columns={**areas.columns, "grid_share": covered})
    if (partial_tiles := areas.labels[covered < 0.999]).size:
        field.notes.append(f"These tiles reach beyond the grid: {listing(partial_tiles)}.")
    return average(field, areas, overlaps, tiling.min_valid, options)


def require_daily_grid(field: Field) -> Grid:
    if not isinstance(field.space, Grid):
        raise PositionError(
            f"Tiles need a latitude-longitude grid, but {field.values.name} has stations or "
            "regions. Use those as they are. The cells of an unstructured grid need latitudes and "
            "longitudes."
        )
    if field.time is None:
        raise BlocksError(
            f"{field.values.name} holds block maxima, but a tile's maximum is that of its daily "
            "means. Pass the daily field."
        )
    return field.space


def average(
    field: Field, areas: Locations, overlaps: Overlaps, min_valid: float, options: ReadOptions
) -> Field:
    """Average over the overlaps, reading only the rows and columns that they touch."""
    grid = require_daily_grid(field)
    axis = field.time
    assert axis is not None
    indices = np.unravel_index(overlaps.cells, grid.shape)
    used = [np.unique(index) for index in indices]
    box = {dim: slice(own[0], own[-1] + 1) for dim, own in zip(grid.dims, used, strict=True)}
    within = {dim: _as_slice(own - own[0]) for dim, own in zip(grid.dims, used, strict=True)}
    field = replace(field, values=field.memory.read_once(field.values.isel(box)).isel(within))
    # Converting units after the spatial mean gives the same result, and is far cheaper. Daily
    # maxima and the resets of a running total must be worked out for each cell before the mean.
    clean_later = axis.step > 0.99 and options.accumulation != "since-start"
    if not clean_later:
        field = clean_daily(field, axis, options)
    screen = field.meaning.screen
    rows, columns = (np.searchsorted(*pair) for pair in zip(used, indices, strict=True))
    overlaps = replace(overlaps, cells=rows * len(used[1]) + columns)
    mean = partial(
        _tile_means,
        screen=screen,
        starts=np.searchsorted(overlaps.tiles, np.arange(len(areas) + 1)),
        overlaps=overlaps,
        least_share=min_valid - 1e-3,
    )
    data = screen.gathered(as_dask(field.values))
    if data.numblocks[-2:] != (1, 1):
        data = data.rechunk({0: "auto", data.ndim - 2: -1, data.ndim - 1: -1})
    cells = data
    data = cells.map_blocks(
        mean,
        chunks=(*data.chunks[:-2], (1,), (len(areas) + 1,)),
        meta=np.empty((0,) * data.ndim),
    )[..., 0, :]  # drop_axis would copy each chunk
    data = data.rechunk({0: "auto"}, block_size_limit=_MEANS_CHUNK_BYTES)
    kept = {n: c.variable for n, c in field.values.coords.items() if not set(c.dims) & {*grid.dims}}
    attributes = {k: v for k, v in field.values.attrs.items() if k not in _GRID_ATTRIBUTES}
    values = xr.DataArray(
        data[..., :-1],
        dims=(*field.values.dims[:-2], "location"),
        coords=kept | areas.coordinates(),
        name=field.values.name,
        attrs=attributes | {"min_valid": min_valid},
    )
    if grid.areas is not None:
        field.notes.append("Tile means were weighted with the cell areas that came with the data.")
    values = with_fill_count(values, data[..., -1].sum())
    if len(axis.days) * axis.step >= FEWEST_DAYS:
        values = with_constant_cells(values, cells, screen, overlaps, areas.names)
    meaning = replace(field.meaning, screen=Screen(codes=()))
    field = replace(field, values=values, space=Stations(("location",), areas), meaning=meaning)
    return clean_daily(field, axis, options) if clean_later else field


def _as_slice(index: Ints) -> slice | Ints:
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] + 1 == len(index) else index


def _tile_means(
    values: np.ndarray, screen: Screen, starts: Ints, overlaps: Overlaps, least_share: float
) -> np.ndarray:
    """Return the tiles' means and, in one more column, the number of fill values."""
    from esmval_poolreg.stats.kernels.means import fill_means

    flat = values.reshape(-1, values.shape[-2] * values.shape[-1])
    out = np.zeros((len(flat), len(starts)))
    dtype = "f4" if flat.dtype == np.float32 else "f8"
    entries = (
        np.array(starts),
        np.array(overlaps.cells),
        packed(overlaps.weights),
        packed(overlaps.shares),
    )
    screen = screen.settled(flat)
    # Each slab is checked and averaged in one go, while it is still in the processor's cache.
    steps = 4 * max(1, _SLAB_VALUES // (4 * flat.shape[1]))
    for first in range(0, len(flat), steps):
        slab, means = flat[first : first + steps], out[first : first + steps]
        if (fills := screen.find(slab)) is not None:
            slab, means[:, -1] = np.where(fills, np.nan, slab), fills.sum(axis=1)
        fill_means(np.require(slab, dtype, ["C", "W", "A", "E"]), *entries, least_share, means)
    return out.reshape(*values.shape[:-2], 1, -1)
