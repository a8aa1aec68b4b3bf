"""Where locations are: from a table's columns, the lines above it, or a list of stations."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.locations import Stations
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.reading.tables.cells import Row, read_sheet
from esmval_poolreg.data.reading.tables.columns import Column
from esmval_poolreg.data.reading.tables.header import NAMES, Table, key
from esmval_poolreg.data.reading.tables.numbers import cell, column_numbers, is_number
from esmval_poolreg.data.reading.tables.services import STATION_LISTS
from esmval_poolreg.data.space.detection import find_space
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, PositionError, TableError, listing, suggestion
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.data import TableFormat
from esmval_poolreg.stats.arrays import Floats

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = (
    rf"([NSEW]?) ?([-+]?)(\d+[.,]\d+(?![:°º ] ?\d)|\d+)"
    rf"(?:[:°º ] ?({_PART})(?:[:'\u2032 ] ?({_PART}))?)?"
    r"[°º'\"\u2032\u2033]* ?([NSEW]?)(?![\w:])"
)
_NO_RANGE = r"(?![-.,]?\d| +-?\d| *to |\.\.)"
_AXES = {"lat": "NS", "lon": "EW"}

_POSITION_NAMES = {name for role in ("lat", "lon", "x", "y") for name in NAMES[role]}


def attach_found(dataset: xr.Dataset, paths: list[Path], options: TableFormat) -> xr.Dataset:
    """Place the stations with the files that lie beside the data, if those have them all."""
    paths = [path for path in paths if path.suffix.lower() in (".txt", ".csv", ".xlsx")]
    for path in paths:
        with suppress(InputError):  # most such files place no stations
            return attach_locations(dataset, path, options, paths)
    return dataset


def attach_locations(
    dataset: xr.Dataset, path: Path, options: TableFormat, beside: Sequence[Path] = ()
) -> xr.Dataset:
    """Give the data's stations or regions the positions in a table, matched by label."""
    time = find_time(dataset)
    dims = {str(d) for v in dataset.data_vars.values() if time in v.dims for d in v.dims}
    space = find_space(dataset, sorted(dims - {time, "bnds", "member"}), [])
    if not (isinstance(space, Stations) and space.dims):
        raise PositionError(
            f"{path.name} places stations, but the data has no dimension of stations."
        )
    wanted, notes = list(space.locations.names), list[Note]()
    listed, source = _listed_in(path), path.name
    if listed and (lists := [own for own in map(_listed_in, beside) if own]):
        listed = {label: place for own in lists for label, place in own.items()} | listed
        source += " and the lists beside it" if len(lists) > 1 else ""
    if any(_unpadded(name) in listed for name in wanted):
        labels, wanted = list(listed), list(map(_unpadded, wanted))
        positions = dict(zip(_AXES, np.array(list(listed.values())).T, strict=True))
    else:
        labels, positions, notes = _read_list(path, options, wanted)
    rows = {label: row for row, label in enumerate(labels)}
    if lacking := [name for name in wanted if name not in rows]:
        raise PositionError(
            f"{path.name}: It lacks the locations {listing(lacking)}."
            f"{suggestion(lacking[0], rows)} Add them; labels must match exactly, leading zeros "
            "included, and one that starts with # needs quotes."
        )
    order = [rows[name] for name in wanted]
    stale = [n for n in dataset.variables if key(str(n)) in _POSITION_NAMES]
    placed = dataset.drop_vars(stale)
    placed = placed.assign_coords({k: (space.dims, v[order]) for k, v in positions.items()})
    notes = [*notes_of(dataset), *notes, f"Positions come from {source}."]
    return placed.assign_attrs(notes_attribute(notes))


def _read_list(
    path: Path, options: TableFormat, wanted: list[str]
) -> tuple[list[str], dict[str, Floats], list[Note]]:
    sheet = read_sheet(path, options)
    table = Table.of(sheet, _POSITION_NAMES.__contains__, _has_position)
    # Of several columns that could hold the labels, the one that has the data's is meant.
    numeric = {table.find(role) for role in ("lat", "lon", "x", "y", "height")}
    columns = [i for i in range(len(table.header)) if i not in numeric]
    columns.sort(key=lambda i: table.keys[i] not in NAMES["location"])
    candidates = (table.body.columns[i] for i in columns)
    labels = max(candidates, key=lambda c: len(set(c.texts) & set(wanted)), default=None)
    if labels is None or not _position_columns(table):
        raise sheet.error(
            f"Expected labels with lat and lon, or x and y, but found: {listing(table.header)}."
        )
    return list(labels.texts), read_positions(table, labels), sheet.notes


def _listed_in(path: Path) -> dict[str, tuple[float, float]]:
    return listed_positions(path.read_bytes().decode("latin-1"))


def listed_positions(text: str) -> dict[str, tuple[float, float]]:
    """Return the positions in a service's own list. Of a station that moved, the last counts."""
    for signature, station in STATION_LISTS.values():
        if re.search(signature, text[:20_000], re.MULTILINE):
            return {
                _unpadded(found["id"]): (_degrees(found["lat"]), _degrees(found["lon"]))
                for found in re.finditer(station, text, re.MULTILINE)
            }
    return {}


def _unpadded(label: str) -> str:
    return str(int(label)) if label.isdecimal() else label


def station_positions(table: Table, labels: Column) -> dict[str, Floats]:
    """Return the positions beside a table's values. Bad ones cannot refuse a stated layout."""
    try:
        return read_positions(table, labels)
    except InputError as error:
        if not table.sheet.is_stated:
            raise
        cause = str(error).splitlines()[0]
        note = warning("values-dropped", f"The table's positions were not used. {cause}")
        table.sheet.notes.append(note)
        return {}


def read_positions(table: Table, labels: Column) -> dict[str, Floats]:
    """Return the coordinates that the table has, for each label in order of first appearance."""
    columns = _position_columns(table)
    if not columns:
        listed = listed_positions("\n".join(table.preamble))
        if listed and all(_unpadded(label) in listed for label in labels.texts):
            pairs = np.array([listed[_unpadded(label)] for label in labels.texts])
            return dict(zip(_AXES, pairs.T, strict=True))
        stated = stated_position(table) if len(labels.texts) == 1 else {}
        return {name: np.array([value]) for name, value in stated.items()}
    cells = [_in_degrees(table, role, column) for role, column in columns.items()]
    values = column_numbers(table.sheet, cells, table.body.lines)
    first = np.flatnonzero(np.diff(np.maximum.accumulate(labels.codes), prepend=-1))
    for own in values.T:
        expected = own[first][labels.codes]
        moved = (np.abs(own - expected) > 1e-6) | (np.isnan(own) != np.isnan(expected))
        if moved.any():
            row = int(moved.argmax())
            label = labels.texts[labels.codes[row]]
            raise table.error(f"{label!r} repeats with another position. Keep one.", row)
    lat, lon = np.abs(values[first].T)
    if "lat" in columns and (lat > 90).any() and not (lon > 90).any():
        raise table.error(
            "Its latitude is beyond 90 degrees: latitude and longitude seem to be swapped. "
            "Exchange the names of the two columns.",
            int(first[np.argmax(lat > 90)]),
        )
    return dict(zip(columns, values[first].T, strict=True))


def stated_position(table: Table) -> dict[str, float]:
    """Return one station's position, from constant columns or from the lines above the table."""
    columns = _position_columns(table)
    if columns and all(len(table.body.columns[i].texts) == 1 for i in columns.values()):
        station = Column.of([table.sheet.name] * len(table.body.lines))
        return {name: float(v[0]) for name, v in station_positions(table, station).items()}
    text = "\n".join(table.preamble)
    if pair := re.search(r"coordinates: *(-?[\d.]+[NS]), *(-?[\d.]+[EW])", text):
        return {"lat": _degrees(pair[1]), "lon": _degrees(pair[2])}
    found = {
        role: re.findall(rf"\b(?i:{'|'.join(NAMES[role])}) *[:=,; ]:? *({_ANGLE}){_NO_RANGE}", text)
        for role in _AXES
    }
    if any(len(angles) != 1 for angles in found.values()):
        return {}
    return {role: _degrees(angles[0][0].strip()) for role, angles in found.items()}


def _in_degrees(table: Table, role: str, index: int) -> Column:
    """Rewrite the likes of -06:30:00 and 6°30'W as plain numbers."""
    column = table.body.columns[index]
    if role not in _AXES or column.is_parsed:
        return column
    texts = column.texts.copy()
    for i, text in enumerate(texts):
        if not is_number(text) and (match := re.fullmatch(_ANGLE, text)):
            if (match[1] or match[6]) not in _AXES[role]:
                raise table.error(
                    f"{text!r} is no {NAMES[role][1]}: latitude and longitude seem to be swapped. "
                    "Exchange the names of the two columns.",
                    int(np.argmax(column.codes == i)),
                )
            texts[i] = f"{_degrees(text):.8f}"
    return Column(column.codes, texts)


def _degrees(text: str) -> float:
    match = re.fullmatch(_ANGLE, text)
    if match is None:
        raise TableError(f"{text!r} is no latitude or longitude. Correct it.")
    parts = [float(part.replace(",", ".")) for part in match.groups("0")[2:5]]
    is_negative = match[2] == "-" or (match[1] or match[6]) in ("S", "W")
    return (-1 if is_negative else 1) * (parts[0] + parts[1] / 60 + parts[2] / 3600)


def _position_columns(table: Table) -> dict[str, int]:
    for pair in (("lat", "lon"), ("x", "y")):
        columns = {role: column for role in pair if (column := table.find(role)) is not None}
        if len(columns) == 2:
            return columns
    return {}


def _has_position(row: Row, table: Table) -> bool:
    columns = list(_position_columns(table).values()) or range(len(row.cells))
    texts = [cell(row, column) for column in columns]
    return any(is_number(t) or t[:1].isdigit() or re.fullmatch(_ANGLE, t) for t in texts)
