"""A real cluster of worker processes on loopback gives the results of a serial run."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import psutil
import pytest
import xarray as xr
from distributed import Client, get_task_stream

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.study.resumable_run import run_study
from esmval_poolreg.options.study import StudyDesign
from tests import samples
from tests.analysis.study.test_study import SMALL


@pytest.fixture(scope="module")
def client():
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as own:
        yield own


def test_models_members_and_maps(client, tmp_path):
    def analyse():
        models = {name: [poolreg.read(path) for path in paths] for name, paths in files.items()}
        ensemble = poolreg.wrap(models).attribute(
            covariate=dict.fromkeys(models, "gistemp"),
            selection=selection,
            return_period=20,
            n_resamples=100,
        )
        mapped = rain.poolreg.pooling_map(radius=300, covariate="gistemp", n_resamples=50)
        return [result.to_dataset() for result in (ensemble["a"], ensemble["b"], mapped)]

    rain = samples.daily_grid("1990", "2019-12-31")
    files = {"a": [tmp_path / "0.nc", tmp_path / "1.nc"], "b": [tmp_path / "2.nc"]}
    for seed in range(3):
        samples.daily_grid("1990", "2019-12-31", seed=seed).to_netcdf(tmp_path / f"{seed}.nc")
    with dask.config.set(scheduler="synchronous"):
        selection = rain.poolreg.select(target=1, covariate="gistemp", n_resamples=200)
        serial = analyse()
    with get_task_stream(client) as stream:
        for ours, expected in zip(analyse(), serial, strict=True):
            xr.testing.assert_identical(ours, expected)
    assert {"attribute_model", "run_tests"} <= {
        str(task["key"]).partition("-")[0] for task in stream.data
    }


def test_a_study_survives_a_killed_worker(client, tmp_path):
    def kill_a_busy_worker():
        pids = client.run(os.getpid)
        for _ in range(6000):
            for address, keys in client.processing().items():
                if any("run_samples" in str(key) for key in keys):
                    psutil.Process(pids[address]).kill()
                    return pids[address]
            time.sleep(0.01)
        return None

    design = StudyDesign.create(SMALL | {"null_samples": 80})
    with dask.config.set(scheduler="synchronous"):
        serial = run_study(design, tmp_path / "serial")
    with ThreadPoolExecutor(1) as pool:
        victim = pool.submit(kill_a_busy_worker)
        xr.testing.assert_identical(run_study(design, tmp_path / "cluster"), serial)
    assert victim.result() not in (None, *client.run(os.getpid).values())
