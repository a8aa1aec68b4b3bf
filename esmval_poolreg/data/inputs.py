"""Whatever the user brings, as a Dataset and the variable to analyse."""

import json
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import xarray as xr

from esmval_poolreg.data.reading.cf_layouts import over_time
from esmval_poolreg.data.reading.cf_lookup import bounds_name
from esmval_poolreg.data.reading.cf_time import decode_times
from esmval_poolreg.errors import InputError, listing, suggestion

UNNAMED = "value"
CAUTION = "Caution: "
INHERITED = "poolreg_selection"
_NOTES = "poolreg_notes"
_FLAGS = {"flag_values", "flag_masks", "flag_meanings"}


def is_cube(data: Any) -> bool:
    """Tell Iris cubes and cube lists without importing Iris."""
    return any(kind.__module__ == "iris.cube" for kind in type(data).__mro__)


def as_dataset(data: Any) -> xr.Dataset:
    """Return a Dataset, DataArray, Iris cube or cube list as a Dataset."""
    if isinstance(data, xr.Dataset):
        return _decoded(data)
    if isinstance(data, xr.DataArray):
        return _decoded(data.to_dataset(name=UNNAMED if data.name is None else data.name))
    if is_cube(data):
        try:
            from ncdata.iris_xarray import cubes_to_xarray
        except ImportError as error:
            raise InputError(
                "Reading Iris cubes needs the package ncdata. Run: pip install ncdata"
            ) from error
        return _decoded(cubes_to_xarray(data))
    hint = " Open files with poolreg.read." if isinstance(data, str | PathLike) else ""
    raise InputError(
        f"Expected an xarray Dataset or DataArray or an Iris cube, not {type(data).__name__}.{hint}"
    )


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    """Unpack data that was opened without decoding, and lay it out over sound dates."""
    packed = {"scale_factor", "add_offset", "_FillValue", "missing_value"}
    if any(packed & set(variable.attrs) for variable in dataset.variables.values()):
        dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False)
    notes: list[str] = []
    cautions: list[str] = []
    dataset = over_time(decode_times(dataset, notes), notes, cautions)
    if notes := notes + [caution(note) for note in cautions]:
        return dataset.assign_attrs(notes_attribute(notes_of(dataset) + notes))
    return dataset


def is_list(data: Any) -> bool:
    """Tell a list of ensemble members from an Iris cube list, which holds variables."""
    return isinstance(data, list | tuple) and not is_cube(data)


def join_members(members: Sequence[Any]) -> Any:
    """Join annual data along a new dimension of members, over the years that any of them has."""
    arrays = [
        m[choose_variable(m, None, "year")] if isinstance(m, xr.Dataset) else m for m in members
    ]
    layouts = {(a.attrs.get("units"), a.isel(year=0).shape) for a in arrays}
    if len(layouts) != 1 or any("member" in array.dims for array in arrays):
        raise InputError(
            "A list must hold single members of one model, with the same units and locations, but "
            f"its units and shapes are: {listing(layouts)}."
        )
    years = sorted({year for array in arrays for year in array["year"].values.tolist()})
    arrays = [array.compute().reindex(year=years) for array in arrays]
    try:
        joined = xr.concat(arrays, "member", coords="minimal", compat="override", join="exact")
    except ValueError as error:
        raise InputError(f"The members are not on the same locations: {error}") from error
    joined.attrs |= notes_attribute([note for array in arrays for note in notes_of(array)])
    return joined.assign_coords(member=range(len(arrays)))


def by_name(datasets: Mapping[str, Any] | xr.DataTree) -> dict[str, Any]:
    """Return a mapping as it is, and a DataTree's leaves by their paths."""
    if isinstance(datasets, xr.DataTree):
        leaves = (leaf for leaf in datasets.leaves if leaf.data_vars)
        return {leaf.relative_to(datasets): leaf.to_dataset() for leaf in leaves}
    return {str(name): data for name, data in datasets.items()}


def names_built_in_model(saved_name: str, marked_built_in: bool) -> bool:
    """A name from a file must never be taken for code to load, whatever the file says of it."""
    return bool(marked_built_in) and ":" not in saved_name


def with_inherited(data: Any, given: Mapping[str, Any], target: bool = True) -> dict[str, Any]:
    """Fill in the model, hypothesis and target that `apply` left on the data."""
    given = {name: value for name, value in given.items() if value is not None}
    arrays = data.data_vars.variables.values() if isinstance(data, xr.Dataset) else [data]
    found = [a.attrs[INHERITED] for a in arrays if INHERITED in getattr(a, "attrs", ())]
    if not found:
        return given
    inherited = json.loads(found[0])
    if not names_built_in_model(inherited["model"], inherited.pop("built_in")):
        if "model" not in given:
            raise InputError(
                f"The selection used the MarginModel {inherited['model']!r}. Pass it as model."
            )
        inherited["hypothesis"] = "equal"
    if "pooling" in inherited and given.get("pooling", "partial") != "partial":
        raise InputError(
            "This data was applied for partial pooling, and holds rejected locations too. Apply "
            "the selection again without that option."
        )
    if not target:
        inherited.pop("pooling", None)
    if ("locations" in given and "pooling" not in inherited) or not target:
        del inherited["target"]
    return dict(inherited | given)


def data_variables(dataset: xr.Dataset, time: str) -> list[str]:
    """Return the numeric variables over time. Among several, those without units are strays."""
    bounds = {bounds_name(dataset, str(name)) for name in dataset.coords}
    numeric = {
        str(name): values.attrs
        for name, values in dataset.data_vars.variables.items()
        if time in values.dims and values.dtype.kind in "fiu" and name not in bounds
    }
    ancillary = {
        name for attrs in numeric.values() for name in str(attrs.get("ancillary_variables")).split()
    }
    ancillary |= {name for name, attrs in numeric.items() if _FLAGS & set(attrs)}
    found = [name for name in numeric if name not in ancillary]
    return [name for name in found if "units" in dataset.variables[name].attrs] or found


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
        if len(alike) == 1:
            return alike[0]
        raise InputError(
            f"There is no variable {variable!r}.{suggestion(variable, dataset.data_vars)} "
            f"The data has: {listing(dataset.data_vars)}."
        )
    candidates = data_variables(dataset, time)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(
            f"No variable holds measured numbers over {time!r}. The data has: "
            f"{listing(dataset.data_vars)}. Pass data that does."
        )
    raise InputError(
        f"Expected one numeric variable over {time!r}, but found: {listing(candidates)}. "
        "Name the one to use with the option variable."
    )


def _plain(name: object) -> str:
    return "".join(filter(str.isalnum, str(name))).casefold()


def caution(note: str) -> str:
    """Mark a note that the user should see without asking: a result repeats it as a warning."""
    return CAUTION + note


def load(values: xr.DataArray) -> xr.DataArray:
    """Compute lazy values. A file may turn out to be damaged only now."""
    try:
        return values.compute()
    except (RuntimeError, OSError) as error:
        if "NetCDF" not in str(error):
            raise
        raise InputError(
            f"The values of {values.name} cannot be read ({error}): a file is damaged. "
            "Get a new copy."
        ) from error


def notes_of(data: xr.Dataset | xr.DataArray) -> list[str]:
    """Return the record of what has been dropped, assumed or converted so far."""
    return str(data.attrs.get(_NOTES, "")).splitlines()


def notes_attribute(notes: list[str]) -> dict[str, str]:
    """Return the attribute that carries the record, each line once."""
    return {_NOTES: "\n".join(dict.fromkeys(notes))} if notes else {}
