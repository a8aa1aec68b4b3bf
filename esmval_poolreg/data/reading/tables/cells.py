"""From a text file or workbook to rows of text. The one place that decodes and splits."""

import codecs
import csv
import datetime
import gzip
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esmval_poolreg.data.reading.tables.columns import HEAD, Body, split_bulk, tidy
from esmval_poolreg.data.reading.tables.services import unfold_months
from esmval_poolreg.errors import (
    InputError,
    LimitError,
    OptionError,
    TableError,
    UnreadableError,
    listing,
)
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.options.base import MAX_TABLE_BYTES
from esmval_poolreg.options.data import TableFormat

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = "\ufeff\u200b\x1a"

_MISSING = re.compile(r"|na|n/a|#n/a|nan|null|none|missing|\*+|-+|[\u2013\u2014.]", re.IGNORECASE)
_OTHER_FORMATS = {
    rb"II[*+]\x00|MM\x00[*+]": "a TIFF or GeoTIFF image. Convert it to NetCDF, with its dates",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (xls). Save it as xlsx or CSV",
    rb"PK.{28}mimetype.{0,40}opendocument": "an OpenDocument file (ods). Save it as xlsx or CSV",
    rb"PAR1": "a Parquet file. Pass pandas.read_parquet(path) to poolreg.read, or save it as CSV",
}

_BEST_PACKING = 1032  # of the deflate format


class Row(NamedTuple):
    line: int
    cells: list[str]
    width: int = 0  # counts the empty cells at its end too


@dataclass(frozen=True)
class Sheet:
    """A table's rows without empty ones, and its comment lines."""

    name: str
    rows: list[Row]
    comments: list[Row]
    delimiter: str
    options: TableFormat
    notes: list[Note]
    bulk: Body | None = None  # the regular rows in the middle of a long file
    written: dict[int, str] = field(default_factory=dict)  # the other lines, by number

    @property
    def later_rows(self) -> list[Row]:
        """Rows that are surely data, but for a footer."""
        return self.rows[len(self.rows) // 3 :][:500]

    def is_missing(self, text: str) -> bool:
        stated = text in getattr(self.options, "missing", ()) or self.is_word_for_zero(text)
        return stated or bool(_MISSING.fullmatch(text))

    def is_word_for_zero(self, text: str) -> bool:
        """Return whether the option `zero` lists this word. Not numbers: -1 may be a latitude."""
        return text in getattr(self.options, "zero", ()) and not re.fullmatch(r"-?\d+\.?\d*", text)

    @property
    def is_stated(self) -> bool:
        """Whether the user set `time` and `values`. If so, odd cells elsewhere are not an error."""
        return all(getattr(self.options, name, None) for name in ("time", "values"))

    def error(self, message: str, row: Row | None = None) -> InputError:
        if row is None:
            return TableError(f"{self.name}: {message}")
        return TableError(f"{self.name}, line {row.line}: {message}{self.shown(row.line - 1, 3)}")

    def shown(self, first: int, count: int) -> str:
        """Return some lines with their numbers, for a refusal."""
        wanted = range(first, first + count)
        cells = {row.line: row.cells for row in self.rows if row.line in wanted}
        if bulk := self.bulk:
            for i in np.flatnonzero(np.isin(bulk.lines, wanted)):
                cells[int(bulk.lines[i])] = [str(c.texts[c.codes[i]]) for c in bulk.columns]
        texts = {i: self.written.get(i, (self.delimiter or ",").join(cells[i])) for i in cells}
        return "".join(f"\n{i:>6} | {texts[i][:100]}" for i in sorted(texts))


def read_sheet(path: Path, options: TableFormat, in_bulk: bool = False) -> Sheet:
    notes: list[Note] = []
    written: dict[int, str] = {}
    bulk = None
    with path.open("rb") as file:
        start = file.read(128)
    for mark, kind in _OTHER_FORMATS.items():
        if re.match(mark, start, re.DOTALL):
            raise UnreadableError(f"{path.name} is {kind}.")
    if start.startswith(b"PK\x03\x04"):
        rows, delimiter = _workbook_rows(path, options.sheet), ""
    else:
        content = _plain_text(path, options, notes)
        header = line if isinstance(line := getattr(options, "header", 0), int) else 0
        content, delimiter = _with_delimiter(content, header)
        if in_bulk and header < HEAD and (split := split_bulk(content, delimiter)):
            written, bulk = split
        else:
            written = dict(enumerate(content.decode().split("\n"), 1))
        rows = _text_rows(written, delimiter, path.name)
    rows = [Row(row.line, _tidy(row.cells), row.width or len(row.cells)) for row in rows]
    rows = [row for row in rows if row.cells]
    comments = [row for row in rows if _is_comment(row)]
    rows = [row for row in rows if not _is_comment(row)]
    if not rows:
        raise UnreadableError(f"{path.name} holds no table: it is empty. Check the file.")
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in rows)
    if bulk:
        margin = next((i for i in range(margin) if any(bulk.columns[i].texts)), margin)
        bulk = Body(bulk.lines, bulk.columns[margin:])
    rows = [Row(line, cells[margin:], width - margin) for line, cells, width in rows]
    return Sheet(path.name, rows, comments, delimiter, options, notes, bulk, written)


def _is_comment(row: Row) -> bool:
    """Return whether a row starts with # or %. If numbers follow, that cell is a label instead."""
    has_numbers = any(re.fullmatch(r"-?[\d.,]+", cell) for cell in row.cells[1:])
    return row.cells[0].startswith(("#", "%")) and not has_numbers


def _tidy(cells: list[str]) -> list[str]:
    """Trim the cells, and drop the empty ones at the end."""
    cells = [tidy(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain_text(path: Path, options: TableFormat, notes: list[Note]) -> bytes:
    """Return the text in UTF-8, with a line feed after each line."""
    content = _unpacked(path)
    text = decode(content, path.name, options.encoding, notes)
    del content
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = unfold_months(text)
    return (text if text.endswith("\n") else text + "\n").encode()


def _unpacked(path: Path) -> bytes:
    """A gzip file does not state its true size, so that is counted before anything is kept."""
    require_size(path, path.stat().st_size)
    if not (content := path.read_bytes()).startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(path) as file:
            size = 0
            while _BEST_PACKING * len(content) > MAX_TABLE_BYTES and (block := file.read(2**20)):
                require_size(path, size := size + len(block))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        stop_if_machine_fault(error)
        raise UnreadableError(f"{path.name} is compressed, and damaged. Get a new copy.") from None


def require_size(path: Path, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise LimitError(
            f"{path.name} holds more than {MAX_TABLE_BYTES / 2**30:g} GiB of text, the limit for a "
            "table. Split it by station, or convert it to NetCDF."
        )


def decode(content: bytes, name: str, encoding: str | None, notes: list[Note]) -> str:
    encoding = next((code for mark, code in _MARKS if content.startswith(mark)), encoding)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for attempt in (encoding,) if encoding else ("utf-8", "cp1252"):
        try:
            text = content.decode(attempt)
        except LookupError:
            raise OptionError(
                f"encoding must name a codec, such as cp1250, not {attempt!r}."
            ) from None
        except UnicodeError:
            continue
        if any(chr(control) in text for control in range(9)):
            break
        if attempt == "cp1252" and encoding is None:
            example = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
            notes.append(
                warning(
                    "encoding",
                    f"{name} is not UTF-8 and was read as Windows-1252, which gives {example!r}. "
                    "If that is wrong, set the option encoding.",
                )
            )
        for invisible in _INVISIBLE:
            text = text.replace(invisible, "")
        return text
    raise UnreadableError(
        f"{name} is neither NetCDF, xlsx nor text in {encoding or 'UTF-8 or Windows-1252'}. "
        "If it is text, set the option encoding; if it is compressed, unpack it."
    )


def _with_delimiter(content: bytes, header: int) -> tuple[bytes, str]:
    """Return the text without a line that declares its delimiter, and the delimiter."""
    if declared := re.match(rb'"?sep=([\t -~])"?[ \t]*(?=\n)', content, re.IGNORECASE):
        return content[declared.end() :], declared[1].decode()
    table = content.split(b"\n", header - 1)[-1] if header > 1 else content
    lines = table[-2_000_000:].decode(errors="ignore").rsplit("\n", 3000)
    lines[0] = table[: table.find(b"\n")].decode()
    lines = [s for s in lines if s.strip() and s.lstrip()[0] not in "#%"]
    # Footnotes may outnumber the rows of a short table.
    dated = [s for s in lines[1:] if re.match(r"\s*\d{4}", s)]
    return content, _delimiter(lines[:1] + dated if header and len(dated) > 2 else lines)


def _text_rows(written: dict[int, str], delimiter: str, name: str) -> list[Row]:
    # A comment is free text, in which a lone quote must not open a cell.
    comments = {i: line for i, line in written.items() if line.lstrip().startswith(("#", "%"))}
    numbers = [i for i in written if i not in comments]
    lines = [written[i] for i in numbers]
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    _close_lone_quotes(lines, delimiter)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(numbers[reader.line_num - 1], cells) for cells in reader]
    except csv.Error as error:
        line = numbers[reader.line_num - 1]
        raise TableError(f"{name}, line {line}: {error}. Check its quotes.") from None
    return sorted(rows + [Row(i, [line]) for i, line in comments.items()])


def _close_lone_quotes(lines: list[str], delimiter: str) -> None:
    """A quoted cell may hold line breaks, but it must end, and hold no row of data."""
    mark, end = re.escape(delimiter), -1
    for i in (i for i, line in enumerate(lines) if line.count('"') % 2):
        if i > end and re.search(rf'(^|{mark}) *"([^"]|"")*$', lines[i]):
            rest = re.match(
                rf'((?:[^"]|"")*)"(?={mark}|\n)', "\n".join([*lines[i + 1 : i + 20], ""])
            )
            if rest and not re.search(rf"\d{{4}}.*{mark} *-?\d", rest[1]):
                end = i + 1 + rest[1].count("\n")
            else:
                lines[i] += '"'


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
            require_size(path, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
            book = load_workbook(file, data_only=True, read_only=True)
            sheets = {sheet.title: _filled_rows(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, SyntaxError, OSError) as error:
        stop_if_machine_fault(error)
        raise UnreadableError(
            f"{path.name} is no readable xlsx workbook ({error}). Save it anew."
        ) from None
    if wanted in sheets:
        return sheets[wanted]
    tables = [
        name for name, rows in sheets.items() if sum(len(_tidy(r.cells)) > 1 for r in rows) > 1
    ]
    if wanted is None and 1 in (len(tables), len(sheets)):
        return sheets[(tables or list(sheets))[0]]
    raise TableError(
        f"Say which sheet of {path.name} to read, with the option sheet: {listing(sheets)}."
    )


def _filled_rows(sheet: Any) -> list[Row]:
    """Return a worksheet's filled rows. Its stated size also counts formatted, empty cells."""
    sheet.reset_dimensions()
    rows = []
    for line, cells in enumerate(sheet.rows, 1):
        if cells and (texts := {c.column: _text(c) for c in cells if c.value is not None}):
            rows.append(Row(line, [texts.get(i + 1, "") for i in range(max(texts))]))
    width = max((len(row.cells) for row in rows), default=0)
    return [row._replace(width=width) for row in rows]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, int | float) and value % 1 == 0 and not isinstance(value, bool):
        # A label such as 013816 may be a number, shown with zeros.
        width = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return f"{int(value):0{width}d}"
    return "" if value is None else str(value)
