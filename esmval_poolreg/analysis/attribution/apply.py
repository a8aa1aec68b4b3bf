"""Carrying a selection's region, blocks and units to other data."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.data.fields import exported
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.forms.memory import remembered
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.inherited import INHERITED, with_inherited
from esmval_poolreg.data.meaning.units import conversion, days_of_a_value
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.reduction import blocks_with_days, join_with_climatology, located
from esmval_poolreg.data.space.holding_cells import covered_rows
from esmval_poolreg.data.space.matching import at_locations
from esmval_poolreg.data.time.blocks import BLOCK_OPTIONS
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import ALL_YEARS, needing
from esmval_poolreg.errors import BlocksError, ConflictError, InputError, listing, reworded
from esmval_poolreg.findings.finding import Note, ranked, warning
from esmval_poolreg.options.analysis import ApplyOptions, FitOptions
from esmval_poolreg.options.base import is_stated
from esmval_poolreg.options.checks import Place
from esmval_poolreg.options.data import BlockOptions, ReadOptions, TileOptions

Checked = TypeVar("Checked", bound=FitOptions)


class Wanted(NamedTuple):
    """The places to find in other data. The targets come first, and must be found."""

    places: Locations
    n_targets: int
    notes: list[Note]

    @classmethod
    def of(
        cls,
        selection: Region,
        pooling: str,
        target: Sequence[Place] | None = None,
        only: Sequence[Place] | None = None,
    ) -> "Wanted":
        """Return the pool, or `only` some of it. Both options name the selection's locations."""
        pool = Locations.of(selection.dataset).take(np.flatnonzero(selection.members(pooling)))
        notes: list[Note] = []
        if target is None and (only is None or pooling == "partial"):
            target = selection.target
        targets = pool.find(target or (), "target", notes)
        others = np.arange(len(pool)) if only is None else pool.find(only, "locations", notes)
        rows = np.array(list(dict.fromkeys([*targets, *others])))
        return cls(pool.take(rows), len(targets), notes)


def apply(data: Any, selection: Region, options: ApplyOptions) -> Any:
    """Return the pool's block extremes in other data, or in a list of its ensemble members."""
    return _apply(data, selection, options, Wanted.of(selection, options.pooling), {})[0]


def _apply(
    data: Any, selection: Region, options: ApplyOptions, wanted: Wanted, blocks: Mapping[str, Any]
) -> tuple[Any, Days | None]:
    """As `apply`. The user's block options, `blocks`, take priority over the selection's."""
    if is_list(data):
        members = [_apply(one, selection, options, wanted, blocks)[0] for one in data]
        return join_with_climatology(members), None
    selected = selection.dataset
    settings = _with_blocks(selected.attrs, blocks)
    names = remembered(("variables", data), lambda: list(as_dataset(data).data_vars))
    if options.variable is None and settings["variable"] in names:
        options = replace(options, variable=settings["variable"])
    made = {name: settings.get(name) for name in BLOCK_OPTIONS}
    if settings.get("season_assumed"):
        del made["season"]
    blocking = BlockOptions.create(options.values_for(ReadOptions) | made)
    min_valid = settings.get("min_valid", TileOptions.min_valid)
    # The selection's years are the observed ones, as far as they are known here.
    years = int(selected["year"].min()), int(selected["year"].max())
    with needing(ALL_YEARS, whole=years):
        field = located(
            data,
            blocking,
            (wanted.places.names, wanted.n_targets),
            lambda own: at_locations(own, wanted.places, wanted.n_targets, min_valid, blocking),
        )
    if field.time is None:  # Blocks that exist are compared with the selection's below.
        made = {name: value for name, value in made.items() if name not in field.values.attrs}
        if field.values.attrs.get("reduce") in ("mean", "sum"):
            made["extreme"] = settings["extreme"]
        blocking = BlockOptions.create(options.values_for(ReadOptions) | made)
    field.notes.extend(wanted.notes)
    if field.time is not None and settings.get("season_assumed"):
        assumed = "The selection's maxima came without a season, so these are for the whole year."
        field.notes.append(
            warning("doubtful-time", f"{assumed} If that is wrong, select again with season.")
        )
    field, monthly, days = blocks_with_days(field, blocking)
    _require_same_blocks(field.values, settings)
    result = exported(field, data, lazy=False)
    found = Locations.of(result)
    values = result[field.values.name] if isinstance(result, xr.Dataset) else result
    has_values = values.notnull().any([dim for dim in values.dims if dim != "location"]).values
    notes = notes_of(values)
    n_targets = int(np.isin(found.names, wanted.places.names[: wanted.n_targets]).sum())
    why = "No block there is complete, as over the sea."
    kept = set(found.take(covered_rows(has_values, found, n_targets, why, notes)).names)
    labels = [x for x in selected["location"].values.tolist() if str(x) in kept]
    result = result.sel(location=labels)
    values = values.sel(location=labels).assign_attrs(notes_attribute(notes))
    values, factor, offset = _in_units(values, settings)
    if days is not None:
        days = replace(days, values=days.values * factor + offset, names=found.names)
    if monthly is not None:
        monthly = replace(monthly, names=found.names)
        if climatology := monthly.climatology(*years, settings["season"]):
            values = values.assign_attrs(climatology.attribute())
    values = values.assign_attrs(notes_attribute(ranked(notes_of(values), options.accept)))
    inherited = {name: settings[name] for name in ("model", "hypothesis")}
    inherited |= {"built_in": bool(settings["built_in_model"]), "target": selection.target[:1]}
    inherited |= {"pooling": "partial"} if options.pooling == "partial" else {}
    inherited |= {"distribution": settings.get("distribution", "gev")}
    values.attrs[INHERITED] = json.dumps(inherited)
    return result.assign({values.name: values}) if isinstance(result, xr.Dataset) else values, days


def on_selection(
    data: Any, given: Mapping[str, Any], selection: Region | None, kind: type[Checked]
) -> tuple[Any, Checked, Days | None]:
    """Apply the selection if there is one. What is not given comes from it."""
    days = None
    given = {name: value for name, value in given.items() if value is not None}
    if selection is not None:
        given = selection.model_options(given.get("model")) | given
        options = kind.create(given)
        if options.tiles is not None:
            raise ConflictError("A selection brings its own tiles. Drop the option tiles.")
        wanted = Wanted.of(selection, options.pooling, options.target, options.locations)
        applying = ApplyOptions.create(options.values_for(ApplyOptions))
        blocks = {n: x for n in BLOCK_OPTIONS if is_stated(x := getattr(options, n))}
        wanted.notes.extend(other_blocks(blocks, selection.dataset.attrs))
        data, days = _apply(data, selection, applying, wanted, blocks)
        # Named places may share a cell here, or lie outside the data.
        kept = data["location"].values.tolist()
        if options.target is not None:
            given["target"] = wanted.places.labels[:1].tolist()
        if options.locations is not None:
            named = wanted.places.find(options.locations, "locations", [])
            in_order = [x for x in wanted.places.labels[named].tolist() if x in kept]
            given["locations"] = in_order or kept
        given.pop("units", None)  # the data is in these units by now
    return data, kind.create(with_inherited(data, given)), days


def apply_each(
    models: Mapping[str, Any], selection: Region, options: ApplyOptions
) -> dict[str, Any]:
    pools = {}
    for name, data in models.items():
        try:
            pools[name] = apply(data, selection, options)
        except InputError as error:
            raise reworded(error, f"{name}: {error}") from None
    return pools


def other_blocks(given: Mapping[str, Any], selected: Mapping[str, Any]) -> list[Note]:
    """Warn of stated options that make other blocks than those of the selection."""
    selected = {"reduce": "extreme", **selected}
    names = [
        name for name in BLOCK_OPTIONS if name != "min_coverage" and is_stated(given.get(name))
    ]
    if not (changed := [name for name in names if given[name] != selected[name]]):
        return []
    message = (
        f"The pool was selected for {listing(f'{n}={selected[n]}' for n in changed)}, and is used "
        f"for {listing(f'{n}={given[n]}' for n in changed)} as asked. Its locations were not "
        "tested for that: select again, or set homogeneity to test the pool."
    )
    return [warning("other-blocks", message)]


def _with_blocks(selected: Mapping[str, Any], blocks: Mapping[str, Any]) -> dict[str, Any]:
    settings = dict(selected)
    if "season" in blocks:
        settings["season_assumed"] = 0
    if blocks.get("reduce") not in (None, selected.get("reduce", "extreme")):
        # The selection's window and units were those of another statistic.
        settings["window"] = 1
        settings["units"] = None
    return settings | dict(blocks)


def _require_same_blocks(values: xr.DataArray, settings: dict[str, Any]) -> None:
    settings = {"reduce": "extreme"} | settings
    for name in ("season", "window", "extreme", "reduce"):
        if values.attrs[name] != settings[name] and {values.attrs[name], settings[name]} != {
            "mean",
            "sum",
        }:
            raise BlocksError(
                f"The data holds block extremes with {name}={values.attrs[name]!r}, but the "
                f"study has {name}={settings[name]!r}. Pass the daily data."
            )


def _in_units(values: xr.DataArray, settings: dict[str, Any]) -> tuple[xr.DataArray, float, float]:
    """Return the values in the selection's units, and the factor and the offset to those."""
    source, target = values.attrs.get("units", ""), settings.get("units", "")
    notes, factor, offset = notes_of(values), 1.0, 0.0
    if target in (source, None):
        return values, factor, offset
    if not target:
        notes.append(f"The selection has no units, so the values stay in {source}.")
    else:
        factor, offset = conversion(source, target, days_of_a_value(settings, source, target))
        values = values.copy(data=values.values * factor + offset).assign_attrs(units=target)
        notes.append(
            f"{source} became the selection's {target}: times {factor:g}, plus {offset:g}."
        )
    return values.assign_attrs(notes_attribute(notes)), factor, offset
