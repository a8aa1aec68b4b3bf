"""Independent jobs as Dask tasks: on the user's distributed client, or else on threads."""

import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import dask

from esmval_poolreg.forks import run_in_background
from esmval_poolreg.progress import progress_bar, working
from esmval_poolreg.stats.tasks import (
    Abandoned,
    available_cores,
    core_limit,
    is_abandoned,
    stop_if_abandoned,
)

Key = TypeVar("Key")
Result = TypeVar("Result")
_POLL_SECONDS = 0.25
#: A key of Dask's configuration. Only the command sets it: in a user's process, a fork is unsafe.
MAY_FORK = "poolreg.may_fork"


def run_jobs(
    function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], progress: str = ""
) -> list[Result]:
    """Return ``function(*job)`` for each job. Jobs are seeded, so a cluster may rerun lost ones.

    `progress` labels a bar. If this call is interrupted, running jobs stop at their next batch.
    """
    if dask.config.get(MAY_FORK, False) and dask.config.get("scheduler", None) is None:
        calls = [partial(function, *job) for job in jobs]
        cores = available_cores()
        # A forked process does not inherit Dask's threads, so it must compute without them.
        with (
            dask.config.set(scheduler="sync"),
            working(progress),
            core_limit(max(cores // max(len(jobs), 1), 1)),  # each fork's share
            run_in_background(calls, cores) as found,
        ):
            pass
        if found:
            return [found[i] if i in found else call() for i, call in enumerate(calls)]
    name = function.__name__.strip("_")
    works = {f"{name}-{uuid.uuid4().hex}": partial(function, *job) for job in jobs}
    with progress_bar(progress, len(jobs), unit=" jobs") as bar:
        return (_on_cluster if _has_cluster() else _on_threads)(works, bar.update)


def run_side_by_side(
    works: Mapping[Key, Callable[[], Result]], threads: int, done: Callable[[], Any]
) -> dict[Key, Result]:
    """Run works that compute with Dask, a few at a time. An error or Ctrl-C ends all of them."""
    stop = threading.Event()

    def run(work: Callable[[], Result]) -> Result:
        is_abandoned.set(stop.is_set)
        stop_if_abandoned()
        return work()

    results = {}
    # They share one thread a core for their tasks. Dask would give each work its own.
    shared = ThreadPoolExecutor(available_cores())
    has_scheduler = dask.config.get("scheduler", None) or dask.config.get("pool", None)
    with dask.config.set({} if has_scheduler else {"pool": shared}):
        pool = ThreadPoolExecutor(threads)
        try:
            keys = {pool.submit(copy_context().run, run, work): key for key, work in works.items()}
            for future in as_completed(keys):
                results[keys[future]] = future.result()
                done()
        finally:
            stop.set()
            shared.shutdown(cancel_futures=True)  # A running work then fails at its next task.
            pool.shutdown(cancel_futures=True)
    return results


def slots() -> int:
    """Return how many jobs can run at once."""
    if _has_cluster():
        from distributed import get_client

        return max(sum(get_client().nthreads().values()), available_cores())
    return available_cores()


def _has_cluster() -> bool:
    return bool(dask.config.get("scheduler", None) == "dask.distributed")


def _on_threads(works: Mapping[str, Callable[[], Any]], done: Callable[[], Any]) -> list[Any]:
    from dask.callbacks import Callback

    stop = threading.Event()
    # A scheduler of processes cannot share the event, and its workers get Ctrl-C themselves.
    is_shared = dask.config.get("scheduler", None) not in ("processes", "multiprocessing")
    tasks = [
        dask.delayed(_call)(_Job(work, stop if is_shared else None), dask_key_name=key)
        for key, work in works.items()
    ]
    try:
        with Callback(posttask=lambda key, *_: key in works and done()):
            return list(dask.compute(*tasks))
    finally:
        stop.set()


def _on_cluster(works: Mapping[str, Callable[[], Any]], done: Callable[[], Any]) -> list[Any]:
    import distributed

    client, stop = distributed.get_client(), distributed.Event()
    futures = [client.submit(_call, _Job(work, stop), key=key) for key, work in works.items()]
    try:
        for _ in distributed.as_completed(futures, with_results=True):
            done()
        return list(client.gather(futures))
    except BaseException:
        stop.set()
        client.cancel(futures)
        raise


@dataclass(eq=False)
class _Signal:
    """Tells a job whether to stop. It checks seldom, as each check may query the scheduler."""

    event: Any
    asked: float = 0.0

    def __call__(self) -> bool:
        if self.event is None or time.monotonic() - self.asked < _POLL_SECONDS:
            return False
        self.asked = time.monotonic()
        return bool(self.event.is_set())


class _Job:
    """Hides the arguments from Dask, which would otherwise walk and rebuild them."""

    def __init__(self, work: Callable[[], Any], stop: Any) -> None:
        self.work, self.stop = work, stop


def _call(job: _Job) -> Any:
    token = is_abandoned.set(_Signal(job.stop))
    try:
        return job.work()
    except Abandoned:
        return None
    finally:
        is_abandoned.reset(token)
