"""Checks of single settings. Each also takes the text that a command line would give.

A check returns the setting in its normal form, or raises `Invalid` with what it expected.
"""

import csv
import math
import os
import re
import runpy
from collections.abc import Callable, Mapping
from importlib import import_module
from itertools import pairwise
from numbers import Integral
from os import PathLike
from typing import Any, Literal, get_args

from esmval_poolreg.errors import suggestion
from esmval_poolreg.findings.codes import CODES
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.stats.margins.specification import MarginModel

Label = int | str
Place = Label | dict[str, float]
Check = Callable[[Any], Any]

BuiltInModel = Literal["scale", "shift", "shift-scale", "stationary"]
MODELS: tuple[str, ...] = get_args(BuiltInModel)
TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)
_INITIALS = "JFMAMJJASOND"
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


class Invalid(ValueError):
    """Its message completes "must be ..."."""


class Choice:
    """Accept one of some words, in any case. The help and the signatures list them."""

    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def __call__(self, value: Any) -> str:
        if isinstance(value, str) and value.lower() in self.choices:
            return value.lower()
        raise Invalid(f"one of {', '.join(self.choices)}")


def integer(lowest: int, highest: int) -> Check:
    def check(value: Any) -> int:
        number = _as_number(value)
        if not (number.is_integer() and lowest <= number <= highest):
            raise Invalid(f"a whole number from {lowest:,} to {highest:,}")
        return int(value if str(value).isdecimal() else number)  # a float would round a long seed

    return check


def number(above: float = -math.inf, below: float = math.inf, *, closed: bool = False) -> Check:
    """Accept a finite number between the limits, or on them if `closed`."""

    def check(value: Any) -> float:
        found = _as_number(value)
        if above < found < below or (closed and found in (above, below)):
            return found
        if closed:
            raise Invalid(f"a number from {above:g} to {below:g}")
        limits = [
            f" {w} {x:g}" for w, x in (("above", above), ("below", below)) if math.isfinite(x)
        ]
        raise Invalid("a number" + " and".join(limits))

    return check


year = integer(-9999, 99999)


def flag(value: Any) -> bool:
    if isinstance(value, str) and value.lower() in TRUTHS:
        return TRUTHS[value.lower()]
    if value in (True, False):
        return bool(value)
    raise Invalid("true or false")


def text(value: Any) -> str:
    if isinstance(value, str):
        return value
    raise Invalid("text")


def path(value: Any) -> str:
    return os.fspath(value) if isinstance(value, PathLike) else text(value)


def anything(value: Any) -> Any:
    return value


def months(season: Any) -> list[int]:
    """Return the run of months, from 1 to 12, that a season stands for."""
    if isinstance(season, str):
        name = season.strip().lower()
        if name in ("annual", "year"):
            return list(range(1, 13))
        first, _, last = name.partition("-")
        if first in MONTHS and (last or first) in MONTHS:
            start, end = MONTHS.index(first), MONTHS.index(last or first)
            return [(start + i) % 12 + 1 for i in range((end - start) % 12 + 1)]
        if 2 <= len(name) <= 12 and (start := (2 * _INITIALS).find(name.upper())) >= 0:
            return [(start + i) % 12 + 1 for i in range(len(name))]
    numbers = [_as_number(month) for month in _as_list(season)]
    consecutive = all(b == a % 12 + 1 for a, b in pairwise(numbers))
    if 1 <= len(numbers) <= 12 and numbers[0] in range(1, 13) and consecutive:
        return [int(month) for month in numbers]
    raise Invalid(
        "'annual' or a run of consecutive months, such as 'AMJJAS', 'Nov-Mar', 'Jul' or [6, 7, 8]"
    )


def season(value: Any) -> str:
    run = months(value)
    if run == list(range(1, 13)):
        return "annual"
    return "".join(_INITIALS[m - 1] for m in run) if len(run) > 1 else MONTHS[run[0] - 1].title()


def places(value: Any) -> tuple[Place, ...]:
    """Accept a label, a point, or a list of them. "lat=50.4,lon=6.9" is a point."""
    items = [value] if isinstance(value, str) else _as_list(value)
    return tuple(_place(item) for item in items)


def sequence(value: Any) -> str | tuple[tuple[Place, ...], ...]:
    """Accept "distance", or the steps of a sequence, each one location or several."""
    steps = [value] if isinstance(value, str) else _as_list(value)
    if steps == ["distance"]:
        return "distance"
    try:
        return tuple(places(step) for step in steps)
    except Invalid:
        raise Invalid("'distance', or a list of locations or of groups of them") from None


def several(check: Check) -> Check:
    return lambda value: tuple(check(item) for item in _as_list(value))


def header(value: Any) -> int | tuple[str, ...]:
    if isinstance(value, Integral) or str(value).isdecimal():
        return integer(0, 10**6)(value)
    return words(value)


def words(value: Any) -> tuple[str, ...]:
    """Accept a list, or a text with commas. A comma within quotes stays."""
    items = next(csv.reader([value]), [""]) if isinstance(value, str) else _as_list(value)
    return tuple(str(item).strip() for item in items)


def codes(value: Any) -> tuple[str, ...]:
    """Accept findings' codes, as a list or with commas between them."""
    given = [code.strip() for item in _as_list(value) for code in str(item).split(",")]
    if unknown := [code for code in given if code not in CODES]:
        hint = suggestion(unknown[0], CODES).strip() or "Each warning shows its own."
        raise Invalid(f"codes of findings, such as 'step' ({hint})")
    return tuple(given)


def model(value: Any) -> str | MarginModel:
    """Accept a built-in model's name, a MarginModel, or "file.py:name" or "module:name" of one."""
    if isinstance(value, MarginModel):
        return value
    if isinstance(value, str) and value.lower() in MODELS:
        return value.lower()
    if not (isinstance(value, str) and ":" in value):
        raise Invalid(f"one of {', '.join(MODELS)}, a MarginModel, or 'file.py:name' of one")
    source, _, name = value.rpartition(":")
    try:
        names = runpy.run_path(source) if source.endswith(".py") else vars(import_module(source))
    except Exception as error:  # whatever the user's code raises
        stop_if_machine_fault(error)
        raise Invalid(f"in code that loads (this raised {error!r})") from error
    if not isinstance(found := names.get(name), MarginModel):
        raise Invalid(f"the name of a MarginModel in {source}")
    return found


def tiles(value: Any) -> dict[str, Any]:
    """Accept the arguments of `tiles`, "lon=4:12:2,lat=47:52:1.25", or a file of polygons."""
    if isinstance(value, str) and "=" in value:
        pairs = _pairs(value)
        return {key: item.split(":") if ":" in item else item for key, item in pairs.items()}
    if isinstance(value, str | PathLike):
        return {"polygons": value}
    if isinstance(value, Mapping):
        return dict(value)
    raise Invalid("a mapping with lon and lat, or a file of polygons")


def climates(value: Any) -> dict[str, dict[str, float]]:
    """Accept covariates' values by the climate's name, or texts such as "neutral:nao=0"."""
    if not isinstance(value, Mapping):
        texts = [value] if isinstance(value, str) else _as_list(value)
        parts = [str(text).rpartition(":") for text in texts]
        value = {name.strip(): _pairs(settings) for name, _, settings in parts}
        value = value if len(value) == len(parts) else {"": {}}
    found = {
        str(name): {str(key): _as_number(number) for key, number in settings.items()}
        for name, settings in value.items()
        if name != "" and isinstance(settings, Mapping) and settings
    }
    if len(found) == len(value) and all(
        math.isfinite(x) for c in found.values() for x in c.values()
    ):
        return found
    raise Invalid("climates with distinct names, as in {'neutral': {'nao': 0}} or neutral:nao=0")


def named_settings(value: Any) -> dict[str, dict[str, Any]]:
    """Accept settings by name, or texts such as "CPC:variable=precip,missing=0,-1"."""
    expected = "settings by name, as in {'CPC': {'variable': 'precip'}} or CPC:variable=precip"
    if isinstance(value, Mapping):
        if not all(isinstance(settings, Mapping) for settings in value.values()):
            raise Invalid(expected)
        return {str(name): dict(settings) for name, settings in value.items()}
    found: dict[str, dict[str, Any]] = {}
    for item in [value] if isinstance(value, str) else _as_list(value):
        if not (parts := re.fullmatch(r"([^=]+):\s*([\w-]+=.*)", str(item))):
            raise Invalid(expected)
        for pair in re.split(r",\s*(?=[a-z_-]+=)", parts[2]):
            name, _, setting = pair.partition("=")
            own = found.setdefault(parts[1].strip(), {})
            own[name.replace("-", "_")] = setting
    return found


def variants(value: Any) -> dict[str, list[Any]]:
    """Accept lists by name, or texts such as "window=1,3". Values with commas take semicolons."""
    if isinstance(value, Mapping):
        found = {str(name): _as_list(values) for name, values in value.items()}
    else:
        found = {}
        for item in [value] if isinstance(value, str) else _as_list(value):
            name, _, values = str(item).partition("=")
            parts = values.split(";" if ";" in values or "=" in values else ",")
            found.setdefault(name.strip(), []).extend(filter(None, map(str.strip, parts)))
    if not all(found.values()):
        raise Invalid("values by name, as in {'window': [1, 3]} or window=1,3")
    return found


def table(value: Any) -> Any:
    if isinstance(value, str | PathLike | Mapping) or hasattr(value, "columns"):
        return value
    raise Invalid("the path of a table, a DataFrame, or a mapping of rows")


def edges(value: Any) -> tuple[float, ...]:
    numbers = tuple(_as_number(item) for item in _as_list(value))
    if len(numbers) in (2, 3) and all(map(math.isfinite, numbers)):
        return numbers
    raise Invalid("(start, stop, step), or (start, stop) for one tile")


def dates(value: Any) -> tuple[str, str]:
    """Accept a day, or a first and a last: as dates, or as in "2021-07-13/2021-07-15"."""
    items = re.split("[/,]", value) if isinstance(value, str) else value
    items = items if isinstance(items, list | tuple) else [items]
    pattern = r"(\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01]))(?:[ T].*)?"
    days = [found[1] for item in items if (found := re.fullmatch(pattern, str(item).strip()))]
    if len(days) == len(items) in (1, 2) and days[0] <= days[-1]:
        return days[0], days[-1]
    raise Invalid("a day such as 2021-07-14, or a first and a last such as 2021-07-13/2021-07-15")


def shape_prior(value: Any) -> str | tuple[float, float] | None:
    if isinstance(value, str) and value.lower() in ("auto", "none"):
        return "auto" if value.lower() == "auto" else None
    items = _as_list(value.strip("[]() ") if isinstance(value, str) else value)
    found = [_as_number(x) for x in items]
    if len(found) == 2 and abs(found[0]) < 1 and 0.01 <= found[1] <= 1e6:
        return found[0], found[1]
    raise Invalid("auto, none, or a mean between -1 and 1 and a spread from 0.01, as in 0.1,0.125")


def years(value: Any) -> tuple[int, int]:
    found = [_as_number(x) for x in _as_list(value.split("-") if isinstance(value, str) else value)]
    if len(found) == 2 and all(x.is_integer() for x in found) and found[0] <= found[1]:
        return int(found[0]), int(found[1])
    raise Invalid("a first and a last year, such as [1951, 1980] or '1951-1980'")


def _place(item: Any) -> Place:
    if isinstance(item, str) and item.partition("=")[0].strip() in ("lat", "lon", "x", "y"):
        item = _pairs(item) if "=" in item else item
    if isinstance(item, Mapping):
        point = {str(key): _as_number(value) for key, value in item.items()}
        if abs(point.get("lat", 0.0)) > 90.0:
            raise Invalid("a point whose lat is within 90 degrees (are lat and lon swapped?)")
        valid = set(point) in ({"lat", "lon"}, {"x", "y"})
        if valid and all(map(math.isfinite, point.values())):
            return point
    elif isinstance(item, str):
        return str(item)
    elif isinstance(item, Integral) and not isinstance(item, bool):
        return int(item)
    raise Invalid("a label, a point such as {'lat': 50.4, 'lon': 6.9}, or a list of them")


def _pairs(value: str) -> dict[str, str]:
    parts = (part.partition("=") for part in value.split(","))
    return {key.strip(): item.strip() for key, _, item in parts}


def _as_number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.split(",")
    value = getattr(value, "values", value) if hasattr(value, "dims") else value
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple | set | range) else [value]
