"""Numbers, however a table spells them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from esmval_poolreg.data.reading.tables.cells import Row, Sheet
from esmval_poolreg.stats.arrays import Floats

_MISSING = re.compile(r"|na|n/a|#n/a|nan|null|none|missing|\*+|-+|[\u2013\u2014.]", re.IGNORECASE)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = str.maketrans({"\u2212": "-", "\u2019": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text.translate(_PLAIN)) for pattern in _NUMBER.values())


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def read_numbers(sheet: Sheet, rows: Sequence[Row], columns: Sequence[int]) -> Floats:
    """Return (row, column) numbers. One decimal mark must serve for all of them."""
    cells = np.array([cell(row, column) for row in rows for column in columns], object)
    codes, distinct = pd.factorize(cells)
    texts = {i: t.translate(_PLAIN) for i, t in enumerate(distinct) if not is_missing(t)}

    def row_of(index: int) -> Row:
        return rows[int(np.argmax(codes == index)) // len(columns)]

    marks = list(_NUMBER)
    misfits = {m: [i for i, text in texts.items() if not _NUMBER[m].fullmatch(text)] for m in marks}
    possible = [mark for mark in marks if not misfits[mark]]
    if not possible:
        first = min(misfits.values(), key=len)[0]
        raise sheet.error(
            f"{distinct[first]!r} is not a number like the others. Correct it, or leave the cell "
            "empty if the value is missing.",
            row_of(first),
        )
    mark = possible[0]
    if sheet.options.decimal in possible:
        mark = sheet.options.decimal
    elif len(possible) == 2:
        # Only the likes of "1,234" and "1.234" fit both. Semicolons go with decimal commas.
        commas = [i for i, text in texts.items() if "," in text]
        points = [i for i, text in texts.items() if "." in text]
        if commas and sheet.delimiter == ";" and not points:
            mark = ","
        elif commas:
            raise sheet.error(
                f"{distinct[commas[0]]!r} may have a decimal comma or a thousands separator. "
                "Set the option decimal to ',' or '.'.",
                row_of(commas[0]),
            )
        elif points and sheet.delimiter == ";":
            sheet.notes.append(
                f"{sheet.name}: {distinct[points[0]]} was read with a decimal point."
            )
    if mark == ",":
        sheet.notes.append(f"{sheet.name} was read with decimal commas.")
    plain = str.maketrans(dict.fromkeys(",. '") | {mark: "."})
    values = np.full(len(distinct), np.nan)
    values[list(texts)] = [float(text.translate(plain)) for text in texts.values()]
    return np.asarray(values[codes].reshape(len(rows), len(columns)))
