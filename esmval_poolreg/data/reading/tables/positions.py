"""Tables of where locations are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.inputs import notes_attribute, notes_of
from esmval_poolreg.data.reading.tables.cells import Row, read_sheet
from esmval_poolreg.data.reading.tables.layout import NAMES, Table, key
from esmval_poolreg.data.reading.tables.numbers import cell, is_number, read_numbers
from esmval_poolreg.data.space.detection import Stations, find_space
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, listing, suggestion
from esmval_poolreg.options.data import TableFormat
from esmval_poolreg.stats.arrays import Floats


def attach_locations(dataset: xr.Dataset, path: Path, options: TableFormat) -> xr.Dataset:
    """Give the data's stations or regions the positions in a table, matched by label."""
    time = find_time(dataset)
    dims = {str(d) for v in dataset.data_vars.values() if time in v.dims for d in v.dims}
    space = find_space(dataset, sorted(dims - {time, "bnds", "member"}), [])
    if not (isinstance(space, Stations) and space.dims):
        raise InputError(f"{path.name} places stations, but the data has no dimension of stations.")
    sheet = read_sheet(path, options)
    table = Table.of(sheet, ("lat", "lon", "x", "y"), _has_position)
    wanted = space.locations.names
    # Of several columns that could hold the labels, the one that has the data's is meant.
    numeric = {table.find(role) for role in ("lat", "lon", "x", "y", "height")}
    columns = [i for i in range(len(table.header)) if i not in numeric]
    columns.sort(key=lambda i: key(table.header[i]) not in NAMES["location"])
    labels = max(map(table.texts, columns), key=lambda t: len(set(t) & set(wanted)), default=[])
    positions = read_positions(table, labels) if labels else {}
    if not positions:
        raise sheet.error(
            f"Expected labels with lat and lon, or x and y, but found: {listing(table.header)}."
        )
    rows = {label: row for row, label in enumerate(dict.fromkeys(labels))}
    if lacking := [name for name in wanted if name not in rows]:
        raise sheet.error(
            f"It lacks the locations {listing(lacking)}.{suggestion(lacking[0], rows)} Add them; "
            "labels must match exactly, leading zeros included."
        )
    order = [rows[name] for name in wanted]
    stale = [
        n for n in dataset.variables if key(str(n)) in (*NAMES["lat"], *NAMES["lon"], "x", "y")
    ]
    placed = dataset.drop_vars(stale)
    placed = placed.assign_coords({k: (space.dims, v[order]) for k, v in positions.items()})
    notes = [*notes_of(dataset), *sheet.notes, f"Positions come from {path.name}."]
    return placed.assign_attrs(notes_attribute(notes))


def read_positions(table: Table, labels: Sequence[str]) -> dict[str, Floats]:
    """Return the coordinates that the table has, for each label in order of first appearance."""
    columns = _position_columns(table)
    if not columns:
        return {}
    values = read_numbers(table.sheet, table.body, list(columns.values()))
    site, _ = pd.factorize(np.array(labels, object))
    first = np.unique(site, return_index=True)[1]
    moved = ~np.isclose(values, values[first][site], rtol=0, atol=1e-6, equal_nan=True).all(axis=1)
    if moved.any():
        row = int(moved.argmax())
        raise table.sheet.error(
            f"{labels[row]!r} repeats with another position. Keep one.", table.body[row]
        )
    return dict(zip(columns, values[first].T, strict=True))


def _position_columns(table: Table) -> dict[str, int]:
    for pair in (("lat", "lon"), ("x", "y")):
        columns = {role: column for role in pair if (column := table.find(role)) is not None}
        if len(columns) == 2:
            return columns
    return {}


def _has_position(row: Row, table: Table) -> bool:
    columns = list(_position_columns(table).values()) or range(len(row.cells))
    return any(
        is_number(cell(row, column)) or cell(row, column)[:1].isdigit() for column in columns
    )
