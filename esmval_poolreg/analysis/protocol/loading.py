"""Opening one dataset of a study, with what it takes from the reference."""

from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.protocol.plan import Step
from esmval_poolreg.analysis.protocol.sources import Member
from esmval_poolreg.data.covariates.alignment import load_covariates
from esmval_poolreg.data.forms.memory import remembered
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import choose_variable, data_variables, with_named_column
from esmval_poolreg.data.meaning.description import describe
from esmval_poolreg.data.meaning.known_variables import known_variable
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.files import holds_tables, read
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import ConflictError, CovariateError, InputError, listing
from esmval_poolreg.options.data import FileOptions, ReadOptions


def load(
    step: Step, given: Mapping[str, Any], reference: xr.Dataset | None
) -> tuple[Any, dict[str, Any]]:
    """Return the data, lazily, and its options. `reference` is None for the reference itself."""
    if step.problem:
        raise CovariateError(step.problem)
    reading = ReadOptions.stated_in(step.options)
    like = None if reference is None else reference.attrs["variable"]
    about = step.source.members, step.covariates, step.own, reading, like
    data, settled = remembered(about, lambda: _load(step, reading, given, reference))
    return data, step.options | settled


def _load(
    step: Step, options: dict[str, Any], given: Mapping[str, Any], reference: xr.Dataset | None
) -> tuple[Any, dict[str, Any]]:
    options = dict(options)
    # The covariates are small, so their faults should show before the data is read.
    options["covariate"] = load_covariates(step.covariates or None, overlap=options.get("overlap"))
    members: list[Any] = []
    for member in step.source.members:
        data = _open(member, step, given, is_reference=reference is None)
        members += data if is_list(data) else [data]
    if reference is not None:
        members[0] = _like_the_reference(members[0], step, options, given, reference)
    return members if len(members) > 1 else members[0], options


def _open(member: Member, step: Step, given: Mapping[str, Any], is_reference: bool) -> Any:
    stated = dict(given) if is_reference else {}
    stated["cache"] = given.get("cache") if member.files else None
    codes = {name: given[name] for name in ("missing", "zero") if name in given}
    if codes and not step.source.is_model and not is_reference:
        paths = [Path(file) for file in member.files if isinstance(file, str | PathLike)]
        if member.files and (not paths or holds_tables(paths)):
            stated |= codes
    stated |= step.own
    reading = FileOptions.stated_in(stated)
    if member.files:
        return read(member.files, stated.get("location_table"), **reading)
    if reading or stated.get("location_table") is not None:
        raise ConflictError(
            f"{step.source.name} is data and no file, so {listing(reading or ['location_table'])} "
            "cannot apply. Give that to poolreg.read."
        )
    return member.data() if callable(member.data) else member.data


def _like_the_reference(
    data: Any, step: Step, options: dict[str, Any], given: Mapping[str, Any], reference: xr.Dataset
) -> Any:
    """Settle the variable and the units in `options`, and return the data with notes on that."""
    dataset, notes = with_named_column(as_dataset(data), options.get("variable")), []
    time = find_time(dataset)
    try:
        name = choose_variable(dataset, options.get("variable"), time)
    except InputError:
        alike = [n for n in data_variables(dataset, time) if _may_be(dataset[n], reference)]
        known = [n for n in alike if n == reference.attrs["variable"] or _quantity(dataset[n])]
        alike = known if len(data_variables(dataset, time)) > 1 else alike
        if "variable" in step.own or len(alike) != 1:
            # The analysis raises the error later, unless a selection names the variable.
            return data
        options["variable"] = name = alike[0]
        notes.append(f"Its variable {name} stands for {reference.attrs['variable']}.")
    may_take_units = "units" in given and "units" not in options and not step.source.is_model
    if may_take_units and not dataset[name].attrs.get("units"):
        options["units"] = given["units"]
        notes.append(f"It states no units, and took the reference's, {given['units']}.")
    return dataset.assign_attrs(notes_attribute(notes_of(dataset) + notes)) if notes else data


def _may_be(values: xr.DataArray, reference: xr.Dataset) -> bool:
    """Tell whether this may be the reference's variable. tasmin must not pass for tasmax."""
    ours, theirs = known_variable(values.name), known_variable(reference.attrs["variable"])
    if ours and theirs and ours.words != theirs.words:
        return False
    return _quantity(values) in ("", reference.attrs.get("quantity"))


def _quantity(values: xr.DataArray) -> str:
    with suppress(InputError):
        return describe(values, ReadOptions()).quantity
    return ""
