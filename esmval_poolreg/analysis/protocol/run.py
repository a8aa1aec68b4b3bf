"""From a study's plans to its results and their synthesis."""

from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.attribution.admission import Roster, with_decisions
from esmval_poolreg.analysis.attribution.attribute import attribute
from esmval_poolreg.analysis.attribution.left_out import why_left_out
from esmval_poolreg.analysis.attribution.preparation import Reference
from esmval_poolreg.analysis.attribution.synthesis import synthesize
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.protocol.carried import at_the_same_places, require_same_event
from esmval_poolreg.analysis.protocol.jobs import (
    Job,
    Outcomes,
    Task,
    prepared,
    prepared_together,
    run_prepared,
)
from esmval_poolreg.analysis.protocol.plan import Plan
from esmval_poolreg.analysis.protocol.sources import Member, Source, models_at_hand
from esmval_poolreg.analysis.protocol.variants import Study, require_days, variant_attributes
from esmval_poolreg.data.covariates.names import named_covariates
from esmval_poolreg.data.forms.memory import Memory
from esmval_poolreg.errors import InputError
from esmval_poolreg.options.analysis import AttributeOptions, SynthesisOptions
from esmval_poolreg.progress import reading_bar


def run_study(study: Study) -> tuple[xr.Dataset, dict[str, xr.Dataset]]:
    """Return the synthesis and each result. Faulty datasets are left out, but not the first."""
    failures, plans = dict(study.failures), study.plans
    references = {}
    with reading_bar(len(plans[0].steps)) as bar:
        for i, found in _references(study).items():
            if isinstance(found, str):
                failures[i] = found
            else:
                references[i] = found
        bar.update()
        jobs = _other_jobs(plans, references, bar.update)
    fitted = run_prepared(jobs, "Fitting")
    others = {
        i: Outcomes.of({name: fitted[j, name] for j, name in jobs if j == i}) for i in references
    }
    results = {plans[0].steps[0].source.name: references[0]} | others[0].results
    syntheses = {}
    for i, reference in references.items():
        try:
            syntheses[i] = _combined(plans[i], reference, others[i])
        except InputError as error:
            if i == 0:
                raise
            failures[i] = str(error)
    attributes = variant_attributes(study, results, references, syntheses, failures)
    is_model = {source.name: source.is_model for source in plans[0].sources}
    decided = with_decisions(results, is_model, plans[0].options)
    return syntheses[0].assign_attrs(attributes), decided


def attribute_one(
    data: Any, options: AttributeOptions, selection: Region | None, observed: xr.Dataset | None
) -> xr.Dataset:
    """Attribute the event in one dataset: as a model, if there is an `observed` result."""
    covariates = named_covariates(options.covariate)
    source = Source(options.name or "", False, [Member({}, data=data)], covariates)
    reference = None if observed is None else Reference.of(observed)
    plan = Plan.without_synthesis([source], options, selection, reference)
    return _run_now(Task(plan.steps[0], selection, reference))


def attribute_models(
    models: Any, options: AttributeOptions, selection: Region | None, observed: xr.Dataset | None
) -> Outcomes:
    """Attribute the event in each model, with its own entry of the option `covariate`."""
    reference = None if observed is None else Reference.of(observed)
    sources = models_at_hand(models, options.covariate)
    plan = Plan.without_synthesis(sources, options, selection, reference)
    tasks = {step.source.name: Task(step, selection, reference) for step in plan.steps}
    with reading_bar(len(tasks)) as bar:
        jobs = prepared_together(tasks, bar.update)
    return Outcomes.of(run_prepared(jobs, "Models"))


def _run_now(task: Task) -> xr.Dataset:
    """Attribute a dataset whose faults are errors."""
    return attribute(*task.opened(), task.selection, task.reference, task.memory)


def _references(study: Study) -> dict[int, xr.Dataset | str]:
    """Attribute the reference in each variant. The main result places the others' targets."""
    main, memory = study.plans[0], Memory(is_on=len(study.plans) > 1)
    result = _run_now(Task(main.steps[0], main.selection, None, memory=memory))
    require_days(study, result)
    jobs: dict[int, Job | str] = {}
    for i in list(study.plans)[1:]:
        try:
            require_same_event(study.plans[i], main, study.changed(i), result)
            study.plans[i] = plan = at_the_same_places(study.plans[i], main, result)
        except InputError as error:
            jobs[i] = why_left_out(error, main.steps[0].source.name)
            continue
        jobs[i] = prepared(Task(plan.steps[0], plan.selection, None, False, memory))
    return {0: result} | run_prepared(jobs, "Variants")


def _other_jobs(
    plans: Mapping[int, Plan], references: Mapping[int, xr.Dataset], done: Callable[[], Any]
) -> dict[tuple[int, str], Job | str]:
    """Read the other datasets, for each variant by its number."""
    tasks = {}
    for i, result in references.items():
        reference = Reference.of(result, in_study=True)
        for step in plans[i].steps[1:]:
            own = reference._replace(for_model=step.source.is_model)
            tasks[i, step.source.name] = Task(step, plans[i].selection, own, i == 0)
    if len(references) == 1:
        return prepared_together(tasks, done)
    jobs: dict[tuple[int, str], Job | str] = {}
    for name in dict.fromkeys(name for _, name in tasks):
        memory = Memory(is_on=True)  # One dataset goes through all variants, and so is read once.
        for key in [key for key in tasks if key[1] == name]:
            jobs[key] = prepared(tasks[key]._replace(memory=memory))
        done()
    return {key: jobs[key] for key in tasks}


def _combined(plan: Plan, reference: xr.Dataset, others: Outcomes) -> xr.Dataset:
    is_model = {source.name: source.is_model for source in plan.sources}
    results = {plan.steps[0].source.name: reference} | others.results
    return synthesize(
        {name: result for name, result in results.items() if not is_model[name]},
        {name: result for name, result in results.items() if is_model[name]},
        Roster(others.failures, is_model, {source.name: source.runs for source in plan.sources}),
        SynthesisOptions.within(plan.options),
        plan.notes,
    )
