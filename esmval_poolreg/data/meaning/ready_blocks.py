"""Values that come as one a year: what they say of their season and tail, and their years."""

import calendar
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.blocks import Blocks, valid_options
from esmval_poolreg.data.forms.meaning import Stated
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.data.meaning.known_variables import KnownVariable
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options import checks
from esmval_poolreg.stats.arrays import Ints

_MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.month_name[1:])
_RUN_OF_MONTHS = re.compile(
    rf"\b(?:{_MONTH})(?:(?:\s*[-\u2013/,]\s*|,? (?:to|and|through) )(?:{_MONTH}))*\b"
)
_SEASON = rf"(?:annual|yearly|seasonal|\w+ month|\w+-month|{_MONTH}|(?-i:[JFMASOND]{{3,11}}))\)? "
_WINDOW = re.compile(r"(?<![\d.])(\d+)[ -]?day|^t[xngm](\d+)[xn]\b", re.I)
#: Months and days that fix a date, a lag or a threshold say nothing of the block.
_LOOSE = re.compile(
    r"\b(?i:after|before|since|until|following|relative to|at least|than|every|"
    r"(?:start|begin|end)(?:s|n?ing)(?: in| on)?|outside|except|excluding|"
    r"(?:anomal\w+|departures?|days) from|"
    rf"lag(?: of)?|lead(?: time)?(?: of)?) (?:the )?(?:{_RUN_OF_MONTHS.pattern}|\d+[ -]?day)|"
    r"(?i:\d+[ -]?days? (?:after|before|since|later|earlier|prior|ahead|apart|lag|lead|calendar))|"
    r"(?i:\d+[ -]?days? (?:forecast|(?:of )?(?:missing|gaps|data)|per year))|"
    r"(?i:36[056][ -]?day (?:model|year))|"
    r"(?i:within \d+[ -]?days? of)|\bMay (?:be|have|not|contain|include)\b|"
    rf"(?:{_MONTH}) \d\d?(?:st|nd|rd|th)\b|\d(?:st|nd|rd|th) (?:of )?(?:{_MONTH})\b"
)
_STATISTICS = {
    "max": rf"{_SEASON}max(?!imum (?:air )?temp)|(annual|yearly|seasonal) max|"
    r"maxim(um|a)( value)? of|highest|warmest|hottest|wettest",
    "min": rf"{_SEASON}min(?!imum (?:air )?temp)|(annual|yearly|seasonal) min|"
    r"minim(um|a)( value)? of|lowest|coldest",
    "sum": rf"{_SEASON}(\w+ )?(accumul|cumulat|total|sum\b)",
    "mean": rf"{_SEASON}(mean|average\b)",
}


def stated(attributes: Mapping[str, Any], known: KnownVariable | None, name: str) -> Stated:
    text, methods = (str(attributes.get(key, "")) for key in ("long_name", "cell_methods"))
    firm = _LOOSE.sub("...", text)
    days = _WINDOW.search(firm.partition(" at ")[0]) or _WINDOW.search(name)
    foreign = {} if Blocks.recorded_in(attributes) else valid_options(attributes)
    if "freq" in attributes and str(attributes["freq"]) != "D":  # xclim's window counts these
        foreign.pop("window", None)
    season = foreign.pop("season", "") or _season_in(firm)
    window = int(days[1] or days[2]) if days else 0
    found = Stated(season, window=window, unused=tuple(foreign.items()))
    steps = re.findall(r"(?:time|year): (maximum|minimum|mean|sum)", methods)
    described = [
        (match.start(), statistic)
        for statistic, words in _STATISTICS.items()
        if (match := re.search(words, text, re.I))
    ]
    index = (min(described)[1], f"its description {text[:60]!r}") if described else None
    index = index or ((known.tail, "its name") if known and known.tail else None)
    # A lone method is often left over from the daily values that an index was made of.
    if steps and not (index and len(steps) == 1 and "year:" not in methods):
        if steps[-1] in ("mean", "sum") and {"maximum", "minimum"} & set(steps):
            return found  # an extreme of days, averaged afterwards
        index = steps[-1].removesuffix("imum"), f"its cell_methods {methods!r}"
    return found._replace(statistic=index[0], evidence=index[1]) if index else found


def _season_in(text: str) -> str:
    runs = []
    for run in _RUN_OF_MONTHS.finditer(text):
        months, after = re.findall(_MONTH, run[0]), text[run.end() :]
        is_date = re.match(r",? ?\d{4}| \d\d?\b(?![ -]day)", after) or re.search(
            r"\d $", text[: run.start()]
        )
        if len(months) > 1 or not (is_date or (len(months[0]) == 3 and run.start())):
            runs.append(f"{months[0][:3]}-{months[-1][:3]}")
    seasons = set()
    for candidate in runs + re.findall(r"\b[JFMASOND]{3,11}\b", text):
        try:
            seasons.add(checks.season(candidate))
        except checks.Invalid:
            continue
    return seasons.pop() if len(seasons) == 1 else ""


def years_of_blocks(axis: TimeAxis, years: Ints, season: str, notes: list[Note]) -> Ints:
    """Return the year in which each block ends, given the `years` of its bounds or stamps."""
    if axis.bounds is not None:
        return years
    dates, months = axis.dates(axis.days), checks.months(season or "annual")
    if months[0] > months[-1]:
        early = np.array([date.month >= months[0] for date in dates])
        if early.any():
            notes.append(
                f"Stamps from {calendar.month_name[months[0]]} on were taken to lie in a block "
                "that ends in the next year."
            )
        return years + early
    starts = {(date.month, date.day) for date in dates}
    month, day = min(starts)
    if not season and len(starts) == 1 and day == 1 and month > 1:
        note = (
            f"The blocks are stamped 1 {calendar.month_name[month]}, and were given that stamp's "
            "year. If they start then and cross New Year, state their season."
        )
        notes.append(
            note if month == 7 else warning("doubtful-time", note)
        )  # 1 July is also the middle of a year
    return years
