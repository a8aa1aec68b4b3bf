"""A study's datasets, from paths, patterns and data."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.protocol import patterns
from esmval_poolreg.analysis.protocol.runs import Facets, partners, run_of
from esmval_poolreg.data.covariates.names import named_covariates, source_of, with_settings
from esmval_poolreg.data.reading.joining.members import by_name, is_list
from esmval_poolreg.data.reading.joining.trees import Run, datasets_in, joined, offered_for
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.errors import (
    CovariateError,
    InputError,
    JoinError,
    OptionError,
    SameNameError,
    UnknownNameError,
    listing,
)
from esmval_poolreg.findings.finding import Note, warning


class Member(NamedTuple):
    """A run or a record. It has `files` to read and join, or `data`, or a function for that."""

    facets: Facets
    files: Sequence[Any] = ()
    data: Any = None


@dataclass(frozen=True)
class Source:
    """One dataset of a study. Among a study's sources, the first is the reference."""

    name: str
    is_model: bool
    members: Sequence[Member]
    covariates: Mapping[str, Any]
    unmatched: Mapping[str, str] = field(default_factory=dict)  # why it lacks these covariates
    problem: str = ""  # why it must be left out

    @property
    def runs(self) -> set[Any]:
        return {run_of(member.facets) for member in self.members if self.is_model} - {()}


def gather(
    observations: Sequence[tuple[str, Any]],
    models: Any,
    covariate: Any,
    model_covariate: Any,
    facets: Mapping[str, str],
    notes: list[Note],
) -> list[Source]:
    """Return the sources. An observed dataset whose name is empty is named by its files.

    `facets` fixes some facets of all patterns, for a variant of the study.
    """
    inputs = observations, models, covariate, model_covariate
    for name, value in facets.items():
        used: list[str] = []
        inputs = patterns.filled(inputs, name, value, used)
        if not used:
            raise UnknownNameError(f"In vary, {name!r} is no option, and no pattern's {{facet}}.")
    observations, models, covariate, model_covariate = inputs
    observed = _observed(observations)
    runs = _runs_of(models)
    modelled = _datasets(_models(models, runs), is_model=True)
    of_models = _paths([m for members in modelled.values() for m in members if m.facets])
    if both := [n for n, own in observed.items() if own[0].facets and _paths(own) & of_models]:
        raise SameNameError(
            f"The pattern of observations matches files of models too: {listing(both, 3)}. Narrow "
            "it, or name each observed dataset."
        )
    covariates: dict[str, dict[str, Any]] = {name: {"gmst": None} for name in modelled}
    unmatched: dict[str, dict[str, str]] = {name: {} for name in modelled}
    problems = dict.fromkeys(modelled, "")
    for name, offer in _by_covariate(model_covariate).items():
        settings = {}
        if isinstance(offer, Mapping) and "source" in offer:
            settings = {key: value for key, value in offer.items() if key != "source"}
            offer = source_of(offer)
        by_runs, offer = _by_runs(offer, {name: runs.get(name) for name in modelled})
        others = {model: members for model, members in modelled.items() if model not in by_runs}
        for model, found in (by_runs | _assigned(offer, others, notes)).items():
            if isinstance(found, JoinError):
                problems[model] = str(found)
            elif isinstance(found, InputError):
                unmatched[model][name] = str(found)
            else:
                covariates[model][name] = with_settings(found, settings)
    shared = named_covariates(covariate)
    return [Source(name, False, members, shared) for name, members in observed.items()] + [
        Source(
            name, True, members, named_covariates(covariates[name]), unmatched[name], problems[name]
        )
        for name, members in modelled.items()
    ]


def models_at_hand(models: Any, covariates: Any) -> list[Source]:
    """Return the accessor's models, each with the covariates that are under its name."""
    runs = _runs_of(models)
    datasets = dict(_models(models, runs))
    if not isinstance(covariates, Mapping) or isinstance(covariates, xr.Dataset):
        raise CovariateError(
            "Each model needs its own GMST: give covariate as a mapping or DataTree with the "
            f"models' names ({listing(datasets)})."
        )
    offers, sources = by_name(covariates), []
    for name, data in datasets.items():
        own, problem = {"gmst": None}, ""
        try:
            if name in offers:
                own = named_covariates(offers[name])
            elif offered := offered_for(runs.get(name) or [Run(name, name)], offers):
                own = _covariates_of(offered)
        except JoinError as error:
            problem = str(error)
        sources.append(Source(name, True, [Member({}, data=data)], own, problem=problem))
    return sources


def _covariates_of(runs: Sequence[Run]) -> dict[str, Any]:
    """Join each covariate over the runs that have it."""
    by_covariate: dict[str, list[Run]] = {}
    for run in runs:
        for name, covariate in named_covariates(run.data).items():
            by_covariate.setdefault(name, []).append(run._replace(data=covariate))
    return {name: joined(own) for name, own in by_covariate.items()}


def _runs_of(models: Any) -> dict[str, list[Run]]:
    """Return the leaves of each of a tree's models. A mapping's names are the user's word."""
    if not isinstance(models, xr.DataTree):
        return {}
    return datasets_in([Run.of(path, data) for path, data in by_name(models).items()])


def _models(models: Any, runs: Mapping[str, list[Run]]) -> list[tuple[str, Any]]:
    return [(name, partial(joined, own)) for name, own in runs.items()] or as_pairs(models)


def _by_runs(
    offer: Any, datasets: Mapping[str, list[Run] | None]
) -> tuple[dict[str, object], object]:
    """Return the covariates that are named by member or experiment, and the rest of the offer."""
    if not isinstance(offer, Mapping) or isinstance(offer, xr.Dataset):
        return {}, offer
    offers = by_name(offer)
    spare = {path: own for path, own in offers.items() if path and path not in datasets}
    found: dict[str, object] = {}
    used: list[Run] = []
    for name in [name for name in datasets if name not in offers]:
        if offered := offered_for(datasets[name] or [Run(name, name)], spare):
            used += offered
            try:
                found[name] = joined(offered)
            except JoinError as error:
                found[name] = error
    # What is left of a model that has its covariate belongs to its other members or scenarios.
    served = {run.model for run in used}
    served |= {runs[0].model for name, runs in datasets.items() if runs and name in offers}
    done = {run.path for run in used}
    done |= {path for path, own in spare.items() if Run.of(path, own).model in served}
    return found, {path: own for path, own in offers.items() if path not in done}


def as_pairs(datasets: Any) -> list[tuple[str, Any]]:
    """Return each dataset with its name. A pattern, or one dataset alone, has an empty name."""
    if isinstance(datasets, Mapping) and not isinstance(datasets, xr.Dataset):
        return list(by_name(datasets).items())
    return [] if datasets is None or (is_list(datasets) and not datasets) else [("", datasets)]


def _observed(observations: Sequence[tuple[str, Any]]) -> dict[str, list[Member]]:
    """Return the observed datasets. If a later pattern matches the reference, it counts once."""
    if not (first := _datasets(observations[:1], is_model=False)):
        raise OptionError("A study needs observations, which define the event. Give at least one.")
    others = _datasets(observations[1:], is_model=False)
    name, members = next(iter(first.items()))
    for key, own in list(others.items()):
        if own[0].facets and _paths(own) == _paths(members):
            del others[key]
            if not observations[0][0]:
                first = {key: first.pop(name)} | first
    if twice := first.keys() & others.keys():
        raise SameNameError(f"Two observational datasets are named {listing(twice)}. Rename one.")
    return first | others


def _datasets(pairs: Iterable[tuple[str, Any]], is_model: bool) -> dict[str, list[Member]]:
    """A model's files are its members. Those of an observed dataset are joined, as by `read`."""
    named: dict[str, list[Member]] = {}
    for name, given in pairs:
        items = list(given) if is_list(given) else [given]
        for pattern in filter(patterns.has_facets, items):
            own = patterns.datasets(name, pattern)
            if twice := sorted(own.keys() & named.keys()):
                raise SameNameError(
                    f"{listing(twice)} come from two patterns. Put a name before one, as in "
                    f"NAME={pattern}."
                )
            named |= {key: [Member(f.facets, [f.source]) for f in own[key]] for key in own}
        if not (plain := [item for item in items if not patterns.has_facets(item)]):
            continue
        members = [
            Member({}, [item]) if _is_file(item) else Member({}, data=item) for item in plain
        ]
        if not is_model and all(map(_is_file, plain)):
            members = [Member({}, plain)]
        if not name and isinstance(plain[0], str | os.PathLike):
            name = Path(plain[0]).stem
        named.setdefault(name or ("model" if is_model else "observed"), []).extend(members)
    return named


def _by_covariate(model_covariate: Any) -> dict[str, Any]:
    """Return what each covariate offers: a pattern, or a mapping by model."""
    if not isinstance(model_covariate, Mapping) or isinstance(model_covariate, xr.Dataset):
        return {} if model_covariate is None else {"gmst": model_covariate}
    if "source" in model_covariate:
        return {"gmst": model_covariate}
    if "gmst" in model_covariate and not isinstance(model_covariate, xr.DataTree):
        return dict(model_covariate)
    offers: dict[str, dict[str, Any]] = {}
    for model, own in by_name(model_covariate).items():
        for i, (name, covariate) in enumerate(named_covariates(own).items()):
            offers.setdefault(name if i else "gmst", {})[model] = covariate
    return offers


def _assigned(
    offer: Any, models: Mapping[str, list[Member]], notes: list[Note]
) -> dict[str, Any | InputError]:
    """Give each model what is named for it, or else its match among the patterns' files."""
    found: dict[str, Any] = {}
    candidates = []
    for model, given in as_pairs(offer):
        items = list(given) if is_list(given) else [given]
        for pattern in filter(patterns.has_facets, items):
            candidates += patterns.expand(pattern)
        if plain := [item for item in items if not patterns.has_facets(item)]:
            if not model and len(models) == 1:
                (model,) = models
            if model not in models:
                raise UnknownNameError(
                    f"A covariate is given for {model!r}, but the models are: {listing(models)}. "
                    "Name its model, as in --simulation-gmst MODEL=FILE, --simulation-covariate "
                    "MODEL:NAME=FILE or model_covariate={MODEL: FILE}, or use a pattern."
                )
            found[model] = _in_order(plain, models[model], notes) if len(plain) > 1 else plain[0]
    idle = {candidate.source: None for candidate in candidates}
    for model in [name for name in models if candidates and name not in found]:
        try:
            paths = [_partner(member, candidates) for member in models[model]]
        except InputError as error:
            found[model] = error
            continue
        found[model] = paths if len(set(paths)) > 1 else paths[0]
        idle = {path: None for path in idle if path not in paths}
    if idle:
        notes.append(f"These covariates match no model: {listing(Path(p).name for p in idle)}.")
    return found


def _in_order(covariates: list[Any], members: Sequence[Member], notes: list[Note]) -> list[Any]:
    """Pair listed files with a pattern's members, which it sorts as text: r1, r10, r2."""
    labels = [member.facets.get("member", "") for member in members]
    if not all(labels) or len(labels) != len(covariates):
        return covariates
    paths = [os.fspath(item) for item in covariates if isinstance(item, str | os.PathLike)]
    named = [[path for path in paths if label in re.split(r"[\W_]+", path)] for label in labels]
    if all(len(own) == 1 for own in named) and len({own[0] for own in named}) == len(labels):
        return [own[0] for own in named]
    message = (
        f"The listed covariates were paired with the members {listing(labels)}, in that order. "
        "To pair them by name, give a pattern with {member}."
    )
    is_by_number = labels == sorted(labels, key=lambda label: (len(label), label))
    notes.append(message if is_by_number else warning("unlike-members", message))
    return covariates


def _partner(member: Member, candidates: Sequence[patterns.Found]) -> str:
    found = partners(member.facets, [candidate.facets for candidate in candidates])
    paths = list(dict.fromkeys(candidates[i].source for i in found))
    facets = listing(f"{name}={value}" for name, value in member.facets.items())
    if not member.facets:
        raise CovariateError("no file matches, since the model comes from no pattern")
    if len(paths) > 1:
        raise CovariateError(f"several files match {facets}: {listing(paths)}")
    if not paths:
        raise CovariateError(f"no file matches {facets}")
    return paths[0]


def _is_file(item: Any) -> bool:
    return isinstance(item, str | os.PathLike | pd.DataFrame | pd.Series)


def _paths(members: Sequence[Member]) -> set[Path]:
    named = [f for member in members for f in member.files if isinstance(f, str | os.PathLike)]
    return {path.resolve() for name in named for path in matches(Path(name).expanduser())}
