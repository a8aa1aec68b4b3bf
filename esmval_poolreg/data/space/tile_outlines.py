"""The areas that tiles cover."""

import numpy as np
import shapely
from shapely.affinity import translate

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.space.masks import mask_shape
from esmval_poolreg.data.space.polygons import read_polygons
from esmval_poolreg.errors import LimitError, OptionError, PlaceError, listing
from esmval_poolreg.findings.finding import Note
from esmval_poolreg.options.base import MAX_MAP_LOCATIONS
from esmval_poolreg.options.data import TileOptions
from esmval_poolreg.stats.arrays import Floats


def tile_areas(tiling: TileOptions, notes: list[Note] | None = None) -> Locations:
    """Return the tiles, with outlines that are cut to the mask."""
    tiles, notes = _whole_tiles(tiling), [] if notes is None else notes
    if tiling.mask is None:
        return tiles
    mask, whole = mask_shape(tiling.mask, tiles, notes), np.asarray(tiles.shapes())
    box = shapely.box(*shapely.total_bounds(whole))
    mask = shapely.union_all([(box & translate(mask, x)).buffer(0) for x in (-360, 0, 360)])
    cut = shapely.buffer(shapely.intersection(whole, mask), 0)  # without stray lines and points
    shares = shapely.area(geometry.equal_area(cut)) / shapely.area(geometry.equal_area(whole))
    if not (kept := shares > 1e-4).any():  # Smaller shares are float32 rounding errors.
        raise PlaceError("The mask leaves nothing of any tile. Check the mask, or move the tiles.")
    left = (f"{tiles.labels[i]} ({shares[i]:.0%})" for i in np.flatnonzero(kept & (shares < 0.999)))
    notes.append(f"The mask cut these tiles to a share of their area: {listing(left)}.")
    if not kept.all():
        notes.append(f"Tiles outside the mask were dropped: {listing(tiles.labels[~kept])}.")
    columns = _outlined(tiles.labels[kept], cut[kept]).columns
    return Locations(tiles.labels[kept], {**columns, "unmasked": tiles.columns["outline"][kept]})


def _whole_tiles(tiling: TileOptions) -> Locations:
    if tiling.polygons is not None and tiling.lon is None and tiling.lat is None:
        return _outlined(*read_polygons(tiling.polygons, tiling.label))
    if tiling.lon is None or tiling.lat is None or tiling.polygons is not None:
        raise OptionError(
            "Tiles need both lon and lat, as in lon=(4, 12, 2), lat=(47, 52, 1.25), or polygons."
        )
    west, east, *step = tiling.lon
    # A box across Greenwich or the date line may be given as (350, 10) or (170, -170).
    east += 360.0 if east < west else 0.0
    shift = float(geometry.near(west, 0.0)) - west
    lon, lat = _edges("lon", west, east, *step) + shift, _edges("lat", *tiling.lat)
    if np.abs(lat).max() > 90.0 or np.ptp(lon) > 360.0:
        swapped = np.abs(tiling.lon[:2]).max() <= 90.0 < np.abs(lat).max() <= 360.0
        raise OptionError(
            f"Tiles must lie between the poles and span at most 360 degrees, but lat is "
            f"{tiling.lat} and lon is {tiling.lon}."
            + (" They seem swapped: exchange them." if swapped else "")
        )
    count = (len(lon) - 1) * (len(lat) - 1)
    if count > MAX_MAP_LOCATIONS:
        raise LimitError(
            f"That makes {count:,} tiles, and the limit is {MAX_MAP_LOCATIONS:,}. "
            "Use larger tiles or a smaller box."
        )
    boxes = shapely.box(lon[None, :-1], lat[:-1, None], lon[None, 1:], lat[1:, None]).ravel()
    return _outlined(np.arange(1, count + 1), boxes)


def _outlined(labels: np.ndarray, shapes: np.ndarray) -> Locations:
    lon, lat = shapely.get_coordinates(shapely.centroid(shapes)).round(9).T
    outline = shapely.to_wkt(shapes, rounding_precision=9)
    return Locations(labels, {"lat": lat, "lon": lon, "outline": outline})


def _edges(name: str, start: float, stop: float, step: float | None = None) -> Floats:
    count = 1.0 if step is None else (stop - start) / step if step > 0 else 0.0
    if stop <= start or not 0.5 < count <= 1e6 or abs(count - round(count)) > 1e-6:
        raise OptionError(
            f"{name} must rise from {start:g} to {stop:g} in a whole number of steps of {step}. "
            "Change the stop or the step."
        )
    return np.linspace(start, stop, round(count) + 1)
