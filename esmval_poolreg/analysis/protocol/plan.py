"""A study's plan: each dataset with its settled options, checked before any value is read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from os import PathLike
from pathlib import Path

from esmval_poolreg.analysis import conflicts
from esmval_poolreg.analysis.attribution.admission import chosen_names, matching, team_ratings
from esmval_poolreg.analysis.attribution.preparation import Reference
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.protocol.sources import Source
from esmval_poolreg.analysis.settling import settled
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
from esmval_poolreg.options.analysis import AttributeOptions, StudyOptions
from esmval_poolreg.options.base import Scope
from esmval_poolreg.options.data import AnomalyOptions, FileOptions
from esmval_poolreg.options.origins import Layer, Origin, Setting, layer

_GROUPS = ("observations", "models")
_NO_GMST = "It has no GMST of its own. Add one under its name."
#: Further observations take these from the reference, if they are tables.
LENT = ("missing", "zero")
#: The options that say how a file is opened.
OF_FILES = (*FileOptions.names(), "location_table")


@dataclass(frozen=True)
class Step:
    """A dataset with its options."""

    source: Source
    options: StudyOptions
    covariates: Mapping[str, object]

    @property
    def own(self) -> list[str]:
        """The options that `per_dataset` states for it."""
        origins = self.options.origins
        return [name for name in origins if origins[name] == Origin.PER_DATASET]

    @property
    def problem(self) -> str:
        """Why it must be left out, if it must."""
        lacks_gmst = self.source.is_model and source_of(self.covariates.get("gmst", "")) is None
        return self.source.problem or (_NO_GMST if lacks_gmst else "")


@dataclass(frozen=True)
class Plan:
    """In a study, the first step is the reference's."""

    sources: Sequence[Source]
    steps: list[Step]  # without the sources that are excluded
    options: StudyOptions
    selection: Region | None
    notes: Sequence[Note] = ()

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        options: StudyOptions,
        selection: Region | None,
        notes: Sequence[Note] = (),
    ) -> "Plan":
        """Settle the options, and refuse whatever can be seen to be wrong."""
        options = settled(options, selection.question if selection else None)
        steps = steps_of(sources, options)
        _refuse_conflicts(options, list(steps[0].covariates))
        _require_covariates(steps)
        notes = [*notes, *_without_effect(steps, options), *_other_indices(steps)]
        for step in steps:
            _require_files(step)
        team_ratings(options.ratings, [source.name for source in sources if source.is_model], [])
        return cls(sources, steps, options, selection, notes)

    @classmethod
    def without_synthesis(
        cls,
        sources: Sequence[Source],
        stated: AttributeOptions,
        selection: Region | None,
        observed: Reference | None,
    ) -> "Plan":
        """Plan what the accessor does: every option is for each of its datasets."""
        options = settled(
            StudyOptions.within(stated),
            selection.question if selection else None,
            observed.question if observed else None,
        )
        steps = []
        for source in sources:
            own = replace(options, name=source.name or None)
            steps.append(Step(source, own, source.covariates))
        _refuse_conflicts(options, ())
        return cls(sources, steps, options, selection)


def steps_of(sources: Sequence[Source], options: StudyOptions) -> list[Step]:
    """Give each dataset that is not excluded its options."""
    used = _not_excluded(sources, options)
    has_models = any(source.is_model for source in used)
    index: dict[str, Mapping[str, object]] = {}  # An index is made in one way for all datasets.
    for source in reversed(used):
        for name, covariate in list(source.covariates.items())[1:]:
            index[name] = index_steps(covariate) or index.get(name, {})
    steps = []
    for source in used:
        names = _names_for(source, is_reference=source is used[0])
        if not source.is_model and (has_models or source is not used[0]):
            names.remove("further_warming")  # observations do not reach the future
        layers: list[Layer] = [{name: own for name, own in options.layer.items() if name in names}]
        if not source.is_model and source is not used[0]:
            lent = {name: getattr(options, name) for name in LENT if options.is_given(name)}
            layers.append(layer(Origin.REFERENCE, lent))
        layers += per_dataset_layers(source.name, source.is_model, options.per_dataset or {})
        own = replace(StudyOptions.settle(*layers), name=source.name)
        steps.append(Step(source, own, _covariates(source, own, index)))
    return steps


def per_dataset_layers(
    name: str, is_model: bool, per_dataset: Mapping[str, Mapping[str, object]]
) -> list[Layer]:
    """Return a dataset's `per_dataset` options: by its group, then wildcards, then its name."""
    wildcards = [key for key in per_dataset if matching(key, [name])]
    keys = ("models" if is_model else "observations", *wildcards, name)
    layers: list[Layer] = []
    for own in (per_dataset.get(key, {}) for key in keys):
        # None takes back what the study says of files in general.
        unset = {name: Setting(None, Origin.PER_DATASET) for name in own if name in OF_FILES}
        layers.append(unset | layer(Origin.PER_DATASET, own))
    return layers


def _not_excluded(sources: Sequence[Source], options: StudyOptions) -> list[Source]:
    names = [source.name for source in sources]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise SameNameError(f"{listing(twice)} names both observations and a model. Rename one.")
    for key in options.per_dataset or {}:
        if key not in _GROUPS and not matching(key, names):
            raise UnknownNameError(
                f"per_dataset names {key!r}, but takes observations, models, or: "
                f"{listing(names, 50)}.{suggestion(key, [*names, *_GROUPS])}"
            )
    excluded = chosen_names(names, options)[1]
    if names[0] in excluded and names[0] not in map(str, options.exclude):
        raise ConflictError(
            f"A wildcard in exclude matches the reference, {names[0]}. Narrow it, or add that name "
            "to exclude if you mean it."
        )
    return [sources[0], *(source for source in sources[1:] if source.name not in excluded)]


def _names_for(source: Source, is_reference: bool) -> list[str]:
    """Return the study's options that hold for this dataset."""
    names = [*AttributeOptions.names(Scope.STRICT, Scope.QUESTION, Scope.EACH), "cache"]
    if not source.is_model:
        names += AttributeOptions.names(Scope.OBSERVATIONS) + AnomalyOptions.names()
    if is_reference:
        names += [*AttributeOptions.names(Scope.REFERENCE), *OF_FILES]
    return names


def _covariates(
    source: Source, options: StudyOptions, index: Mapping[str, Mapping[str, object]]
) -> dict[str, object]:
    is_own = options.origin("covariate") == Origin.PER_DATASET
    replaced = named_covariates(options.covariate if is_own else None)
    named = named_covariates(source.covariates, replaced)
    anomalies = AnomalyOptions.within(options)
    if "gmst" in replaced:
        # Its own GMST is another file, but is smoothed and centred as stated for all.
        settings = replaced["gmst"] if has_settings(replaced["gmst"]) else {}
        dropped = ("column", "download", *settings)
        anomalies = anomalies.without(*(n for n in dropped if options.origin(n) == Origin.STATED))
    for i, (name, covariate) in enumerate(named.items()):
        if i == 0:
            named[name] = with_settings(covariate, anomalies.given())
        elif not index_steps(covariate):
            named[name] = with_settings(covariate, index.get(name, {}))
    return named


def _refuse_conflicts(options: StudyOptions, covariates: Sequence[str]) -> None:
    conflicts.refuse(
        *conflicts.of_the_fit(options),
        *conflicts.of_an_attribution(options, covariates),
    )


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
    reading = [key for key in step.own if key in OF_FILES]
    if reading and not all(member.files for member in members):
        raise ConflictError(f"{name} is not read from a table, so drop its {listing(reading)}.")
    wanted = [(name, file) for member in members for file in member.files]
    wanted.append((f"The locations of {name}", step.options.location_table))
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


def _without_effect(steps: Sequence[Step], options: StudyOptions) -> Iterator[Note]:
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
