"""Numbers and names as readers see them."""

import json
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from esmval_poolreg.data.forms.blocks import UNKNOWN, Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.data.meaning.known_variables import PRECIPITATION, known_variable
from esmval_poolreg.findings.finding import Finding
from esmval_poolreg.options import checks
from esmval_poolreg.stats.intervals.predictive import LONGEST_PERIOD

ADJUSTMENTS = {
    "bh": "Benjamini-Hochberg",
    "holm": "Holm",
    "by": "Benjamini-Yekutieli",
    "none": "no",
}
_ANOMALY = re.compile(r"((?:standardised |relative )?anomaly) of ")
_MONTHS = (  # calendar.month_name would follow the locale
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_HEADINGS = {
    "statistic": "Wald statistic",
    "p_value": "p-value",
    "p_adjusted": "adjusted p-value",
    "p_asymptotic": "asymptotic p-value",
    "n_failed": "failed replicates",
    "n_resamples": "replicates",
    "mu": "location, mu",
    "sigma": "scale, sigma",
    "gamma": "shape, gamma",
    "alpha": "trend, alpha",
    "beta": "trend of the scale, beta",
}
_PRETTY_UNITS = {"mm day-1": "mm/day", "degC": "°C", "degF": "°F", "1": ""}


def pretty_units(units: str) -> str:
    return _PRETTY_UNITS.get(units, units)


def figure(value: float, digits: int = 3) -> str:
    """Round to significant digits, without an exponent for everyday sizes."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "infinity" if value > 0 else "-infinity"
    if value == 0 or not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def ratio_figure(value: float, digits: int = 2) -> str:
    """Give a ratio. The digits of a very large or small one mean nothing, and give way to words."""
    if 1e6 <= value < math.inf:
        return "over a million"
    if 0.995 <= value < 1.05:  # "1.0" would hide on which side of 1 it lies
        digits = max(digits, 3)
    return "under 0.0001" if 0 < value < 1e-4 else figure(value, digits)


def period_figure(period: float, digits: int = 2) -> str:
    return f"over {LONGEST_PERIOD:,.0f}" if period >= LONGEST_PERIOD else figure(period, digits)


def with_interval(
    row: Iterable[float], digits: int = 3, form: Callable[[float, int], str] = figure
) -> str:
    estimate, lower, upper = (form(float(value), digits) for value in row)
    return f"{estimate} ({lower} to {upper})" if estimate and lower != upper else estimate


def measured(value: float, settings: Mapping[str, Any]) -> str:
    """Give a value in the data's units, as in "48.2 mm/day"."""
    digits = 4 if settings.get("units") == "K" else 3
    return f"{figure(value, digits)} {pretty_units(settings.get('units', ''))}".strip()


def season_words(season: str) -> str:
    """Spell a season out, as in "April to September"."""
    if season == "annual":
        return season
    run = checks.months(season)
    return " to ".join(dict.fromkeys(_MONTHS[month - 1] for month in (run[0], run[-1])))


def date_words(settings: Mapping[str, Any]) -> str:
    """Say when the event was, as in "on 24 July 1994" or "from 2 to 4 November 1966", if known."""
    if "event_start" not in settings:
        return ""
    first, last = (day_words(settings[name]).split() for name in ("event_start", "event_end"))
    if first == last:
        return f"on {' '.join(last)}"
    differing = 1 if first[1:] == last[1:] else 2 + (first[2] != last[2])
    return f"from {' '.join(first[:differing])} to {' '.join(last)}"


def day_words(date: str) -> str:
    year, month, day = map(int, date.split("-"))
    return f"{day} {_MONTHS[month - 1]} {year}"


def variable_words(settings: Mapping[str, Any]) -> str:
    """Name the variable by what it is, as in "daily precipitation", or else as the data does."""
    name, quantity = str(settings["variable"]), settings.get("quantity")
    if name == "value":  # a table's only column; `meaning` starts with its original name
        name = str(settings.get("meaning", name)).partition(" is ")[0]
    known = known_variable(name)
    if known and (anomaly := _ANOMALY.search(str(settings.get("long_name")))):
        return f"the {anomaly[1]} of {known.words}"
    if not quantity:
        return "the series" if name == "value" else name
    plain = {"index": "an index" if name == "value" else name, "level": "water level"}
    words = known.words if known and known.quantity == quantity else plain.get(quantity, quantity)
    blocks = Blocks.of(settings)
    is_daily = not blocks.is_total and blocks.window == 1 and blocks.kind != UNKNOWN
    is_day_of_rain = is_daily and settings.get("units") == "mm day-1"
    is_days_extreme = words.startswith(("maximum", "minimum"))
    return f"daily {words}" if is_day_of_rain or is_days_extreme else words


def block_words(settings: Mapping[str, Any]) -> str:
    """Name the blocks, as in "June to August 3-day maxima", and claim nothing that is not known."""
    blocks = Blocks.of(settings)
    plurals = {"max": "maxima", "min": "minima", "mean": "means", "sum": "totals"}
    values = plurals.get(blocks.kind, "values")
    window = f"{blocks.window}-day " if blocks.window > 1 else ""
    season = "yearly" if blocks.is_season_assumed else season_words(blocks.season)
    return f"{season} {window}{values}"


def direction_words(settings: Mapping[str, Any]) -> tuple[str, str]:
    """Return the words for a fall and a rise of the values."""
    if is_temperature(Description.of(settings)):
        return ("colder", "warmer") if settings.get("extreme") == "min" else ("cooler", "hotter")
    is_water = settings.get("quantity") in (PRECIPITATION, "soil water")
    is_drought = "variable" in settings and variable_words(settings) == "drought index"
    return ("drier", "wetter") if is_water or is_drought else ("lower", "higher")


def prior_sentence(settings: Mapping[str, Any]) -> str:
    if settings.get("shape_prior", "none") == "none":
        return ""
    mean, spread = json.loads(settings["shape_prior"])
    return f"The GEV's shape has a prior with mean {mean:g} and spread {spread:g}."


def event_name(settings: Mapping[str, Any]) -> str:
    """Return "event", or a name such as "100-year level" if a return period defined it."""
    period = settings.get("return_period")
    return "event" if period is None else f"{years(period)}-year level"


def years(period: float) -> str:
    """Give a round period as it is, and round any other."""
    return figure(period, 2) if period % 1 else f"{period:,.0f}"


def subject(settings: Mapping[str, Any]) -> str:
    """Name the data, as in "April to September maxima of daily precipitation in E-OBS"."""
    dataset = settings.get("reference_dataset") or settings.get("name")
    where = f" in {dataset}" if dataset else ""
    return f"{block_words(settings)} of {variable_words(settings)}{where}"


def heading(column: str) -> str:
    """Head a table's column in words."""
    return _HEADINGS.get(column, column.replace("_", " "))


def wrapped(text: str) -> str:
    """Break text for a terminal, and keep datasets' names whole."""
    return textwrap.fill(text, 100, break_on_hyphens=False)


def warning_line(finding: Finding) -> str:
    return wrapped(f"Warning: {finding.message} [{finding.code}]")
