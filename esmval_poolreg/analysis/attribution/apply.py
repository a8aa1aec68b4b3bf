"""Using a selection on data: as a step of its own, or on the way to a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import xarray as xr

from esmval_poolreg.analysis.attribution.pool_blocks import PoolOptions, Wanted, pool_blocks
from esmval_poolreg.analysis.attribution.selected_data import doubted_units, read_as_selected
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import Question
from esmval_poolreg.analysis.settling import Settled, other_blocks, settled
from esmval_poolreg.data.inherited import Applied
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import Needs
from esmval_poolreg.errors import ConflictError, InputError, reworded
from esmval_poolreg.options.analysis import ApplyOptions, FitOptions
from esmval_poolreg.options.origins import Origin, layer

Checked = TypeVar("Checked", bound=FitOptions)


def apply(data: Any, selection: Region, stated: ApplyOptions) -> Any:
    """Return the pool's block extremes in other data, or in a list of its ensemble members."""
    options = settled_for(data, PoolOptions.within(stated), selection)
    wanted = Wanted.of(selection, options.pooling)
    wanted.notes.extend(doubted_units(data, selection, options))
    return pool_blocks(data, selection, options, wanted)[0]


def apply_each(
    models: Mapping[str, object], selection: Region, options: ApplyOptions
) -> dict[str, xr.Dataset]:
    pools = {}
    for name, data in models.items():
        try:
            pools[name] = apply(data, selection, options)
        except InputError as error:
            raise reworded(error, f"{name}: {error}") from None
    return pools


def settled_for(
    data: Any,
    options: Settled,
    selection: Region | None,
    reference: Question | None = None,
    is_model: bool = False,
) -> Settled:
    """Return the options with all that this data inherits."""
    if selection is None:
        return settled(options, None, reference, Applied.on(data, options.variable))
    options = settled(options, selection.question, reference)
    return options if is_model else read_as_selected(data, selection, options)


def on_selection(
    data: Any,
    options: Checked,
    selection: Region,
    needs: Needs | None = None,
    is_model: bool = False,
) -> tuple[Any, Checked, Days | None]:
    """Return the pool's blocks, the settled options as they hold for those, and the days."""
    if options.tiles is not None:
        raise ConflictError("A selection brings its own tiles. Drop the option tiles.")
    wanted = Wanted.of(selection, options.pooling, options.target, options.locations)
    wanted.notes.extend(other_blocks(options, selection.question))
    if not is_model:
        wanted.notes.extend(doubted_units(data, selection, options))
    data, days = pool_blocks(data, selection, PoolOptions.within(options), wanted, needs)
    if options.target is not None:
        options = replace(options, target=tuple(wanted.places.labels[:1].tolist()))
    elif options.locations is None or options.pooling == "partial":
        target = layer(Origin.SELECTION, {"target": selection.target[:1]})
        options = options.settle(options.layer, target)
    if options.locations is not None:
        # Named places may share a cell here, or lie outside the data.
        kept = data["location"].values.tolist()
        named = wanted.places.find(options.locations, "locations", [])
        in_order = [x for x in wanted.places.labels[named].tolist() if x in kept]
        options = replace(options, locations=tuple(in_order or kept))
    return data, options.without("units"), days  # The data is in the selection's units by now.
