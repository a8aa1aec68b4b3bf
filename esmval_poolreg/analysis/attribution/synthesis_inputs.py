"""The results that enter a synthesis, and whether they answer the same question."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.pool import BOUNDS
from esmval_poolreg.analysis.question import (
    STRICT,
    Question,
    differences,
    objections,
    shared_attributes,
    true_zero,
)
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.data.meaning.units import Units, conversion, days_of_a_value, read_units
from esmval_poolreg.data.reading.tables.ratings import RATINGS, TeamRating
from esmval_poolreg.errors import InputError, ResultError
from esmval_poolreg.findings.finding import as_finding, findings_of, warning
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.analysis import SynthesisOptions
from esmval_poolreg.stats.arrays import Floats

#: The attribute in which a study's result keeps the team's ratings, and their word on its entry.
DECISION = "team_decision"
_ABSOLUTE = "(future_|counterfactual_)?intensity_change"
_UNLIKE_SIZES = 5.0  # Means that differ by this factor are more than a model's bias.


@dataclass(frozen=True)
class Entry:
    name: str
    group: str
    data: xr.Dataset
    team: TeamRating = TeamRating()  # noqa: RUF009

    @property
    def rating(self) -> str:
        """The worst rating. The team's take the place of ours for the same traits."""
        if team := [rating for rating in (self.team.seasonal, self.team.spatial) if rating]:
            traits = ["dispersion", "shape", "warming"] if "dispersion_rating" in self.data else []
            if self.data.attrs.get("rate_climatology"):
                traits += [] if self.team.seasonal else ["seasonal_cycle"]
                traits += [] if self.team.spatial else ["spatial_pattern"]
            names = [f"{trait}_rating" for trait in traits] or ["rating"]
            ours = [self.data[name].item() for name in names if name in self.data]
            return str(max(team + [r for r in ours if r in RATINGS], key=RATINGS.index))
        if "rating" in self.data:
            return str(self.data["rating"].item())
        unrated = self.group == "models" and "admitted" not in self.data.attrs
        return "not evaluated" if unrated else ""

    @property
    def is_admitted(self) -> bool:
        """A table's own column `include` outranks the rating."""
        if self.team.include is not None:
            return self.team.include
        if "bad" in self.team:
            return False
        return bool(self.data.attrs.get("admitted", self.rating != "bad"))

    def at(self, climate: str) -> "Entry":
        """Keep one counterfactual, or nothing if the result lacks it."""
        has_it = climate in self.data.indexes.get("counterfactual", ())
        return replace(self, data=self.data.sel(counterfactual=climate) if has_it else xr.Dataset())

    def row(self, name: str) -> Floats:
        """Return (estimate, lower, upper); NaN if the result lacks it."""
        if name not in self.data:
            return np.full(3, np.nan)
        row = self.data[name].sel(bound=BOUNDS).values.astype(float)
        if row[1] > row[0] or row[0] > row[2] or (name.endswith("ratio") and row[1] < 0):
            raise ResultError(
                f"{self.name}: {name} must be (estimate, lower, upper), not {row.tolist()}."
            )
        return row


def gather(results: Any, group: str) -> list[Entry]:
    """Accept one result, a list, or a mapping by name. A result may also be plain numbers."""
    if isinstance(results, xr.Dataset):
        results = [results]
    named = results.items() if isinstance(results, Mapping) else ((None, r) for r in results)
    sources = []
    for i, (name, result) in enumerate(named, 1):
        data = as_result(result)
        name = str(name or data.attrs.get("name", f"{group.removesuffix('s')} {i}"))
        team = TeamRating(**json.loads(data.attrs.get(DECISION, "{}")))
        sources.append(Entry(name, group, data, team))
    return sources


def common_question(sources: Sequence[Entry], record: Record) -> dict[str, Any]:
    """Return the settings of the first result that states each, after checking the others."""
    terms: dict[str, object] = {}
    found = {}
    for source in sources:
        own = Question.of(source.data).terms
        for name, (ours, theirs) in differences(terms, own).items():
            if name in STRICT:
                raise ResultError(
                    f"The results differ in {name} ({source.name}: {theirs}, others: {ours}). "
                    "Redo them with one value."
                )
        if not any(f.code == "different-question" for f in findings_of(source.data.attrs)):
            found[source.name] = objections(terms, own)
        terms = dict(own) | terms
    record.notes += grouped(found)
    return shared_attributes(terms, (source.data for source in sources))


def unit_factors(
    sources: Sequence[Entry], options: SynthesisOptions, record: Record
) -> tuple[str, Floats]:
    """Return the first absolute change's units, and each result's factor to them, or else NaN."""
    factors, found = np.full(len(sources), np.nan), {}
    having = [
        i for i, s in enumerate(sources) if any(re.fullmatch(_ABSOLUTE, str(n)) for n in s.data)
    ]
    unstated = read_units(options.table_units or "")
    units = [Units(own) if (own := s.data.attrs.get("units")) else unstated for s in sources]
    first = sources[(having or [0])[0]].data
    target = units[(having or [0])[0]].name
    for i in having:
        source, own = sources[i], units[i].name
        try:
            described = first if "variable" in first.attrs else source.data  # a table is not
            days = days_of_a_value(Blocks.of(described.attrs), own, target)
            factor = units[i].factor * conversion(own, target, days)[0]
        except InputError:
            why = (
                f"it is in {own or 'unstated units'}, and the total in {target or 'unstated units'}"
            )
            advice = (
                "State them, for a table with table_units."
                if "" in (own, target)
                else "Check them."
            )
        else:
            sizes = [_size(data) for data in (source.data, first)]
            if not abs(np.log(factor * sizes[0] / sizes[1])) > np.log(_UNLIKE_SIZES):
                factors[i] = factor
                if own != target:
                    found[source.name] = [
                        as_finding(f"Changes in {own} became {target}, times {factor:.4g}.")
                    ]
                continue
            why = f"its values are {factor * sizes[0] / sizes[1]:.2g} times the reference's"
            advice = "Check their units, and whether they are totals or means."
        message = f"Its absolute change is left out of the totals, since {why}. {advice}"
        found[source.name] = [warning("dataset-left-out", message)]
    record.notes += grouped(found)
    return target, factors


def _size(result: xr.Dataset) -> float:
    """Return the mean of an amount such as rainfall, to compare datasets' magnitudes; else NaN."""
    if (
        "series" not in result
        or is_temperature(Description.of(result.attrs))
        or not true_zero(result)
    ):
        return np.nan
    return float(result["series"].mean()) or np.nan


def counterfactual_names(sources: Sequence[Entry], settings: dict[str, Any]) -> list[str]:
    """Return the named climates, and add their agreed definitions to `settings`."""
    defined: dict[str, Any] = {}
    for source in sources:
        for name, values in json.loads(source.data.attrs.get("counterfactuals", "{}")).items():
            if defined.setdefault(name, values) != values:
                raise ResultError(
                    f"The counterfactual {name!r} is {values} in {source.name}, but "
                    f"{defined[name]} in another result. Redo them with one definition."
                )
    settings |= {"counterfactuals": defined} if defined else {}
    names = (str(name) for s in sources for name in s.data.indexes.get("counterfactual", ()))
    return list(dict.fromkeys(names))


def is_one_result(given: Any) -> bool:
    """Tell a Dataset, or numbers by quantity, from a collection of results."""
    if isinstance(given, xr.Dataset) or not isinstance(given, Mapping):
        return isinstance(given, xr.Dataset)
    rows = list(given.values())
    return bool(rows) and all(
        isinstance(row, Sequence | np.ndarray) and len(row) and isinstance(row[0], Real)
        for row in rows
    )


def as_result(result: Any) -> xr.Dataset:
    if isinstance(result, xr.Dataset) and "bound" in result.coords:
        return result
    if isinstance(result, Mapping) and all(np.shape(row) == (3,) for row in result.values()):
        return xr.Dataset({k: ("bound", list(row)) for k, row in result.items()}, {"bound": BOUNDS})
    raise ResultError(
        "Expected results of attribute, or numbers as in {'probability_ratio': (estimate, lower, "
        f"upper)}}, not {type(result).__name__}."
    )
