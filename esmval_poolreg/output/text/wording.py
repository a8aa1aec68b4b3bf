"""Numbers and names as readers see them."""

import math
from collections.abc import Mapping
from typing import Any

ADJUSTMENTS = {
    "bh": "Benjamini-Hochberg",
    "holm": "Holm",
    "by": "Benjamini-Yekutieli",
    "none": "no",
}
_PRETTY_UNITS = {"mm day-1": "mm/day", "degC": "°C", "degF": "°F"}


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


def subject(settings: Mapping[str, Any]) -> str:
    """Name the data, as in "JJA 3-day maxima of tasmax"."""
    extremes = {"max": "maxima", "min": "minima"}[settings["extreme"]]
    extremes = {"mean": "means", "sum": "totals"}.get(settings.get("reduce", ""), extremes)
    window = f"{settings['window']}-day " if settings["window"] > 1 else ""
    of = "" if settings["variable"] == "value" else f" of {settings['variable']}"
    dataset = settings.get("reference_dataset") or settings.get("name")
    where = f" in {dataset}" if dataset else ""
    return f"{settings['season']} {window}{extremes}{of}{where}"
