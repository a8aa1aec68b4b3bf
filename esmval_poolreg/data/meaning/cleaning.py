"""From stored values to clean ones: no fill values, reported units, and one step a day."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.field import Field, pop_fill_count, pop_lazy_notes, with_fill_count
from esmval_poolreg.data.forms.lazy import as_dask, load, reduce_runs
from esmval_poolreg.data.forms.locations import Stations
from esmval_poolreg.data.forms.meaning import Meaning
from esmval_poolreg.data.forms.screen import HUGE, Screen
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.meaning.accumulation import choose_accumulation, to_own_steps
from esmval_poolreg.data.meaning.known_variables import PRECIPITATION, TEMPERATURE
from esmval_poolreg.data.meaning.missing_values import fill_note
from esmval_poolreg.data.meaning.units import RATE
from esmval_poolreg.errors import ConflictError, TimeError, UnitsError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.data import ReadOptions
from esmval_poolreg.stats.arrays import Ints


def clean_maxima(field: Field) -> Field:
    """Load, screen and convert block maxima."""
    values, earlier = pop_fill_count(load(field.values))
    values, lazy_notes = pop_lazy_notes(values)
    meaning, stored = field.meaning, values.values.astype(float)
    # Among a few extremes of unknown kind, a lone suspect may be true. It is named, and stays.
    screen = meaning.screen if meaning.quantity else replace(meaning.screen, open_range=False)
    removed = _places(screen, stored)
    kept = [index for index in _places(meaning.screen, stored)[:50] if index not in removed]
    values = values.copy(deep=False, data=screen.apply(stored, meaning.factor))
    values.attrs = values.attrs | meaning.attributes
    examples = [_where(field, index, stored) for index in removed[:5]]
    notes = field.notes + lazy_notes + _conversion_notes(meaning)
    notes += fill_note(len(removed) + int(earlier), examples)
    if screen.bounds and screen.bounds[1] < HUGE:
        coded = replace(screen, bounds=None).apply(stored)
        large = [index for index in removed if coded[tuple(index)] > screen.bounds[1]]
        if len({stored[tuple(index)] for index in large}) > 1:
            note = (
                f"Too large for {meaning.quantity}, and left out: "
                f"{listing(_where(field, index, stored) for index in large)}. If these are in "
                "other units, convert them; the option units holds for the whole record."
            )
            notes.append(warning("doubtful-units", note))
    if kept:
        named = listing(_where(field, index, stored) for index in kept)
        notes.append(warning("wild-value", f"Check whether these are codes for no data: {named}."))
    return replace(field, values=values, meaning=meaning.cleaned(), notes=notes)


def _places(screen: Screen, values: np.ndarray) -> list[list[int]]:
    return [] if (missing := screen.find(values)) is None else np.argwhere(missing).tolist()


def _where(field: Field, index: list[int], stored: np.ndarray) -> str:
    is_labelled = isinstance(field.space, Stations) and field.space.dims
    place = f" at {field.space.locations.labels[index[-1]]}" if is_labelled else ""  # type: ignore[union-attr]
    value = stored[tuple(index)]
    what = "a value that the file's header rules out" if np.isnan(value) else f"{value:g}"
    return f"{what}{place} in {field.values['year'].values[index[0]]}"


def clean_daily(field: Field, axis: TimeAxis, options: ReadOptions) -> Field:
    """Screen, convert and aggregate to days, lazily."""
    values, step, stamped = field.values, axis.step, axis
    if step > 1.01 and not axis.is_monthly:
        raise TimeError(
            f"{values.name} has a time step of {step:g} days. Blocks need sub-daily, daily or "
            "monthly values, or one value a year. Use the daily files."
        )
    accumulation = choose_accumulation(field, axis, options.accumulation)
    screen = field.meaning.screen
    stored = screen.gathered(as_dask(values))
    count = stored.map_blocks(screen.count, chunks=(1,) * stored.ndim, dtype=np.int64).sum()
    dtype = stored.dtype if stored.dtype.kind == "f" else np.dtype(float)
    data = stored.map_blocks(screen.apply, field.meaning.factor, dtype=dtype)
    field = replace(field, notes=field.notes + _conversion_notes(field.meaning))
    field, data, axis = to_own_steps(field, data, axis, accumulation)
    if axis.step < 0.99:
        data, axis = _to_days(data, axis, _daily_method(field, axis, options.daily))
    elif len(np.unique(axis.whole_days)) < len(axis.days):
        raise TimeError(
            f"{values.name} is daily, but some days have several steps at different hours. "
            "Give all files the same time of day, or drop the repeats."
        )
    is_unmoved = axis is stamped and axis.bounds is None
    steps = values[values.dims[0]].values if is_unmoved else axis.stamps()
    meaning = field.meaning.cleaned(**{"flow": "rate", "units": RATE} if field.meaning.flow else {})
    attributes = meaning.attributes
    if meaning.flow and meaning.quantity == PRECIPITATION:
        attributes["standard_name"] = "lwe_precipitation_rate"
    cleaned = with_fill_count(field.with_data(data, "time", steps, **attributes).values, count)
    return replace(field, values=cleaned, time=axis, meaning=meaning)


def _conversion_notes(meaning: Meaning) -> list[Note]:
    if meaning.factor == 1.0:
        return list(meaning.notes)
    converted = f"The values were converted to {meaning.units} (times {meaning.factor:g})."
    return [*meaning.notes, converted]


def _daily_method(field: Field, axis: TimeAxis, given: str | None) -> str:
    """Return how steps make a day, and note it."""
    meaning = field.meaning
    how = given or meaning.daily
    is_peak_rate = meaning.flow == "rate" and meaning.daily == "max"
    if meaning.flow and not is_peak_rate:
        how = "mean" if meaning.flow == "rate" else "sum"
        if given not in (None, how):
            raise ConflictError(
                f"A day's {meaning.quantity or 'flow'} is the {how} of these steps, not their "
                f"{given}. Drop the option daily. If it is no flow of water, give it a "
                f"standard_name: {meaning.summary}"
            )
    if not how:
        raise UnitsError(
            f"{field.values.name} is sub-daily, and neither its name, units nor cell_methods say "
            "how its steps make a day. Set the option daily to mean, max, min or sum."
        )
    note: Note = (
        f"Steps of {24 * axis.step:g} h became daily values by their {how}; a day with a missing "
        "step is missing."
    )
    if meaning.quantity == TEMPERATURE and how == "mean" and not given:
        note = warning(
            "daily-means", f"{note} These are daily means: for daily maxima, set daily='max'."
        )
    field.notes.append(note)
    return how


def _to_days(data: Any, axis: TimeAxis, how: str) -> tuple[Any, TimeAxis]:
    per_day = round(1.0 / axis.step)
    multiples = np.diff(axis.days) * per_day
    if abs(per_day * axis.step - 1.0) > 1e-3 or np.abs(multiples - multiples.round()).max() > 0.05:
        raise TimeError(
            f"The time steps (mostly {24 * axis.step:g} h) are irregular or do not divide a day. "
            "Resample the data to days first."
        )
    days = axis.whole_days
    reduce = partial(_reduce_day, how=how)
    daily = reduce_runs(data, days, days, np.full(len(days), per_day), reduce)
    return daily, TimeAxis(np.unique(days).astype(float) + 0.5, axis.calendar)


def _reduce_day(values: np.ndarray, _positions: Ints, length: int, how: str) -> np.ndarray:
    if len(values) < length:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(getattr(values.astype(float), how)(axis=0))
