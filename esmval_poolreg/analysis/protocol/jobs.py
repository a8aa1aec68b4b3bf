"""Reading and attributing datasets side by side. An unusable one does not stop the others."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import xarray as xr

from esmval_poolreg.analysis.attribution.attribute import attribute_panel
from esmval_poolreg.analysis.attribution.left_out import why_left_out
from esmval_poolreg.analysis.attribution.preparation import Reference, prepare, settled_options
from esmval_poolreg.analysis.dask_jobs import run_jobs, run_side_by_side
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.protocol.loading import load
from esmval_poolreg.analysis.protocol.plan import Step
from esmval_poolreg.data.forms.memory import NO_MEMORY, Memory
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.stats.tasks import available_cores

Key = TypeVar("Key")
_DATASETS_A_BATCH, _MOST_AT_ONCE = 8, 3


class Task(NamedTuple):
    """A dataset to read."""

    step: Step
    selection: Region | None
    reference: Reference | None
    is_shown: bool = True
    memory: Memory = NO_MEMORY

    def opened(self) -> tuple[Any, AttributeOptions]:
        return load(self.step, self.reference, self.memory)


class Job(NamedTuple):
    """A dataset that is read, and ready to be fitted."""

    name: str
    panel: Panel
    options: AttributeOptions
    reference: Reference | None
    is_shown: bool


class Outcomes(NamedTuple):
    """Each usable dataset's attribution, and why the others could not be used."""

    results: dict[str, xr.Dataset]
    failures: dict[str, str]

    @classmethod
    def of(cls, found: Mapping[str, xr.Dataset | str]) -> "Outcomes":
        failures = {name: why for name, why in found.items() if isinstance(why, str)}
        return cls({name: one for name, one in found.items() if not isinstance(one, str)}, failures)


def prepared(task: Task, opened: tuple[Any, AttributeOptions] | None = None) -> Job | str:
    """Read a dataset, or say why it is left out."""
    data, name = None, task.step.source.name
    try:
        data, options = opened or task.opened()
        options = settled_options(data, options, task.selection, task.reference)
        panel, options = prepare(data, options, task.selection, task.reference, task.memory)
    except Exception as error:
        return why_left_out(error, name, data)
    # The panel holds the covariate now, and the jobs themselves run side by side.
    options = replace(options, covariate=None, threads=options.threads or 1)
    return Job(name, panel, options, task.reference, task.is_shown)


def prepared_together(tasks: Mapping[Key, Task], done: Callable[[], Any]) -> dict[Key, Job | str]:
    """Read a few datasets in threads, so that one is processed while another is decompressed.

    Each batch is opened first, since the readers of tables and of GRIB are not safe for threads.
    """
    jobs: dict[Key, Job | str] = {}
    keys = list(tasks)
    for first in range(0, len(keys), _DATASETS_A_BATCH):
        reads, threads = {}, min(available_cores(), _MOST_AT_ONCE)
        for key in keys[first : first + _DATASETS_A_BATCH]:
            task = tasks[key]
            try:
                reads[key] = partial(prepared, task, task.opened())
            except Exception as error:
                jobs[key] = why_left_out(error, task.step.source.name)
                done()
                continue
            threads = min(threads, task.step.options.threads or threads)
        jobs |= run_side_by_side(reads, threads, done)
    return {key: jobs[key] for key in keys}


def run_prepared(jobs: Mapping[Key, Job | str], label: str) -> dict[Key, xr.Dataset | str]:
    """Return each job's attribution, or why it has none."""
    ready = {key: tuple(job) for key, job in jobs.items() if not isinstance(job, str)}
    found = dict(zip(ready, run_jobs(_attribute_model, list(ready.values()), label), strict=True))
    return {key: job if isinstance(job, str) else found[key] for key, job in jobs.items()}


def _attribute_model(name: str, *job: Any) -> xr.Dataset | str:
    try:
        return attribute_panel(*job)
    except Exception as error:
        return why_left_out(error, name)
