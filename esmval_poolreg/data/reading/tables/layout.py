"""Finding a table's header and body among its titles and footnotes."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from esmval_poolreg.data.inputs import caution
from esmval_poolreg.data.reading.tables.cells import Row, Sheet
from esmval_poolreg.data.reading.tables.numbers import cell, is_number

#: Column names, as `key` gives them. Earlier ones win.
NAMES = {
    "year": ("year", "years", "yr", "yyyy", "jahr", "année", "annee", "anno", "año", "ano", "jaar"),
    "month": ("month", "mon", "mo", "monat", "mois"),
    "day": ("day", "dy", "tag", "jour"),
    "hour": ("hour", "hr"),
    "date": ("date", "datetime", "timestamp", "validtime", "datum", "fecha", "data", "time"),
    "location": (
        "location",
        "locationid",
        "stationid",
        "station",
        "siteid",
        "site",
        "label",
        "id",
        "stn",
        "region",
        "tile",
        "stationname",
        "name",
    ),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "height": ("alt", "altitude", "elevation", "elev", "height"),
}
_WITH_UNITS = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


def split_units(name: str) -> tuple[str, str]:
    """Split "pr (mm)" or "pr [mm]"."""
    return (match[1], match[2]) if (match := _WITH_UNITS.fullmatch(name)) else (name, "")


def key(name: str) -> str:
    return re.sub(r"[\W_]+", "", split_units(name)[0].lower())


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: list[str]
    body: list[Row]
    between: list[Row]  # between the header and the body, such as a row of units

    @classmethod
    def of(
        cls, sheet: Sheet, roles: Collection[str], is_data: Callable[[Row, "Table"], bool]
    ) -> "Table":
        """The header is the widest early row that names one of the roles, or else the widest."""
        known = {name for role in roles for name in NAMES[role]}
        commented = [
            Row(row.line, _split(row, sheet))
            for row in sheet.comments
            if row.line < sheet.rows[0].line
        ]
        early = sheet.rows[:200]
        width = int(np.median([len(row.cells) for row in sheet.rows[len(sheet.rows) // 3 :]]))
        wide = [row for row in early if len(row.cells) >= max(width - 1, 2)]
        named = [
            row
            for row in commented[-1:] + wide
            if len(row.cells) >= width - 1 and known & {key(text) for text in row.cells}
        ]
        if not wide:
            raise sheet.error("Expected a table with two columns or more.")
        header = max(named, key=lambda row: min(len(row.cells), width)) if named else wide[0]
        below = [row for row in sheet.rows if row.line > header.line]
        below = [row for row in below if row.cells != header.cells]
        names = header.cells
        if (
            below
            and all(len(row.cells) == len(names) + 1 for row in below)
            and sheet.delimiter in " \t"
        ):
            names = ["", *names]  # R writes no name over its row names
        table = cls(sheet, names, below, [])
        data = [i for i, row in enumerate(below) if is_data(row, table)]
        if not data:
            raise sheet.error(f"No row of data follows the header {names[:6]}.", header)
        outside = [row for row in sheet.rows if row.line < header.line] + below[: data[0]]
        for row in outside + below[data[-1] + 1 :]:
            note = f"{sheet.name}, line {row.line} was skipped: {' '.join(row.cells)[:60]!r}."
            sheet.notes.append(caution(note) if any(map(is_number, row.cells[1:])) else note)
        for row in (body := below[data[0] : data[-1] + 1]):
            # Between spaces, a blank would shift the cells after it to the wrong columns.
            if len(row.cells) > len(names) or (
                sheet.delimiter == " " and len(row.cells) < len(names)
            ):
                raise sheet.error(
                    f"It has {len(row.cells)} cells, but the header has {len(names)}. Name every "
                    "column, quote cells that hold the delimiter, and write NA for missing values.",
                    row,
                )
        return cls(sheet, names, body, below[: data[0]])

    def find(self, role: str) -> int | None:
        """Return the column that plays a role."""
        keys = [key(name) for name in self.header]
        for name in NAMES[role]:
            if keys.count(name) > 1:
                raise self.sheet.error(f"Two columns are named {name!r}. Keep one.")
            if name in keys:
                return keys.index(name)
        return None

    def texts(self, column: int) -> list[str]:
        return [cell(row, column) for row in self.body]


def as_labels(texts: Sequence[str]) -> np.ndarray:
    """Labels are numbers only if that loses nothing, so 013816 stays text."""
    if all(re.fullmatch(r"0|[1-9]\d{0,17}", text, re.ASCII) for text in texts):
        return np.array(texts, np.int64)
    return np.array(texts, object)


def _split(comment: Row, sheet: Sheet) -> list[str]:
    """A header may be written as a comment."""
    text = comment.cells[0].lstrip("#% ")
    return [part.strip() for part in text.split(sheet.delimiter.strip(" ") or None)]
