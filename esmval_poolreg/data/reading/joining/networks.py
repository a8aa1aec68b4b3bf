"""Files of stations, joined into one dataset over (time, location)."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.invalid import is_invalid
from esmval_poolreg.data.forms.lazy import load
from esmval_poolreg.data.forms.locations import as_labels, case_doubts
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.meaning.missing_values import fill_note
from esmval_poolreg.data.reading.tables.header import NAMES, key
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import JoinError, listing

#: What must agree for the values of two files to mean the same.
_MEANING = ("units", "cell_methods")


class Stationed(NamedTuple):
    """A file's series. It has no labels if it does not say which station it holds."""

    source: xr.Dataset
    times: xr.DataArray
    variables: dict[str, xr.DataArray]  # over (time, station)
    labels: tuple[str, ...]
    positions: dict[str, np.ndarray]

    @property
    def place(self) -> tuple[float, ...]:
        return tuple(round(float(v), 4) for values in self.positions.values() for v in values)


def as_stations(part: xr.Dataset) -> Stationed | None:
    """Describe a table, or a NetCDF file of one series. Anything else gives None."""
    time = find_time(part)
    series = {
        str(name): values
        for name, values in part.data_vars.items()
        if time in values.dims and values.dtype.kind in "fiu" and name != bounds_name(part, time)
    }
    steps = part.sizes[time]
    count = part.sizes.get("location", 1) if part.encoding.get("table") else 1
    if not series or not steps or any(v.size != steps * count for v in series.values()):
        return None
    fixed = {str(n): v for n, v in part.variables.items() if time not in v.dims and v.size == count}
    keyed = {key(name): variable for name, variable in fixed.items()}
    named = [v for v in fixed.values() if v.attrs.get("cf_role") == "timeseries_id"]
    named += [keyed[name] for name in NAMES["location"] if name in keyed]
    # In a NetCDF file, a station numbered 0 or 1 is only an index, so it is not used as a label.
    named = [v for v in named if part.encoding.get("table") or v.values.item() not in (0, 1)]
    stated = [part.encoding.get("station"), *map(part.attrs.get, ("station_id", "station_name"))]
    labels = [label for label in stated if label is not None][:1]
    if named and not (labels and count == 1 and part.encoding.get("wide")):
        labels = named[0].values.ravel().tolist()
    positions = {
        role: keyed[name].values.ravel().astype(float)
        for role in ("lat", "lon", "x", "y")
        for name in NAMES[role]
        if name in keyed and keyed[name].dtype.kind in "fiu"
    }
    variables = {
        name: xr.DataArray(
            values.transpose(time, ...).data.reshape(steps, count), name=name, attrs=values.attrs
        )
        for name, values in series.items()
    }
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in labels)
    return Stationed(part, part[time], variables, tuple(t.strip() for t in texts), positions)


def join_stations(files: list[Stationed], paths: list[Path], remark: str = "") -> xr.Dataset:
    """Put each station on the times of all. One station may have several files."""
    _require_alike(files, paths)
    time = str(files[0].times.name)
    labels = list(dict.fromkeys(label for file in files for label in file.labels))
    column = {label: i for i, label in enumerate(labels)}
    steps, origin = np.unique(np.concatenate([f.times.values for f in files]), return_index=True)
    first: dict[str, np.ndarray] = {}
    last: dict[str, np.ndarray] = {}
    attributes: dict[str, dict[str, object]] = {}
    positions: dict[str, np.ndarray] = {}
    n_invalid = 0
    for file in files:
        sites = np.array([column[label] for label in file.labels])
        rows = np.searchsorted(steps, file.times.values)
        for name, variable in file.variables.items():
            if name not in first:
                first[name], last[name] = np.full((2, len(steps), len(labels)), np.nan)
                attributes[name] = variable.attrs
            values = load(variable).values
            n_invalid += int(is_invalid(values).sum())
            i, j = np.nonzero(~np.isnan(values))
            last[name][rows[i], sites[j]] = values[i, j]
            new = np.flatnonzero(np.isnan(first[name][rows[i], sites[j]]))[::-1]
            first[name][rows[i[new]], sites[j[new]]] = values[i[new], j[new]]
        for role, values in file.positions.items():
            positions.setdefault(role, np.full(len(labels), np.nan))[sites] = values
    # A step with two values stays twice, for the option overlap to settle.
    twice = np.flatnonzero(np.any([(abs(first[n] - last[n]) > 0).any(1) for n in first], axis=0))
    order = np.concatenate([np.arange(len(steps)), twice])
    joined = xr.Dataset(
        {
            n: ((time, "location"), np.concatenate([first[n], last[n][twice]]), attributes[n])
            for n in first
        },
        {time: (time, steps[order], files[0].times.attrs), "location": as_labels(labels)},
    ).assign_coords({role: ("location", values) for role, values in positions.items()})
    bounds = [f.source[found] for f in files if (found := bounds_name(f.source, time))]
    if len(bounds) == len(files):
        values = np.concatenate([own.values for own in bounds])[origin][order]
        joined[f"{time}_bnds"] = ((time, "bnds"), values)
    joined[time].attrs.pop("bounds", None)
    notes = [note for file in files for note in notes_of(file.source)] + case_doubts(labels)
    notes += fill_note(n_invalid)
    notes.append(f"Joined as stations: {listing(path.name for path in paths)}. {remark}".strip())
    return joined.assign_attrs(notes_attribute(notes))


def _require_alike(files: list[Stationed], paths: list[Path]) -> None:
    seen: dict[str, tuple[str, Path]] = {}
    for file, path in zip(files, paths, strict=True):
        stamp = file.times.values[0]
        kind = "dates" if file.times.dtype.kind == "M" else getattr(stamp, "calendar", "years")
        stated = {"times": f"{file.times.name} in {kind}"} | {
            f"{attribute} of {name}": str(values.attrs.get(attribute, "none"))
            for name, values in file.variables.items()
            for attribute in _MEANING
        }
        for what, found in stated.items():
            expected, other = seen.setdefault(what, (found, path))
            if found != expected:
                raise JoinError(
                    f"{other.name} and {path.name} cannot be joined as stations, since the {what} "
                    f"differ: {expected} and {found}. Pass files of one kind."
                )
