"""Real runs of ESMValCore."""

import os
import subprocess
import sys
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.demo.offline_run import run_offline
from esmval_poolreg.diagnostics import recipes
from tests import samples
from tests.cli.test_commands import run

needs_core = samples.needs("esmvalcore", "esmvaltool_sample_data")


def sample_tree():
    return Path(str(files("esmvaltool_sample_data") / "data" / "timeseries"))


def edited(name, folder, old, new):
    text = recipes.locate(name).read_text()
    assert old in text
    (folder / "recipe_edited.yml").write_text(text.replace(old, new))
    return folder / "recipe_edited.yml"


def assert_clean(session):
    log = (session / "run" / "main_log.txt").read_text()
    assert "Run was successful" in log
    about_the_files = ("CMOR-compliant", "'areacella'")
    warnings = [line for line in log.splitlines() if "WARNING" in line]
    assert [line for line in warnings if not any(text in line for text in about_the_files)] == []
    assert "selection.png" in (session / "index.html").read_text()


@needs_core
def test_real_cmip6_files_on_esmvalcores_cluster(tmp_path):
    local = {"type": "distributed.LocalCluster", "n_workers": 1, "dashboard_address": None}
    cluster = {"use": "one", "profiles": {"one": {"cluster": local}}}
    last = "periods: [10, 100]"
    partial = (
        "partial: {script: poolreg/fit_region.py, ancestors: [ta, select], covariate: gistemp, "
        "pooling: partial, target: 1}"
    )
    recipe = edited("sample_data", tmp_path, last, f"{last}\n      {partial}")
    session = run_offline(recipe, sample_tree(), tmp_path, [f"--dask={cluster}"])
    assert_clean(session)
    work = session / "work" / "pooling" / "select"
    assert "ta_day_IPSL-CM6A-LR" in (work / "selection_provenance.xml").read_text()
    found = poolreg.Selection.open(work / "selection.nc").to_dataset()
    with xr.open_dataset(next(sample_tree().rglob("ta_day_IPSL*"))) as raw:
        cell = raw.ta.sel(plev=85000).isel(lat=0, lon=0)
        summers = cell.where(cell.time.dt.season == "JJA").groupby("time.year").max()
        np.testing.assert_allclose(found.maxima.sel(location=1), summers)
    assert found.status.sel(location=4) == "duplicate series"  # the pole, twice
    assert found.model == "shift"
    assert "Using the Dask cluster" in (session / "run/pooling/select/log.txt").read_text()
    assert poolreg.PoolingMap.open(work / "pooling_map.nc").to_dataset().period == 50
    joint = poolreg.HomogeneityTest.open(work.parent / "test" / "test.nc")
    assert joint.to_dataset().degrees_of_freedom == 8
    fit = xr.load_dataset(work.parent / "fit" / "fit.nc")
    assert (fit.model, fit.season, fit.sizes["location"]) == ("shift", "JJA", found.pooled.sum())
    partly = xr.load_dataset(work.parent / "partial" / "fit.nc")
    assert (fit.pooling, partly.pooling) == ("full", "partial")
    assert partly.weight.sum() == pytest.approx(1, abs=1e-3)  # as in the tests of partial pooling
    assert 0.0 < partly.weight.sel(location=1) < 1.0


@needs_core
def test_the_demo_leaves_the_users_configuration_alone(tmp_path, monkeypatch):
    config = tmp_path / "home" / ".config" / "esmvaltool"
    config.mkdir(parents=True)
    (config / "config.yml").write_text("log_level: not-a-level")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    output = run("demo", "--output", tmp_path / "demo")
    assert [line.split()[0] for line in output.splitlines() if " rejected " in line] == [
        "4",
        "8",
        "13",
    ]
    assert Path(output.rpartition("Report: ")[2].splitlines()[0]).is_file()
    doing = [line.split()[2] for line in output.splitlines() if line[3:7] == " s  "]
    assert doing == [
        "Writing",
        "Starting",
        *["Preprocessing"] * 2,
        "Selecting",
        "Attributing",
        "Done",
    ]
    assert output.count("stand-in") == (find_spec("esmpy") is None)
    assert_clean(next((tmp_path / "demo" / "runs").iterdir()))
    assert [path.name for path in config.iterdir()] == ["config.yml"]


@needs_core
def test_a_scripts_input_error_reaches_the_user(tmp_path):
    with pytest.raises(poolreg.InputError, match="no location 99"):
        run_offline(
            edited("sample_data", tmp_path, "target: 1", "target: 99"), sample_tree(), tmp_path
        )


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("seasn: JJA", "'seasn'. Did you mean 'season'?"),
        ("adjust: x", "adjust must be one of bh, holm"),
    ],
)
def test_bad_settings_fail_before_preprocessing(tmp_path, new, message):
    assert message in run("run", edited("sample_data", tmp_path, "season: JJA", new), status=2)


@pytest.mark.parametrize("name", recipes.shipped())
def test_a_copied_recipe_names_real_scripts(tmp_path, name):
    assert name in run("recipes")
    run("recipes", name, "--output", tmp_path)
    for diagnostic in yaml.safe_load((tmp_path / f"{name}.yml").read_text())[
        "diagnostics"
    ].values():
        assert all(Path(script["script"]).is_file() for script in diagnostic["scripts"].values())
    assert "exists already" in run("recipes", name, "--output", tmp_path, status=2)


@needs_core
def test_esmvaltool_offers_the_recipes(tmp_path):
    command = [
        Path(sys.executable).with_name("esmvaltool"),
        "poolreg",
        "get",
        "recipe_poolreg_demo.yml",
    ]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert str(recipes.SCRIPTS) in (tmp_path / "recipe_poolreg_demo.yml").read_text()


@needs_core
def test_the_stand_in_imports_but_refuses_to_regrid():
    code = (
        "import esmvalcore.preprocessor; from esmf_regrid.schemes import ESMFBilinear;"
        "from esmvalcore.preprocessor._regrid import _global_stock_cube as grid;"
        "grid('30x30').regrid(grid('60x60'), ESMFBilinear())"
    )
    variables = os.environ | {"PYTHONPATH": str(recipes.SCRIPTS.parent / "standin")}
    result = subprocess.run(
        [sys.executable, "-c", code], env=variables, capture_output=True, text=True
    )
    assert "This recipe regrids with ESMF" in result.stderr
