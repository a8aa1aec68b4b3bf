"""What a variable measures, and the conversion to the units it is reported in."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import xarray as xr

from esmval_poolreg.errors import InputError

RATE = "mm day-1"
AMOUNT = "mm"
#: Kelvin = value * first + second.
TEMPERATURES = {"K": (1.0, 0.0), "degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9)}

_TEMPERATURE = re.compile(r"(?:°|deg(?:rees?)?)?[ _]*(k|kelvins?|c|celsius|f|fahrenheit)")
_RAIN_NAME = re.compile(r"(pr|prc|tp|rr|ppt|prcp|rx\d+day|precip.*|rain.*)")


@dataclass(frozen=True)
class Quantity:
    """A variable's kind and reported units. Reported = stored * factor."""

    kind: str  # "rate" or "amount" of precipitation, "temperature", or "other"
    units: str
    factor: float = 1.0


def identify(values: xr.DataArray, declared: str | None) -> Quantity:
    """Recognise precipitation and temperature. Anything else keeps its units."""
    units = str(values.attrs.get("units", "") if declared is None else declared).strip()
    if match := _TEMPERATURE.fullmatch(units.lower()):
        letter = match[1][0].upper()
        return Quantity("temperature", "K" if letter == "K" else f"deg{letter}")
    if units in (RATE, AMOUNT):  # spares loading pint
        return Quantity("rate" if units == RATE else "amount", units)
    # Metres and metres a second are as likely to be waves or wind.
    if units and (is_precipitation(values) or re.match("mm|millimet|kg|inch", units.lower())):
        for kind, reported, per in (("rate", RATE, "/day"), ("amount", AMOUNT, "")):
            factor = _factor(units.lower(), f"mm{per}") or _factor(units.lower(), f"kg/m**2{per}")
            if factor:
                return Quantity(kind, reported, factor)
    if is_precipitation(values) and units not in ("", "1", "unknown", "no_unit"):
        raise InputError(
            f"{values.name} looks like precipitation, but its units {units!r} are neither a depth "
            "nor a rate. State them with the option units, such as 'mm/day'."
        )
    return Quantity("other", units)


def is_weather_units(text: str) -> bool:
    """Tell units in a table's header from a remark, as in "Basel (old)"."""
    depth = re.fullmatch(
        r"(mm|cm|m|in|inch(es)?|kg m-2)( ?(/|per )?(s|h|d|day)(-1)?)?", text.lower()
    )
    return bool(depth or ((len(text) > 1 or text == "K") and _TEMPERATURE.fullmatch(text.lower())))


def conversion(source: str, target: str, window: int = 1) -> tuple[float, float]:
    """Return the factor and offset between reported units. A depth is a total over the window."""
    if source == target:
        return 1.0, 0.0
    if source in TEMPERATURES and target in TEMPERATURES:
        (scale, zero), (new_scale, new_zero) = TEMPERATURES[source], TEMPERATURES[target]
        return scale / new_scale, (zero - new_zero) / new_scale
    if {source, target} == {RATE, AMOUNT}:
        return (window if target == AMOUNT else 1.0 / window), 0.0
    if source and (factor := _factor(source, _spelled(target))):
        return factor, 0.0
    raise InputError(
        f"The units {source!r} cannot be converted to {target!r}. Check that this is the right "
        "variable, or state its units with the option units."
    )


def _spelled(units: str) -> str:
    """Rewrite CF's exponents, as in "m s-1", for pint."""
    return re.sub(r"(?<=[a-zA-Z])\^?(-?\d)", r"**\1", re.sub(r"(?<=\w)\.(?=[a-zA-Z])", " ", units))


def is_precipitation(values: xr.DataArray) -> bool:
    described = f"{values.attrs.get('standard_name')} {values.attrs.get('long_name')}".lower()
    named = _RAIN_NAME.fullmatch(str(values.name).lower())
    return bool(named or re.search(r"precipitation|\brainfall", described))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _factor(units: str, target: str) -> float | None:
    """Return the factor from CF-style units to the target, or None if there is none."""
    try:
        return float(f"{_registry()(_spelled(units)).to(target).magnitude:.15g}")
    except Exception:  # pint's parser raises many types for text that is no unit
        return None
