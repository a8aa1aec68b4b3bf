"""The options `locations` and `target` name places of the reference. This finds them elsewhere.

A label such as cell 67 means something only in the dataset that it came from.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.pooled_fit import panel_with_target
from esmval_poolreg.data.fields import as_field
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.field import Space
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Locations, Stations
from esmval_poolreg.data.panel import Areas, Panel
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.space import holding_cells as cells
from esmval_poolreg.data.space.holding_cells import OUTSIDE
from esmval_poolreg.data.space.tile_outlines import tile_areas
from esmval_poolreg.data.time.needed import Needs
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.checks import Place
from esmval_poolreg.stats.arrays import Ints


def panel_at_places(
    data: Any,
    options: AttributeOptions,
    observed: xr.Dataset,
    last_year: int | None,
    in_study: bool,
    needs: Needs,
) -> tuple[Panel, AttributeOptions]:
    """Load a dataset at the reference's places. The options then name those in its own labels."""
    notes: list[Note] = []
    reference = Locations.of(observed)
    is_named = options.locations is not None or options.target is not None
    areas = None
    if in_study or is_named:
        areas = _tiles_to_carry(data, options, reference, needs)
    if areas is None:
        options = _in_own_labels(data, options, reference, notes, needs)
        panel = panel_with_target(data, options, last_year, needs)
    else:
        target = None if options.target is None else (areas.labels.tolist()[0],)
        options = replace(options, locations=None, target=target)
        min_valid = Description.of(observed.attrs).least_valid
        panel = Panel.of(data, options, last_year, Areas(areas, min_valid), needs)
        notes.append(f"It was taken over the reference's tiles {listing(panel.locations.names)}.")
    if options.locations is not None or areas is not None:
        panel = _without_empty_places(panel, options)
    panel.notes.extend(notes + _doubt_positions(panel.locations, reference, options))
    return panel, options


def _space_of(data: Any, options: AttributeOptions, needs: Needs) -> Space:
    return as_field(data[0] if is_list(data) else data, options, needs.memory).space


def _tiles_to_carry(
    data: Any, options: AttributeOptions, reference: Locations, needs: Needs
) -> Locations | None:
    """Return the reference's tiles, the target's first, if this is a grid without its own."""
    if "grid_share" not in reference.columns or options.tiles is not None:
        return None
    if not isinstance(_space_of(data, options, needs), Grid):
        return None
    pool = options.locations or tuple(reference.labels.tolist())
    return _positions((*(options.target or ())[:1], *pool), reference, keep_points=False)


def _in_own_labels(
    data: Any, options: AttributeOptions, reference: Locations, notes: list[Note], needs: Needs
) -> AttributeOptions:
    """Return the options with this dataset's labels for the reference's places."""
    target = _positions((options.target or ())[:1], reference)
    named = _positions((*(options.locations or ()), *(options.target or ())), reference)
    if named is None:  # none are named, or not as in the reference
        return options
    first = [] if target is None else [named.names.index(target.names[0])]
    # The target is first to be matched. The pool keeps the user's order.
    places = named.take(np.array(list(dict.fromkeys([*first, *range(len(named))]))))

    space: Space
    if options.tiles is not None:
        space = Stations(("location",), tile_areas(options.tiles))
    else:
        space = _space_of(data, options, needs)
    if isinstance(space, Grid) and "lat" not in places.columns:
        message = (
            f"The reference's {listing(places.names)} have no latitude and longitude, so they were "
            "taken as the numbers of this grid's cells. Give the reference its positions."
        )
        notes.append(warning("doubtful-position", message))
        return options
    labels = _own_labels(space, places, len(first), notes)
    in_order = [labels[name] for name in named.names if name in labels]
    return replace(
        options,
        locations=None if options.locations is None else tuple(dict.fromkeys(in_order)),
        target=None if target is None else (labels[target.names[0]],),
    )


def _without_empty_places(panel: Panel, options: AttributeOptions) -> Panel:
    """A place of the reference may be sea in other data. Only the target must have values."""
    kept = np.isfinite(panel.values).any(axis=1)
    kept[panel.locations.find(options.target or (), "target", [])] = True
    if kept.all():
        return panel
    empty = listing(panel.locations.labels[~kept])
    panel.notes.append(f"Its locations {empty} have no values, as over the sea, and were left out.")
    return panel.take(np.flatnonzero(kept))


def _are_cells(places: Locations) -> bool:
    return "outline" in places.columns and "grid_share" not in places.columns


def _doubt_positions(own: Locations, reference: Locations, options: AttributeOptions) -> list[Note]:
    """Warn of a whole grid that stands for tiles or stations, and of places that lie far off."""
    if "lat" not in own.columns or "lat" not in reference.columns:
        return []
    apart = np.array(
        [np.fmin.reduce(reference.distances(own.point(row))) for row in range(len(own))]
    )
    is_whole_grid = options.locations is None and len(own) > 1 and _are_cells(own)
    is_regridded = len(own) == len(reference) and (apart < 1.0).all()
    if is_whole_grid and not _are_cells(reference) and not is_regridded:
        message = (
            f"All {len(own)} cells of its grid were pooled, and not those at the reference's "
            "places. Give it the reference's selection, tiles or locations."
        )
        return [warning("doubtful-position", message)]
    if not (far := apart > cells.NAMED_KM).any():
        return []
    message = (
        f"Its locations {listing(own.labels[far], 4)} lie up to {apart[far].max():.0f} km from "
        "the nearest of the reference's, so it may describe another region. Give it the "
        "reference's selection, tiles or locations."
    )
    return [warning("doubtful-position", message)]


def _positions(
    places: tuple[Place, ...], reference: Locations, keep_points: bool = True
) -> Locations | None:
    """Return the reference's locations of these names. A point may keep its own position."""
    points: dict[int, dict[str, float]] = {}
    try:
        for place in places:
            for row in reference.find([place], "locations", []).tolist():
                points.setdefault(row, place if keep_points and isinstance(place, dict) else {})
    except InputError:
        return None
    found = reference.take(np.array(list(points), int))
    for i, point in enumerate(points.values()):
        for axis, value in point.items():
            found.columns[axis][i] = value
    return found if points else None


def _own_labels(
    space: Space, places: Locations, n_targets: int, notes: list[Note]
) -> dict[str, Any]:
    """Return the data's label for each place that it covers, by the reference's name."""
    if isinstance(space, Grid):
        found, extent = cells.holding_cells(space, places, notes), f"Its grid has {space.extent()}."
        rows = cells.covered_rows(found != OUTSIDE, places, n_targets, extent, notes)
        own = space.locations(found[rows], np.argsort(space.numbering())[found[rows]] + 1)
        size = cells.cell_size(space, found[rows[0]])
    else:
        found, size = _among_stations(space, places, notes), ""
        extent = f"Its locations are: {listing(space.locations.names)}."
        rows = cells.covered_rows(found != OUTSIDE, places, n_targets, extent, notes)
        own = space.locations.take(found[rows])
    names = places.take(rows).names
    if own.names != names:
        pairs = [f"{name} is its {label}" for name, label in zip(names, own.names, strict=True)]
        if "lat" in own.columns:
            pairs[0] += f" (a cell{size} at " if size else " (at "
            pairs[0] += f"{cells.position(own.point(0))})"
        once = " Places in one cell count once." if len(set(own.names)) < len(own) else ""
        notes.append(f"The reference's location {listing(pairs, 6)}.{once}")
    return dict(zip(names, own.labels.tolist(), strict=True))


def _among_stations(space: Stations, places: Locations, notes: list[Note]) -> Ints:
    """Return the row of each place: its namesake's, or else that of what lies at its position."""
    available = space.locations
    found, apart = cells.namesakes(space, places)
    axes = [axis for axis in ("lat", "x") if axis in available.columns and axis in places.columns]
    if not axes:
        if len(available) == 1 and not space.dims and (found == OUTSIDE).all():
            notes.append("It is one series without a position, and was taken to be of the region.")
            return np.zeros_like(found)
        return found
    if axes[0] == "lat" and cells.is_lone_cell(space):
        return cells.nearest_cells(available, places, notes)
    # Equal numbers are easily a coincidence, so they count only at the same position.
    reach = cells.NAMED_KM if places.labels.dtype.kind in "OU" else 1.0
    for row in np.flatnonzero((found == OUTSIDE) | (apart > reach)).tolist():
        found[row] = OUTSIDE
        with suppress(InputError):
            found[row] = available.find([places.point(row, axes[0])], "locations", notes)[0]
    return found
