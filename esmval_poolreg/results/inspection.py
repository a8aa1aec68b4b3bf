"""What was understood of an input, in words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.fields import as_field, exported
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.field import MEMBER
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Stations
from esmval_poolreg.data.forms.notes import notes_of
from esmval_poolreg.data.forms.variables import data_variables
from esmval_poolreg.data.plausibility import Extremes
from esmval_poolreg.data.reading.files import is_table, read
from esmval_poolreg.data.reading.gridded.opening import readable_file
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.reading.tables.results import read_result_table, results_in
from esmval_poolreg.data.reading.tables.values import AS_FLAGS
from esmval_poolreg.data.reduction import maxima_field
from esmval_poolreg.data.storage.netcdf import global_attributes
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import InputError, VariableError, listing
from esmval_poolreg.findings.finding import NOTE, Note, findings_of, ranked, warnings_in
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.data import BlockOptions, TableFormat
from esmval_poolreg.output.text.wording import block_words, pretty_units, warning_line, wrapped

_FIRST, _MOST_CELLS, _MOST_VARIABLES = 5, 2000, 12
# Files, columns and counts, in which notes of one kind differ.
_PARTICULARS = re.compile(r"^\S+(?=:| was)|(?<=values of ).*?(?= with| that)|\d+", re.S)


def inspection(
    files: Sequence[str], locations: str | None, spelling: Mapping[str, Any], options: BlockOptions
) -> Iterator[str]:
    """Yield paragraphs. A variable that cannot be used yet is shown with the reason."""
    if about := _as_result(files):
        yield about
        return
    dataset = read(files, locations, **spelling)
    notes, time = notes_of(dataset), find_time(dataset)
    if layouts := dataset.encoding.get("layouts"):
        yield "Layout, as the flags that state it:\n" + "\n".join(f"  {flags}" for flags in layouts)
    else:
        yield f"Dimensions: {listing(f'{dim} ({size})' for dim, size in dataset.sizes.items())}"
    names = [options.variable] if options.variable else data_variables(dataset, time)
    unusable = 0
    for name in names[:_MOST_VARIABLES]:
        lines = [f"Variable {name}"]
        try:
            lines += _variable(dataset, replace(options, variable=name), notes)
        except InputError as error:
            lines.append(f"Cannot be used yet: {error}")
            unusable += 1
        yield "\n  ".join(lines)
    if rest := [
        str(n)
        for n, v in dataset.data_vars.items()
        if time in v.dims and v.dtype.kind == "f" and n not in names[:_MOST_VARIABLES]
    ]:
        yield wrapped(f"Also, with --variable: {listing(rest, 99)}.")
    findings = ranked(notes)
    yield from map(warning_line, warnings_in(findings))
    kinds: dict[str, list[str]] = {}
    for note in (str(f) for f in findings if f.level == NOTE and AS_FLAGS not in str(f)):
        kinds.setdefault(_PARTICULARS.sub("", note), []).append(note)
    yield "\n".join(wrapped(f"Note: {listing(alike, 1)}") for alike in kinds.values())
    if unusable == len(names[:_MOST_VARIABLES]):
        raise VariableError("No variable that is shown can be used yet. The reasons are above.")


def _as_result(files: Sequence[str]) -> str:
    """Describe a saved result or a table of results, and nothing else."""
    with suppress(InputError):
        (path, *_) = matches(Path(files[0]).expanduser())
        if not is_table(path):
            attributes = global_attributes(readable_file(path))
            if not (kind := attributes.get("poolreg_result")):
                return ""
            lines = map(warning_line, warnings_in(findings_of(attributes)))
            return "\n".join([f"{path.name} is a saved {kind}.", *lines])
        if path.stat().st_size < 2**20:
            table = read_result_table(path, TableFormat())
            results = {
                r.attrs["name"]: findings_of(r.attrs)
                for g in ("observations", "models")
                for r in results_in(table, g, path.name)
            }
            return "\n".join([f"{path.name} is a table of results.", *map(str, grouped(results))])
    return ""


def _variable(dataset: xr.Dataset, options: BlockOptions, notes: list[Note]) -> Iterator[str]:
    field = as_field(dataset, options)
    values, space = field.values, field.space
    yield field.meaning.summary
    count = int(np.prod([values.sizes[dim] for dim in space.dims]))
    if isinstance(space, Grid):
        yield f"Places: {count:,} cells, {space.extent()}"
    else:
        placed = " and ".join(n for n in ("lat", "lon", "x", "y") if n in space.locations.columns)
        positions = f"with {placed}" if placed else "without positions"
        yield f"Places: {count:,} ({listing(space.locations.names, _FIRST)}), {positions}"
    if MEMBER in values.dims:
        yield f"Members: {values.sizes[MEMBER]}"
    if field.time is not None:
        first, last = (
            date.strftime("%Y-%m-%d") for date in field.time.dates(field.time.days[[0, -1]])
        )
        step = f"in steps of {field.time.step:.4g} d ({field.time.calendar})"
        yield f"Time: {first} to {last}, {step}"
    if count > _MOST_CELLS and options.tiles is None:
        middle = {
            dim: slice(size // 2, size // 2 + 2)
            for dim in space.dims
            if (size := values.sizes[dim])
        }
        field = as_field(dataset.isel(middle), options)
        yield "What follows is for a few places in the middle."
    if isinstance(field.space, Stations):
        yield "Minimum, median and record, as read:"
        names = field.space.locations.names
        for name, x in zip(names, field.values.values.reshape(-1, len(names)).T, strict=True):
            if np.isfinite(x).any():
                sizes = np.quantile(x[np.isfinite(x)], [0, 0.5, 1])
                yield f"  {name}: {listing(f'{size:g}' for size in sizes)}"
            else:
                yield f"  {name}: no values"
    reduced = maxima_field(field, options)
    maxima, described = exported(reduced, None, lazy=False), Description.of_field(reduced)
    table, years = maxima.values.reshape(len(maxima), -1).T, maxima["year"].values
    shared = notes_of(dataset)
    own = ranked([note for note in notes_of(maxima) if note not in shared])
    notes += [finding for finding in own if finding.level != NOTE]
    yield from (str(finding) for finding in own if finding.level == NOTE)
    empty = np.setdiff1d(np.arange(years[0], years[-1] + 1), years[np.isfinite(table).any(axis=0)])
    yield f"Years: {years[0]} to {years[-1]}"
    yield f"Gaps: {np.isnan(table).mean():.0%} of the blocks; years without any: {listing(empty)}"
    labels = field.space.locations.names if isinstance(field.space, Stations) else []
    labels = labels if len(labels) == len(table) else [f"no. {i + 1}" for i in range(len(table))]
    notes += Extremes(table, labels, years, np.zeros_like(years), described).findings(None)
    if (rows := np.flatnonzero(np.isfinite(table).any(axis=1))).size:
        known = np.flatnonzero(np.isfinite(table[rows[0]]))[:_FIRST]
        shown = ", ".join(f"{years[i]}: {table[rows[0], i]:.4g}" for i in known)
        units = pretty_units(described.units) or "no units"
        yield f"First {block_words(maxima.attrs)} at {labels[rows[0]]} ({units}): {shown}"
