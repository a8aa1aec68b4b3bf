"""Using a selection on data: as a step of its own, or on the way to a fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.pool_blocks import PoolOptions, Wanted, pool_blocks
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import Question
from esmval_poolreg.analysis.settling import other_blocks, settled
from esmval_poolreg.data.inherited import Applied
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.data.time.days import Days
from esmval_poolreg.data.time.needed import Needs
from esmval_poolreg.errors import ConflictError, InputError, UnavailableError, reworded
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.options.analysis import ApplyOptions, FitOptions
from esmval_poolreg.options.data import BlockOptions, ReadOptions
from esmval_poolreg.options.origins import Origin, layer

Checked = TypeVar("Checked", bound=FitOptions)
Settled = TypeVar("Settled", bound=BlockOptions)
_OF_READING = [name for name in ReadOptions.names() if name != "variable"]
_YEARS_COMPARED = 4


def apply(data: Any, selection: Region, stated: ApplyOptions) -> Any:
    """Return the pool's block extremes in other data, or in a list of its ensemble members."""
    options = settled_for(data, PoolOptions.within(stated), selection)
    return pool_blocks(data, selection, options, Wanted.of(selection, options.pooling))[0]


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
    data: Any, options: Settled, selection: Region | None, reference: Question | None = None
) -> Settled:
    """Return the options with all that this data inherits."""
    if selection is None:
        return settled(options, None, reference, Applied.on(data, options.variable))
    options = settled(options, selection.question, reference)
    if reference is not None:
        return options
    reading = selection.question.handed_on(Origin.SELECTION, _OF_READING)
    if all(options.is_given(name) for name in reading):
        return options
    candidate = options.settle(options.layer, reading)
    return candidate if _was_selected_on(data, selection, candidate) else options


def on_selection(
    data: Any, options: Checked, selection: Region, needs: Needs | None = None
) -> tuple[Any, Checked, Days | None]:
    """Return the pool's blocks, the settled options as they hold for those, and the days."""
    if options.tiles is not None:
        raise ConflictError("A selection brings its own tiles. Drop the option tiles.")
    wanted = Wanted.of(selection, options.pooling, options.target, options.locations)
    wanted.notes.extend(other_blocks(options, selection.question))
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


def _was_selected_on(data: Any, selection: Region, options: BlockOptions) -> bool:
    """Tell whether the data, read with these options, gives the selection's own last values.

    What the user said of one file must not pass to another that merely looks like it.
    """
    own = selection.dataset["maxima"].sel(location=selection.target[0])
    if is_list(data) or own.ndim > 1:
        return False
    own = own.dropna("year")[-_YEARS_COMPARED:]
    reading = settled(PoolOptions.within(ReadOptions.within(options)), selection.question)
    wanted = Wanted.of(selection, "full", only=selection.target[:1])
    try:
        dataset = as_dataset(data)
        times = dataset[find_time(dataset)]
        years = (times if times.dtype.kind in "iuf" else times.dt.year).values
        is_near = (years >= int(own["year"][0]) - 1) & (years <= int(own["year"][-1]) + 1)
        part = dataset.isel({times.name: np.flatnonzero(is_near)})
        found = pool_blocks(part, selection, reading, wanted)[0]
    except InputError as error:
        stop_if_machine_fault(error)
        if isinstance(error, UnavailableError):
            raise
        return False
    series = next(values for values in found.data_vars.values() if "year" in values.dims)
    theirs = series.reindex(year=own["year"]).values.ravel()
    return theirs.size == own.size and bool(np.allclose(theirs, own.values, rtol=1e-5, atol=0))
