"""Tables, for reading and for CSV files."""

import csv
from os import PathLike

import pandas as pd
import xarray as xr

from esmval_poolreg.data.atomic_writes import atomic
from esmval_poolreg.output.text.wording import figure

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def location_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return every variable that has one value a location."""
    columns = {n: v.values for n, v in dataset.variables.items() if v.dims == ("location",)}
    columns.pop("outline", None)
    first = [name for name in ("location", "status", "pooled") if name in columns]
    return pd.DataFrame(columns)[first + [name for name in columns if name not in first]]


def source_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return a synthesis with a row for each source and three columns for each quantity."""
    columns = {name: dataset[name].values for name in ("source", "group", "used", "rating")}
    for name, values in dataset.data_vars.items():
        if values.ndim == 2 and not str(name).endswith("_outer"):
            names = (str(name), f"{name}_lower", f"{name}_upper")
            columns |= dict(zip(names, values.values.T, strict=True))
    return pd.DataFrame(columns | {"homogeneity_p_value": dataset["homogeneity_p_value"].values})


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table as text."""
    return table.map(lambda cell: figure(cell) if isinstance(cell, float) else str(cell))


def write_csv(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write at full precision. Text that looks like a spreadsheet formula gets an apostrophe."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    with atomic(path) as temporary:
        table.map(as_text).to_csv(temporary, index=False, quoting=csv.QUOTE_NONNUMERIC)
