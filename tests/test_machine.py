"""A fault of the machine stops a study or leaves its numbers alone. It never drops a dataset."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from click.testing import CliRunner
from distributed import Client

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.attribution.left_out import why_left_out
from esmval_poolreg.analysis.protocol import jobs
from esmval_poolreg.cli.main import main
from esmval_poolreg.data.storage import libraries
from esmval_poolreg.data.storage.variables import StoredVariable
from esmval_poolreg.diagnostics import interface
from esmval_poolreg.diagnostics.analyses.on_all_datasets import attribute_event
from esmval_poolreg.diagnostics.launch import launcher
from esmval_poolreg.machine import plain_message
from tests import samples
from tests.cli.test_commands import run
from tests.data.storage.test_chunks import damage
from tests.test_doors import script
from tests.test_safety import posix

NAMES = ("K", "L", "M", "N")
RUNS = [(name, "ssp585", "r1") for name in NAMES]
QUICK = {"n_resamples": 20, "return_period": 20}
COMMAND = ["attribute", "A.nc", "--covariate=gmst.csv", "--plot-format=none", "--output=out"]
COMMAND += ["--simulation=pr_{model}_ssp585_r1.nc", "--simulation-gmst=tas_{model}_ssp585_r1.nc"]
COMMAND += [f"--{name.replace('_', '-')}={value}" for name, value in QUICK.items()]
FAULTS = {
    "disk is full": OSError(errno.ENOSPC, "No space left on device"),
    "memory is full": MemoryError(),
    "Too many files": OSError(errno.EMFILE, "Too many open files"),
    "No further thread": RuntimeError("can't start new thread"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("machine")
    warming = samples.warming().rename("tas").assign_attrs(units="K")
    warming.to_series().to_csv(root / "gmst.csv")
    samples.stations().to_netcdf(root / "A.nc")
    for seed, name in enumerate(NAMES, 1):
        storage = {"pr": {"zlib": name != "N"}}
        samples.stations(seed=seed).to_netcdf(root / f"pr_{name}_ssp585_r1.nc", encoding=storage)
        (1.1 * warming).assign_attrs(units="K").to_netcdf(root / f"tas_{name}_ssp585_r1.nc")
    return root


@pytest.fixture(autouse=True)
def _inside(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "study"))


def study(models=NAMES, **options):
    if not isinstance(models, dict):
        models = {name: f"pr_{name}_ssp585_r1.nc" for name in models}
    own = dict.fromkeys(models, 1.1 * samples.warming())
    options = QUICK | options
    return poolreg.attribute("A.nc", models, covariate="gmst.csv", model_covariate=own, **options)


def command(*more, status=0):
    return run(*COMMAND, *more, status=status)


def failing_once(patch, owner, name, number, error):
    """Let a function's call of this number fail. The list that is returned shows whether it did."""
    original, count, failed = getattr(owner, name), itertools.count(), []

    def function(*arguments, **keywords):
        if next(count) == number:
            failed.append(number)
            raise error
        return original(*arguments, **keywords)

    patch.setattr(owner, name, function)
    return failed


@pytest.mark.parametrize(("owner", "name"), [(Path, "open"), (libraries, "is_classic")])
def test_a_fault_at_each_read_stops_the_study_or_changes_nothing(monkeypatch, owner, name):
    """Each opening by netCDF4 starts with `is_classic`."""
    expected, outcomes = study("MN").to_dataframe(), set()
    faults = itertools.cycle([FAULTS["Too many files"], FAULTS["memory is full"]])
    for number, fault in enumerate(faults):
        with monkeypatch.context() as patch:
            failed = failing_once(patch, owner, name, number, fault)
            try:
                found = study("MN", cache=f"cache{number}").to_dataframe()
            except type(fault):
                outcomes.add("stopped")
            else:
                pd.testing.assert_frame_equal(found, expected)
                outcomes.add("same")
        if not failed:
            break
    assert outcomes == {"stopped", "same"}


def test_a_full_disk_at_each_write_leaves_no_result(monkeypatch):
    for number in itertools.count():
        with monkeypatch.context() as patch:
            failed = failing_once(patch, os, "fsync", number, FAULTS["disk is full"])
            result = CliRunner().invoke(main, [*COMMAND, "--exclude=[KLM]"])
        if not failed:
            break
        assert (result.exit_code, "The disk is full" in result.output) == (2, True)
        assert not list(Path("out").iterdir())
    assert result.exit_code == 0
    assert number >= len(list(Path("out").iterdir())) > 0


def fail_in_m(patch, step, fault):
    read, fit = StoredVariable.read, jobs.attribute_panel

    def reading(self, box):
        if "pr_M" in self.version.path.name:
            raise fault
        return read(self, box)

    def fitting(panel, options, *more):
        if options.name == "M":
            raise fault
        return fit(panel, options, *more)

    if step == "read":
        patch.setattr(StoredVariable, "read", reading)
    else:
        patch.setattr(jobs, "attribute_panel", fitting)


@pytest.mark.parametrize("step", ["read", "fit"])
@pytest.mark.parametrize("words", FAULTS)
def test_each_door_stops_and_names_the_cause(monkeypatch, caplog, step, words):
    """The command fits these four models in forks."""
    fail_in_m(monkeypatch, step, FAULTS[words])
    with pytest.raises((OSError, MemoryError)) as caught:
        study()
    assert words in plain_message(caught.value)
    models = {name: poolreg.read(f"pr_{name}_ssp585_r1.nc") for name in "MN"}
    with pytest.raises((OSError, MemoryError)):
        poolreg.wrap(models).attribute(
            covariate=dict.fromkeys(models, samples.warming()), return_period=20, n_resamples=20
        )
    assert words in command(status=2)
    assert not list(Path("out").iterdir())

    settings = QUICK | {"covariate": "tas", "observed_covariate": "gmst.csv"}
    configs = []
    monkeypatch.setattr("tests.test_doors.Diagnostic", lambda config: config)
    script(configs.append, Path("recipe"), settings, {"A": "A.nc"}, RUNS)
    Path("settings.yml").write_text(yaml.safe_dump(configs[0]))
    monkeypatch.setattr(sys, "argv", ["attribute_event.py", "settings.yml"])
    with pytest.raises(SystemExit, match="2"):
        interface.run_diagnostic(attribute_event)
    assert words in caplog.text


def lazy_model(name, on_read, chunks=-1):
    def block(values):
        on_read()
        return values

    data = samples.stations(seed=ord(name))
    lazy = da.from_array(data.values, (-1, chunks)).map_blocks(block, meta=np.empty((0, 0)))
    return data.copy(data=lazy)


def test_a_worker_that_lacks_memory_or_dies_stops_the_study():
    """The cluster is real. Its worker is killed as the system kills one for its memory."""
    local = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), Client(**local):
        for on_read in (lambda: bytes(2**60), lambda: os._exit(9)):
            with pytest.raises((OSError, MemoryError)) as caught:
                study({"M": lazy_model("M", on_read), "N": "pr_N_ssp585_r1.nc"})
            assert "memory" in plain_message(caught.value)


def test_a_damaged_model_is_left_out_but_a_changed_one_stops_the_study():
    stale = poolreg.read("pr_M_ssp585_r1.nc")
    damage(Path("pr_M_ssp585_r1.nc"), lambda _: True)
    found = study("MN")
    assert list(found.results)[1:] == ["N"]
    assert [f.subjects for f in found.findings if f.code == "dataset-left-out"] == [("M",)]
    with pytest.raises(poolreg.InputError, match=r"M: .*pr_M_ssp585_r1\.nc has changed"):
        study({"M": stale, "N": "pr_N_ssp585_r1.nc"})


def test_data_that_the_user_opened_is_left_out_only_if_its_file_is_damaged():
    def vague():
        raise RuntimeError("NetCDF: HDF error")  # as for a lack of memory

    sound = lazy_model("M", vague)
    sound.encoding["source"] = "pr_M_ssp585_r1.nc"
    with pytest.raises(poolreg.InputError, match=r"M: .*HDF error"):
        study({"M": sound, "N": "pr_N_ssp585_r1.nc"})
    damage(Path("pr_M_ssp585_r1.nc"), lambda _: True)
    for chunks in (None, {}):
        with xr.open_dataset("pr_M_ssp585_r1.nc", chunks=chunks) as damaged:
            found = study({"M": damaged, "N": "pr_N_ssp585_r1.nc"})
        assert "pr_M_ssp585_r1.nc is damaged" in " ".join(found.warnings)


def test_a_model_that_is_still_being_copied_stops_the_study(monkeypatch):
    path = Path("pr_M_ssp585_r1.nc")
    content = path.read_bytes()
    path.write_bytes(content[:3000])
    monkeypatch.setattr(time, "sleep", lambda _: path.write_bytes(content[:4000]))
    with pytest.raises(poolreg.InputError, match=r"M: .* is still being written"):
        study("MN")


@posix
def test_a_cluster_is_not_started_without_the_handles_for_it():
    code = "import resource; from esmval_poolreg.cli.main import main;"
    code += "resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20)); main()"
    words = [sys.executable, "-c", code, *COMMAND, "--workers=2"]
    result = subprocess.run(words, capture_output=True, text=True, timeout=60)
    assert (result.returncode, result.stderr[:21]) == (2, "Error: Too many files")


def test_a_fault_in_esmvalcores_own_steps_is_named():
    code = "import sys; print('OSError: [Errno 28] No space left on device'); sys.exit({})"
    assert launcher._relay([sys.executable, "-c", code.format(0)], dict(os.environ), len) == 0
    with pytest.raises(OSError, match="The disk is full"):
        launcher._relay([sys.executable, "-c", code.format(1)], dict(os.environ), len)


def test_an_unknown_error_is_not_put_down_to_the_dataset():
    assert why_left_out(np.linalg.LinAlgError("singular"), "M") == "LinAlgError: singular"
    for error in (ConnectionResetError(), ImportError("no module"), RuntimeError("unforeseen")):
        with pytest.raises(type(error), match="This happened in M"):
            why_left_out(error, "M")


def cache_warnings(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = study(**options)
    return found, [own for own in caught if getattr(own.message, "code", "") == "cache-not-written"]


@pytest.mark.parametrize("when", ["no folder", "fills up"])
def test_a_cache_that_cannot_be_written_warns_once_and_changes_nothing(monkeypatch, when):
    def full(*_arguments):
        raise FAULTS["disk is full"]

    expected = study()
    if when == "no folder":
        Path("cache").write_text("a file")
    else:
        monkeypatch.setattr(np, "savez", full)
    found, caught = cache_warnings(cache="cache")
    assert len(caught) == 1
    assert found.findings == expected.findings
    pd.testing.assert_frame_equal(found.to_dataframe(), expected.to_dataframe())


@pytest.mark.filterwarnings("always::esmval_poolreg.PoolregWarning")
def test_the_command_says_once_that_the_cache_cannot_be_written():
    assert command("--cache=A.nc/cache").count("Warning: The cache") == 1


@posix
@pytest.mark.parametrize("scheduler", [None, "sync"])
def test_ctrl_c_leaves_the_waiting_models_unread(scheduler):
    def on_read(name):
        read.append(name)
        if len(read) == 2:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.1)

    read = []
    models = {name: lazy_model(name, lambda name=name: on_read(name), 24) for name in "BCDEFGHIJ"}
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with dask.config.set(scheduler=scheduler), pytest.raises(KeyboardInterrupt):
            study(models)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert set(read) <= set("BCD")
