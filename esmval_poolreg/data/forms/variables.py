"""Which variable of a Dataset is meant."""

import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.errors import VariableError, listing, suggestion

UNNAMED = "value"
UNREAD_GROUPS = "To use a group, save it as a file of its own."
_FLAGS = {"flag_values", "flag_masks", "flag_meanings"}


def is_flag(variable: xr.Variable) -> bool:
    return bool(_FLAGS & set(variable.attrs))


def data_variables(dataset: xr.Dataset, time: str) -> list[str]:
    """Return the numeric variables over time, without flags, preferring those that have units."""
    bounds = {bounds_name(dataset, str(name)) for name in dataset.coords}
    numeric = {
        str(name): values.attrs
        for name, values in dataset.data_vars.variables.items()
        if time in values.dims and values.dtype.kind in "fiu" and name not in bounds
    }
    ancillary = {
        name for attrs in numeric.values() for name in str(attrs.get("ancillary_variables")).split()
    }
    ancillary |= {name for name in numeric if is_flag(dataset.variables[name])}
    found = [name for name in numeric if name not in ancillary]
    return [name for name in found if "units" in dataset.variables[name].attrs] or found


def with_named_column(dataset: xr.Dataset, variable: str | None) -> xr.Dataset:
    """Where a table's columns were taken for places, let `variable` name one of them."""
    if variable is None or variable in dataset or UNNAMED not in dataset:
        return dataset
    if dataset[UNNAMED].sizes.get("location", 1) == 1:
        return dataset
    columns = [label for label in dataset["location"].values if _plain(label) == _plain(variable)]
    if len(columns) != 1:
        return dataset
    note = f"The variable {variable} is a column of the table, so the other columns were not used."
    column = dataset.sel(location=columns).rename({UNNAMED: variable})
    return column.assign_attrs(notes_attribute([*notes_of(dataset), note]))


def choose_variable(dataset: xr.Dataset, variable: str | None, time: str) -> str:
    """Return the name of the variable asked for, or of the only one that could be meant."""
    if variable is not None:
        if variable in dataset.data_vars:
            return variable
        # Table readers lower the case of names and drop their punctuation.
        alike = [
            str(name)
            for name, values in dataset.data_vars.items()
            if _plain(variable) in (_plain(name), _plain(values.attrs.get("original_name", name)))
        ]
        if not alike and variable == UNNAMED:  # Early releases gave a lone variable that name.
            alike = data_variables(dataset, time)
        if len(alike) == 1:
            return alike[0]
        groups = "".join(f" {note}" for note in notes_of(dataset) if UNREAD_GROUPS in str(note))
        raise VariableError(
            f"There is no variable {variable!r}.{suggestion(variable, dataset.data_vars)} "
            f"The data has: {listing(dataset.data_vars)}.{groups}"
        )
    candidates = data_variables(dataset, time)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise VariableError(
            f"No variable holds measured numbers over {time!r}. The data has: "
            f"{listing(dataset.data_vars)}. Pass data that does."
        )
    raise VariableError(
        f"Expected one numeric variable over {time!r}, but found: {listing(candidates)}. "
        "Name the one to use with the option variable."
    )


def _plain(name: object) -> str:
    return "".join(filter(str.isalnum, str(name))).casefold()
