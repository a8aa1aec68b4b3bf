"""What span of time a depth of precipitation belongs to."""

from dataclasses import replace
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.screen import HUGE
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.meaning.units import RATE
from esmval_poolreg.errors import ConflictError, UnitsError

_DAYS_TO_INSPECT = 120
_CELLS_A_SIDE = 12
_ROUNDING_MM = 0.1
_CHOICES = (
    "Set the option accumulation: 'step' if each value is the total of its own time step, 'hourly' "
    "if it is one hour's total or a mean of such (ERA5 daily means), 'daily' if it is one day's "
    "total or a mean of such (ERA5 monthly means), 'since-midnight' for each "
    "day's running total (ERA5-Land), or 'since-start' for a total since the run began (WRF)."
)


def choose_accumulation(field: Field, axis: TimeAxis, given: str | None) -> str:
    """Return what a depth is the total of; an empty string for anything but a depth."""
    meaning, name = field.meaning, field.values.name
    if meaning.flow != "depth":
        if given is not None:
            raise ConflictError(
                f"accumulation is for depths of precipitation, but {meaning.summary} Drop the "
                "option, or state the units with the option units."
            )
        return ""
    if given:
        return given
    hours = 24.0 * axis.step
    # ERA5, ERA5-Land and their daily means all have the same name, units and attributes.
    in_doubt = meaning.accumulation == "ecmwf"
    if meaning.accumulation == "since-start":
        why = "is known as a running total"
    elif in_doubt and abs(hours - 1.0) > 0.01:
        why = (
            f"has steps of {hours:g} h, and the file does not say over how long it was accumulated"
        )
    elif axis.is_monthly:  # a season may rise for months
        why = ""
    else:
        why = _doubt_from_values(field, axis, in_doubt)
    if why:
        raise UnitsError(f"{name} {why}. {_CHOICES}")
    return "step"


def to_own_steps(field: Field, data: Any, axis: TimeAxis, how: str) -> tuple[Field, Any, TimeAxis]:
    """Return values of which each belongs to its own time step, and the middles of the steps.

    `data` holds the field's screened and converted values.
    """
    if how == "since-midnight":
        midnight = np.flatnonzero(np.abs(axis.ends - axis.ends.round()) < 1e-4)
        if not midnight.size:
            raise UnitsError("Running totals need their 00 UTC steps, which hold each day's total.")
        field.notes.append("Each day's total is the running total at 00 UTC of the next day.")
        return field, data[midnight], TimeAxis(axis.ends[midnight].round() - 0.5, axis.calendar)
    if how == "since-start":
        return (
            field,
            _increments(field, data, axis),
            TimeAxis(axis.ends[1:] - axis.step / 2.0, axis.calendar),
        )
    if axis.bounds is None and axis.step < 0.99 and field.meaning.stamped_at_end:
        field.notes.append("The time stamps were taken as the ends of their steps, as in ERA5.")
        axis = TimeAxis(axis.days - axis.step / 2.0, axis.calendar)
    if how in ("hourly", "daily") or (how == "step" and axis.is_monthly):
        days = {"hourly": 1.0 / 24.0, "daily": 1.0}.get(how) or axis.months()[1].reshape(
            -1, *[1] * (data.ndim - 1)
        )
        span = {"hourly": "one hour", "daily": "one day"}.get(how, "their month")
        field.notes.append(f"The values were taken as totals of {span}.")
        field = replace(field, meaning=replace(field.meaning, flow="rate", units=RATE))
        data = data * (1.0 / days)
    elif how == "step":
        field.notes.append("Each value was taken as the total of its own time step.")
    return field, data, axis


def _increments(field: Field, totals: Any, axis: TimeAxis) -> Any:
    """Difference a running total. A step across a gap in time is missing."""
    import dask.array as da

    if len(totals) < 2:
        raise UnitsError("A running total needs two time steps or more. Pass more of the run.")
    before, after = totals[:-1], totals[1:]
    rise = after - before
    # WRF takes a bucket's worth off the total whenever that is full.
    bucket = float(field.source.attrs.get("BUCKET_MM", 0.0))
    if bucket > 0:
        reset = rise + bucket
        how = f"a bucket of {bucket:g} mm was emptied"
    else:
        reset = da.where(after < 0.5 * before, after, np.nan)
        how = "the count began again at zero; if it fell by under half, the step is missing"
    field.notes.append(
        f"Each step's total is the running total's rise up to its stamp. Where that fell, {how}."
    )
    rounding = (rise < 0) & (-rise <= _ROUNDING_MM + 1e-6 * before)
    rise = da.where(rounding, 0.0, da.where(rise < 0, reset, rise))
    whole = np.abs(np.diff(axis.ends) - axis.step) < 0.05 * axis.step
    return da.where(whole.reshape(-1, *[1] * (rise.ndim - 1)), rise, np.nan)


def _doubt_from_values(field: Field, axis: TimeAxis, in_doubt: bool) -> str:
    """Return why the first months look like a running total, or "" if they do not.

    Rain per time step falls as often as it rises, while a running total mostly rises.
    """
    values = field.values
    steps = min(len(values), round(_DAYS_TO_INSPECT / axis.step))
    thinned = [slice(None, None, max(size // _CELLS_A_SIDE, 1)) for size in values.shape[1:]]
    screen = field.meaning.screen
    bounds = screen.bounds and (screen.bounds[0], HUGE)
    screen = replace(screen, highest=HUGE, suspects=(), bounds=bounds)
    sample = screen.apply(field.memory.read_once(values[:steps, *thinned]).values)
    if not (sample > 0).any():
        return "starts too dry to tell how it adds up" if in_doubt else ""
    changes = np.diff(sample, axis=0)
    if axis.step < 0.96:
        # A day's total starts again just before or after midnight, so leave out both.
        day, day_before = (np.floor(axis.days[:steps] + shift) for shift in (1e-6, -1e-6))
        within = changes[(np.diff(day) == 0) & (np.diff(day_before) == 0)]
        if -within[within < 0].sum() < 0.02 * within[within > 0].sum():
            return "only rises within each day, as a running total does"
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    return "hardly ever falls, as a running total does" if rises >= 8 * max(falls, 1) else ""
