"""Independent jobs as Dask tasks: on the user's distributed client, or else on threads."""

import uuid
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import dask

from esmval_poolreg.stats.tasks import available_cores

Result = TypeVar("Result")


def run_jobs(function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]]) -> list[Result]:
    """Return ``function(*job)`` for each job. Jobs are seeded, so a cluster may rerun lost ones."""

    name = function.__name__.strip("_")
    tasks = [
        dask.delayed(_call)(
            _Job(partial(function, *job)), dask_key_name=f"{name}-{uuid.uuid4().hex}"
        )
        for job in jobs
    ]
    return list(dask.compute(*tasks))


class _Job:
    """Hides the arguments from Dask, which would otherwise walk and rebuild them."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work


def _call(job: _Job) -> Any:
    return job.work()


def slots() -> int:
    """Return how many jobs can run at once."""
    if dask.config.get("scheduler", None) == "dask.distributed":
        from distributed import get_client

        return max(sum(get_client().nthreads().values()), available_cores())
    return available_cores()
