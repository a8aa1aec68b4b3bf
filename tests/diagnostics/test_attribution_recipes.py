"""The two-script recipes, through ESMValCore, on synthetic files in their real data's layout."""

import os
from pathlib import Path

import numpy as np
import pytest
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.demo import world
from esmval_poolreg.demo.offline_run import run_offline
from esmval_poolreg.demo.world import Source
from esmval_poolreg.diagnostics import recipes
from tests.diagnostics.test_recipes import assert_clean, edited, needs_core

pytestmark = needs_core
INSTITUTES = {"MPI-ESM1-2-HR": "MPI-M", "MRI-ESM2-0": "MRI", "EC-Earth3": "EC-Earth-Consortium"}
EXPERIMENTS = {
    "historical": ("CMIP", range(1950, 2015)),
    "ssp585": ("ScenarioMIP", range(2015, 2061)),
}


def write_tree(recipe, variable, root, **more):
    content = yaml.safe_load(recipes.locate(recipe).read_text())
    (observations,) = content["diagnostics"]["pooling"]["variables"][variable][
        "additional_datasets"
    ]
    world.write(Source(observations | more, range(1950, 2024)), root, variable)
    for model in content["datasets"]:
        for experiment, (activity, years) in EXPERIMENTS.items():
            facets = {
                "exp": experiment,
                "activity": activity,
                "institute": INSTITUTES[model["dataset"]],
            }
            # One model has a constant field, and so cannot be fitted.
            factors = (
                dict.fromkeys(range(1, 17), 0.0)
                if (recipe, model["grid"]) == ("flood_2021", "gr")
                else {}
            )
            source = Source(model | facets | more, years, cells_a_tile=(1, 1), factors=factors)
            for name in (variable, "tas"):
                world.write(source, root, name)


def run(recipe, variable, folder):
    write_tree(recipe, variable, folder / "data")
    first_setting = "\n        variable:"
    quick = edited(recipe, folder, first_setting, f"\n        n_resamples: 200{first_setting}")
    session = run_offline(quick, folder / "data", folder)
    assert_clean(session)
    work = session / "work" / "pooling" / "attribute"
    provenance = (work / "synthesis_provenance.xml").read_text()
    assert all(name in provenance for name in ("selection.nc", "OBS_E-OBS", "MRI-ESM2-0_ssp585"))
    return work, (session / "run" / "main_log_debug.txt").read_text()


def test_the_flood_recipe_without_the_esmvaltool_package(tmp_path):
    work, _ = run("flood_2021", "pr", tmp_path)
    synthesis = poolreg.Synthesis.open(work / "synthesis.nc")
    table = synthesis.to_dataframe()
    assert table.index.tolist()[:3] == ["E-OBS", "MPI-ESM1-2-HR", "MRI-ESM2-0"]
    assert any("EC-Earth3 could not be used" in warning for warning in synthesis.warnings)
    np.testing.assert_allclose(table.return_period[:3], table.return_period["E-OBS"])
    model = poolreg.Attribution.open(work / "attribution_MRI-ESM2-0.nc").to_dataset()
    assert (model.last_fitted_year, model.season) == (2021, "AMJJAS")
    assert "MRI-ESM2-0" in model.covariates
    future = table.loc["Models"].filter(like="future_relative")
    assert future.iloc[1] < 100 * np.expm1(0.8 * 1.5 / 20) < future.iloc[2]


def test_the_heat_recipe_with_the_esmvaltool_package(tmp_path, monkeypatch):
    # One environment cannot both have and lack the package, so it lies in a folder of its own.
    folder = os.environ.get("POOLREG_TEST_ESMVALTOOL")
    if not folder and not os.environ.get("CI"):
        pytest.skip("POOLREG_TEST_ESMVALTOOL names no folder with the ESMValTool package")
    monkeypatch.setenv("PYTHONPATH", str(Path(folder).resolve()))
    work, log = run("heat_2019", "tasmax", tmp_path)
    assert "ESMValTool: " in log
    result = poolreg.Synthesis.open(work / "synthesis.nc").to_dataset()
    assert (result.model, result.window) == ("shift", 3)
    _, lower, upper = result.intensity_change.sel(source="Synthesis")
    assert lower < 1.2 * 1.8 < upper


def test_the_drought_recipe_on_monthly_files(tmp_path):
    write_tree("drought", "pr", tmp_path / "data", mip="Amon")
    session = run_offline("drought", tmp_path / "data", tmp_path)
    assert_clean(session)
    result = poolreg.Synthesis.open(session / "work/pooling/attribute/synthesis.nc").to_dataset()
    assert (result.units, result.distribution, result.sizes["source"]) == ("mm", "lognormal", 6)
    _, lower, upper = result.relative_intensity_change.sel(source="Synthesis")
    assert lower < 100 * np.expm1(-1.2 * world.DRYING) < upper < 0
