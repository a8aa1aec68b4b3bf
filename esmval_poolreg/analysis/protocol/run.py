"""From a study's plans to its results and their synthesis."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.attribution.admission import Roster
from esmval_poolreg.analysis.attribution.attribute import Reference, attribute
from esmval_poolreg.analysis.attribution.ensemble import (
    Job,
    Outcomes,
    Task,
    prepared,
    prepared_together,
    run_prepared,
)
from esmval_poolreg.analysis.attribution.synthesis import synthesize
from esmval_poolreg.analysis.protocol.loading import load
from esmval_poolreg.analysis.protocol.plan import Plan
from esmval_poolreg.analysis.protocol.variants import Study, require_days, variant_attributes
from esmval_poolreg.data.forms.memory import remembering
from esmval_poolreg.errors import InputError
from esmval_poolreg.options.analysis import SynthesisOptions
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
    return syntheses[0].assign_attrs(attributes), results


def _references(study: Study) -> dict[int, xr.Dataset | str]:
    main, *variants = study.plans.items()
    first = main[1].steps[0]
    with remembering(bool(variants)):
        data, options = load(first, main[1].given, None)
        result = attribute(data, options, main[1].selection, None)
        require_days(study, result)
        jobs = {}
        for i, plan in variants:
            loader = partial(load, plan.steps[0], plan.given, None)
            jobs[i] = prepared(Task(first.source.name, loader, plan.selection, None, False))
    return {0: result} | run_prepared(jobs, "Variants")


def _other_jobs(
    plans: Mapping[int, Plan], references: Mapping[int, xr.Dataset], done: Callable[[], Any]
) -> dict[tuple[int, str], Job | str]:
    """Read the other datasets, for each variant by its number."""
    tasks = {}
    for i, result in references.items():
        for step in plans[i].steps[1:]:
            reference = Reference(result, step.source.is_model, in_study=True)
            loader = partial(load, step, plans[i].given, result)
            name = step.source.name
            tasks[i, name] = Task(name, loader, plans[i].selection, reference, i == 0)
    if len(references) == 1:
        return prepared_together(tasks, done)
    jobs: dict[tuple[int, str], Job | str] = {}
    for name in dict.fromkeys(name for _, name in tasks):
        with remembering(True):  # One dataset goes through all variants, and so is read once.
            jobs |= {key: prepared(task) for key, task in tasks.items() if key[1] == name}
        done()
    return {key: jobs[key] for key in tasks}


def _combined(plan: Plan, reference: xr.Dataset, others: Outcomes) -> xr.Dataset:
    is_model = {source.name: source.is_model for source in plan.sources}
    results = {plan.steps[0].source.name: reference} | others.results
    return synthesize(
        {name: result for name, result in results.items() if not is_model[name]},
        {name: result for name, result in results.items() if is_model[name]},
        Roster(others.failures, is_model, {source.name: source.runs for source in plan.sources}),
        SynthesisOptions.create(SynthesisOptions.stated_in(plan.given)),
        plan.notes,
    )
