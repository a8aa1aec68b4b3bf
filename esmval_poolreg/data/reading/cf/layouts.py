"""Rearranging CF's other layouts, such as ragged arrays, to have one dimension of dates."""

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates, described, stated
from esmval_poolreg.data.forms.invalid import is_invalid
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.reading.cf.forecasts import (
    by_valid_time,
    flattened,
    is_forecast,
    with_valid_time,
)
from esmval_poolreg.data.reading.cf.times import with_sound_times, without_bounds
from esmval_poolreg.data.time.axis import axis_of, holds_dates, is_date
from esmval_poolreg.errors import VariableError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.stats.arrays import Ints

_STATION = "poolreg_station"  # each sample's station, counted from 0
_READ_WHOLE = "Open the whole file, and select only after poolreg.read or poolreg.wrap."


def over_time(dataset: xr.Dataset, notes: list[Note]) -> xr.Dataset:
    """Return the data over a dimension of sound dates, or as it is if it has no dates."""
    dataset = with_valid_time(dataset)
    time = _time_variable(dataset)
    if time is None:
        return dataset
    dims = [str(dim) for dim in dataset.variables[time].dims]
    if len(dims) == 2 and is_forecast(dataset, dims):
        dataset = by_valid_time(dataset, time, dims, notes)
    elif samples := _incomplete(dataset, time, dims) or _ragged(dataset, time, dims[0]):
        return _by_station(*samples, time, notes)
    elif dims != [time]:
        _require_one_series(dataset, time, dims[0])
        notes.append(f"The dates of the dimension {dims[0]} were taken from {time}.")
        dataset = dataset.set_coords(time).swap_dims({dims[0]: time})
    return _with_fixed_positions(with_sound_times(dataset, time, notes), time)


def _time_variable(dataset: xr.Dataset) -> str | None:
    variables = dataset.variables
    axes = [str(d) for d in dataset.dims if d in variables and holds_dates(variables[d].values)]
    if len(axes) == 1 and not is_forecast(dataset, axes):
        return axes[0]
    if len(axes) > 1 or any(str(dim).lower() in ("year", "years") for dim in dataset.dims):
        return None
    bounds = {bounds_name(dataset, str(name)) for name in variables}
    dated = [
        str(name)
        for name, v in variables.items()
        if v.ndim in (1, 2) and v.dtype.kind in "MO" and name not in (*bounds, *axes)
        if set(axes) <= set(v.dims) and holds_dates(v.values)
    ]
    likely = [name for name in candidates(dataset, "time") if name in dated]
    return next(iter(likely or axes or (dated if len(dated) == 1 else [])), None)


def _require_one_series(dataset: xr.Dataset, time: str, dim: str) -> None:
    dates = pd.Index(dataset.variables[time].values).dropna()
    if not dates.is_unique:
        raise VariableError(
            f"Dates repeat along {dim!r}, as in a ragged file of several stations, but nothing "
            "says whose they are. Pass the whole Dataset, not one variable of it. If it is one "
            f"series, use .swap_dims({dim}={time!r})."
        )


def _identifiers(dataset: xr.Dataset) -> list[str]:
    roles = ("timeseries_id", "latitude", "longitude")
    return [name for role in roles for name in candidates(dataset, role)]


def _incomplete(dataset: xr.Dataset, time: str, dims: list[str]) -> tuple[xr.Dataset, str] | None:
    """List the samples of stations that each have a row of times (CF, appendix H.2.2)."""
    if len(dims) != 2:
        return None
    along = [dataset.variables[name].dims for name in _identifiers(dataset)]
    station = next(
        (dim for dim in dims if (dim,) in along), min(dims, key=dataset.sizes.__getitem__)
    )
    other = dims[1 - dims.index(station)]
    flat = flattened(dataset, [station, other], "poolreg_sample")
    index = np.repeat(np.arange(dataset.sizes[station]), dataset.sizes[other])
    flat = flat.drop_dims(other, errors="ignore").assign({_STATION: ("poolreg_sample", index)})
    if station not in flat.dims:
        flat = flat.assign_coords({station: np.arange(dataset.sizes[station]) + 1})
    return flat, station


def _ragged(dataset: xr.Dataset, time: str, sample: str) -> tuple[xr.Dataset, str] | None:
    """Give each sample its station, from counts (H.2.4), an index (H.2.5) or its own label."""
    size = dataset.sizes[sample]
    numbers = {name: own for name, own in dataset.variables.items() if own.dtype.kind in "fiu"}
    for name, variable in numbers.items():
        if stated(variable, "sample_dimension") == sample:
            counts = np.nan_to_num(np.atleast_1d(variable.values)).astype(np.int64)
            spare = is_date(dataset.variables[time].values[counts.sum() :])
            if not variable.ndim or counts.min() < 0 or counts.sum() > size or spare.any():
                raise VariableError(
                    f"{name} counts {counts.sum()} samples, but {sample!r} has {size}, so their "
                    f"stations are unknown. {_READ_WHOLE} If that fails too, get a new copy."
                )
            station = str(variable.dims[0])
            index = np.repeat([*range(len(counts)), -1], [*counts, size - counts.sum()])
        elif (station := stated(variable, "instance_dimension")) and variable.dims == (sample,):
            index = np.nan_to_num(variable.values, nan=-1).astype(np.int64)
            if index.max(initial=-1) >= (count := dataset.sizes.get(station, 0)):
                raise VariableError(
                    f"{name} counts stations from 0 and reaches {index.max()}, but {station!r} has "
                    f"{count}. {_READ_WHOLE} If it counts from 1, subtract 1 from it."
                )
        else:
            continue
        return dataset.drop_vars([name]).assign({_STATION: (sample, index)}), station
    return _labelled(dataset, time, sample)


def _labelled(dataset: xr.Dataset, time: str, sample: str) -> tuple[xr.Dataset, str] | None:
    own = [name for name in _identifiers(dataset) if dataset.variables[name].dims == (sample,)]
    labels = [name for name in described(dataset, "timeseries_id") if name in own]
    if not own or (not labels and pd.Index(dataset.variables[time].values).is_unique):
        return None
    keys = pd.MultiIndex.from_arrays([dataset.variables[name].values for name in labels or own])
    index = keys.factorize()[0]
    first = np.unique(index, return_index=True)[1]
    if len(first) < 2:
        return None
    fixed = {n: ("station", dataset[n].values[first], dataset[n].attrs) for n in own}
    return dataset.drop_vars(own).assign_coords(fixed).assign(
        {_STATION: (sample, index)}
    ), "station"


def _by_station(samples: xr.Dataset, station: str, time: str, notes: list[Note]) -> xr.Dataset:
    """Spread a list of samples over (time, station)."""
    kind = str(samples.attrs.get("featureType", "timeSeries"))
    if kind.lower() not in ("timeseries", "point"):
        raise VariableError(f"The data has the featureType {kind!r}. Pass time series of stations.")
    samples = samples.compute()
    sample = str(samples.variables[time].dims[0])
    measured = [v for v in samples.data_vars.values() if sample in v.dims and v.dtype.kind == "f"]
    filled = np.full(samples.sizes[sample], not measured)
    for values in measured:
        is_stored = values.notnull() | is_invalid(values.values)  # Those are counted later.
        filled |= is_stored.any([dim for dim in values.dims if dim != sample]).values
    placed = is_date(samples.variables[time].values) & (samples[_STATION].values >= 0)
    if measured and (lost := (filled & ~placed).sum()):
        notes.append(
            warning(
                "values-dropped", f"{lost} values have no date or no station, and were left out."
            )
        )
    if not (filled & placed).any():
        raise VariableError(f"No sample has a date, a station and a value: {listing(samples)}.")
    samples = with_sound_times(samples.isel({sample: filled & placed}), time, notes)
    stations, count = samples[_STATION].values, samples.sizes.get(station, 0)
    axis = axis_of(samples, time)
    keys, stamps = np.round(axis.days * 86400).astype(np.int64), samples.variables[time]
    if _read_at_different_hours(keys, axis.whole_days, stations):
        notes.append("The stations are read at different hours, and were matched by the day.")
        samples, keys = without_bounds(samples, time), axis.whole_days
        midnights = TimeAxis(keys.astype(float), axis.calendar).stamps()
        stamps = xr.Variable(sample, midnights, samples.variables[time].attrs)
    rows, table = _table(keys, stations, count)
    spread = {time: xr.Variable(time, stamps.values[rows], stamps.attrs)}
    edges = bounds_name(samples, time)
    for name, variable in samples.drop_vars([time, _STATION]).variables.items():
        if name == edges:
            spread[str(name)] = variable.isel({sample: xr.Variable(time, rows)})
        elif sample in variable.dims and name != sample and variable.dtype.kind in "fiu":
            picks = xr.Variable((time, station), table)
            spread[str(name)] = values = variable.isel({sample: picks}).where(picks >= 0)
            values.attrs, values.encoding = variable.attrs, _packing(variable)
    notes.append(f"The samples of {count} stations were put on one time axis.")
    return samples.drop_dims(sample).assign(spread)


def _packing(variable: xr.Variable) -> dict[str, object]:
    kept = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
    own = {key: variable.encoding[key] for key in kept if key in variable.encoding}
    # Integers without a fill value could not store the gaps.
    has_fill = "dtype" in variable.encoding and {"_FillValue", "missing_value"} & set(own)
    return own | ({"dtype": variable.encoding["dtype"]} if has_fill else {})


def _read_at_different_hours(seconds: Ints, days: Ints, stations: Ints) -> bool:
    """Return whether the times of day vary, although no station has two readings in a day."""
    if len(np.unique(seconds % 86400)) == 1:
        return False
    count = stations.max() + 1
    return len(np.unique(days * count + stations)) == len(np.unique(seconds * count + stations))


def _table(keys: Ints, stations: Ints, count: int) -> tuple[Ints, Ints]:
    """Return a sample of each time, and the (time, station) samples, with -1 for none.

    A time that a station has twice comes twice, for the option `overlap` to settle.
    """
    _, rows, row = np.unique(keys, return_index=True, return_inverse=True)
    cells = row * count + stations
    first, last = np.full((2, len(rows), count), -1)
    used, index = np.unique(cells, return_index=True)
    first.flat[used] = index
    last.flat[used] = len(cells) - 1 - np.unique(cells[::-1], return_index=True)[1]
    twice = (first != last).any(axis=1)
    return np.concatenate([rows, rows[twice]]), np.concatenate([first, last[twice]])


def _with_fixed_positions(dataset: xr.Dataset, time: str) -> xr.Dataset:
    """Keep one copy of positions that are repeated at each step, as in WRF and joined files."""
    if not dataset.sizes[time] or not any(
        time in v.dims and name != time for name, v in dataset.coords.variables.items()
    ):
        return dataset
    for name in _identifiers(dataset):
        if time in (variable := dataset.variables[name]).dims:
            first, last = (variable.isel({time: step}).compute() for step in (0, -1))
            if first.equals(last):
                dataset = dataset.assign_coords({name: first})
    return dataset
