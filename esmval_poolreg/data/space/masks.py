"""The area that a mask keeps, as a polygon in longitude and latitude."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.space.detection import find_space
from esmval_poolreg.data.space.overlaps import find_overlaps
from esmval_poolreg.data.space.polygons import read_polygons
from esmval_poolreg.data.storage.decoding import decoded
from esmval_poolreg.data.storage.netcdf import ROOT, stored_groups
from esmval_poolreg.errors import MissingFileError, PositionError, listing
from esmval_poolreg.findings.finding import Note, warning

NATURAL_EARTH = Path(__file__).with_name("natural_earth.npz")


def mask_shape(mask: Any, tiles: Locations, notes: list[Note]) -> Any:
    if isinstance(mask, xr.DataArray | xr.Dataset):
        return _cells(mask, tiles, notes)
    if isinstance(mask, str) and mask == "land":
        return _land()
    if not (found := re.fullmatch(r"(.*\.nc4?) *(?:([<>]) *(-?\d+\.?\d*))?", str(mask))):
        return shapely.union_all(read_polygons(mask, None)[1])
    if not (path := Path(found[1]).expanduser()).is_file():
        raise MissingFileError(f"There is no mask file {path}. Check the path.")
    dataset = decoded(stored_groups(path, cache=None)[ROOT])
    dataset = xr.decode_cf(dataset, decode_coords="all", decode_times=False, decode_timedelta=False)
    return _cells(dataset, tiles, notes, found[2], float(found[3] or 0))


@cache
def _land() -> Any:
    with np.load(NATURAL_EARTH) as stored:
        points = np.vstack([stored["coasts"], stored["seams"]])
    arcs = np.split(points, np.flatnonzero(np.isnan(points[:, 0])) + 1)
    lines = [shapely.LineString(arc[:-1]) for arc in arcs if len(arc) > 2]
    return shapely.build_area(shapely.union_all(lines))


def _cells(mask: Any, tiles: Locations, notes: list[Note], sign: str = "", limit: float = 0) -> Any:
    """Return the area of the mask's cells that meet the tiles and are kept.

    A cell is kept if its value is at least 0.5 or, given a `sign`, below or above `limit`.
    """
    dataset = (mask if isinstance(mask, xr.Dataset) else mask.to_dataset(name="mask")).squeeze()
    maps = [item for item in dataset.data_vars.values() if item.ndim == 2]
    grid = find_space(dataset, list(map(str, maps[0].dims)), []) if len(maps) == 1 else None
    if not isinstance(grid, Grid):
        raise PositionError("mask must hold one variable on a grid, and no time. Select one map.")
    values = maps[0].transpose(*grid.dims).values
    if sign:
        values = values < limit if sign == "<" else values > limit
    elif values.dtype != bool and maps[0].attrs.get("units") in ("%", "percent"):
        values = values / 100.0
    if (np.abs(values - 0.5) > 0.501).any():
        raise PositionError(
            "mask must be true or false, a fraction, or a percentage with the units '%'. For "
            "other values give a limit, as in mask=orog < 1000 or --mask 'orog.nc<1000'."
        )
    overlaps = find_overlaps(grid, tiles)
    if (beyond := tiles.labels[overlaps.covered(len(tiles)) < 0.999]).size:
        note = f"These tiles lost what lies beyond the mask's grid: {listing(beyond)}."
        notes.append(warning("doubtful-position", f"{note} Use a larger mask if you can."))
    cells = np.unique(overlaps.cells)
    return shapely.union_all(grid.polygons(cells[values.ravel()[cells] >= 0.5]))
