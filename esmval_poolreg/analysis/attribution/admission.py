"""Which results enter a synthesis: ratings and the user decide, and no model run counts twice."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.synthesis_inputs import DECISION, Entry
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.meaning.units import conversion, days_of_a_value
from esmval_poolreg.data.reading.tables.ratings import TeamRating, read_ratings
from esmval_poolreg.errors import (
    ConflictError,
    InputError,
    ResultError,
    UnknownNameError,
    listing,
    suggestion,
)
from esmval_poolreg.findings.finding import Note, remark, warning
from esmval_poolreg.options.analysis import SynthesisOptions
from esmval_poolreg.stats.arrays import Bools

# Rounded records may agree in a few years by chance, but not in this many in a row.
_FEWEST_EQUAL_YEARS = 12


@dataclass(frozen=True)
class Roster:
    """What is known of the datasets beyond their results, also of those that have none."""

    failures: Mapping[str, str] = field(default_factory=dict)
    is_model: Mapping[str, bool] = field(default_factory=dict)
    runs: Mapping[str, set[Any]] = field(default_factory=dict)


def matching(pattern: str, names: Collection[str]) -> list[str]:
    return [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]


def chosen_names(names: Collection[str], options: SynthesisOptions) -> tuple[list[str], list[str]]:
    """Return the included and the excluded datasets. A full name outranks a wildcard."""
    stated = [list(map(str, options.include)), list(map(str, options.exclude))]
    for pattern in stated[0] + stated[1]:
        if not matching(pattern, names):
            raise UnknownNameError(
                f"include and exclude take the datasets {listing(names, 50)}, not {pattern!r}."
                f"{suggestion(pattern, names)}"
            )
    include, exclude = (
        [
            n
            for n in names
            if n in own or (n not in other and any(n in matching(p, names) for p in own))
        ]
        for own, other in (stated, stated[::-1])
    )
    if both := [name for name in include if name in exclude]:
        raise ConflictError(
            f"{listing(both)} is both included and excluded. Give its full name to one."
        )
    return include, exclude


def team_ratings(table: Any, models: Collection[str], notes: list[Note]) -> dict[str, TeamRating]:
    """Return the ratings of these models, and warn where the table and the models differ."""
    if table is None:
        return {}
    ratings = read_ratings(table)
    unknown = [name for name in ratings if name not in models]
    if len(unknown) == len(ratings):
        raise UnknownNameError(
            f"The ratings are for {listing(unknown)}, but the models are: {listing(models, 50)}. "
            "Use these names in the table's first column."
        )
    if unknown:
        message = f"The ratings of {listing(unknown)} were not used: no model has that name."
        notes.append(warning("unrated-models", message, unknown))
    return {name: ratings[name] for name in models if name in ratings}


def with_decisions(
    results: Mapping[str, xr.Dataset], is_model: Mapping[str, bool], options: SynthesisOptions
) -> dict[str, xr.Dataset]:
    """Save the team's decisions with each result, so that a later synthesis keeps to them."""
    include, exclude = chosen_names(is_model, options)
    team = team_ratings(options.ratings, [name for name in is_model if is_model[name]], [])
    decided = dict(results)
    for name, result in results.items():
        rating = team.get(name, TeamRating())
        if name in include or name in exclude:
            rating = rating._replace(include=name in include)
        if rating != TeamRating():
            decided[name] = result.assign_attrs({DECISION: json.dumps(rating._asdict())})
    return decided


def admitted(
    entries: Sequence[Entry],
    include: Collection[str],
    exclude: Collection[str],
    roster: Roster,
    record: Record,
) -> Bools:
    """Mark the results that enter."""
    used: list[Entry] = []
    for entry in entries:
        if entry.name in exclude or not (entry.is_admitted or entry.name in include):
            continue
        twin = next((other for other in used if _are_one(entry, other, roster)), None)
        if twin is None:
            used.append(entry)
            continue
        record.warn(
            "same-data",
            f"{entry.name} and {twin.name} hold the same values or are one run, and so are not "
            f"independent. Only {twin.name} enters the synthesis; exclude it to use the other.",
            [entry.name],
        )
    vouched = [*include, *(entry.name for entry in used if entry.team.include)]
    unrated = [e.name for e in used if e.rating == "not evaluated" and e.name not in vouched]
    if unrated:
        message = f"These models were not evaluated, but are used: {listing(unrated)}."
        record.warn("not-evaluated", message, unrated)
    for group in ("observations", "models"):
        if not any(entry.group == group for entry in used):
            dropped_out = any(e.group == group and e.name not in exclude for e in entries)
            found = warning if dropped_out else remark
            record.notes.append(found("one-sided", f"No {group} enter this synthesis."))
    if not used:
        raise ResultError(
            "No result is left to combine. Exclude less, or use include to overrule a bad rating "
            "or a table."
        )
    return np.isin([entry.name for entry in entries], [entry.name for entry in used])


def _are_one(first: Entry, second: Entry, roster: Roster) -> bool:
    """Tell whether two results share data, as two scenarios of a run share the historical years."""
    if "series" not in first.data or "series" not in second.data:
        return _share_results(first, second)
    if roster.runs.get(first.name, set()) & roster.runs.get(second.name, set()):
        return bool(np.intersect1d(first.data["series_year"], second.data["series_year"]).size)
    own, target = (entry.data.attrs.get("units", "") for entry in (first, second))
    factor, offset = 1.0, 0.0
    if first.group == second.group:  # Converted observations may be meant as a perfect model.
        with suppress(InputError):
            factor, offset = conversion(
                own, target, days_of_a_value(Blocks.of(first.data.attrs), own, target)
            )
    ours = [(years, values * factor + offset) for years, values in _members(first.data)]
    slack = max(abs(factor) * _rounding(first.data), _rounding(second.data))
    return any(_share_values(a, b, slack) for a in ours for b in _members(second.data))


def _rounding(result: xr.Dataset) -> float:
    """Return the largest error of values that are rounded to few decimals, or else 0."""
    values = result["series"].values
    for decimals in range(4):
        scaled = values * 10.0**decimals
        is_whole = np.nanmax(np.abs(scaled - scaled.round())) < 0.02  # float32 is not exact
        if is_whole and np.nanmax(np.abs(scaled)) > 0.5:
            return 0.51 * 10.0**-decimals
    return 0.0


def _share_results(first: Entry, second: Entry) -> bool:
    """Compare tables by their results. Two quantities must agree, since one may by chance."""
    names = ("probability_ratio", "intensity_change", "relative_intensity_change")
    rows = np.array([[entry.row(name) for entry in (first, second)] for name in names])
    rows = rows[~np.isnan(rows).any(axis=(1, 2))]
    return len(rows) > 1 and np.allclose(rows[:, 0], rows[:, 1], rtol=1e-6, atol=0)


def _members(result: xr.Dataset) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each member's years and values. They are stored one after the other."""
    years, values = result["series_year"].values, result["series"].values
    starts = np.flatnonzero(np.diff(years) <= 0) + 1
    return list(zip(np.split(years, starts), np.split(values, starts), strict=True))


def _share_values(
    first: tuple[np.ndarray, ...], second: tuple[np.ndarray, ...], slack: float
) -> bool:
    _, i, j = np.intersect1d(first[0], second[0], assume_unique=True, return_indices=True)
    is_known = np.isfinite(first[1][i] + second[1][j])
    ours, theirs = first[1][i][is_known], second[1][j][is_known]
    if len(ours) < _FEWEST_EQUAL_YEARS:
        return False
    is_equal = np.abs(ours - theirs) <= np.clip(slack, 1e-4 * ours.std(), 0.05 * ours.std())
    return bool(
        np.lib.stride_tricks.sliding_window_view(is_equal, _FEWEST_EQUAL_YEARS).all(1).any()
    )
