"""Units, read by UDUNITS once the usual misspellings are mended."""

import re
from functools import cache
from typing import Any, NamedTuple

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.errors import InputError, UnitsError
from esmval_poolreg.options import checks

RATE = "mm day-1"
AMOUNT = "mm"
#: Kelvin = value * first + second.
TEMPERATURES = {"K": (1.0, 0.0), "degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9)}
NO_UNITS = ("", "1", "-", "unknown", "no_unit", "none")

_MONTH_DAYS, _LONG_DAYS = 365.242198781 / 12, 27.0  # UDUNITS' month

# UDUNITS takes C for coulomb, F for farad, and "degrees Celsius" for an angle times a kelvin.
_TEMPERATURE = re.compile(
    r"(?:[°º]|deg(?:rees?)?\.?)?[ _]*(k|kelvins?|c|celsius|centigrade|f|fahrenheit)", re.I
)
_MULTIPLE = re.compile(
    r"(?:(1/10+|\d*[.,]\d+|\d+e-\d+|10+)|(tenths?)(?: of)?(?: an?)?)[ *]*(.+)", re.I
)
_TIME = r"(?:h|hrs?|hours?|min|minutes?|d|days?|weeks?|months?|years?|yrs?)"
_SPELLINGS = (
    (r"\s*(of )?(liquid )?water( equivalent)?$|\s*w\.?e\.?$", ""),
    (r"(?<![a-z])(mo|mon|mth)s?\b", "month"),
    (r"(?<=/)(a|y|annum)$|(?<= )a(?=-1$)", "year"),
    # UDUNITS reads "mm 3h-1" as 3 mm an hour, and "mm/3h" as a third of a millimetre-hour.
    (rf"(?:/| per )\s*(\d+)[ -]*({_TIME})\b", r"/(\1 \2)"),
    (rf"[ .*]\(?(\d+) *({_TIME})\)?(?:\^|\*\*)?-1", r"/(\1 \2)"),
    (r"(?<=/)(jour|tag|dag|dia|día|dy)\b", "day"),
)
_SUPERSCRIPTS = str.maketrans("⁻¹²³\u2212", "-123-")


class Units(NamedTuple):
    """Stored units as a multiple of plainer ones: a value in `name` is stored times `factor`."""

    name: str
    factor: float = 1.0


def read_units(text: str) -> Units:
    """Split off a multiple, as in "0.1 mm", and give temperatures their one spelling."""
    text, factor = text.strip(), 1.0
    if (match := _MULTIPLE.fullmatch(text)) and _is_unit(match[3]):
        above, _, below = (match[1] or "0.1").replace(",", ".").partition("/")
        text, factor = match[3], float(above) / float(below or 1)
    if match := _TEMPERATURE.fullmatch(text):
        letter = match[1][0].upper()
        text = "K" if letter == "K" else f"deg{letter}"
    return Units(text, factor)


def as_water(units: Units) -> Units | None:
    """Return the way to mm or mm a day, if these are a depth or mass of water, or its rate."""
    if units.name in (RATE, AMOUNT):  # spares loading UDUNITS
        return units
    for reported, per in ((RATE, " day-1"), (AMOUNT, "")):
        if factor := _factor(units.name, f"mm{per}") or _factor(units.name, f"kg m-2{per}"):
            return Units(reported, float(f"{factor * units.factor:.15g}"))
    return None


def is_weather_units(text: str) -> bool:
    """Return whether text in a header gives units, unlike that in "Basel (old)" or "Site (A)"."""
    units = read_units(text)
    if units.name in TEMPERATURES:
        return len(text) > 1 or text == "K"
    others = ("Pa", "m3 s-1", "W m-2", "J m-2")
    plain = units.factor in (1.0, 0.1, 0.01) and not units.name[:1].isdigit()  # not "Alp (1500 m)"
    measured = as_water(units) or any(_factor(units.name, other) for other in others)
    # Initials such as "(MI)" or "(Pa)" are places more often than miles.
    return text == "%" or bool(
        plain and measured and not re.fullmatch("(?!MM|CM|IN)[A-Z]{1,2}", text)
    )


def days_in_units(units: str) -> float:
    """Return the span of time of a rate of water such as mm/3month, or 0 for other units."""
    depth, *span = re.split(r"\s*/\s*| per |[ .](?=[\w( ]+\)?(?:\^|\*\*)?-1$)", units, maxsplit=1)
    amount, rate = as_water(Units(depth)), as_water(Units(units))
    is_rate = span and amount and rate and (amount.name, rate.name) == (AMOUNT, RATE)
    return amount.factor / rate.factor if is_rate and amount and rate else 0.0


def conversion(source: str, target: str, days: float = 1) -> tuple[float, float]:
    """Return the factor and offset between reported units. A depth is a total over `days`."""
    if source == target:
        return 1.0, 0.0
    if source in TEMPERATURES and target in TEMPERATURES:
        (scale, zero), (new_scale, new_zero) = TEMPERATURES[source], TEMPERATURES[target]
        return scale / new_scale, (zero - new_zero) / new_scale
    if source and target:
        if factor := _factor(source, target):
            return factor, 0.0
        ours, theirs = as_water(Units(source)), as_water(Units(target))
        if ours and theirs and (days or ours.name == theirs.name):
            spans = {RATE: days or 1, AMOUNT: 1}
            return ours.factor * spans[ours.name] / (theirs.factor * spans[theirs.name]), 0.0
    raise UnitsError(
        f"The units {source!r} cannot be converted to {target!r}. Check that this is the right "
        "variable, or state its units with the option units."
    )


def days_of_a_value(blocks: Blocks, *units: str) -> float:
    """Return the days over which a block's value adds up, or 0 if nothing tells."""
    if not blocks.is_total:
        return float(blocks.window)
    if blocks.is_season_assumed:
        return max((days for days in map(days_in_units, units) if days > _LONG_DAYS), default=0.0)
    return len(checks.months(blocks.season)) * _MONTH_DAYS


def is_per_long_span(units: str) -> bool:
    return days_in_units(units) > _LONG_DAYS


def _is_unit(text: str) -> bool:
    return bool(_TEMPERATURE.fullmatch(text)) or (
        not text[:1].isdigit() and _parse(text) is not None
    )


@cache
def _parse(text: str) -> Any:
    """Parse units with UDUNITS. Lower case is tried only if that fails, since Mg is not mg."""
    import cf_units

    spelled = text.translate(_SUPERSCRIPTS)
    for pattern, replacement in _SPELLINGS:
        spelled = re.sub(pattern, replacement, spelled, flags=re.I)
    # Read "Mm" as mm and "H" as hours: UDUNITS would take them for megametres and henries.
    spelled = re.sub(r"^Mm\b|(?<=[/ ])H\b", lambda match: match[0].lower(), spelled)
    for attempt in (spelled, spelled.lower()):
        try:
            with cf_units.suppress_errors():
                unit = cf_units.Unit(attempt)
        except ValueError:
            continue
        return unit if unit.is_udunits() else None
    return None


@cache
def _factor(source: str, target: str) -> float | None:
    ours, theirs = _parse(source), _parse(target)
    if ours is None or theirs is None or not ours.is_convertible(theirs):
        return None
    zero, one, two = (ours.convert(value, theirs) for value in (0.0, 1.0, 2.0))
    # UDUNITS also converts a unit to its reciprocal, and degrees with an offset.
    return float(f"{one:.15g}") if zero == 0 and two > one else None


def same_units(first: str, second: str) -> bool:
    """Tell whether two texts spell the same units. A day's rain is the same in mm and in mm/day."""
    ours, theirs = read_units(first), read_units(second)
    try:
        factor, offset = conversion(ours.name, theirs.name, 1.0)
    except InputError:
        return ours == theirs
    return abs(factor * ours.factor / theirs.factor - 1.0) < 1e-6 and not offset
