"""Opening NetCDF files, Zarr stores and tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.meaning.missing_values import screen_table
from esmval_poolreg.data.reading.gridded.opening import is_gridded_file, open_lazily
from esmval_poolreg.data.reading.joining.files import join_files, join_periods
from esmval_poolreg.data.reading.paths import Scratch, data_files, matches, within
from esmval_poolreg.data.reading.tables.positions import attach_found, attach_locations
from esmval_poolreg.data.reading.tables.values import read_values
from esmval_poolreg.data.storage.cache import Cache
from esmval_poolreg.errors import ConflictError, InputError, OptionError, TableError, listing
from esmval_poolreg.options.data import FileOptions, LayoutOptions, TableFormat

Source = str | PathLike[str]


def read(path: Any, locations: Any = None, **options: Any) -> xr.Dataset:
    """Open files or a DataFrame, and place their stations with a table of locations."""
    spelling = FileOptions.create(options)
    with Scratch() as scratch:
        table = None if locations is None else matches(_as_path(locations, scratch))[0]
        is_one = isinstance(path, str | PathLike | pd.DataFrame | pd.Series)
        patterns = [_as_path(item, scratch) for item in ([path] if is_one else path)]
        paths, beside = data_files(patterns, table, scratch)
        if table is not None and spelling.across is None and all(map(is_table, paths)):
            # If the table of locations names the columns, they are places.
            with suppress(InputError):
                return _read(paths, beside, table, replace(spelling, across="places"))
        dataset = _read(paths, beside, table, spelling)
        return dataset.load() if any(map(scratch.holds, paths)) else dataset


def _read(
    paths: list[Path], beside: list[Path], table: Path | None, spelling: FileOptions
) -> xr.Dataset:
    parts = _open_each(paths, spelling)
    dataset = join_files(parts, paths, spelling.join)
    if all(map(is_table, paths)):
        doubts = [note for values in dataset.data_vars.values() for note in screen_table(values)]
        dataset.attrs |= notes_attribute([*notes_of(dataset), *doubts])
    if beside:
        note = f"These files were not read as data: {listing(path.name for path in beside)}."
        dataset = dataset.assign_attrs(notes_attribute([*notes_of(dataset), note]))
    of_lists = TableFormat(encoding=spelling.encoding, decimal=spelling.decimal)
    if table is not None:
        dataset = attach_locations(dataset, table, of_lists)
    elif "lat" not in dataset.coords:
        dataset = attach_found(dataset, beside, of_lists)
    dataset.encoding["layouts"] = list(
        dict.fromkeys(p.encoding["layout"] for p in parts if "layout" in p.encoding)
    )
    return dataset


def _as_path(source: Any, scratch: Scratch) -> Path:
    """Write a DataFrame as a table, so that it is understood as one."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        return Path(source).expanduser()
    frame = pd.DataFrame(source)
    if frame.columns.nlevels > 1:
        raise TableError("The DataFrame has several levels of columns. Stack or flatten them.")
    is_count = (
        frame.index.names == [None] and frame.index.dtype.kind == "i" and frame.index.min() < 1000
    )
    frame.to_csv(path := scratch.folder() / "DataFrame", index=not is_count)
    return path


def is_table(path: Path) -> bool:
    return not (path.is_dir() or is_gridded_file(path))


def holds_tables(patterns: Sequence[Path]) -> bool:
    """Return whether any of these files, patterns or folders holds a table."""
    return any(
        is_table(file)
        for p in patterns
        for path in matches(p.expanduser())
        for file in within(path)
    )


def open_files(patterns: Sequence[Path], spelling: TableFormat) -> xr.Dataset:
    """Open files and join them along time, in the order given; overlaps are settled later."""
    paths = [path for pattern in patterns for path in matches(pattern)]
    return join_periods(_open_each(paths, spelling), paths)


def _open_each(paths: list[Path], spelling: TableFormat) -> list[xr.Dataset]:
    if not paths:
        raise OptionError("No file was given.")
    options = LayoutOptions.within(spelling)
    stated = [
        n
        for n in ("header", "time", "station", "values", "across", "missing", "zero")
        if getattr(options, n) not in (None, ())
    ]
    if both := [code for code in options.zero if code in options.missing]:
        raise ConflictError(f"Both missing and zero name {listing(both)}. Keep it in one of them.")
    if stated and not any(map(is_table, paths)):
        raise ConflictError(
            f"{paths[0].name} is no table, so {listing(stated)} cannot apply. Drop that."
        )
    cache = None
    if folder := getattr(spelling, "cache", None):
        cache = Cache.at(Path(folder))
    return [read_values(p, options) if is_table(p) else open_lazily(p, cache) for p in paths]
