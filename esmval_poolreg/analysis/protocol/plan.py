"""A study's plan: each dataset with its settled options, checked before any value is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from esmval_poolreg.analysis import conflicts
from esmval_poolreg.analysis.attribution.admission import chosen_names, matching, team_ratings
from esmval_poolreg.analysis.attribution.ensemble import NO_GMST
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.protocol.sources import Source
from esmval_poolreg.data.covariates.gmst import BUNDLED
from esmval_poolreg.data.covariates.index import index_steps
from esmval_poolreg.data.covariates.names import (
    has_settings,
    named_covariates,
    source_of,
    with_settings,
)
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.errors import (
    ConflictError,
    CovariateError,
    InputError,
    SameNameError,
    UnknownNameError,
    listing,
    reworded,
    suggestion,
)
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.analysis import AttributeOptions, ProtocolOptions, SynthesisOptions
from esmval_poolreg.options.base import Scope, is_stated
from esmval_poolreg.options.data import AnomalyOptions, FileOptions

_GROUPS = ("observations", "models")


@dataclass(frozen=True)
class Step:
    """A dataset with its options. `own` are those that `per_dataset` states for it."""

    source: Source
    options: dict[str, Any]
    covariates: dict[str, Any]
    own: dict[str, Any]

    @property
    def problem(self) -> str:
        """Why it must be left out, if it must."""
        lacks_gmst = self.source.is_model and source_of(self.covariates.get("gmst", "")) is None
        return self.source.problem or (NO_GMST if lacks_gmst else "")


@dataclass(frozen=True)
class Plan:
    """The first step is the reference's. `given` holds all that the user stated."""

    sources: Sequence[Source]
    steps: list[Step]  # without the sources that are excluded
    given: dict[str, Any]
    selection: Region | None
    notes: list[Note]

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        given: Mapping[str, Any],
        selection: Region | None,
        notes: Sequence[Note] = (),
    ) -> "Plan":
        """Settle the options, and refuse whatever can be seen to be wrong."""
        given = {name: value for name, value in given.items() if is_stated(value)}
        FileOptions.create(FileOptions.stated_in(given))
        inherited = selection.model_options(given.get("model")) if selection else {}
        options = ProtocolOptions.create(inherited | ProtocolOptions.stated_in(given))
        steps = settle(sources, given, options.per_dataset or {}, options)
        conflicts.refuse(
            *conflicts.of_the_fit(vars(options) | {"units": None}),
            *conflicts.of_an_attribution(vars(options), list(steps[0].covariates)),
        )
        _require_covariates(steps)
        notes = [*notes, *_without_effect(steps, options), *_other_indices(steps)]
        for step in steps:
            _require_files(step)
        team_ratings(options.ratings, [source.name for source in sources if source.is_model], [])
        return cls(sources, steps, given, selection, notes)


def settle(
    sources: Sequence[Source],
    given: Mapping[str, Any],
    per_dataset: Mapping[str, Mapping[str, Any]],
    choices: SynthesisOptions,
) -> list[Step]:
    """Give each dataset that is not excluded its options."""
    names = [source.name for source in sources]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise SameNameError(f"{listing(twice)} names both observations and a model. Rename one.")
    for key in per_dataset:
        if key not in _GROUPS and not matching(key, names):
            raise UnknownNameError(
                f"per_dataset names {key!r}, but takes observations, models, or: "
                f"{listing(names, 50)}.{suggestion(key, [*names, *_GROUPS])}"
            )
    excluded = chosen_names(names, choices)[1]
    if names[0] in excluded and names[0] not in map(str, choices.exclude):
        raise ConflictError(
            f"A wildcard in exclude matches the reference, {names[0]}. Narrow it, or add that name "
            "to exclude if you mean it."
        )
    used = [sources[0], *(source for source in sources[1:] if source.name not in excluded)]
    has_models = any(source.is_model for source in used)
    index: dict[str, dict[str, Any]] = {}  # An index is made in one way for all datasets.
    for source in reversed(used):
        for name, covariate in list(source.covariates.items())[1:]:
            index[name] = index_steps(covariate) or index.get(name, {})
    steps = []
    for source in used:
        own = stated_for(source.name, source.is_model, per_dataset)
        scopes = [Scope.STRICT, Scope.QUESTION, Scope.EACH]
        if not source.is_model:
            scopes.append(Scope.OBSERVATIONS)
        if source is used[0]:
            scopes.append(Scope.REFERENCE)
        options = {name: given[name] for name in AttributeOptions.names(*scopes) if name in given}
        if not source.is_model and (has_models or source is not used[0]):
            options.pop("further_warming", None)  # observations do not reach the future
        options |= AttributeOptions.stated_in(own) | {"name": source.name}
        steps.append(Step(source, options, _covariates(source, given, own, index), own))
    return steps


def stated_for(
    name: str, is_model: bool, per_dataset: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """Return a dataset's `per_dataset` options: by its group, then wildcards, then its name.

    Later ones override earlier ones.
    """
    wildcards = [key for key in per_dataset if matching(key, [name])]
    own: dict[str, Any] = {}
    for key in ("models" if is_model else "observations", *wildcards, name):
        own |= per_dataset.get(key, {})
    return own


def _covariates(
    source: Source,
    given: Mapping[str, Any],
    own: Mapping[str, Any],
    index: Mapping[str, Mapping[str, Any]],
) -> dict[str, Any]:
    named = named_covariates(source.covariates, own.get("covariate"))
    anomalies = {} if source.is_model else AnomalyOptions.stated_in(given)
    if "gmst" in (replaced := named_covariates(own.get("covariate"))):
        # Its own GMST is another file, but is smoothed and centred as stated for all.
        settings = replaced["gmst"] if has_settings(replaced["gmst"]) else {}
        anomalies = {
            n: anomalies[n] for n in {"smooth", "baseline"} & anomalies.keys() - {*settings}
        }
    anomalies |= AnomalyOptions.stated_in(own)
    for i, (name, covariate) in enumerate(named.items()):
        if i == 0:
            named[name] = with_settings(covariate, anomalies)
        elif not index_steps(covariate):
            named[name] = with_settings(covariate, index.get(name, {}))
    return named


def _require_covariates(steps: Sequence[Step]) -> None:
    problems = [
        f"\n  {step.source.name}, {name}: {reason}"
        for step in steps
        for name, reason in step.source.unmatched.items()
        if source_of(step.covariates.get(name)) is None
    ]
    if problems:
        raise CovariateError(
            "Each model needs exactly one file of each covariate. Mend the patterns, name the file "
            f"as in --simulation-gmst MODEL=FILE, or --exclude the model.{''.join(problems)}"
        )


def _require_files(step: Step) -> None:
    name, members = step.source.name, step.source.members
    reading = [key for key in step.own if key in (*FileOptions.names(), "location_table")]
    if reading and not all(member.files for member in members):
        raise ConflictError(f"{name} is not read from a table, so drop its {listing(reading)}.")
    wanted = [(name, file) for member in members for file in member.files]
    wanted.append((f"The locations of {name}", step.own.get("location_table")))
    for key, covariate in step.covariates.items():
        found = source_of(covariate)
        for item in found if is_list(found) else [found]:
            if not (isinstance(item, str) and item.lower() in BUNDLED):
                wanted.append((f"The covariate {key} of {name}", item))
    for owner, path in wanted:
        try:
            if isinstance(path, str | PathLike):
                matches(Path(path).expanduser())
        except InputError as error:
            raise reworded(error, f"{owner}: {error}{suggestion(path, BUNDLED)}") from None


def _other_indices(steps: Sequence[Step]) -> Iterator[Note]:
    for step, (name, covariate) in product(steps[1:], steps[0].covariates.items()):
        ours, theirs = index_steps(step.covariates.get(name)), index_steps(covariate)
        if ours and theirs and ours != theirs:
            message = f"{step.source.name}: Its {name} has the steps {ours}, not {theirs}."
            yield warning("different-question", message, [step.source.name])


def _without_effect(steps: Sequence[Step], options: ProtocolOptions) -> Iterator[Note]:
    """A stated option is never ignored in silence."""
    models = [step for step in steps if step.source.is_model]
    idle = []
    if options.future_last_year is not None and options.further_warming is None:
        idle.append("future_last_year had no effect, since further_warming is not set.")
    for name in ("model_return_period", "rate_climatology"):
        if getattr(options, name) and not models:
            idle.append(f"{name} had no effect, since the study has no models.")
    if "models" in (options.per_dataset or {}) and not models:
        idle.append("per_dataset for models had no effect, since the study has none.")
    if options.name not in (None, steps[0].source.name):
        idle.append(f"name had no effect, since the reference is named {steps[0].source.name}.")
    is_later = options.last_year and options.event_year and options.last_year > options.event_year
    if is_later and any("last_year" not in step.own for step in models):
        idle.append(
            f"last_year holds for observations, and models are fitted up to {options.event_year}. "
            f"To give it to them too, set per_dataset models:last_year={options.last_year}."
        )
    for message in idle:
        yield warning("option-without-effect", message)
