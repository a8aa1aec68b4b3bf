"""The two-script recipes, through ESMValCore, on synthetic files in their real data's layout."""

import os
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.demo import world
from esmval_poolreg.demo.offline_run import run_offline
from esmval_poolreg.demo.world import Source
from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.findings.finding import result_attributes, warning
from tests.diagnostics.test_recipes import (
    NO_PLOTS,
    assert_clean,
    assert_no_warnings,
    edited,
    needs_core,
    run_here,
)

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
    if dates := content["diagnostics"]["pooling"]["scripts"]["attribute"].get("event_date"):
        move_the_years_peak(next(root.rglob("*.nc")), variable, dates[:10])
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
                if (variable, model["grid"]) == ("pr", "gr")
                else {}
            )
            source = Source(model | facets | more, years, cells_a_tile=(1, 1), factors=factors)
            for name in (variable, "tas"):
                world.write(source, root, name)


def move_the_years_peak(path, variable, date):
    """Put the synthetic event on the recipe's date."""
    with netCDF4.Dataset(path, "a") as file:
        days = netCDF4.num2date(file["time"][:], file["time"].units, file["time"].calendar)
        days = np.array([day.strftime("%Y-%m-%d") for day in days])
        year = np.flatnonzero(np.char.startswith(days, date[:4]))
        values = file[variable][year[0] : year[-1] + 1]
        shift = np.flatnonzero(days[year] == date)[0] + 1 - values.max(axis=(1, 2)).argmax()
        file[variable][year[0] : year[-1] + 1] = np.roll(values, shift, axis=0)


def run(recipe, variable, folder, *arguments):
    quick = edited(recipe, folder, ".py\n", ".py\n        n_resamples: 200\n")
    write_tree(quick, variable, folder / "data")
    session = run_offline(quick, folder / "data", folder, arguments)
    assert_clean(session)
    work = session / "work" / "pooling" / "attribute"
    provenance = (work / "synthesis_provenance.xml").read_text()
    assert all(name in provenance for name in ("selection.nc", "OBS_E-OBS", "MRI-ESM2-0_ssp585"))
    return work, (session / "run" / "main_log_debug.txt").read_text()


def test_the_flood_recipe_without_the_esmvaltool_package(tmp_path):
    work, _ = run("flood_2021", "pr", tmp_path, NO_PLOTS)
    synthesis = poolreg.Synthesis.open(work / "synthesis.nc")
    table = synthesis.to_dataframe()
    assert table.index.tolist()[:3] == ["E-OBS", "MPI-ESM1-2-HR", "MRI-ESM2-0"]
    assert any("EC-Earth3 could not be used" in warning for warning in synthesis.warnings)
    np.testing.assert_allclose(table.return_period[:3], table.return_period["E-OBS"])
    model = poolreg.Attribution.open(work / "attribution_MRI-ESM2-0.nc").to_dataset()
    assert (model.last_fitted_year, model.season) == (2021, "AMJJAS")
    assert "MRI-ESM2-0" in model.covariates
    future = table.loc["Models"].filter(like="future_relative")
    ending = " ".join(
        (tmp_path / "esmvalcore.log").read_text().partition("== pooling/attr")[2].split()
    )
    assert " ".join(synthesis.statement.split()) in ending
    assert "Further warming of 0.8" in ending
    assert "Warning: EC-Earth3 could not be used" in ending
    assert "Left out: EC-Earth3 (could not be used)" in ending
    assert ending.endswith(f"Report: {work / 'report.html'}")
    assert future.iloc[1] < 100 * np.expm1(0.8 * 1.5 / 20) < future.iloc[2]


def test_the_heat_recipe_with_the_esmvaltool_package(tmp_path, monkeypatch):
    # One environment cannot both have and lack the package, so it lies in a folder of its own.
    folder = os.environ.get("POOLREG_TEST_ESMVALTOOL")
    if not folder and not os.environ.get("CI"):
        pytest.skip("POOLREG_TEST_ESMVALTOOL names no folder with the ESMValTool package")
    monkeypatch.setenv("PYTHONPATH", str(Path(folder).resolve()), prepend=os.pathsep)
    work, log = run("heat_2019", "tasmax", tmp_path)
    assert "ESMValTool: " in log
    result = poolreg.Synthesis.open(work / "synthesis.nc").to_dataset()
    assert (result.model, result.window) == ("shift", 3)
    _, lower, upper = result.intensity_change.sel(source="Synthesis")
    assert lower < 1.2 * 1.8 < upper


NINO = (
    "{extract_region: {start_longitude: 190, end_longitude: 240, start_latitude: -20, "
    "end_latitude: 20}, area_statistics: {operator: mean}}"
)
FAILING = (
    "{script: poolreg/fit_region.py, "
    "ancestors: [pr], covariate: gistemp, reduce: sum, locations: 99}"
)


def test_the_drought_recipe_on_monthly_files(tmp_path):
    """With an index from a box, a member that lacks tas, and a last script that fails."""
    first = "dataset: MPI-ESM1-2-HR, ensemble: r2i1p1f1"
    recipe = edited(
        *("drought", tmp_path),
        *("preprocessors:\n", f"preprocessors:\n  nino: {NINO}\n"),
        *("additional_datasets:\n", f"additional_datasets:\n          - {{<<: *model, {first}}}\n"),
        *("      tas:", "      nino: {short_name: tas, mip: Amon, preprocessor: nino}\n      tas:"),
        *("[pr, tas, select]", "[pr, tas, nino, select]"),
        *("covariate: tas", "covariate: {gmst: tas, nino: nino}"),
        *("observed_covariate: gistemp", "observed_covariate: {gmst: gistemp, nino: nino.csv}"),
        *("warming: 1.2\n", f"warming: 1.2\n        n_resamples: 200\n      last: {FAILING}\n"),
        *("hypothesis: scaling", "hypothesis: scaling\n        n_resamples: 200"),
    )
    data, rng = tmp_path / "data", np.random.default_rng(0)
    write_tree("drought", "pr", data, mip="Amon", ensemble="r2i1p1f1")
    write_tree("drought", "pr", data, mip="Amon")
    for path in data.rglob("tas_*r1i1p1f1*.nc"):
        with netCDF4.Dataset(path, "a") as file:  # the box's cells vary from year to year
            swings = rng.normal(size=len(file["time"]) // 12).repeat(12)
            file["tas"][:, 2:4, 3] += swings[:, None]
    years = pd.RangeIndex(1950, 2023, name="year")
    pd.Series(rng.normal(size=len(years)), years, name="nino").to_csv(tmp_path / "nino.csv")
    with pytest.raises(poolreg.InputError, match="no location 99"):
        run_offline(recipe, data, tmp_path, [NO_PLOTS])
    session = next((tmp_path / "runs").iterdir())
    assert_no_warnings(session)
    work = session / "work/pooling/attribute"
    result = poolreg.Synthesis.open(work / "synthesis.nc").to_dataset()
    assert (result.units, result.distribution, result.sizes["source"]) == ("mm", "lognormal", 6)
    _, lower, upper = result.relative_intensity_change.sel(source="Synthesis")
    assert lower < 100 * np.expm1(-1.2 * world.DRYING) < upper < 0
    model = poolreg.Attribution.open(work / "attribution_MPI-ESM1-2-HR.nc").to_dataset()
    assert (model.n_members, "alpha_nino" in model.parameters) == (1, True)
    log = (tmp_path / "esmvalcore.log").read_text()
    before, _, after = log.partition("== pooling/attribute ==")
    assert all("The member r2i1p1f1 was left out" in part for part in (before, after))
    check_a_synthesis_of_an_ancestor_and_a_table(session, result)


def check_a_synthesis_of_an_ancestor_and_a_table(session, earlier):
    ancestor = ["work/pooling/attribute"]
    folder = run_here(session, "synthesize_results", "again", ancestor)
    again = poolreg.Synthesis.open(folder / "synthesis.nc").to_dataset()
    np.testing.assert_array_equal(again.probability_ratio, earlier.probability_ratio)
    table = pd.read_csv(folder / "res-all.csv", index_col=0).iloc[[1]]
    table.rename(lambda name: "Theirs").to_csv(session.parents[1] / "theirs.csv")
    # As if the ancestor had excluded its model.
    earlier.assign(used=earlier.used & (earlier.source != "MPI-ESM1-2-HR")).to_netcdf(
        session / ancestor[0] / "synthesis.nc"
    )
    folder = run_here(session, "synthesize_results", "more", ancestor, models="theirs.csv")
    more = poolreg.Synthesis.open(folder / "synthesis.nc").to_dataset()
    assert more.source[more.used].values.tolist()[:-3] == ["E-OBS", "MRI-ESM2-0", "Theirs"]
    ratios = (result.probability_ratio.sel(source="Synthesis") for result in (more, again))
    np.testing.assert_allclose(*ratios, rtol=1e-6)
    check_that_a_rating_admits_a_model_but_no_twin(session, earlier)


def check_that_a_rating_admits_a_model_but_no_twin(session, earlier):
    ancestor, name = ["work/pooling/attribute"], "MPI-ESM1-2-HR"
    (session.parents[1] / "rated.csv").write_text(f"model,seasonal\n{name},good\n")
    without = earlier.assign(used=earlier.used & (earlier.source != name))
    for code, is_used in (("unrated-models", True), ("same-data", False)):
        why = result_attributes([warning(code, "It was left out.", [name])])
        without.assign_attrs(why).to_netcdf(session / ancestor[0] / "synthesis.nc")
        folder = run_here(session, "synthesize_results", code, ancestor, ratings="rated.csv")
        rated = poolreg.Synthesis.open(folder / "synthesis.nc").to_dataset()
        assert rated.used.sel(source=name) == is_used
