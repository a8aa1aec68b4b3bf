"""A study under several definitions of the event, or several methods."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.protocol.plan import Plan
from esmval_poolreg.analysis.protocol.sources import Source
from esmval_poolreg.analysis.question import Question, as_attribute
from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.errors import (
    BlocksError,
    ConflictError,
    InputError,
    LimitError,
    OptionError,
    listing,
)
from esmval_poolreg.findings.finding import (
    Finding,
    Note,
    as_finding,
    findings_of,
    ranked,
    result_attributes,
    warning,
    warnings_in,
)
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.analysis import ProtocolOptions, StudyOptions
from esmval_poolreg.options.base import MAX_VARIANTS
from esmval_poolreg.options.origins import stated
from esmval_poolreg.stats.attribution.definitions import extremal_coefficient, period_of_any

_OF_THE_BLOCKS = ("window", "season", "reduce")
_OF_THE_EVENT = (*_OF_THE_BLOCKS, "target", "locations", "tiles", "mask")
_OF_THE_METHOD = (
    *("first_year", "last_year", "include_event"),
    *("model", "distribution", "hypothesis", "pooling", "shape_prior"),
)
#: Returns the sources for these values of the patterns' facets, and adds to the notes.
Gather = Callable[[Mapping[str, str], list[Note]], Sequence[Source]]


class Study(NamedTuple):
    """Each variant's values, and by its number its plan or why it has none. The main one is 0."""

    variants: list[dict[str, object]]
    plans: dict[int, Plan]
    failures: dict[int, str]

    def changed(self, variant: int) -> list[str]:
        """Return the names in which a variant differs from the main one."""
        values = self.variants[variant]
        return [name for name in values if values[name] is not self.variants[0][name]]


def plan_study(
    gather: Gather,
    given: Mapping[str, object],
    selection: Region | None,
    notes: Sequence[Note] = (),
) -> Study:
    study = Study(variants_of(given), {}, {})
    found: dict[str, tuple[Sequence[Source], list[Note]]] = {}
    for i, values in enumerate(study.variants):
        facets = {k: str(v) for k, v in values.items() if k not in _OF_THE_EVENT + _OF_THE_METHOD}
        options = {name: value for name, value in values.items() if name not in facets}
        try:
            if (key := json.dumps(facets)) not in found:
                own = list(notes)
                found[key] = gather(facets, own), own
            own_options = StudyOptions.settle(stated(**given), stated(**options))
            study.plans[i] = Plan.of(found[key][0], own_options, selection, found[key][1])
        except InputError as error:
            if i == 0:
                raise
            study.failures[i] = str(error)
    return study


def variants_of(given: Mapping[str, object]) -> list[dict[str, object]]:
    """Return each combination of the values in `vary`, after checking them."""
    vary = dict(ProtocolOptions.create({"vary": given.get("vary")}).vary or {})
    for name in [name for name in vary if name in ProtocolOptions.names()]:
        if name not in _OF_THE_EVENT + _OF_THE_METHOD:
            raise OptionError(
                f"vary cannot change {name}. It takes a facet of the patterns, or: "
                f"{listing(_OF_THE_EVENT + _OF_THE_METHOD, 99)}."
            )
        if given.get(name) is not None:
            raise ConflictError(
                f"{name} is both set and varied. Put its value first in vary instead."
            )
        vary[name] = [_checked(name, value) for value in vary[name]]
    if (count := np.prod([len(values) for values in vary.values()])) > MAX_VARIANTS:
        raise LimitError(f"vary makes {count} runs, and the limit is {MAX_VARIANTS}. Vary less.")
    return [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]


def _checked(name: str, value: object) -> object:
    """Return a value as the table of variants shows it. None leaves the option unset."""
    if value is None or (isinstance(value, str) and value.lower() in ("none", "null")):
        return None
    checked = ProtocolOptions.check(name, value)
    return checked if isinstance(checked, int | str) else value


def require_days(study: Study, reference: xr.Dataset) -> None:
    """Refuse to vary the blocks of yearly values, since every variant would fit the same ones."""
    if (varied := _varied(study, _OF_THE_BLOCKS)) and Blocks.of(reference.attrs).statistic:
        raise BlocksError(
            f"vary cannot change {listing(varied)}: {reference.attrs['name']} holds one value a "
            "year. Pass daily data. Or, with a file for each definition, vary a facet of their "
            "names, as in rain_{days}.csv with days=1,3."
        )


def _varied(study: Study, names: Collection[str]) -> list[str]:
    changed = {name for i in range(len(study.variants)) for name in study.changed(i)}
    return [name for name in study.variants[0] if name in names and name in changed]


def _not_varied(study: Study, results: Mapping[str, xr.Dataset]) -> list[Finding]:
    """Warn of datasets in which a varied option cannot act."""
    found: dict[str, list[Finding]] = {}
    for step in study.plans[0].steps:
        name, reasons = step.source.name, {}
        if name in results and Blocks.of(results[name].attrs).statistic:
            reasons["It holds one value a year"] = _varied(study, _OF_THE_BLOCKS)
        reasons["per_dataset outranks vary"] = _varied(study, step.own)
        found[name] = [
            warning("option-without-effect", f"{why}, so its {listing(fixed)} does not vary.")
            for why, fixed in reasons.items()
            if fixed
        ]
    return grouped(found)


def variant_attributes(
    study: Study,
    results: Mapping[str, xr.Dataset],
    references: Mapping[int, xr.Dataset],
    syntheses: Mapping[int, xr.Dataset],
    failures: Mapping[int, str],
) -> dict[str, Any]:
    """Return the table of variants, for the main synthesis. A plain study has none."""
    main = study.variants[0]
    if not main:
        return {}
    methods = [name for name in main if name in _OF_THE_METHOD]
    definitions = [i for i in syntheses if all(study.variants[i][n] is main[n] for n in methods)]
    theta = _coefficient([references[i] for i in definitions])
    rows = []
    for i, values in enumerate(study.variants):
        row = {name: _shown(value) for name, value in values.items()}
        if i in syntheses:
            row |= _findings(syntheses[i], theta)
        rows.append(row | {"failure": failures.get(i, "")})
    rarest = np.fmax.reduce([rows[i]["return_period_of_any"] for i in definitions])
    findings = findings_of(syntheses[0].attrs) + _other_events([references[i] for i in definitions])
    findings += _not_varied(study, results) + _of_other_variants(study, failures)
    return result_attributes(ranked(findings, study.plans[0].options.accept)) | {
        "varied": json.dumps(list(main)),
        "variants": json.dumps(rows),
        "n_definitions": len(definitions),
        "extremal_coefficient": theta,
        "return_period_of_any": rarest,
    }


def _shown(value: object) -> Any:
    if value is None:
        return "none"
    return value if isinstance(value, bool) else as_attribute(value)


def _of_other_variants(study: Study, failures: Mapping[int, str]) -> list[Finding]:
    """Say why variants have no result, and which places were carried over to others."""
    found = []
    for why in dict.fromkeys(failures.values()):
        own = [study.variants[i] for i in sorted(failures) if failures[i] == why]
        names = (" and ".join(f"{k}={_shown(v)}" for k, v in values.items()) for values in own)
        found.append(warning("variant-left-out", f"No result for {listing(names, 3)}: {why}"))
    notes = (note for plan in study.plans.values() for note in plan.notes if isinstance(note, str))
    return found + [as_finding(note) for note in notes if note not in study.plans[0].notes]


def _other_events(results: Sequence[xr.Dataset]) -> list[Finding]:
    """Without a date, each definition takes its own extreme, which may be another event."""
    asked = [Question.of(own).options for own in results]
    if asked[0].event_date:  # One storm may lie in the blocks of different years.
        return []
    dated = [own.attrs for own in results if "event_start" in own.attrs]
    main = results[0].attrs
    others = {str(own.event_year) for own in asked if own.event_year != asked[0].event_year}
    if "event_start" in main:
        first, last = main["event_start"], main["event_end"]
        others = {
            o["event_start"] for o in dated if o["event_start"] > last or o["event_end"] < first
        }
    message = (
        f"Some variants are about another event than the main one ({listing(sorted(others), 4)}). "
        "Set event_date, so that all describe one."
    )
    return [warning("doubtful-event", message)] if others else []


def _coefficient(results: Sequence[xr.Dataset]) -> float:
    """Return the extremal coefficient: the effective number of independent event definitions."""
    series = [
        dict(zip(own["series_year"].values, own["series_chance"].values, strict=True))
        for own in results
    ]
    years = sorted(set.intersection(*map(set, series)))
    return extremal_coefficient(np.array([[own[year] for year in years] for own in series]))


def _findings(synthesis: xr.Dataset, theta: float) -> dict[str, Any]:
    settings, total = synthesis.attrs, synthesis.sel(source="Synthesis")
    row = {
        name: settings.get(name) for name in ("event_value", "units", "event_start", "event_end")
    }
    quantities = {"return_period": synthesis["return_period"].values[0]}
    quantities |= {str(name): total[name].values for name in total if f"{name}_outer" in total}
    for name, values in quantities.items():
        if values.shape == (3,):  # Counterfactuals have an extra axis, and are left out.
            row |= zip((name, f"{name}_lower", f"{name}_upper"), values.tolist(), strict=True)
    is_used = (synthesis["used"] & (synthesis["group"] == "models")).values[:-3]
    codes = dict.fromkeys(finding.code for finding in warnings_in(findings_of(settings)))
    return row | {
        "return_period_of_any": period_of_any(quantities["return_period"][0], theta),
        "n_models": int(is_used.sum()),
        "models": ", ".join(synthesis["source"].values[:-3][is_used]),
        "warnings": " ".join(codes),
    }
