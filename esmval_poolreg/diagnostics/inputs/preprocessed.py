"""A dataset's preprocessed files, with what their preprocessor made of the values."""

import json
from collections.abc import Sequence
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.blocks import PREPROCESSED
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import choose_variable
from esmval_poolreg.data.meaning.units import AMOUNT, RATE, as_water, read_units
from esmval_poolreg.data.reading.files import read
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.diagnostics.inputs.outline import Metadata
from esmval_poolreg.diagnostics.inputs.steps import Steps, adds_up_days, blocks_made, doubts
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.findings.finding import Note


def open_members(diagnostic: Diagnostic, members: list[Metadata], notes: Sequence[Note]) -> Any:
    """Open one dataset or a list of members. The `notes` go with it into its result."""
    opened = []
    for entry in members:
        dataset, steps = read_preprocessed(entry), diagnostic.preprocessor(entry)
        values = dataset[entry["short_name"]]
        said = [*notes_of(values), *notes, *doubts(entry, steps)]
        if "anomalies" in steps:
            _describe_anomalies(values, entry, steps)
        if adds_up_days(entry, steps):
            values = _as_totals(values, said)
        if made := blocks_made(entry, steps):
            values.attrs[PREPROCESSED] = json.dumps(made)
        values.attrs |= notes_attribute(said)
        opened.append(dataset.assign({entry["short_name"]: values.variable}))
    return opened if len(opened) > 1 else opened[0]


def read_preprocessed(entry: Metadata) -> xr.Dataset:
    """Give the variable the name that the recipe has for it, if a step has dropped that."""
    dataset, name = read(entry["filename"]), entry["short_name"]
    if name in dataset:
        return dataset
    return dataset.rename({choose_variable(dataset, None, find_time(dataset)): name})


def _describe_anomalies(values: xr.DataArray, entry: Metadata, steps: Steps) -> None:
    """ESMValCore leaves the names of the quantity itself on its anomalies."""
    arguments = steps["anomalies"]
    kind = "anomaly"
    if arguments.get("standardize"):
        kind = "standardised anomaly"
    elif arguments.get("relative"):
        kind = "relative anomaly"
    values.attrs.pop("standard_name", None)
    values.attrs["long_name"] = f"{kind} of {entry.get('long_name') or entry['short_name']}"


def _as_totals(values: xr.DataArray, notes: list[Note]) -> xr.DataArray:
    """ESMValCore's sum of daily rates keeps the units of a rate, but is an amount."""
    units = str(values.attrs.get("units", ""))
    water = as_water(read_units(units))
    if water is None or water.name != RATE:
        return values
    notes.append(
        f"The preprocessor's sums of daily values in {units} became totals in {AMOUNT} (times "
        f"{water.factor:g})."
    )
    totals = values.copy(deep=False, data=values.data.astype(float) * water.factor)
    return totals.drop_encoding().assign_attrs(units=AMOUNT)
