"""The Dask cluster that a command's flags ask for."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from typing import Any

import click

from esmval_poolreg.cli.flags import Command
from esmval_poolreg.cli.stopping import was_stopped
from esmval_poolreg.errors import ConflictError
from esmval_poolreg.machine import require_room

_HANDLES_A_PROCESS = 11


def cluster_flags(command: Command) -> Command:
    workers = click.option(
        "--workers",
        type=click.IntRange(1),
        help="Run on a local Dask cluster of this many processes. Example: --workers 8",
    )
    scheduler = click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on an existing Dask cluster. Example: --scheduler tcp://127.0.0.1:8786",
    )
    return workers(scheduler(command))


def join_cluster(chosen: dict[str, Any]) -> None:
    """Take the cluster's flags out of `chosen`, and connect for as long as the command runs."""
    workers, address = chosen.pop("workers"), chosen.pop("scheduler")
    if workers and address:
        raise ConflictError("Give --workers or --scheduler, not both.")
    if workers or address:
        from distributed import Client

        context = click.get_current_context()
        context.with_resource(Client(address) if address else _local_client(workers))


@contextmanager
def _local_client(workers: int) -> Iterator[None]:
    import dask
    from distributed import Client

    # Short of file handles, a cluster would try to start for ever.
    require_room(needed_handles=_HANDLES_A_PROCESS * (workers + 1))
    # By default, workers hand freed memory back at once, and pay for it again in every batch.
    keep = dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"), 2**25)
    key = "distributed.nanny.pre-spawn-environ"
    local: dict[str, Any] = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "dashboard_address": None,
    }
    # Even without a dashboard the scheduler serves HTTP, and warns if another run has port 8787.
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    logging.getLogger("distributed.nanny").addFilter(_unless_stopped)
    with dask.config.set({key: dask.config.get(key) | keep}):
        client = _deaf_to_ctrl_c(partial(Client, host="127.0.0.1", **local))
        try:
            yield
        finally:
            if not was_stopped():  # or else the workers are killed, which is much quicker
                client.close()


def _unless_stopped(record: logging.LogRecord) -> bool:
    """SIGTERM to a process group may end a worker before we handle it. Wait, to tell that case."""
    if record.levelno >= logging.WARNING:
        time.sleep(0.3)
    return not was_stopped()


def _deaf_to_ctrl_c(start: Callable[[], Any]) -> Any:
    """Start processes that the terminal's Ctrl-C does not reach, since each would print it."""
    if not hasattr(signal, "pthread_sigmask"):
        return start()
    from multiprocessing import resource_tracker

    # Start the resource tracker first, since starting it later would unblock the signal. Its
    # warnings about what it clears up after killed workers are turned off.
    earlier = os.environ.copy()
    os.environ["PYTHONWARNINGS"] = "ignore"
    resource_tracker.ensure_running()
    del os.environ["PYTHONWARNINGS"]
    os.environ.update(earlier)
    started: Future[Any] = Future()

    def run() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            started.set_result(start())
        except Exception as error:
            started.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return started.result()
