"""Reading the data that a selection was made on, as it was read then.

What the user said of one file must not pass to another that merely looks like it. So the values
decide.
"""

from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.pool_blocks import PoolOptions, Wanted, pool_blocks
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.settling import Settled, settled
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, UnavailableError
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.options.data import BlockOptions, ReadOptions
from esmval_poolreg.options.origins import Origin

_OF_READING = [name for name in ReadOptions.names() if name != "variable"]
_YEARS_COMPARED, _FEWEST_EQUAL = 8, 4


def read_as_selected(data: Any, selection: Region, options: Settled) -> Settled:
    """Add the selection's options for reading, if this is its data."""
    reading = selection.question.handed_on(Origin.SELECTION, _OF_READING)
    if all(options.is_given(name) for name in reading):
        return options
    candidate = options.settle(options.layer, reading)
    try:
        is_its_own = _gives_its_values(_first(data), selection, candidate)
    except InputError as error:
        stop_if_machine_fault(error)
        if isinstance(error, UnavailableError):
            raise
        return options
    return candidate if is_its_own else options


def doubted_units(data: Any, selection: Region, options: BlockOptions) -> list[Note]:
    """Warn if other data states the very units that were wrong in the selection's."""
    selected = selection.question.description
    if options.units is not None or selected.stored_units in ("", selected.stated_units):
        return []
    values = _first(data).get(options.variable or selected.variable)
    if values is None or values.attrs.get("units") != selected.stored_units:
        return []
    message = (
        f"The selection's data said {selected.stored_units!r} too, but was read with "
        f"units={selected.stated_units!r}. This is other data, and was taken at its word. State "
        "its units to confirm or correct that."
    )
    return [warning("doubtful-units", message)]


def _first(data: Any) -> xr.Dataset:
    return as_dataset(data[0] if is_list(data) else data)


def _gives_its_values(dataset: xr.Dataset, selection: Region, options: BlockOptions) -> bool:
    """Compare the target's last shared years. A few may have been revised since."""
    own = selection.dataset["maxima"].sel(location=selection.target[0]).dropna("year", how="all")
    times = dataset[find_time(dataset)]
    years = (times if times.dtype.kind in "iuf" else times.dt.year).values
    shared = np.intersect1d(own["year"], years)[-_YEARS_COMPARED:]
    if len(shared) < _FEWEST_EQUAL:
        return False
    is_near = (years >= shared[0] - 1) & (years <= shared[-1])
    reading = settled(PoolOptions.within(ReadOptions.within(options)), selection.question)
    wanted = Wanted.of(selection, "full", only=selection.target[:1])
    part = dataset.isel({times.name: np.flatnonzero(is_near)})
    found = pool_blocks(part, selection, reading, wanted)[0]
    series = next(values for values in found.data_vars.values() if "year" in values.dims)
    theirs = series.reindex(year=shared).transpose("year", ...).values.reshape(len(shared), -1)
    ours = own.sel(year=shared).transpose("year", ...).values.reshape(len(shared), -1)
    is_equal = np.isclose(theirs[:, :1], ours, rtol=1e-5, atol=0) & (ours != 0)
    return bool(is_equal.sum(axis=0).max() >= _FEWEST_EQUAL)
