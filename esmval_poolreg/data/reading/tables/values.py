"""A table's values, read by its layout. Nothing here is guessed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.locations import as_labels, case_doubts
from esmval_poolreg.data.forms.notes import notes_attribute
from esmval_poolreg.data.forms.variables import UNNAMED
from esmval_poolreg.data.meaning.known_variables import known_variable
from esmval_poolreg.data.meaning.units import is_weather_units
from esmval_poolreg.data.reading.tables import statements
from esmval_poolreg.data.reading.tables.cells import Row, Sheet, read_sheet
from esmval_poolreg.data.reading.tables.columns import Column
from esmval_poolreg.data.reading.tables.dates import as_year, is_time, line_above_dates, starts_row
from esmval_poolreg.data.reading.tables.guess import guess_layout, time_columns
from esmval_poolreg.data.reading.tables.header import NAMES, SUMMARY, Table, key, split_units
from esmval_poolreg.data.reading.tables.layout import Layout
from esmval_poolreg.data.reading.tables.numbers import cell, is_number
from esmval_poolreg.data.reading.tables.positions import stated_position, station_positions
from esmval_poolreg.data.reading.tables.times import read_times_of
from esmval_poolreg.errors import InputError, TableError, listing
from esmval_poolreg.findings.finding import warning
from esmval_poolreg.options.data import LayoutOptions
from esmval_poolreg.stats.arrays import Bools, Floats

AS_FLAGS = "The table was read as with:"
_HEADER_NAMES = {name for role in ("year", "date", "location") for name in NAMES[role]}


def read_values(path: Path, options: LayoutOptions) -> xr.Dataset:
    """Return the table over (year or time, location).

    Its encoding holds the `layout` as flags. For joining files, it also has the `station` that a
    comment names, and whether the table is `wide`, where a label may name an unknown variable.
    """
    sheet = read_sheet(path, options, in_bulk=True)
    try:
        return _read(replace(sheet, notes=list(sheet.notes)), options)
    except InputError as error:
        refusal = str(error)
    line = line_above_dates(sheet)
    if line and options.header is None:
        doubt = f"{sheet.name}: line {line} was taken as the header. To confirm it, set header. "
        doubt += f"The first try failed: {refusal.splitlines()[0]}"
        sheet.notes.append(warning("doubtful-layout", doubt))
        with suppress(InputError):
            options = replace(options, header=line)
            return _read(replace(sheet, options=options), options)
    if "\n" not in refusal:
        refusal += sheet.shown(line or sheet.rows[0].line, 4)
    if not sheet.is_stated:
        flags = f"--header {line or 'LINE'} --time COLUMN --values COLUMNS"
        refusal += f"\nIf the layout was misread, state it: {flags}"
    raise TableError(refusal)


def _read(sheet: Sheet, options: LayoutOptions) -> xr.Dataset:
    time_of = cache(lambda header: time_columns(Table(sheet, list(header)), options))

    def is_dated(text: str) -> bool:
        if options.date_format:
            with suppress(ValueError, re.error):
                return bool(datetime.strptime(text, options.date_format))
        is_part = options.date_format or len(options.time or ()) > 1  # It may start with the day.
        return starts_row(text) or bool(is_part and text[:1].isdigit())

    def is_data(row: Row, table: Table) -> bool:
        time, has_numbers = time_of(tuple(table.header)), any(map(is_number, row.cells[1:]))
        text = cell(row, time[0]) if time else "0"
        is_likely = is_time(text) or (text[:1].isdigit() and has_numbers)
        return is_dated(text) if sheet.is_stated else is_likely

    stated = {
        key(name)
        for name in (*(options.time or ()), *(options.values or ()))
        if not name.isdecimal()
    }
    table = Table.of(sheet, (stated or _HEADER_NAMES).__contains__, is_data)
    if sheet.is_stated:
        times = [table.body.columns[i] for i in time_of(tuple(table.header))]
        undated = ~times[0].where(is_dated) | _are_totals(times)
        table = table.without(undated, "without a time", warns=True)
    if service := table.service:
        sheet.notes.append(f"The format is that of {service.name}. {service.remark}".strip())
    layout = guess_layout(table, options)
    sheet.notes.append(f"{AS_FLAGS} {layout.flags(table)}")
    dataset = by_layout(table, layout)
    dataset.attrs |= notes_attribute(sheet.notes)
    dataset.encoding |= {
        "table": True,
        "station": statements.station(table),
        "layout": layout.flags(table),
    }
    return dataset


def _are_totals(times: Sequence[Column]) -> Bools:
    """Mark the few rows with a bare year among dates, or with a word among days or months."""
    if len(times) == 1:
        marks = [times[0].where(as_year)]
    else:
        numbered = [column for column in times if column.where(str.isdecimal).mean() > 0.8]
        marks = [column.where(str.isalpha) for column in numbered]
    return np.any([own & (own.mean() < 0.2) for own in marks], axis=0)


def by_layout(table: Table, layout: Layout) -> xr.Dataset:
    try:
        times = read_times_of(table, layout)
    except InputError:  # Some services list 30 February, and leave its value empty.
        empty = [table.body.columns[i].where(table.sheet.is_missing) for i in layout.values]
        late = [table.body.columns[i].where(re.compile("29|3[01]").search) for i in layout.time]
        table = table.without(np.all(empty, 0) & np.any(late, 0), "without a value", warns=False)
        times = read_times_of(table, layout)
    numbers = table.numbers(layout.values)
    if layout.station is not None or layout.element is not None or times.shape[1] > 1:
        return _long(table, layout, times, numbers)
    times, dim = times[:, 0], "year" if times.dtype.kind == "i" else "time"
    if dim == "year":  # Days that come twice are left for the option overlap.
        _require_unique(table, layout, times - times.min())
    names = [table.header[i] for i in layout.values]
    are_places = layout.across == "places"
    is_alone = are_places or len(names) == 1
    for name, column in zip(names, numbers.T, strict=True):
        statements.apply_codes(table, name, column, slice(None), is_alone)
    stated = [statements.attributes(table, table.header[i], i, is_alone) for i in layout.values]
    coords: dict[str, object] = {
        table.keys[i]: (dim, table.numbers([i])[:, 0]) for i in layout.covariates
    }
    coords, position = {dim: times} | coords, stated_position(table)
    if not are_places:
        variables = [(dim, *pair) for pair in zip(numbers.T, stated, strict=True)]
        return xr.Dataset(_named(table, map(key, names), variables), coords | position)
    if len(units := dict.fromkeys(found.get("units", "none") for found in stated)) > 1:
        raise table.sheet.error(
            f"The columns have different units ({listing(units)}). Use one for all; or, if they "
            "are variables, set across='variables'."
        )
    shared = {k: v for k, v in stated[0].items() if all(s.get(k) == v for s in stated)}
    labels = [split_units(n)[0] if is_weather_units(split_units(n)[1]) else n for n in names]
    coords["location"] = _checked(table, labels)
    if len(labels) == 1:
        is_variable = known_variable(labels[0]) or "long_name" in shared
        shared |= {"original_name": labels[0]} if is_variable else {}
        coords |= {name: ("location", [value]) for name, value in position.items()}
    dataset = xr.Dataset({UNNAMED: ((dim, "location"), numbers, shared)}, coords)
    dataset.encoding["wide"] = True
    return dataset


def _long(table: Table, layout: Layout, times: np.ndarray, numbers: Floats) -> xr.Dataset:
    """Spread rows over stations and variables. `times` is over (row, 1) or (row, column)."""
    sites = kinds = Column(np.zeros(len(times), np.int8), np.array([""], object))
    if layout.station is not None:
        sites = table.body.columns[layout.station].as_text()
        if "" in sites.texts:
            message = "It names no location. Set station to the column of labels, or to none."
            raise table.error(message, int(sites.where("".__eq__).argmax()))
    spans = times.shape[1] > 1 or layout.across == "years"
    groups = [slice(None)] if spans else [slice(j, j + 1) for j in range(len(layout.values))]
    parts: list[tuple[str, slice, Any]] = [
        (UNNAMED if spans else table.header[layout.values[g.start]], g, slice(None)) for g in groups
    ]
    if layout.element is not None:
        kinds = table.body.columns[layout.element].as_text()
        if len(groups) > 1:
            found = listing(table.header[i] for i in layout.values)
            raise table.sheet.error(f"Expected one column of values. Name it as values: {found}.")
        parts = [(name, groups[0], kinds.codes == i) for i, name in enumerate(kinds.texts)]
    times = _as_years_if_yearly(table, times, sites, kinds)
    step, steps = pd.factorize(times.ravel(), sort=True)
    cells = step.reshape(times.shape) * len(sites.texts) + sites.codes[:, None]
    keys, again = cells[:, 0] * len(kinds.texts) + kinds.codes, np.arange(0)
    # A few dates that come twice are left for the option overlap. Many mean a lacking label.
    repeats = 0 if spans else len(keys) - np.count_nonzero(np.bincount(keys))
    if times.dtype.kind == "M" and 0 < 3 * repeats < len(keys):
        rank = pd.Series(keys).groupby(keys).cumcount().to_numpy()
        step, ranked = pd.factorize(step * (depth := rank.max() + 1) + rank, sort=True)
        steps, again = steps[ranked // depth], np.flatnonzero(ranked % depth)
        cells = (step * len(sites.texts) + sites.codes)[:, None]
    elif spans or repeats:
        _require_unique(table, layout, keys)
    if (no_day := step.reshape(times.shape) < 0).any():
        _drop_impossible_days(table, numbers, no_day)
    variables, dim = [], "year" if times.dtype.kind == "i" else "time"
    for name, columns, rows in parts:
        values = np.full((len(steps) + 1, len(sites.texts)), np.nan)  # last row: impossible dates
        values.ravel()[cells[rows]] = statements.apply_codes(
            table, name, numbers[rows, columns], rows, len(parts) == 1
        )
        is_given = np.zeros(values.shape, bool)
        is_given.ravel()[cells[rows]] = True
        for i in again:  # The other stations keep their value, whichever row is chosen.
            values[i] = np.where(is_given[i], values[i], values[i - 1])
        stated = statements.attributes(
            table, name, layout.values[columns][0], len(parts) == 1, rows
        )
        variables.append(((dim, "location"), values[:-1], stated))
    names = (split_units(name)[0].lower() or UNNAMED for name, _, _ in parts)
    coords = {name: ("location", v) for name, v in station_positions(table, sites).items()}
    coords = {dim: steps, "location": _checked(table, list(sites.texts))} | coords
    dataset = xr.Dataset(_named(table, names, variables), coords)
    return dataset.isel(location=0).drop_vars("location") if layout.station is None else dataset


def _as_years_if_yearly(
    table: Table, times: np.ndarray, sites: Column, kinds: Column
) -> np.ndarray:
    """Replace dates by calendar years if stations have one extreme a year, each on its own date.

    Water years put two dates into some calendar years. Those dates stay, for `season` to sort.
    """
    if times.dtype.kind == "i" or len(sites.texts) == 1 or times.shape[1] > 1:
        return times
    own = np.sort(times[sites.codes == np.bincount(sites.codes).argmax(), 0])
    if (
        len(own) < 3
        or np.median(np.diff(own)) < np.timedelta64(200, "D")
        or np.isin(times, own).all()
    ):
        return times
    years = np.asarray(times.astype("datetime64[Y]").astype(np.int64) + 1970)
    if not pd.MultiIndex.from_arrays([years[:, 0], sites.codes, kinds.codes]).is_unique:
        return times
    note = "Each station's dated values went to their calendar years."
    if (times.astype("datetime64[M]").astype(np.int64) % 12 >= 9).any():  # October to December
        note += " For water years, give one file for each station, with join='stations' and season."
        table.sheet.notes.append(warning("doubtful-time", note))
    else:
        table.sheet.notes.append(note)
    return years


def _drop_impossible_days(table: Table, numbers: Floats, no_day: Bools) -> None:
    """Take the value given for dates such as 30 February as the table's missing-value code."""
    codes = np.unique(numbers[no_day & np.isfinite(numbers)])
    if len(codes) > 1:
        row = int((no_day & np.isfinite(numbers)).any(axis=1).argmax())
        raise table.error(
            "It has a value for a day that its month lacks. Check across and values.", row
        )
    if codes.any():
        numbers[numbers == codes[0]] = np.nan
        table.sheet.notes.append(
            f"{codes[0]:g} stands for days that do not exist, so it is missing."
        )


def _named(table: Table, names: Iterable[str], variables: Sequence[Any]) -> dict[str, Any]:
    if len(named := dict(zip(names, variables, strict=True))) < len(variables):
        raise table.sheet.error(
            "Two columns of values have one name. Choose with values, by number."
        )
    return named


def _checked(table: Table, labels: list[str]) -> np.ndarray:
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise table.sheet.error(f"These location labels repeat: {listing(repeated)}. Rename them.")
    table.sheet.notes.extend(case_doubts(labels))
    if len(labels) > 1 and (totals := list(filter(SUMMARY.fullmatch, labels))):
        message = (
            f"{table.sheet.name}: {listing(totals)} was read as a place. If it is none, delete it."
        )
        table.sheet.notes.append(warning("doubtful-layout", message, totals))
    return as_labels(labels)


def _require_unique(table: Table, layout: Layout, keys: np.ndarray) -> None:
    if np.bincount(keys).max() > 1:
        row = int(pd.Index(keys).duplicated().argmax())
        named = [i for i in (layout.station, layout.element, *layout.time) if i is not None]
        item = " ".join(str(c.texts[c.codes[row]]) for c in (table.body.columns[i] for i in named))
        raise table.error(
            f"{item} is already on line {table.body.lines[np.argmax(keys == keys[row])]}. Keep one "
            "of the rows, or say what tells them apart, with the option station or time: "
            f"{listing(table.header)}.",
            row,
        )
