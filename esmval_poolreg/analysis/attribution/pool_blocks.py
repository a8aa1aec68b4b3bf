"""A selection's pool in other data: its places, as blocks in the selection's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import as_attribute
from esmval_poolreg.analysis.settling import OF_THE_MODEL
from esmval_poolreg.data.fields import exported
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.inherited import Applied
from esmval_poolreg.data.meaning.units import conversion, days_of_a_value
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.reduction import blocks_with_days, join_with_climatology, located
from esmval_poolreg.data.space.holding_cells import covered_rows
from esmval_poolreg.data.space.matching import at_locations
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import Needs
from esmval_poolreg.errors import BlocksError, listing
from esmval_poolreg.findings.finding import Note, ranked, warning
from esmval_poolreg.options.analysis import ApplyOptions
from esmval_poolreg.options.checks import Place
from esmval_poolreg.options.data import BlockOptions, ReadOptions
from esmval_poolreg.options.origins import Origin


@dataclass(frozen=True, kw_only=True)
class PoolOptions(ApplyOptions, BlockOptions):
    """The options of `apply`, with the blocks that it makes."""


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


def pool_blocks(
    data: Any, selection: Region, options: PoolOptions, wanted: Wanted, needs: Needs | None = None
) -> tuple[Any, Days | None]:
    """Return the blocks at the wanted places, and the days of a single member."""
    # The selection's years are the observed ones, as far as they are known here.
    needs = needs or Needs(whole=selection.years)
    if is_list(data):
        members = [pool_blocks(one, selection, options, wanted, needs)[0] for one in data]
        return join_with_climatology(members, data), None
    selected = selection.question.description
    names = needs.memory.recall(("variables", data), lambda: list(as_dataset(data).data_vars))
    if options.variable is None and selected.variable in names:
        options = replace(options, variable=selected.variable)
    min_valid = selected.least_valid
    field = located(
        data,
        options,
        (wanted.places.names, wanted.n_targets),
        lambda own: at_locations(own, wanted.places, wanted.n_targets, min_valid, options),
        needs,
    )
    field.notes.extend(wanted.notes + _notes_on_reading(options))
    if field.time is not None and not options.is_given("season"):
        assumed = "The selection's maxima came without a season, so these are for the whole year."
        field.notes.append(
            warning("doubtful-time", f"{assumed} If that is wrong, select again with season.")
        )
    field, monthly, days = blocks_with_days(field, options)
    assert field.blocks is not None
    _require_same_blocks(field.blocks, options)
    result = exported(field, data, lazy=False)
    found = Locations.of(result)
    values = result[field.values.name] if isinstance(result, xr.Dataset) else result
    has_values = values.notnull().any([dim for dim in values.dims if dim != "location"]).values
    notes = notes_of(values)
    n_targets = int(np.isin(found.names, wanted.places.names[: wanted.n_targets]).sum())
    why = "No block there is complete, as over the sea."
    kept = set(found.take(covered_rows(has_values, found, n_targets, why, notes)).names)
    labels = [x for x in selection.dataset["location"].values.tolist() if str(x) in kept]
    result = result.sel(location=labels)
    values = values.sel(location=labels).assign_attrs(notes_attribute(notes))
    values, factor, offset = _in_units(values, selected, options)
    if days is not None:
        days = replace(days, values=days.values * factor + offset, names=found.names)
    if monthly is not None:
        monthly = replace(monthly, names=found.names)
        if climatology := monthly.climatology(*selection.years, options.season):
            values = values.assign_attrs(climatology.attribute())
    values = values.assign_attrs(notes_attribute(ranked(notes_of(values), options.accept)))
    values = values.assign_attrs(_applied(selection, options.pooling).attribute())
    return result.assign({values.name: values}) if isinstance(result, xr.Dataset) else values, days


def _applied(selection: Region, pooling: str) -> Applied:
    question, own = selection.question, selection.question.options
    is_built_in = isinstance(own.model, str) and not question.lacking_model
    return Applied(
        question.lacking_model or as_attribute(own.model),
        is_built_in,
        own.hypothesis,
        selection.target[:1],
        own.distribution,
        "partial" if pooling == "partial" else None,
        [name for name in OF_THE_MODEL if name in own.unchosen],
    )


def _notes_on_reading(options: PoolOptions) -> list[Note]:
    taken = [
        f"{name}={getattr(options, name)}"
        for name in ReadOptions.names()
        if options.origin(name) == Origin.SELECTION
    ]
    note = f"This is the data of the selection, and was read as it was then: {listing(taken)}."
    return [note] if taken else []


def _require_same_blocks(made: Blocks, options: PoolOptions) -> None:
    """Blocks that differ only from the reference's get its warning of another question."""
    for name in ("season", "window", "extreme", "reduce"):
        ours, theirs = getattr(made, name), getattr(options, name)
        is_alike = ours == theirs or {ours, theirs} == {"mean", "sum"}
        if not is_alike and options.origin(name) != Origin.REFERENCE:
            raise BlocksError(
                f"The data holds block extremes with {name}={ours!r}, but the study has "
                f"{name}={theirs!r}. Pass the daily data."
            )


def _in_units(
    values: xr.DataArray, selected: Description, options: PoolOptions
) -> tuple[xr.DataArray, float, float]:
    """Return the values in the selection's units, and the factor and the offset to those."""
    source, target = values.attrs.get("units", ""), selected.units
    notes, factor, offset = notes_of(values), 1.0, 0.0
    # The selection's units may be those of another statistic.
    if source == target or options.reduce != selected.blocks.reduce:
        return values, factor, offset
    if not target:
        notes.append(f"The selection has no units, so the values stay in {source}.")
    else:
        asked = replace(Blocks.asked_by(options), is_season_assumed=not options.is_given("season"))
        factor, offset = conversion(source, target, days_of_a_value(asked, source, target))
        values = values.copy(data=values.values * factor + offset).assign_attrs(units=target)
        notes.append(
            f"{source} became the selection's {target}: times {factor:g}, plus {offset:g}."
        )
    return values.assign_attrs(notes_attribute(notes)), factor, offset
