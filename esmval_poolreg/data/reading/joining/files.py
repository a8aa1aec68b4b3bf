"""Deciding whether several files hold different stations or periods, and joining periods."""

import json
import re
from pathlib import Path

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.reading.cf.times import without_bounds
from esmval_poolreg.data.reading.joining.networks import Stationed, as_stations, join_stations
from esmval_poolreg.data.reading.joining.one_grid import on_one_grid
from esmval_poolreg.data.storage.packing import PACKING_KEYS, without_packing
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import ConflictError, JoinError, listing
from esmval_poolreg.findings.finding import warning

_PERIOD_WORDS = re.compile(
    r"(?<![a-z])(hist(orical)?|recent|akt|latest|previous|old|new|early|late|past|future|update|"
    r"(part|period|rcp|ssp)[\W_]?\d+)(?![a-z])"
)


def join_files(parts: list[xr.Dataset], paths: list[Path], join: str | None) -> xr.Dataset:
    """Join files as the option says, or else as their labels, positions, times and names do."""
    if join == "time" or (len(parts) == 1 and join is None):
        return join_periods(parts, paths, as_one_station=join == "time")
    files = [stations for part in parts if (stations := as_stations(part)) is not None]
    if len(files) < len(parts):
        if join == "stations":
            raise ConflictError(
                "join='stations' needs tables, or files of one station each, but these hold a "
                "grid or several series. Leave out the option to join them along time."
            )
        return join_periods(parts, paths)
    are_tables = all(part.encoding.get("table") for part in parts)
    labels = {file.labels for file in files}
    places = {file.place for file in files}
    is_labelled = () not in labels
    if is_labelled and len(labels) > 1:
        return join_stations(files, paths)
    is_single = all(len(own) <= 1 for own in labels)
    # The name of a wide table's only column may be that of a variable.
    is_sure = is_labelled and not (is_single and parts[0].encoding.get("wide"))
    if is_sure and join is None:
        differ = len({frozenset(part.data_vars) for part in parts}) > 1
        return join_stations(files, paths) if are_tables and differ else join_periods(parts, paths)
    if is_sure and (len(parts) == 1 or not is_single):
        return join_stations(files, paths)
    moved = len(places - {()}) > 1
    may_differ = are_tables and (() in places) and not _named_as_periods(parts, paths)
    if join or moved or len(labels) > 2 or (may_differ and _run_side_by_side(files)):
        names = _file_labels(paths)
        shared = len(labels) == 1
        files = [
            file._replace(labels=(name,)) if shared or not file.labels else file
            for file, name in zip(files, names, strict=True)
        ]
        note = "Stations were labelled by the names of their files."
        return join_stations(files, paths, note + " If they are one series, set join='time'.")
    joined = join_periods(parts, paths)
    in_names = (
        own.labels and own.labels[0].lower() in path.name.lower()
        for own, path in zip(files, paths, strict=True)
    )
    if not may_differ or is_sure or all(in_names):
        return joined
    doubt = warning(
        "doubtful-layout",
        f"{listing(path.name for path in paths)} were joined along time, but they name no station "
        "and may be two stations or more. To read them as stations, set the option "
        "join='stations'; if they are periods of one series, set join='time'.",
    )
    return joined.assign_attrs(notes_attribute([*notes_of(joined), doubt]))


def _file_labels(paths: list[Path]) -> list[str]:
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    for labels in (stems, [path.parent.name for path in paths]):
        if len(set(labels)) == len(paths):
            return labels
    return [str(path) for path in paths]


def _years(part: xr.Dataset) -> np.ndarray:
    times = part[find_time(part)]
    return np.asarray((times if times.dtype.kind in "iuf" else times.dt.year).values)


def _named_as_periods(parts: list[xr.Dataset], paths: list[Path]) -> bool:
    """Return whether the file names differ only in years, as pr_1961.csv and pr_1990.csv do.

    A number counts as a year only if it is near the file's own years: it may be a station's ID.
    """
    rests = set()
    for part, name in zip(parts, _file_labels(paths), strict=True):
        years = _years(part)
        name = _PERIOD_WORDS.sub("", name.lower())
        for found in re.finditer(r"(?<!\d)(\d{4})(\d{4}|\d\d|s)?([-_]\d\d)*(?!\d)", name):
            if years.min() - 10 < int(found[1]) < years.max() + 10:
                name = name.replace(found[0], "")
        rests.add(re.sub(r"[\W_]+", "", name))
    return len(rests) == 1 and len({_years(p).min() for p in parts}) > 1


def _run_side_by_side(files: list[Stationed]) -> bool:
    """Return whether files overlap for the most part but disagree, as different stations do."""
    shared_names = set.intersection(*(set(file.variables) for file in files))
    if not shared_names:
        return False
    series = [file.variables[min(shared_names)].values[:, 0] for file in files]
    for i in range(1, len(files)):
        a, b = series[i - 1], series[i]
        if files[i - 1].times.dtype != files[i].times.dtype:
            continue
        shared, left, right = np.intersect1d(
            files[i - 1].times.values, files[i].times.values, return_indices=True
        )
        differing = np.abs(a[left] - b[right]) > 0
        if 2 * len(shared) > min(len(a), len(b)) and differing.mean() > 0.1:
            return True
    return False


def join_periods(
    parts: list[xr.Dataset], paths: list[Path], as_one_station: bool = False
) -> xr.Dataset:
    """Join files that differ only in time. xarray would keep the first one's units in silence."""
    if len(parts) == 1:
        return parts[0]
    time = find_time(parts[0])
    notes = [note for part in parts for note in notes_of(part)]
    if len({bounds_name(part, find_time(part)) is None for part in parts}) > 1:
        note = "Not all files have usable time bounds, so the stamps of all were used."
        parts = [without_bounds(part, find_time(part)) for part in parts]
        notes.append(warning("doubtful-time", note))
    for part, path in zip(parts[1:], paths[1:], strict=True):
        for what, expected in _contents(parts[0]).items():
            if (found := _contents(part)[what]) != expected:
                raise JoinError(
                    f"{paths[0].name} and {path.name} cannot be joined along time, since their "
                    f"{what} differ: {expected} and {found}. Pass files of one dataset."
                )
    for facet in ("source_id", "variant_label"):  # CMIP6's names of a model and of its member
        if len(runs := {str(part.attrs[facet]) for part in parts if facet in part.attrs}) > 1:
            note = f"Files of different runs were joined along time: {listing(sorted(runs))}."
            notes.append(warning("doubtful-layout", f"{note} Give each as a dataset or a member."))
    parts = on_one_grid(parts, [path.name for path in paths], as_one_station, notes)
    joined = xr.concat(
        parts, time, data_vars="minimal", coords="minimal", compat="override", join="override"
    )
    starts = sorted(
        (
            (path.name, int(_years(part).min()))
            for part, path in zip(parts, paths, strict=True)
            if part.sizes[time]
        ),
        key=lambda start: start[1],
    )
    for name, values in joined.data_vars.items():
        if time in values.dims and values.dtype.kind in "fiu":
            values.attrs["poolreg_joins"] = json.dumps(starts[1:])
            values.attrs |= notes_attribute(n for part in parts for n in notes_of(part[name]))
    for name, variable in joined.variables.items():
        if time in variable.dims and not _are_packed_alike([part[name] for part in parts]):
            variable.encoding = without_packing(variable.encoding)
    notes.append(f"Joined along time: {listing(path.name for path in paths)}.")
    return joined.assign_attrs(notes_attribute(notes))


def _are_packed_alike(parts: list[xr.DataArray]) -> bool:
    """If not, the first file's packing may not hold the later values when they are saved."""
    keys = (*PACKING_KEYS, "units")  # Dates are stored as numbers in these units.
    return len({repr([part.encoding.get(key) for key in keys]) for part in parts}) == 1


def _contents(part: xr.Dataset) -> dict[str, object]:
    """Return what must agree for the values of two files to mean the same."""
    time = find_time(part)
    units = {
        name: values.attrs.get("units")
        for name, values in part.data_vars.items()
        if time in values.dims and values.dtype != object and name != bounds_name(part, time)
    }
    return {
        "variables and units": units,
        "times": "years" if part[time].dtype.kind in "iuf" else "dates",
        "calendars": getattr(part[time].values[0], "calendar", None),
    }
