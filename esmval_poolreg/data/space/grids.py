"""Regular, rotated-pole and curvilinear grids: the corners and areas of their cells."""

from itertools import pairwise, product

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.errors import PositionError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.stats.arrays import Floats

# A spacing over this multiple of the usual one is a gap. One missing row doubles the spacing.
_GAP = 1.75


def grid_of(dataset: xr.Dataset, lat_name: str, lon_name: str, notes: list[Note]) -> Grid:
    lat, lon = dataset[lat_name], dataset[lon_name]
    if lat.ndim == 1:
        dims = str(lat.dims[0]), str(lon.dims[0])
        centre_lat, centre_lon = lat.values.astype(float), geometry.unwrap(lon.values)
        if len(np.unique(centre_lon)) < lon.size or len(np.unique(centre_lat)) < lat.size:
            raise PositionError(
                f"{lat_name} or {lon_name} repeats a value, as 0 and 360 do. Drop the copy, "
                f"as in .isel({dims[1]}=slice(-1))."
            )
        for kind, centres in (("latitude", centre_lat), ("longitude", centre_lon)):
            steps = np.diff(np.sort(centres))
            if steps.size and steps.min() < 1e-3 * np.quantile(steps, 0.75):
                raise PositionError(
                    f"A {kind} comes twice, {steps.min():.1g} degrees apart, as when grids that "
                    "differ by rounding are joined. Join them again, with join='override' in "
                    "xarray."
                )
        rows = _edges(dataset, lat_name, centre_lat, notes)
        columns = _edges(dataset, lon_name, centre_lon, notes)
        corners: tuple[Floats | None, Floats | None] = None, None
        if rows is not None and columns is not None:
            corners = rows.clip(-90, 90)[:, None, [0, 0, 1, 1]], columns[None, :, [0, 1, 1, 0]]
        return Grid(dims, centre_lat[:, None], centre_lon[None], *corners, _areas(dataset, dims))
    dims = str(lat.dims[0]), str(lat.dims[1])
    centre_lat, centre_lon = (
        lat.values.astype(float),
        geometry.unwrap(lon.transpose(*dims).values),
    )
    corner_lat, corner_lon = _corners(dataset, (lat_name, lon_name), dims, notes)
    if corner_lon is not None:
        corner_lon = geometry.near(corner_lon, centre_lon[..., None])
    return Grid(dims, centre_lat, centre_lon, corner_lat, corner_lon, _areas(dataset, dims))


def _edges(dataset: xr.Dataset, name: str, centres: Floats, notes: list[Note]) -> Floats | None:
    """Return the (cell, 2) bounds of an axis. No cell is allowed to stretch across a gap."""
    stated = _stated_edges(dataset, name, centres, notes)
    if len(centres) < 2:
        return stated
    order = np.argsort(centres)
    spacings = np.diff(centres[order])
    usual = _sides(_usual(spacings))[np.argsort(order)]
    to_neighbours = _sides(spacings)[np.argsort(order)]
    if stated is None:
        notes.append(f"{name} has no bounds: cell edges were put halfway between the centres.")
        edges = _midpoints(centres[order])
        stated = np.column_stack([edges[:-1], edges[1:]])[np.argsort(order)]
        jumps = to_neighbours > _GAP * usual
    else:
        # Some models cut their bounds at 0 and 360 degrees.
        reach = np.abs(stated - centres[:, None])
        is_cut = (
            (stated % 180 == 0)
            & (np.abs(reach / usual - 0.5) > 0.25)
            & (to_neighbours < _GAP * usual)
        )
        # A regional grid may truly end at such a longitude, so its outer edges stay.
        if np.ptp(centres) + _GAP * usual.max() < 360:
            is_cut[order[0], 0] = is_cut[order[-1], 1] = False
        stated = np.where(is_cut, centres[:, None] + to_neighbours * [-0.5, 0.5], stated)
        reach = np.abs(stated - centres[:, None])
        # A cell that is truly wide has its centre in the middle, and no other centre inside.
        odd = (reach.max(1) > _GAP * reach.min(1)) | (reach > 1.5 * to_neighbours).any(1)
        wide = reach.sum(1) > (1 + _GAP) / 2 * usual.max(1)
        jumps = (odd & wide)[:, None] & (reach > _GAP / 2 * usual)
    if jumps.any():
        places = listing(f"{value:g}" for value in dataset[name].values[jumps.any(1)])
        notes.append(f"{name} has a gap beside {places}: those cells were given the usual width.")
    return np.where(jumps, centres[:, None] + usual * [-0.5, 0.5], stated)


def _stated_edges(
    dataset: xr.Dataset, name: str, centres: Floats, notes: list[Note]
) -> Floats | None:
    if (bounds := bounds_name(dataset, name)) is None:
        return None
    variable, dim = dataset.variables[bounds], dataset[name].dims[0]
    if dim in variable.dims and variable.size >= 2 * len(centres) and variable.dtype.kind in "fiu":
        stored = variable.transpose(dim, ...).values.reshape(len(centres), -1)
        shifted = stored[:, :2] + (centres - dataset[name].values)[:, None]
        wraps = np.abs(shifted - centres[:, None]) > 180.0 + 1e-3
        edges = np.sort(np.where(wraps, geometry.near(shifted, centres[:, None]), shifted), axis=1)
        # At a pole, a cell may have no width.
        if (np.abs(edges.mean(axis=1) - centres) <= np.ptp(edges, axis=1) + 1e-3).all():
            return edges
    notes.append(
        warning(
            "doubtful-position", f"The bounds {bounds} do not enclose {name}, so they were ignored."
        )
    )
    return None


def _usual(spacings: Floats) -> Floats:
    """Return a running lower median of five spacings: the local spacing of a stretched grid."""
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(spacings, 2, constant_values=np.inf), 5
    )
    middle = np.maximum(np.isfinite(windows).sum(axis=1) - 1, 0) // 2
    return np.sort(windows, axis=1)[np.arange(len(spacings)), middle]


def _sides(spacings: Floats) -> Floats:
    """Return the spacing before and after each cell; the outer cells have one for both."""
    padded = np.pad(spacings, 1, mode="edge")
    return np.column_stack([padded[:-1], padded[1:]])


def _midpoints(centres: Floats) -> Floats:
    """Return the edges between and beyond the centres, along the first axis."""
    padded = np.concatenate(
        [2 * centres[:1] - centres[1:2], centres, 2 * centres[-1:] - centres[-2:-1]]
    )
    return (padded[:-1] + padded[1:]) / 2.0


def _corners(
    dataset: xr.Dataset, names: tuple[str, str], dims: tuple[str, str], notes: list[Note]
) -> tuple[Floats | None, Floats | None]:
    bounds = [bounds_name(dataset, name) for name in names]
    if all(bounds) and dataset[bounds[0]].size == 4 * dataset[names[0]].size:
        lat, lon = (dataset[name].transpose(*dims, ...).values.astype(float) for name in bounds)
        return lat, lon
    if min(dataset[names[0]].shape) < 2:
        return None, None
    notes.append("The grid has no corners: they were put halfway between the centres.")
    centres = geometry.unit_vectors(
        *(dataset[n].transpose(*dims).values.astype(float) for n in names)
    )
    rows, columns = (_between_gaps(centres.swapaxes(0, axis)) for axis in (0, 1))
    if len(rows) + len(columns) > 2:
        notes.append("The grid has gaps: the cells beside them were given the usual width.")
    corners = np.full((*centres.shape[:2], 4, 3), np.nan)
    for part in product(rows, columns):
        if min(centres[part].shape[:2]) > 1:
            mesh = _midpoints(_midpoints(centres[part]).swapaxes(0, 1)).swapaxes(0, 1)
            corners[part] = np.stack(
                [mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], 2
            )
    lat, lon = geometry.angles(corners)
    if (lone := np.isnan(lat[..., 0]) & np.isfinite(centres[..., 0])).any() and not lone.all():
        from scipy.ndimage import distance_transform_edt

        # A row between two gaps takes the shape of the nearest cells.
        nearest = tuple(distance_transform_edt(lone, return_distances=False, return_indices=True))
        for corner, centre in zip((lat, lon), geometry.angles(centres), strict=True):
            corner[lone] = (corner[nearest] + (centre - centre[nearest])[..., None])[lone]
    return lat, lon


def _between_gaps(centres: Floats) -> list[slice]:
    """Split the first axis of a grid of vectors at its gaps."""
    spacings = np.median(np.linalg.norm(np.diff(centres, axis=0), axis=-1), axis=1)
    starts = np.flatnonzero(spacings > _GAP * _usual(spacings)) + 1
    return [slice(*pair) for pair in pairwise([0, *starts, len(centres)])]


def _areas(dataset: xr.Dataset, dims: tuple[str, str]) -> Floats | None:
    """Return the cell areas that came with the data."""
    for name in candidates(dataset, "area"):
        if set((variable := dataset.variables[name]).dims) == set(dims):
            return np.nan_to_num(variable.transpose(*dims).values.astype(float))
    return None
