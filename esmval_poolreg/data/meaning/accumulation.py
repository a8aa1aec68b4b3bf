"""What span of time a depth of precipitation belongs to."""

from dataclasses import replace

import numpy as np
import xarray as xr

from esmval_poolreg.data.field import Field
from esmval_poolreg.data.meaning.missing_values import Screen
from esmval_poolreg.data.meaning.units import Quantity
from esmval_poolreg.data.time.axis import TimeAxis
from esmval_poolreg.errors import InputError

_ECMWF_TOTALS = ("tp", "cp", "lsp", "sf")
_ECMWF_EXTREMES = ("mx2t", "mn2t", "fg10")
_DAYS_TO_INSPECT = 60
_CELLS_A_SIDE = 12
_CHOICES = (
    "Set the option accumulation: 'step' if each value is the total of its own time step, 'hourly' "
    "if it is one hour's total or a mean of such (ERA5 daily means), or 'since-midnight' for "
    "running totals (ERA5-Land)."
)


def settle_accumulation(
    field: Field, axis: TimeAxis, quantity: Quantity, given: str | None
) -> tuple[Field, TimeAxis, Quantity]:
    """Return values of which each belongs to its own time step, and the middles of the steps."""
    values = field.values
    if quantity.kind != "amount" and given is not None:
        raise InputError(
            f"accumulation is for depths of precipitation, but {values.name} is in "
            f"{quantity.units!r}. Drop the option, or correct the units."
        )
    how = (given or _infer(values, axis, quantity)) if quantity.kind == "amount" else None
    if how == "since-midnight":
        midnight = np.flatnonzero(np.abs(axis.ends - axis.ends.round()) < 1e-4)
        if not midnight.size:
            raise InputError("Running totals need their 00 UTC steps, which hold each day's total.")
        field.notes.append("Each day's total is the running total at 00 UTC of the next day.")
        days = TimeAxis(axis.ends[midnight].round() - 0.5, axis.calendar)
        return replace(field, values=values[midnight]), days, quantity
    if axis.bounds is None and axis.step < 0.99 and _is_stamped_at_end(values):
        field.notes.append("The time stamps were taken as the ends of their steps, as in ERA5.")
        axis = TimeAxis(axis.days - axis.step / 2.0, axis.calendar)
    if how == "hourly":
        field.notes.append("The values were taken as totals of one hour.")
        quantity = Quantity("rate", "mm day-1", 24.0 * quantity.factor)
    elif how == "step":
        field.notes.append("Each value was taken as the total of its own time step.")
    return field, axis, quantity


def _is_ecmwf_total(values: xr.DataArray) -> bool:
    return values.name in _ECMWF_TOTALS or values.attrs.get("GRIB_stepType") == "accum"


def _is_stamped_at_end(values: xr.DataArray) -> bool:
    over_interval = values.attrs.get("GRIB_stepType") in ("avg", "max", "min")
    return over_interval or values.name in _ECMWF_EXTREMES or _is_ecmwf_total(values)


def _infer(values: xr.DataArray, axis: TimeAxis, quantity: Quantity) -> str:
    """ERA5, ERA5-Land and their daily means all have the same name, units and attributes."""
    hours = 24.0 * axis.step
    in_doubt = _is_ecmwf_total(values) and "time: sum" not in values.attrs.get("cell_methods", "")
    if in_doubt and abs(hours - 1.0) > 0.01:
        raise InputError(
            f"{values.name} has steps of {hours:g} h, and the file does not say over how long it "
            f"was accumulated. {_CHOICES}"
        )
    if hours < 23.0:
        running = _looks_running(values, axis, quantity)
        if running or (running is None and in_doubt):
            why = (
                "only rises within each day" if running else "starts too dry to tell how it adds up"
            )
            raise InputError(f"{values.name} {why}. {_CHOICES}")
    return "step"


def _looks_running(values: xr.DataArray, axis: TimeAxis, quantity: Quantity) -> bool | None:
    """Rain of single steps falls as much as it rises; None if the first weeks have none."""
    steps = min(len(values), round(_DAYS_TO_INSPECT / axis.step))
    thinned = [slice(None, None, max(size // _CELLS_A_SIDE, 1)) for size in values.shape[1:]]
    sample = Screen.of(quantity).apply(values.variable[(slice(steps), *thinned)].values, 1.0)
    if not (sample > 0).any():
        return None
    # The total starts again just before or after midnight, so leave out both.
    day, day_before = (np.floor(axis.days[:steps] + shift) for shift in (1e-6, -1e-6))
    changes = np.diff(sample, axis=0)[(np.diff(day) == 0) & (np.diff(day_before) == 0)]
    return bool(-changes[changes < 0].sum() < 0.02 * changes[changes > 0].sum())
