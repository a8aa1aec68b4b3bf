"""Tables of attribution results: ours, and those in the layout of the R package rwwa."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.meaning.units import read_units
from esmval_poolreg.data.reading.tables.cells import read_sheet
from esmval_poolreg.data.reading.tables.header import SUMMARY
from esmval_poolreg.data.reading.tables.numbers import is_number
from esmval_poolreg.errors import TableError, listing
from esmval_poolreg.findings.finding import Note, result_attributes, warning
from esmval_poolreg.options.data import TableFormat

_BOUNDS = ["estimate", "lower", "upper"]
_NAMES = {
    "pr": "probability_ratio",
    "di_abs": "intensity_change",
    "di_rel": "relative_intensity_change",
    "disp": "dispersion",
    "shape": "shape",
    "return_period": "return_period",
}
_OURS = "probability_ratio|(?:relative_)?intensity_change|dispersion"
_COLUMN = re.compile(
    rf"(?:(attr|eval|proj|future|counterfactual)_)?({_OURS}|{'|'.join(_NAMES)})"
    r"(?:_(?!(?:est|lower|upper)$)(.+?))?(?:_(est|lower|upper))?"
)
_LABELS = ("source", "model", "dataset", "name", "", "unnamed_0")

_ABOUT_A_ROW = ("group", "include", "used", "rating", "overall", "units", "x")
#: The fit's parameters, counts and years, which no synthesis uses.
_OF_THE_FIT = re.compile(
    r"(eval|mu\d?|sigma\d?|alpha|beta|aic|n|cor|\w*corr|event|rp|homogeneity|calibrated)(_.*)?|.*_n(obs|samp|failed)"
    r"|(\w+_)?(y|yr|n)?(start|end|first|last|years?|yrs?|members?|runs?)(_?(year|yr))?"
)
YES, NO = ("y", "yes", "true", "t", "1"), ("n", "no", "false", "f", "0", "", "na", "nan")
_TOTALS = ("Observations", "Models", "Synthesis")


def read_result_table(path: Path, options: TableFormat) -> pd.DataFrame:
    """Read a table of results. Its attributes hold the file's name, and notes from reading it."""
    sheet = read_sheet(path, options)
    first = next(
        (i for i, row in enumerate(sheet.rows) if any(_meaning(_key(c)) for c in row.cells[1:])), 0
    )
    header, below = sheet.rows[first].cells, sheet.rows[first + 1 :]
    rows = [row.cells for row in below if len(row.cells) > 1]
    if rows and all(len(row) == len(header) + 1 for row in rows) and is_number(rows[0][-1]):
        header = ["", *header]  # R writes no name over its row names
    width = max(map(len, [header, *rows]))
    header = header + [f"no. {i + 1}" for i in range(len(header), width)]
    table = pd.DataFrame([row + [""] * (width - len(row)) for row in rows], columns=header)
    for row in sheet.rows[:first] + [row for row in below if len(row.cells) == 1]:
        sheet.notes.append(f"{sheet.name}, line {row.line} was skipped: {row.cells[0][:60]!r}.")
    table.attrs = {"origin": path.name, "notes": sheet.notes}
    return table


def results_in(table: pd.DataFrame, group: str, origin: str) -> list[xr.Dataset]:
    """Return a result for each row. Where the table has groups, only those of `group`."""
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(names="source", allow_duplicates=True)
    written = table
    table = table.set_axis([_key(name) for name in table.columns], axis=1)
    keys, repeated = list(table.columns), table.columns.duplicated()
    table = table.loc[:, ~repeated]
    label = next((name for name in _LABELS if name in table), None)
    columns = {name: found for name in table.columns if (found := _meaning(name))}
    if label is None or not any("ratio" in q or "intensity" in q for q, _, _ in columns.values()):
        raise TableError(
            f"{origin} must have names in its first column, and results in columns such as PR_est, "
            f"PR_lower and PR_upper, but has: {listing(table.columns)}."
        )
    unread = [
        i
        for i, key in enumerate(keys)
        if repeated[i] or key not in (*columns, *_LABELS, *_ABOUT_A_ROW)
    ]
    notes = list(written.attrs.get("notes", ())) + _unread(written.iloc[:, unread], origin)
    # An early synthesis.csv has these columns but no units, and its own kind of future change.
    is_early = {"source", "group", "rating"} <= set(keys) and "units" not in keys
    table = table[~table[label].isin(_TOTALS)]
    table = table[table["group"] == group] if "group" in table else table
    names = table[label].astype(str)
    if (summaries := names[names.map(SUMMARY.fullmatch).astype(bool)]).size:
        raise TableError(
            f"{origin} has the row {summaries.iloc[0]!r}, which would count as a dataset. Delete "
            "it, or rename it if it is one."
        )
    if names.duplicated().any() and "x" in table:  # one model, fitted in several ways
        names = names + " (" + table["x"].astype(str) + ")"
    return [
        _result(name, row, columns, origin, notes, is_early)
        for name, (_, row) in zip(names, table.iterrows(), strict=True)
    ]


def _unread(columns: pd.DataFrame, origin: str) -> list[Note]:
    """Name the columns that were not read, and warn of those that may hold results."""
    doubtful = [
        name
        for name, cells in columns.items()
        if not _OF_THE_FIT.fullmatch(_key(name))
        and cells.astype(str).str.fullmatch(r"[-+'\u2212]?[\d.,]+(e[-+]?\d+)?").any()
    ]
    rest = [name for name in columns if name not in doubtful]
    message = (
        f"These columns of {origin} hold numbers, but were not read: {listing(doubtful)}. Results "
        "need names such as PR_est, dI_abs_est (absolute) or dI_rel_est (percent), each once."
    )
    notes: list[Note] = []
    if rest:
        notes.append(f"Columns of {origin} that were not needed: {listing(rest, 99)}.")
    if doubtful:
        notes.append(warning("unread-column", message))
    return notes


def _key(name: object) -> str:
    key = re.sub(r"\W+", "_", str(name).strip().lower())
    return re.sub(r"d_i_(?=abs|rel)", "di_", key)


def _meaning(column: str) -> tuple[str, str, str] | None:
    """Return a column's quantity, its counterfactual and its bound."""
    if not (match := _COLUMN.fullmatch(column)):
        return None
    stage, name, climate, bound = match.groups("")
    quantity = _NAMES.get(name, name)
    if name in _NAMES and name not in ("shape", "return_period") and not bound:
        return None  # a rating
    climate = "" if climate == "pi" else climate  # pre-industrial: the main comparison
    if climate and (
        stage in ("proj", "future") or quantity in ("dispersion", "shape", "return_period")
    ):
        return None
    prefix = "counterfactual_" if climate else ""
    if stage in ("proj", "future"):
        prefix = "future_"
    return prefix + quantity, climate, bound if bound in _BOUNDS else "estimate"


def _result(
    name: str,
    row: pd.Series,
    columns: dict[str, tuple[str, str, str]],
    origin: str,
    of_table: list[Note],
    is_early: bool,
) -> xr.Dataset:
    climates = list(dict.fromkeys(climate for _, climate, _ in columns.values() if climate))
    result = xr.Dataset(
        coords={"bound": _BOUNDS} | ({"counterfactual": climates} if climates else {})
    )
    notes = list(of_table)
    for column, (quantity, climate, bound) in columns.items():
        if column == "shape" and "eval_shape_est" in columns:
            continue  # a rating
        dims = ["counterfactual", "bound"] if climate else ["bound"]
        if quantity not in result:
            result[quantity] = dims, np.full([result.sizes[dim] for dim in dims], np.nan)
        place = (climates.index(climate),) if climate else ()
        value = _number(row[column], f"{origin}, {name}, {column}")
        if column.startswith("proj_") and "relative" in quantity and not is_early:
            # rwwa divides by the future level, and this package by the present one.
            value = np.inf if value >= 100 else 100 * value / (100 - value)
            notes.append("Its future relative change was converted to one of the present level.")
        result[quantity].values[(*place, _BOUNDS.index(bound))] = value
    read = ", ".join(str(quantity).replace("_", " ") for quantity in result.data_vars)
    result.attrs = {"name": name}
    if (units := str(row.get("units", "")).strip()) not in ("", "nan"):
        result.attrs["units"] = read_units(units).name
    notes.append(f"Its results come from {origin}: {read}.")
    if verdict := next((key for key in ("include", "used") if key in row), ""):
        answer = str(row[verdict]).strip().lower()
        result.attrs["admitted"] = int(answer in YES)
        if answer not in YES + NO:
            notes.append(
                warning("dataset-left-out", f"It is left out, since its {verdict} is {answer!r}.")
            )
    if str(rating := row.get("rating", row.get("overall"))) in ("good", "reasonable", "bad"):
        result["rating"] = rating
    return result.assign_attrs(result_attributes(notes))


def _number(cell: object, where: str) -> float:
    text = str(cell).strip().lstrip("'").replace("\u2212", "-")
    if text.lower() in ("", "na", "none", "<na>"):
        return np.nan
    try:
        if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
            raise ValueError  # a decimal comma, or thousands
        return float(text.replace(",", "."))
    except ValueError:
        raise TableError(f"{where}: {text!r} is no plain number. Write it as in 1234.5.") from None
