"""An output folder never mixes two runs, and an interrupt leaves no job running."""

import threading

import dask
import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.dask_jobs import run_jobs
from esmval_poolreg.output.folders import output_folder
from esmval_poolreg.stats.tasks import map_threads
from tests.cli.test_commands import GRID16, run


def write(path, names, text, inputs=(), interrupted=False):
    with output_folder(path, inputs) as folders:
        for name in names:
            folders.file(name, "").write_text(text)
        if interrupted:
            raise KeyboardInterrupt


def visible(path):
    return {file.name: file.read_text() for file in path.glob("[!.]*")}


def test_a_run_replaces_only_its_own_earlier_files(tmp_path):
    write(tmp_path, ["main", "stale", "edited", "input"], "old")
    write(tmp_path, ["other command"], "old")
    (tmp_path / "edited").write_text("mine")
    before = visible(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, ["main", "extra"], "half", interrupted=True)
    assert visible(tmp_path) == before
    write(tmp_path, ["main"], "new", [tmp_path / "input"])
    assert visible(tmp_path) == {
        "main": "new",
        "edited": "mine",
        "input": "old",
        "other command": "old",
    }


def test_an_unwritable_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    output = run("select", *GRID16, "--target", 99, "--output", tmp_path / "file" / "out", status=2)
    assert "cannot be written" in output


def test_a_running_job_stops_once_its_caller_has_gone():
    started, ended, batches = threading.Event(), threading.Event(), []

    def job(fails):
        if fails:
            started.wait(10)
            raise poolreg.InputError("as an interrupt, this ends the call")
        try:
            for _ in map_threads(lambda _: ended.wait(0.01), range(2000), 1):
                started.set()
                batches.append(1)
        finally:
            ended.set()

    with dask.config.set(num_workers=2), pytest.raises(poolreg.InputError):
        run_jobs(job, [(False,), (True,)])
    assert ended.wait(60)
    assert len(batches) < 2000
