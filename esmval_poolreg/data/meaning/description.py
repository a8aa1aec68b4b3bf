"""What a variable means. This is settled once; every later step reads it, and never a name.

Evidence ranks: the user's option, then CF metadata or what a table states, then a known name.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.meaning import Meaning
from esmval_poolreg.data.forms.screen import CODES, HUGE, SUSPECTS, Screen
from esmval_poolreg.data.forms.variables import UNNAMED
from esmval_poolreg.data.meaning import missing_values, own_record, ready_blocks
from esmval_poolreg.data.meaning.known_variables import (
    FLOWS,
    PRECIPITATION,
    TEMPERATURE,
    KnownVariable,
    known_variable,
    quantity_in,
)
from esmval_poolreg.data.meaning.units import (
    AMOUNT,
    NO_UNITS,
    RATE,
    TEMPERATURES,
    Units,
    as_water,
    days_in_units,
    is_per_long_span,
    is_weather_units,
    read_units,
)
from esmval_poolreg.errors import UnitsError
from esmval_poolreg.options.data import ReadOptions

_OTHER_NAMES = ("short_name", "GRIB_shortName", "GRIB_cfVarName", "original_name")
_DESCRIPTIONS = ("long_name", "description", "GRIB_name")
_DAILY_BY_METHOD = {"maximum": "max", "minimum": "min", "mean": "mean", "sum": "sum"}
_PER_MONTH = re.compile(r"(\s*/\s*| per )mon(th)?$|[ .]mon(th)?(\^|\*\*)?-1$", re.I)
_DAYS_IN_A_TOTAL = 6.0  # a month's or season's rain may be this many of the wettest days
_HEIGHTS = ("m", "cm", "ft")
_AMOUNTS = (*FLOWS, "wind", "snow", "soil water", "water vapour", "humidity")

A_YEAR = 365.0
LEAST_RAIN_MM = -0.5  # Interpolation leaves small negative values.
_RAIN_MM = (LEAST_RAIN_MM, 9000.0)
_KELVIN = (100.0, 400.0)
# Beyond these, a value such as 999.9 is far more likely a code than weather.
_LIKELY_RAIN_MM, _LIKELY_KELVIN = 500.0, (203.0, 335.0)


def describe(values: xr.DataArray, options: ReadOptions, step_days: float = 1.0) -> Meaning:
    """Settle the meaning of values with steps of this length; `A_YEAR` for ready-made blocks."""
    attributes, name = values.attrs, name_of(values)
    stated_by = str(attributes.get("poolreg_stated_by", "its attributes"))
    text = str(attributes.get("units", "") if options.units is None else options.units).strip()
    # UDUNITS knows only a mean month, but each month's total is that of its own days.
    own_month = _PER_MONTH.sub("", text) if 27 < step_days < 32 else text
    stored, known = read_units(own_month), _known(values, text)
    has_units = text.lower() not in NO_UNITS
    method = next(iter(re.findall(r"time: (\w+)", str(attributes.get("cell_methods")))), "")
    quantity, evidence = _quantity(attributes, stored, known, stated_by)

    notes = []
    water = as_water(stored) if has_units and quantity != TEMPERATURE else None
    if has_units and not _suits(quantity, stored, water):
        if is_weather_units(text) and (quantity == TEMPERATURE or evidence == "its name"):
            quantity = ""  # units outrank a name
        elif quantity == PRECIPITATION:
            raise UnitsError(
                f"{name} looks like precipitation, but its units {text!r} are neither a depth nor "
                "a rate. State them with the option units, such as 'mm/day'."
            )
    # A rate in mm or kg is a water flux whatever its name, but one in m may be a wind speed.
    is_in_mm = bool(water) and _is_in_mm(stored)
    # An unknown variable in mm is summed like rain, though it may be a water balance.
    may_be_rain = is_in_mm and not evidence and method != "point"
    flows = quantity in FLOWS or may_be_rain or (water and water.name == RATE and is_in_mm)
    units = water if water and flows else stored
    flow = {RATE: "rate", AMOUNT: "depth"}[water.name] if water and flows else ""

    blocks = ready_blocks.stated(attributes, known, name)
    is_block, per_span = step_days > 200, flow == "rate" and is_per_long_span(stored.name)
    if is_block and per_span:  # Keep seasonal rain in its own units, and not per day.
        units, flow = stored, "depth"
        is_sum = days_in_units(stored.name) > 32 and not blocks.statistic
        blocks = blocks._replace(statistic="sum", evidence="its units") if is_sum else blocks
    elif flow == "rate" and blocks.statistic == "sum":
        blocks = blocks._replace(statistic="mean")
    accumulation = known.accumulation if known else ""
    grib_step = attributes.get("GRIB_stepType")
    accumulation = accumulation or ("ecmwf" if grib_step == "accum" else "")
    at_end = accumulation == "ecmwf" or grib_step in ("avg", "max", "min")
    accumulation = "" if method == "sum" and accumulation == "ecmwf" else accumulation

    if options.units is not None and options.units != attributes.get("units"):
        said = attributes.get("units")
        notes.append(f"The units were declared as {options.units!r} (the data says {said!r}).")
    if not text:
        notes.append(f"{name} has no units; its values were used as they are.")
    summary = f"{name} is {quantity}, by {evidence}" if quantity else f"{name} is of no known kind"
    source = stated_by if options.units is None else "the option units"
    summary += f", and in {text}, by {source}." if text else ", and has no units."
    was_cleaned = options.units is None and own_record.was_cleaned(attributes)

    is_running = "since-start" in (accumulation, options.accumulation) and flow == "depth"
    made = Blocks.recorded_in(attributes) or Blocks()
    reduced = (made.reduce, getattr(options, "reduce", ""), blocks.statistic)
    is_total = flow == "depth" and (
        27 < step_days < 32 or (is_block and (per_span or "sum" in reduced))
    )
    units_of_a_day = units._replace(factor=units.factor / _DAYS_IN_A_TOTAL) if is_total else units
    screened_as = quantity if _suits(quantity, stored, water) else ""
    screen = _screen(
        PRECIPITATION if may_be_rain else screened_as, units_of_a_day, flow, step_days, is_running
    )
    screen = replace(screen, presumed=may_be_rain)
    screen = replace(screen, suspects=(), bounds=None) if was_cleaned else screen
    return Meaning(
        quantity,
        units.name,
        units.factor,
        missing_values.with_stated_limits(screen, values),
        str(attributes["meaning"]) if was_cleaned else summary,
        tuple(notes),
        flow,
        _DAILY_BY_METHOD.get(method) or (known.daily if known else ""),
        accumulation,
        at_end,
        blocks,
        options.units or "",
        str(attributes.get("units", "")) if options.units else "",
    )


def name_of(values: xr.DataArray) -> str:
    """Return the variable's name, or else that of the column which it came from."""
    return str(
        values.attrs.get("original_name", UNNAMED) if values.name == UNNAMED else values.name
    )


def is_temperature(described: Description) -> bool:
    return described.quantity == TEMPERATURE or described.units in TEMPERATURES


def _known(values: xr.DataArray, units: str) -> KnownVariable | None:
    """Look the variable up under all of its names. The most telling one wins."""
    names = [values.name, *(values.attrs.get(key) for key in _OTHER_NAMES)]
    # Gauges have a "total precipitation" too, but only ECMWF gives it in metres.
    if read_units(units) == Units("m"):
        names += [values.attrs.get(key) for key in _DESCRIPTIONS]
    found = [
        known
        if units == "m" or len(str(name)) < 8 or known.accumulation != "ecmwf"
        else known._replace(accumulation="")
        for name in names
        if name is not None and (known := known_variable(name))
    ]
    return next((known for known in found if known.accumulation), found[0] if found else None)


def _quantity(
    attributes: Mapping[str, Any],
    stored: Units,
    known: KnownVariable | None,
    stated_by: str,
) -> tuple[str, str]:
    """Return the quantity, and the evidence for it."""
    if stored.name in TEMPERATURES:
        return TEMPERATURE, "its units"
    standard_name = str(attributes.get("standard_name", ""))
    if found := quantity_in(standard_name):
        return found, "its standard name"
    # Free text is no standard name, though files put it there.
    if re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)+", standard_name):
        return standard_name.replace("_", " "), "its standard name"
    for key in _DESCRIPTIONS:
        if found := quantity_in(attributes.get(key, "")):
            return found, f"its description in {stated_by}"
    if known:
        return known.quantity, "its name"
    return "", ""


def _is_in_mm(units: Units) -> bool:
    """Metres are as likely to be waves, and centimetres snow."""
    return bool(re.match(r"mm|millimet|kg|Mg|in\b|inch|l ?/ ?m", units.name, re.I))


def _suits(quantity: str, stored: Units, water: Units | None) -> bool:
    if quantity == TEMPERATURE:
        return stored.name in TEMPERATURES
    return quantity != PRECIPITATION or water is not None


def _screen(quantity: str, units: Units, flow: str, step_days: float, is_running: bool) -> Screen:
    """Judge each suspect value, as stored, by what it would mean."""
    if quantity == TEMPERATURE:
        scale, zero = TEMPERATURES[units.name]
        scale *= units.factor
        # Anomalies in kelvin are near zero, so the lower limit is that of degrees Celsius.
        limits = min(_KELVIN[0] - zero, _KELVIN[0] - 273.15) / scale, (_KELVIN[1] - zero) / scale
        likely = [c for c in SUSPECTS if _LIKELY_KELVIN[0] < c * scale + zero < _LIKELY_KELVIN[1]]
    elif quantity == PRECIPITATION:
        limits = _RAIN_MM[0] / units.factor, HUGE if is_running else _RAIN_MM[1] / units.factor
        depth = units.factor * (min(step_days, 1.0) if flow == "rate" else 1.0)
        likely = [code for code in SUSPECTS if 0 < code * depth <= _LIKELY_RAIN_MM]
    else:
        return Screen(suspects=SUSPECTS, open_range=True)
    codes = CODES + tuple(code for code in SUSPECTS if code not in likely)
    # A running total repeats whenever it is dry.
    return Screen(codes=codes, suspects=() if is_running else tuple(likely), bounds=limits)


def has_true_zero(described: Description, values: np.ndarray, vouched: bool = False) -> bool:
    """Return whether percent changes make sense. `vouched` is the user's word that they do."""
    if is_temperature(described) and described.units != "K":
        return False
    quantity = described.quantity
    least = LEAST_RAIN_MM if quantity == PRECIPITATION else -np.inf if quantity in FLOWS else 0
    if quantity in ("index", "level") or (values < least).any():  # anomalies
        return False
    units = described.units  # A height may be above any datum.
    if quantity == "soil water" and units in _HEIGHTS:  # a groundwater level
        return vouched
    return vouched or quantity in _AMOUNTS or (is_weather_units(units) and units not in _HEIGHTS)
