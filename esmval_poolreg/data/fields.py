"""Converting the user's input to a Field, and a Field back to xarray."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.cf_lookup import bounds_name
from esmval_poolreg.data.forms.field import (
    FILL_COUNT,
    LAZY_NOTES,
    MEMBER,
    Field,
    member_dims,
    pop_fill_count,
    pop_lazy_notes,
    recalled_days,
)
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.lazy import CACHED, load
from esmval_poolreg.data.forms.meaning import Meaning
from esmval_poolreg.data.forms.memory import NO_MEMORY, Memory
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.data.forms.pushdown import at_steps
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.forms.variables import choose_variable, with_named_column
from esmval_poolreg.data.meaning.description import A_YEAR, describe
from esmval_poolreg.data.meaning.missing_values import fill_note
from esmval_poolreg.data.meaning.own_record import was_cleaned, without_look_alikes
from esmval_poolreg.data.meaning.ready_blocks import years_of_blocks
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.space.detection import find_space
from esmval_poolreg.data.space.shape_masks import region_means
from esmval_poolreg.data.storage.packing import VALID_ATTRIBUTES
from esmval_poolreg.data.time.axis import axis_of, find_time
from esmval_poolreg.errors import TimeError, VariableError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.data import ReadOptions
from esmval_poolreg.stats.arrays import Ints

_STALE_ATTRIBUTES = (*VALID_ATTRIBUTES, "actual_range", "missing_value", CACHED)


def as_field(data: Any, options: ReadOptions, memory: Memory = NO_MEMORY) -> Field:
    about = "field", data, ReadOptions.within(options)
    return recalled_days(memory, about, lambda: _understood(data, options))


def _understood(data: Any, options: ReadOptions) -> Field:
    dataset = with_named_column(as_dataset(data), options.variable)
    time = find_time(dataset)
    values = dataset[choose_variable(dataset, options.variable, time)]
    if time not in values.dims or not values.size or values.dtype.kind not in "fiu":
        raise VariableError(
            f"{values.name} must hold numbers over {time!r}, but it holds {values.dtype} over "
            f"{dict(values.sizes)}. Choose another variable, or a selection that is not empty."
        )
    notes, stored = _notes_of_the_whole(dataset) + notes_of(values), values
    made = Blocks.recorded_in(stored.attrs)
    values = without_look_alikes(values)
    if values.sizes.get("expver", 0) > 1:
        values = _merge_versions(values, notes)
    members = [dim for dim in member_dims(values) if values.sizes[dim] > 1][:1]
    free = [str(dim) for dim in values.dims if dim not in (time, *members)]
    space = find_space(dataset, free, notes)
    if isinstance(space, Grid) and "shape_id" in values.coords and values["shape_id"].ndim:
        means = region_means(values, space, time, describe(stored, options).screen)
        notes.append("Each region of shape_id is the area-weighted mean of its valid cells.")
        means.attrs = stored.attrs | notes_attribute(notes)
        bounds = {name: dataset[name].variable for name in [bounds_name(dataset, time)] if name}
        return as_field(means.to_dataset().assign(bounds), options)
    if not isinstance(space, Grid):
        # Positions and names may be data variables, which a DataArray would lose.
        along = dataset.data_vars.variables.items()
        extra = {n: v for n, v in along if v.dims == space.dims and v.dims}
        values = values.assign_coords(extra) if extra else values
    values = _drop_extra_dims(values, [dim for dim in free if dim not in space.dims], notes)
    if values.dims != (order := (time, *members, *space.dims)):
        values = values.transpose(*order)
    if members and members != [MEMBER]:
        values = values.rename({members[0]: MEMBER})
    if values[time].dtype.kind in "iuf":
        values = _by_year(values, values[time].values)
        return Field(values, None, space, dataset, describe(stored, options, A_YEAR), notes, made)
    declared = values[time].attrs.get("bounds") or values[time].encoding.get("bounds")
    if declared and not bounds_name(dataset, time):
        notes.append(f"The time bounds {declared} are not in the data, so its stamps were used.")
    values, axis = _in_time_order(values, axis_of(dataset, time), options.overlap, notes)
    values, axis = _with_shared_stamps(values, axis, notes)
    is_dated = not isinstance(space, Grid) and axis.bounds is None and _has_own_dates(values, axis)
    meaning = describe(stored, options, A_YEAR if is_dated else axis.step)
    if (years := axis.years_of(axis.days) if is_dated else axis.block_years()) is None:
        return Field(values, axis, space, dataset, meaning, notes)
    notes.append("The data has one step a year, and was taken as one value a block.")
    values = _mask_short_blocks(values, axis, notes)
    years = years_of_blocks(axis, years, _season(made, meaning, options), notes)
    if is_dated and not isinstance(space, Grid):
        values, years = _one_row_a_block(values, years, space.locations.names)
    return Field(_by_year(values, years), None, space, dataset, meaning, notes, made)


def _season(made: Blocks | None, meaning: Meaning, options: ReadOptions) -> str:
    if made is not None:
        return made.season
    asked = getattr(options, "season", "annual")
    return meaning.blocks.season if asked == "annual" else asked


def _notes_of_the_whole(dataset: xr.Dataset) -> list[Note]:
    """xarray's merge makes the first array's attributes global, but its notes are its own."""
    if not was_cleaned(dataset.attrs):
        return notes_of(dataset)
    of_arrays = [note for values in dataset.variables.values() for note in notes_of(values)]
    return [note for note in notes_of(dataset) if note not in of_arrays]


def exported(field: Field, like: Any, lazy: bool) -> Any:
    """Return a Dataset if `like` is one, or else a DataArray, with the notes attached."""
    values, notes = field.values, field.notes
    if not lazy:
        values, count = pop_fill_count(load(values))
        values, lazy_notes = pop_lazy_notes(values)
        notes = notes + lazy_notes + fill_note(int(count))
    kept = {name: v for name, v in values.attrs.items() if name not in _STALE_ATTRIBUTES}
    if field.blocks is not None:
        kept |= field.blocks.attributes()
    values = values.copy(deep=False)
    values.attrs, values.encoding = kept | notes_attribute(notes), {}
    # Static variables carry the grid: its bounds, cell areas and rotated pole.
    spatial = set(field.space.dims) if isinstance(field.space, Grid) else set()
    gone = set(field.source[values.name].dims) - spatial
    static = {
        name: variable
        for name, variable in field.source.variables.items()
        if name not in values.coords
        and not str(name).startswith((FILL_COUNT, LAZY_NOTES))
        and not gone & set(variable.dims)
        and (spatial & set(variable.dims) or (spatial and not variable.dims))
    }
    if isinstance(like, xr.Dataset):
        return values.to_dataset().assign(static).assign_attrs(field.source.attrs)
    bounds = {bounds_name(field.source, str(name)) for name in field.source.coords}
    return values.assign_coords(
        {n: v for n, v in static.items() if n not in bounds and set(v.dims) <= spatial}
    )


def _merge_versions(values: xr.DataArray, notes: list[Note]) -> xr.DataArray:
    """Older ERA5 files keep final (1) and preliminary (5) data apart, with NaN between."""
    notes.append("The versions along expver were merged, the final one first.")
    versions = [values.isel(expver=i, drop=True) for i in np.argsort(values["expver"].values)]
    return reduce(xr.DataArray.fillna, versions).assign_attrs(values.attrs)


def _drop_extra_dims(values: xr.DataArray, extra: list[str], notes: list[Note]) -> xr.DataArray:
    if long := [dim for dim in extra if values.sizes[dim] > 1]:
        raise VariableError(
            f"{values.name} has dimensions that are neither time, space nor members: "
            f"{listing(long)}. Select one value first, as in .isel({long[0]}=0), or rename a "
            f"dimension of ensemble members to {MEMBER!r}."
        )
    if not extra:
        return values
    notes.append(f"Dimensions of length one were dropped: {listing(extra)}.")
    return values.squeeze(extra)


def _by_year(values: xr.DataArray, years: np.ndarray) -> xr.DataArray:
    dim = values.dims[0]
    if (years % 1 != 0).any() or len(np.unique(years)) < len(years):
        raise TimeError(
            f"Block maxima need whole years, each once, but {dim!r} has: {listing(years)}. "
            "If a block crosses New Year, as a water year does, state its season. Otherwise drop "
            "the repeats."
        )
    if dim != "year" or values[dim].dtype != np.int64:
        stale = [name for name, coord in values.coords.items() if dim in coord.dims]
        values = values.drop_vars(stale).rename({dim: "year"} if dim != "year" else {})
        values = values.assign_coords(year=years.astype(np.int64))
    return values if (np.diff(years) > 0).all() else values.sortby("year")


def _has_own_dates(values: xr.DataArray, axis: TimeAxis) -> bool:
    """Return whether these are yearly extremes of gauges, each stamped with its own date."""
    if values.ndim != 2 or values.chunks or values[:, 0].count() > np.ptp(axis.days) / 100 + 2:
        return False
    present = np.isfinite(values.values)
    gaps = np.concatenate([np.diff(axis.days[own]) for own in present.T])
    return bool(gaps.size and not present.all() and np.median(gaps) >= 200)


def _one_row_a_block(
    values: xr.DataArray, years: Ints, gauges: Sequence[str]
) -> tuple[xr.DataArray, Ints]:
    """Gather the gauges' dated extremes, which are in order of time, by the year of their block."""
    blocks, firsts = np.unique(years, return_index=True)
    counts = np.add.reduceat(np.isfinite(values.values), firsts, dtype=int)
    if counts.max() > 1:
        repeats = listing(f"{gauges[j]} in {blocks[i]}" for i, j in np.argwhere(counts > 1))
        raise TimeError(
            f"A gauge may have one extreme a year, but these have more: {repeats}. If a block "
            "crosses New Year, as a water year does, state its season. Otherwise drop the repeats."
        )
    return values[firsts].copy(data=np.fmax.reduceat(values.data, firsts)), blocks


def _mask_short_blocks(values: xr.DataArray, axis: TimeAxis, notes: list[Note]) -> xr.DataArray:
    """Mask blocks whose time bounds span less than 90% of the median length."""
    if axis.bounds is None:
        return values
    spans = np.ptp(axis.bounds, axis=1)
    if not (short := spans < 0.9 * np.median(spans)).any():
        return values
    years = listing(axis.years_of(axis.days[short]))
    notes.append(f"By their time bounds these blocks are incomplete, and so missing: {years}.")
    return values.where(xr.DataArray(~short, dims=values.dims[:1]))


def _in_time_order(
    values: xr.DataArray, axis: TimeAxis, overlap: str | None, notes: list[Note]
) -> tuple[xr.DataArray, TimeAxis]:
    seconds = np.round(axis.days * 86400)
    if (np.diff(seconds) > 0).all():
        return values, axis
    order = np.argsort(seconds, kind="stable")
    repeats = np.flatnonzero(np.diff(seconds[order]) == 0)
    if (np.diff(seconds) < 0).any():
        notes.append("The time steps were sorted.")
    if repeats.size:
        earlier, later = order[repeats], order[repeats + 1]
        is_whole = 3 * repeats.size > len(order)  # two series side by side, and no seam in one
        if overlap is None or is_whole:
            _require_equal(values, axis, earlier, later, is_whole, overlap, notes)
        notes.append(f"{repeats.size} time steps came twice; the {overlap or 'first'} was kept.")
        order = np.delete(order, repeats if overlap == "last" else repeats + 1)
    return at_steps(values, order), axis.take(order)


def _with_shared_stamps(
    values: xr.DataArray, axis: TimeAxis, notes: list[Note]
) -> tuple[xr.DataArray, TimeAxis]:
    """Give yearly series the same time stamps, since stamps a day apart leave gaps in a join."""
    steps = np.diff(axis.days, prepend=-np.inf)
    firsts = np.flatnonzero(steps > 200)
    if not 2 < len(firsts) < len(steps) <= 4 * len(firsts) or ((steps > 3) & (steps <= 200)).any():
        return values, axis
    stored = values.values
    if np.add.reduceat(np.isfinite(stored), firsts, dtype=int).max() > 1:
        return values, axis
    notes.append("Yearly stamps within days of each other were taken as one, the earliest.")
    return values[firsts].copy(data=np.fmax.reduceat(stored, firsts)), axis.take(firsts)


def _require_equal(
    values: xr.DataArray,
    axis: TimeAxis,
    earlier: Ints,
    later: Ints,
    is_whole: bool,
    overlap: str | None,
    notes: list[Note],
) -> None:
    if values.variable[earlier].equals(values.variable[later]):
        return
    first, last = axis.dates(axis.days[earlier[[0, -1]]])
    found = f"{len(earlier)} time steps from {first} to {last} come twice with different values"
    if not is_whole:
        raise TimeError(
            f"{found}, as when a historical and a scenario run overlap. If this is one series, set "
            "overlap to 'first' or 'last' to say which to keep."
        )
    message = (
        f"{found}, which is most of the record: these are several stations, sources or members. "
        "Name a table's column of labels as station, or that of hours in time; read several files "
        "with join='stations', and members one by one."
    )
    if overlap is None:
        raise TimeError(message)
    notes.append(warning("doubtful-layout", message))
