"""What belongs to a study's main definition, and may or may not pass to its other variants."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.analysis.protocol.plan import Plan
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.space.tile_outlines import tile_areas
from esmval_poolreg.errors import EventError, PlaceError, listing
from esmval_poolreg.options import checks
from esmval_poolreg.options.checks import Place
from esmval_poolreg.options.data import BlockOptions, TileOptions
from esmval_poolreg.options.origins import stated

_MOST_OF_IT = 0.51


def require_same_event(
    variant: Plan, main: Plan, changed: Collection[str], result: xr.Dataset
) -> None:
    """Refuse a stated value for a variant that measures something else."""
    ours, theirs = main.options, variant.options
    if ours.event is None:
        return
    others = [name for name in ("window", "reduce") if getattr(ours, name) != getattr(theirs, name)]
    others += [name for name in ("target", "tiles", "mask") if name in changed]
    if ours.season != theirs.season and not _holds_the_event(theirs, ours.season, result):
        others.append("season")
    is_placed = theirs.target is not None or variant.selection is not None
    if not is_placed and ours.locations and theirs.locations:
        others += [] if any(own in theirs.locations for own in ours.locations) else ["locations"]
    if _files(variant) != _files(main):
        others.append("the reference's files")
    if others:
        raise EventError(
            f"event={ours.event:g} is a value under the main definition, and says nothing of the "
            f"event once {listing(others)} changed. Drop event, and give event_date or "
            "event_year, so that each variant takes its own value; or give a return_period."
        )


def _holds_the_event(variant: BlockOptions, season: str, result: xr.Dataset) -> bool:
    """An extreme is the same in any season that has its days, or else all of the main season."""
    if variant.reduce != "extreme":
        return False
    days = [result.attrs[name] for name in ("event_start", "event_end") if name in result.attrs]
    months = [int(day.split("-")[1]) for day in days] or checks.months(season)
    return set(months) <= set(checks.months(variant.season))


def at_the_same_places(variant: Plan, main: Plan, result: xr.Dataset) -> Plan:
    """Give numbered places the labels that they have in this variant. `result` is the main one."""
    ours, theirs = main.options.tiles, variant.options.tiles
    if variant.selection is not None or not (variant.options.target or variant.options.locations):
        return variant
    if ours is None and theirs is None and _files(variant) == _files(main):
        return variant
    before = Locations.of(result) if ours is None else _unmasked(ours)
    if "outline" not in before.columns:  # A station's label is its name in any file.
        return variant
    after = None if theirs is None else _unmasked(theirs)
    if after is not None and _outlines(before) == _outlines(after):
        return variant
    moved, notes = {}, list(variant.notes)
    for role in ("target", "locations"):
        if (places := getattr(variant.options, role)) is None:
            continue
        found = [new for place in places for new in _moved(place, role, before, after, ours)]
        moved[role] = tuple(found)
        if found != list(places):
            notes.append(
                f"The main variant's {role} {listing(places)} became {listing(found)} in another, "
                "by position."
            )
    steps = [
        replace(step, options=step.options.settle(step.options.layer, stated(**moved)))
        for step in variant.steps
    ]
    return replace(variant, steps=steps, notes=notes)


def _files(plan: Plan) -> list[str]:
    members = plan.steps[0].source.members
    return [file for member in members for file in member.files if isinstance(file, str)]


def _outlines(places: Locations) -> dict[str, str]:
    return dict(zip(places.names, places.columns["outline"].tolist(), strict=True))


def _unmasked(tiling: TileOptions) -> Locations:
    return tile_areas(replace(tiling, mask=None))


def _moved(
    place: Place, role: str, before: Locations, after: Locations | None, tiling: TileOptions | None
) -> Sequence[Place]:
    """Return the tile that holds most of a place; for a pool, also those that lie mostly in it."""
    if isinstance(place, dict):
        return [place]
    if after is not None and not str(place).isdecimal() and str(place) in after.names:
        return [place]
    found: list[Place] = []
    for row in before.find([place], role, []).tolist():
        if after is None and tiling is None:  # from one grid's cell to another's
            found.append(before.point(row))
            continue
        labels = [] if after is None else _holding(before.take(np.array([row])), after, role)
        if not labels:
            raise PlaceError(
                f"{role}: {before.names[row]} is a place of the main variant, and no single one "
                f"of this variant holds most of it. Give {role} as a point with lat and lon."
            )
        found += labels
    return found


def _holding(place: Locations, tiles: Locations, role: str) -> list[Place]:
    own, shapes = place.shapes(), tiles.shapes()
    shared = shapely.area(shapely.intersection(own, shapes))
    is_found = shared > _MOST_OF_IT * shapely.area(own)
    if role == "locations":
        is_found |= shared > _MOST_OF_IT * shapely.area(shapes)
    return list(tiles.labels[is_found].tolist())
