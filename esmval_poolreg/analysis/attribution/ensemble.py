"""The attribution of an event in several climate models."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import xarray as xr

from esmval_poolreg.analysis.attribution.attribute import Reference, attribute_panel, prepare
from esmval_poolreg.analysis.attribution.left_out import why_left_out
from esmval_poolreg.analysis.dask_jobs import run_jobs, run_side_by_side
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.data.covariates.alignment import load_covariates
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.reading.joining.members import by_name
from esmval_poolreg.errors import CovariateError, listing
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.progress import reading_bar
from esmval_poolreg.stats.tasks import available_cores

Job = tuple[str, Panel, AttributeOptions, Reference | None, bool]
Key = TypeVar("Key")
_DATASETS_A_BATCH, _MOST_AT_ONCE = 8, 3
NO_GMST = "It has no GMST of its own. Add one under its name."


class Task(NamedTuple):
    """A dataset to read. `load` returns its data and its options."""

    name: str
    load: Callable[[], Any]
    selection: Region | None
    reference: Reference | None
    is_shown: bool = True


class Outcomes(NamedTuple):
    """Each usable dataset's attribution, and why the others could not be used."""

    results: dict[str, xr.Dataset]
    failures: dict[str, str]

    @classmethod
    def of(cls, found: Mapping[str, xr.Dataset | str]) -> "Outcomes":
        failures = {name: why for name, why in found.items() if isinstance(why, str)}
        return cls({name: one for name, one in found.items() if not isinstance(one, str)}, failures)


def attribute_models(
    datasets: Mapping[str, Any],
    given: Mapping[str, Any],
    selection: Region | None,
    observed: xr.Dataset | None,
) -> Outcomes:
    """Attribute in each model, with its own entry of the option `covariate`."""
    covariates = given.get("covariate")
    if not isinstance(covariates, Mapping) or isinstance(covariates, xr.Dataset):
        raise CovariateError(
            "Each model needs its own GMST: give covariate as a mapping or DataTree with the "
            f"models' names ({listing(datasets)})."
        )
    own = by_name(covariates)
    AttributeOptions.create(given)  # raise for a bad option here, before any model is blamed

    def load(name: str) -> tuple[Any, Mapping[str, Any]]:
        if name not in own:
            raise CovariateError(NO_GMST)
        covariate = load_covariates(own[name], overlap=given.get("overlap"))
        return datasets[name], {**given, "covariate": covariate, "name": name}

    reference = None if observed is None else Reference(observed)
    tasks = {name: Task(name, partial(load, name), selection, reference) for name in datasets}
    with reading_bar(len(tasks)) as bar:
        jobs = prepared_together(tasks, bar.update)
    return Outcomes.of(run_prepared(jobs, "Models"))


def prepared(task: Task) -> Job | str:
    """Read a dataset, or say why it is left out."""
    data = None
    try:
        data, given = task.load()
        panel, options = prepare(data, given, task.selection, task.reference)
    except Exception as error:
        return why_left_out(error, task.name, data)
    # The panel holds the covariate now, and the jobs themselves run side by side.
    options = replace(options, covariate=None, threads=options.threads or 1)
    return task.name, panel, options, task.reference, task.is_shown


def prepared_together(tasks: Mapping[Key, Task], done: Callable[[], Any]) -> dict[Key, Job | str]:
    """Read a few datasets in threads, so that one is processed while another is decompressed.

    Each batch is opened first, since the readers of tables and of GRIB are not safe for threads.
    """
    jobs: dict[Key, Job | str] = {}
    keys = list(tasks)
    for first in range(0, len(keys), _DATASETS_A_BATCH):
        opened, threads = {}, min(available_cores(), _MOST_AT_ONCE)
        for key in keys[first : first + _DATASETS_A_BATCH]:
            try:
                data, given = tasks[key].load()
                options = AttributeOptions.create(given)
            except Exception as error:
                jobs[key] = why_left_out(error, tasks[key].name)
                done()
                continue
            opened[key] = partial(prepared, tasks[key]._replace(load=partial(tuple, (data, given))))
            threads = min(threads, options.threads or threads)
        jobs |= run_side_by_side(opened, threads, done)
    return {key: jobs[key] for key in keys}


def run_prepared(jobs: Mapping[Key, Job | str], label: str) -> dict[Key, xr.Dataset | str]:
    """Return each job's attribution, or why it has none."""
    ready = {key: job for key, job in jobs.items() if not isinstance(job, str)}
    found = dict(zip(ready, run_jobs(_attribute_model, list(ready.values()), label), strict=True))
    return {key: job if isinstance(job, str) else found[key] for key, job in jobs.items()}


def _attribute_model(name: str, *job: Any) -> xr.Dataset | str:
    try:
        return attribute_panel(*job)
    except Exception as error:
        return why_left_out(error, name)
