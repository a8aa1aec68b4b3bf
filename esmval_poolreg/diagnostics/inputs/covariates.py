"""Each dataset's own covariates, from variable groups or from files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.protocol.plan import per_dataset_layers
from esmval_poolreg.analysis.protocol.runs import drives, partners
from esmval_poolreg.data.covariates.doubtful_years import YEARS_AHEAD
from esmval_poolreg.data.covariates.gmst import BUNDLED
from esmval_poolreg.data.covariates.names import named_covariates, source_of
from esmval_poolreg.diagnostics.inputs.datasets import (
    facet,
    filenames,
    is_ensemble_mean,
    is_observed,
    not_listed,
    run_facets,
    statistic,
)
from esmval_poolreg.diagnostics.inputs.outline import Metadata, years_of
from esmval_poolreg.diagnostics.inputs.preprocessed import read_preprocessed
from esmval_poolreg.diagnostics.inputs.regional import why_regional
from esmval_poolreg.diagnostics.inputs.steps import doubts_of_gmst
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.errors import CovariateError, InputError, listing, suggestion
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options import checks
from esmval_poolreg.options.analysis import ModelOptions

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def covariates_of(given: Mapping[str, Any], name: str, is_model: bool) -> dict[str, Any]:
    """Return what a model or an observed dataset takes in an attribution."""
    observed = None if is_model else given.get("observed_covariate")
    layers = per_dataset_layers(name, is_model, given.get("per_dataset") or {})
    own = ModelOptions.settle(*layers).covariate
    named = named_covariates(given.get("covariate"), observed, own)
    if is_model and not named:
        raise CovariateError("It has no GMST of its own. Name a variable group as covariate.")
    return named


def sources(given: Mapping[str, Any]) -> list[Any]:
    """Return what the settings name as covariates: variable groups among other things."""
    settings = [given.get("covariate"), given.get("observed_covariate")]
    settings += [own.get("covariate") for own in (given.get("per_dataset") or {}).values()]
    return [source_of(value) for one in settings for value in named_covariates(one).values()]


@dataclass
class Finder:
    """Finds one dataset's covariates, and keeps the preprocessed files used and the notes."""

    diagnostic: Diagnostic
    files: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def usable(
        self,
        name: str,
        members: list[Metadata],
        named: Mapping[str, Any],
        *,
        model: bool = False,
        year: int | None = None,
    ) -> list[Metadata]:
        """Return the members that have their covariates up to `year`, and warn of the others."""
        reasons: dict[int, str] = {}
        for i, (key, value) in enumerate(named.items()):
            source, ends = source_of(value), {}
            if not self.is_own(source):
                self._shared(name, key, source, i == 0, model)
                continue
            for j, member in enumerate(members):
                try:
                    if source not in self.diagnostic.groups:
                        self.file(_filled(source, member))
                    elif end := years_of(self._pick(name, member, source, i == 0, model))[1]:
                        ends[j] = end
                except InputError as error:
                    reasons.setdefault(j, str(error))
            reach = max((end for j, end in ends.items() if j not in reasons), default=0)
            for j, end in ends.items():
                last = years_of(members[j])[1] or end
                needed = year or last
                # A member may end early with its data, as long as another one reaches the year.
                if end < min(last, needed, reach) or reach + YEARS_AHEAD * (i == 0) < needed:
                    reasons.setdefault(
                        j,
                        f"Its series in the variable group {source!r} ends in {end}, but is needed "
                        f"to {needed}. Lengthen that timerange, with a scenario in exp if need be.",
                    )
        if len(reasons) == len(members):
            raise CovariateError(reasons[0])
        for j, reason in sorted(reasons.items()):
            label = facet(members[j], "ensemble")
            message = f"The member {label} was left out. {reason}"
            self.notes.append(warning("member-left-out", message, [label]))
        return [member for j, member in enumerate(members) if j not in reasons]

    def find(
        self, name: str, members: list[Metadata], named: Mapping[str, Any], *, model: bool = False
    ) -> Any:
        """Return a dataset's option `covariate`. A `model` should have covariates of its own."""
        found = {}
        for i, (key, value) in enumerate(named.items()):
            source = source_of(value)
            if not self.is_own(source):
                source = self._shared(name, key, source, i == 0, model)
            elif source in self.diagnostic.groups:
                source = self._from_group(name, members, source, i == 0, model)
            else:
                source = _one_or_all([self.file(_filled(source, entry)) for entry in members])
            found[key] = {**value, "source": source} if isinstance(value, Mapping) else source
        return found["gmst"] if list(found) == ["gmst"] else found or None

    def is_own(self, source: Any) -> bool:
        return isinstance(source, str) and (
            source in self.diagnostic.groups or bool(_PLACEHOLDER.search(source))
        )

    def file(self, source: Any) -> Any:
        if not isinstance(source, str) or source.lower() in BUNDLED:
            return source
        if (path := self.diagnostic.locate(source)) is None:
            raise CovariateError(
                f"The covariate {source!r} is neither 'gistemp', one of the variable groups "
                f"{listing(self.diagnostic.groups)}, nor a file in "
                f"{' or '.join(map(str, self.diagnostic.search_path))}."
                f"{suggestion(source, [*self.diagnostic.groups, *BUNDLED])}"
                f"{not_listed(self.diagnostic, source)}"
            )
        return path

    def _is_named_for(self, name: str, key: str) -> bool:
        """Tell whether `per_dataset` gives this covariate to the dataset by its very name."""
        try:
            stated = checks.named_settings(self.diagnostic.settings.get("per_dataset") or {})
        except checks.Invalid:  # which the check of the settings explains
            return False
        return key in named_covariates(stated.get(name, {}).get("covariate"))

    def _shared(self, name: str, key: str, source: Any, is_gmst: bool, model: bool) -> Any:
        found = [*map(self.file, source)] if type(source) is list else self.file(source)
        if not model or self._is_named_for(name, key):
            return found
        fix = "Name a variable group, or a file for each dataset, as in {dataset}.csv"
        if not is_gmst:
            raise CovariateError(
                f"It has no {key} of its own: {source!r} is one series for all datasets. {fix}, "
                "and give the observed series as observed_covariate."
            )
        # The attribution itself warns if a model takes a bundled, observed GMST.
        if str(source).lower() not in BUNDLED:
            message = f"It takes the GMST {source!r} of all datasets. {fix}."
            self.notes.append(warning("observed-gmst", message))
        return found

    def _pick(
        self, name: str, member: Metadata, group: str, is_gmst: bool, model: bool
    ) -> Metadata:
        entries = self.diagnostic.groups[group]
        # An ensemble mean can serve as GMST, but not as an index: it averages variability away.
        usable = [e for e in entries if not statistic(e) or (is_gmst and is_ensemble_mean(e))]

        def regional(entry: Metadata) -> str | None:
            return why_regional(entry, self.diagnostic.preprocessor(entry)) if is_gmst else None

        whole = [entry for entry in usable if not regional(entry)]
        own = _matches(member, whole)
        borrows = model and is_gmst and all(map(is_observed, entries))
        if not own and (borrows or is_observed(member)):
            own = [entry for entry in whole if is_observed(entry)]
        if len(own) != 1:
            why = next(map(regional, [] if own else _matches(member, usable)), None)
            raise _not_one(name, member, group, is_gmst, len(own), why)
        return own[0]

    def _from_group(
        self, name: str, members: list[Metadata], group: str, is_gmst: bool, model: bool
    ) -> Any:
        chosen = [self._pick(name, member, group, is_gmst, model) for member in members]
        origin = facet(chosen[0], "dataset")
        if model and is_observed(chosen[0]) and not drives(chosen[0], members[0]):
            self.notes.append(
                warning(
                    "observed-gmst",
                    f"It takes the observed GMST of {origin}, but a model warms at its own "
                    f"rate. Add its global tas, or its driver's, to the variable group {group!r}.",
                )
            )
        elif origin != facet(members[0], "dataset") or statistic(chosen[0]):
            what = "its GMST" if is_gmst else repr(group)
            self.notes.append(f"It takes {what} from {statistic(chosen[0]) or origin}.")
        self.files += filenames(chosen)
        if is_gmst:
            for entry in chosen:
                self.notes += doubts_of_gmst(self.diagnostic.preprocessor(entry))
            return _one_or_all(filenames(chosen))
        return [_index(entry) for entry in chosen] if len(chosen) > 1 else _index(chosen[0])


def _index(entry: Metadata) -> xr.Dataset:
    """A further covariate is a plain number, whatever quantity the preprocessor made it from."""
    dataset = read_preprocessed(entry).rename({entry["short_name"]: "covariate"})
    if sum(size > 1 for size in dataset["covariate"].shape) > 1:
        raise CovariateError(
            f"The variable group {entry['variable_group']!r} must hold series, but has the sizes "
            f"{dict(dataset['covariate'].sizes)}. Add area_statistics to its preprocessor."
        )
    dataset["covariate"].attrs = {"source": Path(entry["filename"]).name}
    # An index is usually regional. Drop its position, so it is read as a plain series.
    places = [name for name in dataset.variables if str(name).startswith(("lat", "lon"))]
    return dataset.drop_vars(places).drop_attrs(deep=False)


def _matches(member: Metadata, entries: list[Metadata]) -> list[Metadata]:
    return [entries[i] for i in partners(run_facets(member), list(map(run_facets, entries)))]


def _not_one(
    name: str, member: Metadata, group: str, is_gmst: bool, count: int, regional: str | None
) -> InputError:
    what = "GMST" if is_gmst else "series"
    run = ", ".join(filter(None, (facet(member, key) for key in ("exp", "ensemble"))))
    if count:
        fix = "Keep one."
    elif is_observed(member):
        other = "'gistemp'" if is_gmst else "a file"
        fix = f"Add an observed one, or use {other} (in attribute_event.py, as observed_covariate)."
    elif is_gmst and member.get("driver"):
        fix = f"Add the global tas of its driving model, {member['driver']} ({run}), from CMIP."
    else:
        fix = f"Add the {'global tas' if is_gmst else 'series'} of {member['dataset']} ({run})."
    refusal = f"Its own tas is no GMST, since {regional}. " if regional else ""
    return CovariateError(
        f"The variable group {group!r} must hold one {what} for {name}, but has {count}. "
        f"{refusal}{fix}"
    )


def _filled(template: str, entry: Metadata) -> str:
    if lacking := [name for name in _PLACEHOLDER.findall(template) if name not in entry]:
        raise CovariateError(
            f"{template!r} needs the facet {listing(lacking)}, which {entry['dataset']} lacks. "
            "Name the files by other facets, or give observations theirs as observed_covariate."
        )
    return _PLACEHOLDER.sub(lambda match: facet(entry, match[1]), template)


def _one_or_all(paths: list[str]) -> str | list[str]:
    return paths if len(set(paths)) > 1 else paths[0]
