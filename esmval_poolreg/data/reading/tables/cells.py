"""From a text file or workbook to rows of text. The one place that decodes and splits."""

import codecs
import csv
import datetime
import re
import unicodedata
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from esmval_poolreg.data.inputs import caution
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.options.data import TableFormat

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A table's rows without empty ones, and its comment lines."""

    name: str
    rows: list[Row]
    comments: list[Row]
    delimiter: str
    options: TableFormat
    notes: list[str]

    def error(self, message: str, row: Row | None = None) -> InputError:
        return InputError(f"{self.name}{'' if row is None else f', line {row.line}'}: {message}")


def read_sheet(path: Path, options: TableFormat) -> Sheet:
    notes: list[str] = []
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        rows, delimiter = _workbook_rows(path, options.sheet), ""
    else:
        rows, delimiter = _text_rows(
            _decode(content, path.name, options.encoding, notes), path.name
        )
    rows = [Row(line, _tidy(cells)) for line, cells in rows]
    rows = [row for row in rows if row.cells]
    comments = [row for row in rows if _is_comment(row.cells[0])]
    rows = [row for row in rows if not _is_comment(row.cells[0])]
    if not rows:
        raise InputError(f"{path.name} holds no table: it is empty. Check the file.")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(line, cells[margin:]) for line, cells in rows]
    return Sheet(path.name, rows, comments, delimiter, options, notes)


def _is_comment(text: str) -> bool:
    return text.startswith(("#", "%"))


def _tidy(cells: list[str]) -> list[str]:
    """Trim the cells, and drop the empty ones at the end."""
    cells = [
        (cell if cell.isascii() else unicodedata.normalize("NFC", cell)).strip() for cell in cells
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decode(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    encoding = next((code for mark, code in _MARKS if content.startswith(mark)), encoding)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for attempt in (encoding,) if encoding else ("utf-8", "cp1252"):
        try:
            text = content.decode(attempt)
        except LookupError:
            raise InputError(
                f"encoding must name a codec, such as cp1250, not {attempt!r}."
            ) from None
        except UnicodeError:
            continue
        if re.search("[\x00-\x08]", text):
            break
        if attempt == "cp1252" and encoding is None:
            example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
            notes.append(
                caution(
                    f"{name} is not UTF-8 and was read as Windows-1252, which gives {example!r}. "
                    "If that is wrong, set the option encoding."
                )
            )
        return text.translate(_INVISIBLE)
    raise InputError(
        f"{name} is neither NetCDF, xlsx nor text in {encoding or 'UTF-8 or Windows-1252'}. "
        "If it is text, set the option encoding; if it is compressed or an old .xls, convert it."
    )


def _text_rows(text: str, name: str) -> tuple[list[Row], str]:
    lines = re.split("\r\n|\r|\n", text)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    # A comment is free text, in which a lone quote must not open a cell.
    comments = [Row(i, [line]) for i, line in enumerate(lines, 1) if _is_comment(line.lstrip())]
    for row in comments:
        lines[row.line - 1] = ""
    delimiter = declared[1] if declared else _delimiter([line for line in lines if line.strip()])
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return sorted(comments + [Row(reader.line_num, cells) for cells in reader]), delimiter
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Check its quotes.") from None


def _delimiter(lines: list[str]) -> str:
    """Judge by the later lines, since titles and headers are free text."""
    sample = [re.sub('"[^"]*"', "x", line).strip(" ") for line in lines[len(lines) // 3 :][-500:]]

    def in_most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample)

    for delimiter in (";", "|", "\t"):
        if in_most(re.escape(delimiter)) and not (delimiter == "\t" and in_most(r",\t|\t,")):
            return delimiter
    # "1950 21,5 30,1" has decimal commas; "1950-01-01 12:00,21.5" and "1950,21,5" do not.
    spaced = in_most(r"^[^,]*\s-?\d+,\d+(\s|$)") and not any(
        re.search(r"\d\.\d+,|,\d+\.\d|, ", s) for s in sample
    )
    return (
        "," if in_most(",") and not (spaced and not any("," in line for line in lines[:1])) else " "
    )


def _workbook_rows(path: Path, wanted: str | None) -> list[Row]:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file:
            book = load_workbook(file, data_only=True)
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError) as error:
        raise InputError(
            f"{path.name} is no readable xlsx workbook ({error}). Save it anew."
        ) from None
    sheets = {
        sheet.title: [Row(i, [_text(cell) for cell in row]) for i, row in enumerate(sheet, 1)]
        for sheet in book.worksheets
    }
    if wanted in sheets:
        return sheets[wanted]
    tables = [
        name for name, rows in sheets.items() if sum(len(_tidy(r.cells)) > 1 for r in rows) > 1
    ]
    if wanted is None and 1 in (len(tables), len(sheets)):
        return sheets[(tables or list(sheets))[0]]
    raise InputError(
        f"Say which sheet of {path.name} to read, with the option sheet: {listing(sheets)}."
    )


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float) and value % 1 == 0 and not isinstance(value, bool):
        # A label such as 013816 may be a number, shown with zeros.
        width = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return f"{int(value):0{width}d}"
    return "" if value is None else str(value)
