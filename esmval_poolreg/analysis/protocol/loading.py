"""Opening one dataset of a study, with what it takes from the reference."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.attribution.preparation import Reference
from esmval_poolreg.analysis.protocol.plan import LENT, OF_FILES, Step
from esmval_poolreg.analysis.protocol.sources import Member
from esmval_poolreg.data.covariates.alignment import Covariates, load_covariates
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.memory import Memory
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.variables import choose_variable, data_variables, with_named_column
from esmval_poolreg.data.meaning.description import describe
from esmval_poolreg.data.meaning.known_variables import known_variable
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.files import holds_tables, read
from esmval_poolreg.data.reading.joining.labels import labelled_by_name
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import ConflictError, CovariateError, InputError, listing
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.data import FileOptions, ReadOptions
from esmval_poolreg.options.origins import Origin, layer


def load(step: Step, reference: Reference | None, memory: Memory) -> tuple[Any, AttributeOptions]:
    """Return the data, lazily, and its options."""
    if step.problem:
        raise CovariateError(step.problem)
    like = reference.question.description if reference and reference.in_study else None
    reading, opening = ReadOptions.within(step.options), FileOptions.within(step.options)
    if like is not None and like.stated_units and not step.source.is_model:
        reading = reading.settle(
            reading.layer, layer(Origin.REFERENCE, {"units": like.stated_units})
        )
    about = step.source.members, step.covariates, reading, opening, like and like.variable
    data, covariates, reading = memory.recall(about, lambda: _load(step, reading, like))
    options = AttributeOptions.within(step.options.without(*reading.names()), reading)
    return data, replace(options, covariate=covariates)


def _load(
    step: Step, reading: ReadOptions, like: Description | None
) -> tuple[Any, Covariates, ReadOptions]:
    # The covariates are small, so their faults should show before the data is read.
    covariates = load_covariates(step.covariates or None, overlap=reading.overlap)
    members: list[Any] = []
    for member in step.source.members:
        data = _open(member, step)
        members += data if is_list(data) else [data]
    if like is not None:
        members[0], reading = _like_the_reference(members[0], reading, like)
    return members if len(members) > 1 else members[0], covariates, reading


def _open(member: Member, step: Step) -> Any:
    options = FileOptions.within(step.options)
    paths = [Path(file) for file in member.files if isinstance(file, str | PathLike)]
    lent = [name for name in LENT if options.origin(name) == Origin.REFERENCE]
    if lent and not (member.files and (not paths or holds_tables(paths))):
        options = options.without(*lent)
    if member.files:
        data = read(member.files, step.options.location_table, **options.given())
        return labelled_by_name(data, member.files[0]) if step.source.is_model else data
    stated = [name for name in OF_FILES if step.options.origin(name) >= Origin.STATED]
    if stated := [name for name in stated if name != "cache"]:
        raise ConflictError(
            f"{step.source.name} is data and no file, so {listing(stated)} cannot apply. Give that "
            "to poolreg.read."
        )
    return member.data() if callable(member.data) else member.data


def _like_the_reference(
    data: Any, reading: ReadOptions, reference: Description
) -> tuple[Any, ReadOptions]:
    """Settle the variable and the units, and return the data with notes on that."""
    dataset, notes = with_named_column(as_dataset(data), reading.variable), []
    are_units_lent = reading.origin("units") == Origin.REFERENCE
    time = find_time(dataset)
    try:
        name = choose_variable(dataset, reading.variable, time)
    except InputError:
        alike = [n for n in data_variables(dataset, time) if _may_be(dataset[n], reference)]
        known = [n for n in alike if n == reference.variable or _quantity(dataset[n])]
        alike = known if len(data_variables(dataset, time)) > 1 else alike
        if reading.origin("variable") == Origin.PER_DATASET or len(alike) != 1:
            # The analysis raises the error later, unless a selection names the variable.
            return data, reading.without("units") if are_units_lent else reading
        name = alike[0]
        reading = replace(reading, variable=name)
        notes.append(f"Its variable {name} stands for {reference.variable}.")
    if are_units_lent and dataset[name].attrs.get("units"):
        reading = reading.without("units")
    elif are_units_lent:
        notes.append(f"It states no units, and took the reference's, {reading.units}.")
    if notes:
        data = dataset.assign_attrs(notes_attribute(notes_of(dataset) + notes))
    return data, reading


def _may_be(values: xr.DataArray, reference: Description) -> bool:
    """Tell whether this may be the reference's variable. tasmin must not pass for tasmax."""
    ours, theirs = known_variable(values.name), known_variable(reference.variable)
    if ours and theirs and ours.words != theirs.words:
        return False
    return _quantity(values) in ("", reference.quantity)


def _quantity(values: xr.DataArray) -> str:
    with suppress(InputError):
        return describe(values, ReadOptions()).quantity
    return ""
