"""Tables of block maxima or daily values: wide, long, or with a column for each year."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.inputs import UNNAMED, caution, notes_attribute
from esmval_poolreg.data.meaning.units import is_weather_units
from esmval_poolreg.data.reading.tables.cells import Row, read_sheet
from esmval_poolreg.data.reading.tables.dates import as_year, is_time, read_times
from esmval_poolreg.data.reading.tables.layout import NAMES, Table, as_labels, key, split_units
from esmval_poolreg.data.reading.tables.numbers import cell, is_missing, is_number, read_numbers
from esmval_poolreg.data.reading.tables.positions import read_positions
from esmval_poolreg.errors import listing
from esmval_poolreg.options.data import TableFormat

_VARIABLE = re.compile(r"pr|prcp|precip.*|rain.*|rr|tp|tas(max|min)?|t(max|min|x|n|g)|temp.*|value")


def read_values(path: Path, options: TableFormat) -> xr.Dataset:
    """Return the table over (year or time, location)."""
    sheet = read_sheet(path, options)

    @cache
    def time_column(header: tuple[str, ...]) -> int | None:
        table = Table(sheet, list(header), [], [])
        return None if _has_year_columns(table) else _time_columns(table)[0]

    def is_data(row: Row, table: Table) -> bool:
        column = time_column(tuple(table.header))
        if column is None:
            return any(map(is_number, row.cells[1:]))
        text = cell(row, column)
        return is_time(text) or (text[:1].isdigit() and len(row.cells) > 1)

    table = Table.of(sheet, ("year", "date", "location"), is_data)
    dataset = _by_year_columns(table) if _has_year_columns(table) else _by_time_rows(table)
    return dataset.assign_attrs(notes_attribute(sheet.notes))


def _has_year_columns(table: Table) -> bool:
    """Tell a row a location from a row a year, whose stations may have numbers like years."""
    if table.find("year") is not None or table.find("date") is not None:
        return False
    years = [year for name in table.header if (year := as_year(name)) is not None]
    return table.find("location") is not None and len(years) > 1


def _time_columns(table: Table) -> list[int]:
    year, month, day, hour, date = map(table.find, ("year", "month", "day", "hour", "date"))
    if year is not None and month is not None and day is not None:
        return [year, month, day] + ([] if hour is None else [hour])
    keys = [key(name) for name in table.header]
    if "date" in keys and "time" in keys:
        return [keys.index("date"), keys.index("time")]
    return [next((column for column in (date, year, day) if column is not None), 0)]


def _times(table: Table, columns: list[int]) -> np.ndarray:
    if is_time(table.header[columns[0]]):
        raise table.sheet.error("The table has no header. Add one, such as: year,S01,S02.")
    pattern = {1: "{}", 2: "{} {}", 3: "{}-{}-{}", 4: "{}-{}-{} {}:00"}[len(columns)]
    texts = [pattern.format(*(cell(row, column) for column in columns)) for row in table.body]
    return read_times(table.sheet, table.body, texts)


def _by_time_rows(table: Table) -> xr.Dataset:
    time_columns = _time_columns(table)
    times = _times(table, time_columns)
    dim = "year" if times.dtype.kind == "i" else "time"
    if dim == "year" and table.find("month") is not None:
        raise table.sheet.error("It has months but no days. Extremes need daily values or maxima.")
    calendar = {table.find(role) for role in ("year", "month", "day")}
    _note_skipped(table, [i for i in calendar if i is not None and i not in time_columns], "dates")
    rest = [i for i in range(len(table.header)) if i not in {*time_columns, *calendar}]
    if rest and rest[0] == 0 and key(table.header[0]) in ("", "unnamed0", "index"):
        table.sheet.notes.append(
            f"{table.sheet.name}: the first column, of row numbers, was skipped."
        )
        rest = rest[1:]
    rest = [i for i in rest if table.header[i] or any(table.texts(i))]
    location = table.find("location")
    if location is None and len(set(times.tolist())) < len(times):
        location = next((i for i in rest if _is_text(table, i)), None)
    if location is not None:
        return _long(table, dim, times, location, [i for i in rest if i != location])
    remarks = [i for i in rest if not any(map(is_number, table.texts(i))) and _is_text(table, i)]
    _note_skipped(table, remarks, "text")
    rest = [i for i in rest if i not in remarks]
    names = [table.header[i] for i in rest]
    if not names or not all(names):
        raise table.sheet.error("Every column of values needs a name, and there must be one.")
    values = read_numbers(table.sheet, table.body, rest)
    if dim == "year":
        _require_unique(table, times.tolist(), "year")
    if all(_VARIABLE.fullmatch(key(name)) for name in names):
        variables = {
            key(names[i]): (dim, values[:, i], _units(table, column))
            for i, column in enumerate(rest)
        }
        return xr.Dataset(variables, {dim: times})
    units = [_units(table, column) for column in rest]
    if any(found != units[0] for found in units):
        stated = listing(dict.fromkeys(found.get("units", "none") for found in units))
        raise table.sheet.error(f"The columns have different units ({stated}). Use one for all.")
    labels = [split_units(n)[0] if is_weather_units(split_units(n)[1]) else n for n in names]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise table.sheet.error(f"These location labels repeat: {listing(repeated)}. Rename them.")
    coords = {dim: times, "location": as_labels(labels)}
    return xr.Dataset({UNNAMED: (tuple(coords), values, units[0])}, coords)


def _long(table: Table, dim: str, times: np.ndarray, location: int, rest: list[int]) -> xr.Dataset:
    labels = table.texts(location)
    if "" in labels:
        raise table.sheet.error("It names no location.", table.body[labels.index("")])
    _require_unique(
        table, list(zip(labels, times.astype(str).tolist(), strict=True)), "location and time"
    )
    described = {
        name for role in ("location", "lat", "lon", "x", "y", "height") for name in NAMES[role]
    }
    rest = [i for i in rest if key(table.header[i]) not in described]
    columns = [i for i in rest if not _is_text(table, i)]
    _note_skipped(table, [i for i in rest if i not in columns], "text")
    if not columns:
        raise table.sheet.error("It has no column of values.")
    site, names = pd.factorize(np.array(labels, object))
    steps, step = np.unique(times, return_inverse=True)
    values = np.full((len(steps), len(names), len(columns)), np.nan)
    values[step, site] = read_numbers(table.sheet, table.body, columns)
    coords = {dim: steps, "location": as_labels(list(names))}
    variables = {
        split_units(table.header[column])[0].lower() or UNNAMED: (
            tuple(coords),
            values[..., i],
            _units(table, column),
        )
        for i, column in enumerate(columns)
    }
    if len(variables) < len(columns):
        raise table.sheet.error("Two columns of values have one name. Rename one.")
    positions = read_positions(table, labels)
    return xr.Dataset(variables, coords | {name: ("location", v) for name, v in positions.items()})


def _by_year_columns(table: Table) -> xr.Dataset:
    labels = table.texts(table.find("location") or 0)
    _require_unique(table, labels, "location")
    columns = [i for i, name in enumerate(table.header) if as_year(name) is not None]
    coords = {"location": as_labels(labels), "year": [as_year(table.header[i]) for i in columns]}
    values = read_numbers(table.sheet, table.body, columns)
    positions = {name: ("location", v) for name, v in read_positions(table, labels).items()}
    return xr.Dataset({UNNAMED: (tuple(coords), values)}, coords | positions).transpose("year", ...)


def _note_skipped(table: Table, columns: list[int], kind: str) -> None:
    if names := [table.header[i] for i in columns]:
        note = f"{table.sheet.name}: these columns of {kind} were skipped: {listing(names)}."
        table.sheet.notes.append(caution(note))


def _is_text(table: Table, column: int) -> bool:
    """A column with a stray word among numbers is no text: that word must be reported."""
    counts = Counter(table.texts(column))
    numeric = sum(count for text, count in counts.items() if is_number(text))
    return numeric < sum(
        n for text, n in counts.items() if not (is_number(text) or is_missing(text))
    )


def _units(table: Table, column: int) -> dict[str, str]:
    stated = [split_units(table.header[column])[1]]
    stated += [cell(row, column).strip("()[]") for row in table.between]
    return next(({"units": units} for units in stated if is_weather_units(units)), {})


def _require_unique(table: Table, keys: Sequence[object], what: str) -> None:
    seen: dict[object, Row] = {}
    for item, row in zip(keys, table.body, strict=True):
        if seen.setdefault(item, row) is not row:
            raise table.sheet.error(
                f"The {what} {item} is already on line {seen[item].line}. Keep one of the rows; "
                "in a long table, name the column of labels 'location'.",
                row,
            )
