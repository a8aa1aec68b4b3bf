"""One study gives one answer in Python, through the command, and in a recipe's script."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.diagnostics.analyses.on_all_datasets import attribute_event
from esmval_poolreg.diagnostics.analyses.on_reference import check_homogeneity, fit_region
from esmval_poolreg.diagnostics.interface import Diagnostic
from tests import samples
from tests.cli.test_commands import run

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
RUNS = [("M", "ssp245", "r1"), ("M", "ssp585", "r1"), ("N", "ssp585", "r1"), ("N", "ssp585", "r2")]
MODELS, GMST = "pr_{dataset}_{exp}_{member}.nc", "tas_{dataset}_{exp}_{member}.nc"
OBSERVED = {"A": "A.nc", "B": "B.nc"}
SHARED = {"n_resamples": 60, "event_year": 2010, "warming": 0.8}
STUDIES = {
    "one place": {"locations": "S1", "first_year": 1960},
    "a selection": {"selection": "selected/selection.nc"},
    "further warming": {"locations": "S1", "further_warming": 0.2, "exclude": "N*"},
    "a prior": {"locations": "S1", "shape_prior": "0.1,0.125"},
    "per dataset": {
        "locations": "S1",
        "per_dataset": {"models": {"first_year": 1970}, "B": {"first_year": 1965}},
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Synthetic files. The two scenarios of M share their years up to 2004."""
    root = tmp_path_factory.mktemp("doors")
    warming = samples.warming().rename("tas").assign_attrs(units="K")
    warming.to_series().to_csv(root / "gmst.csv")
    for seed, name in enumerate(OBSERVED):
        samples.stations(3, seed=seed).to_netcdf(root / f"{name}.nc")
    for seed, facets in enumerate(RUNS, 2):
        rain = samples.stations(3, seed=seed)
        if facets[0] == "M":
            rain = rain.where(rain.year > 2004, samples.stations(3, seed=9))
        rain.to_netcdf(root / f"pr_{'_'.join(facets)}.nc")
        (1.1 * warming).assign_attrs(units="K").to_netcdf(root / f"tas_{'_'.join(facets)}.nc")
    data = poolreg.read(root / "A.nc")
    options = {"model": "shift", "hypothesis": "scaling", "n_resamples": 60}
    selection = data.poolreg.select(target="S1", covariate=root / "gmst.csv", **options)
    (root / "selected").mkdir()
    selection.to_netcdf(root / "selected/selection.nc")
    data.poolreg.apply(selection).to_netcdf(root / "pool.nc")
    return root


@pytest.fixture(autouse=True)
def _inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def study(observations=OBSERVED, **options):
    given = {"covariate": "gmst.csv", "model_covariate": GMST, **SHARED, **options}
    return poolreg.attribute(observations, given.pop("models", MODELS), **given)


def command(name, output, options, *words):
    for key, value in options.items():
        flag = {"locations": "only"}.get(key, key).replace("_", "-")
        texts = [value]
        if isinstance(value, dict):
            texts = [f"{who}:{k}={v}" for who, own in value.items() for k, v in own.items()]
        words += tuple(f"--{flag}={text}" for text in texts)
    run(name, *words, "--covariate=gmst.csv", "--plot-format=none", "--output", output)
    return output


def script(work, output, settings, observed, runs=()):
    """Run a script on the files as ESMValCore would hand them over."""
    entries = [("pr", file, {"project": "OBS", "dataset": name}) for name, file in observed.items()]
    for group in ("pr", "tas"):
        for dataset, exp, member in runs:
            facets = {"project": "CMIP6", "dataset": dataset, "exp": exp, "ensemble": member}
            entries.append((group, f"{group}_{dataset}_{exp}_{member}.nc", facets))
    index = {
        file: facets
        | {"filename": file, "short_name": group, "variable_group": group}
        | {"recipe_dataset_index": i}
        for i, (group, file, facets) in enumerate(entries)
    }
    output.mkdir()
    (output / "metadata.yml").write_text(yaml.safe_dump(index))
    config = dict.fromkeys(("work_dir", "plot_dir", "run_dir"), str(output))
    config |= {"recipe": "none.yml", "auxiliary_data_dir": ".", "output_file_type": "none"}
    config["input_files"] = [str(output / "metadata.yml")]
    if settings.pop("selection", None):
        config["input_files"].append("selected")
    work(Diagnostic(settings | config | {"reference_dataset": "A"}))
    return output


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_is_the_same_through_each_door(name, tmp_path):
    options = SHARED | STUDIES[name]
    expected = study(**options).to_dataframe()
    words = "A.nc", "--observations=B.nc", f"--simulation={MODELS}", f"--simulation-gmst={GMST}"
    settings = options | {"covariate": "tas", "observed_covariate": "gmst.csv"}
    for output in (
        command("attribute", tmp_path / "command", options, *words),
        script(attribute_event, tmp_path / "recipe", settings, OBSERVED, RUNS),
    ):
        found = poolreg.Synthesis.open(output / "synthesis.nc").to_dataframe()
        pd.testing.assert_frame_equal(found.reset_index(drop=True), expected.reset_index(drop=True))
    assert expected.used[["M_ssp245", "M_ssp585"]].sum() <= 1
    assert ("N_ssp585" in expected.index) == ("exclude" not in options)


def test_applied_data_is_tested_and_fitted_alike_through_each_door(tmp_path):
    pool, options = poolreg.read("pool.nc").poolreg, {"n_resamples": 60}
    settings = options | {"covariate": "gmst.csv"}
    for name, work in (("test", check_homogeneity), ("fit", fit_region)):
        expected = getattr(pool, name)(**settings).to_dataset()
        assert (expected.model, expected.hypothesis) == ("shift", "scaling")
        for output in (
            command(name, tmp_path / name, options, "pool.nc"),
            script(work, tmp_path / f"recipe_{name}", dict(settings), {"A": "pool.nc"}),
        ):
            xr.testing.assert_allclose(xr.load_dataset(output / f"{name}.nc"), expected)


def test_each_result_is_that_of_its_own_options():
    found = study(**STUDIES["per dataset"]).results
    assert [own.to_dataset().first_year for own in found.values()] == [1950, 1965, *[1970] * 3]
    assert found["N_ssp585"].to_dataset().n_members == 2
    alone = poolreg.read("B.nc").poolreg.attribute(
        covariate="gmst.csv", locations="S1", first_year=1965, **SHARED
    )
    pd.testing.assert_frame_equal(found["B"].to_dataframe(), alone.to_dataframe())


def test_a_study_is_saved_whole(tmp_path):
    made = study(selection="selected/selection.nc", exclude="M*")
    made.to_netcdf(tmp_path / "study.nc")
    opened = poolreg.Synthesis.open(tmp_path / "study.nc")
    assert list(opened.results) == ["A", "B", "N_ssp585"]
    assert opened._page().html(False) == made._page().html(False)
    assert "Pooling region" in opened._page().html(False)


def test_two_scenarios_of_one_run_count_once_whatever_their_facets():
    names = {"low": "M_ssp245_r1.nc", "high": "M_ssp585_r1.nc"}
    found = study(
        models={name: f"pr_{end}" for name, end in names.items()},
        model_covariate={name: f"tas_{end}" for name, end in names.items()},
        locations="S1",
        include="*",
    )
    assert found.to_dataframe().used[["low", "high"]].tolist() == [True, False]
    assert "same-data" in [finding.code for finding in found.findings]


def test_the_teams_ratings_count():
    table = pd.DataFrame(
        {"Seasonal cycle": ["Bad", "bad"], "spatial": "good", "include": ["", "Y"]},
        ["M_ssp245", "N_ssp585"],
    )
    found = study(locations="S1", ratings=table, exclude="M_ssp585")
    rows = found.to_dataframe().loc[table.index]
    assert (rows.rating.tolist(), rows.used.tolist()) == (["bad", "bad"], [False, True])
    assert list(rows.columns[-3:]) == ["team_seasonal", "team_spatial", "team_include"]
    assert "seasonal (the team&#39;s)" in found._page().html(False)


def test_further_observations_take_what_they_lack(tmp_path):
    series = samples.stations(1).squeeze(drop=True)
    series.rename("rr").to_series().to_csv(tmp_path / "a.csv")
    lowest = float(series.min())
    other = series.rename("precip").where(series > lowest, 0.0).round(1)
    other.to_series().to_csv(tmp_path / "b.csv")
    files = {name: tmp_path / f"{name}.csv" for name in "ab"}
    options = {"variable": "rr", "units": "mm/day", "missing": 0, "model_covariate": None}
    result = study(files, models=None, last_year=2019, **options).results["b"].to_dataset()
    assert (result.variable, result.units, result.series.size) == ("precip", "mm day-1", 69)
    options["per_dataset"] = {"b": {"missing": None}}
    whole = study(files, models=None, last_year=2019, model="shift", **options)
    assert whole.results["b"].to_dataset().series.size == 70


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model_covariate": {"M_ssp245": "gone.csv"}}, "gmst of M_ssp245: There is no file gone"),
        ({"per_dataset": {"C": {"first_year": 1}}}, "per_dataset names 'C'"),
        ({"per_dataset": {"B": {"window": 3}}}, "cannot set window"),
        ({"exclude": "[AM]*"}, "matches the reference"),
        ({"exclude": "Z*"}, "include and exclude take"),
        ({"event": 1, "return_period": 9}, "not as both"),
        ({"ratings": {"M": {"seasonal": "good"}}}, "ratings are for M, but"),
        ({"ratings": {"M_ssp245": {"seasonal": "fine"}}}, "not 'fine'"),
    ],
)
def test_the_plan_refuses_before_any_data_is_opened(options, message):
    Path("unreadable.nc").write_text("no NetCDF")
    with pytest.raises(poolreg.InputError, match=message):
        study({"A": "unreadable.nc", "B": "B.nc"}, **options)


def test_a_statement_without_its_models_says_so_first():
    found = study(locations="S1", model_covariate=None)
    assert found.statement.startswith("No model could be used")


def test_stated_blocks_outrank_the_selection():
    daily = samples.daily_grid("1990-01-01", "2014-12-31", lat=[48, 49], lon=[5, 6])
    options = {"covariate": samples.warming(), "n_resamples": 60}
    selection = daily.poolreg.select(target=1, window=3, include=[2, 3, 4], **options)
    result = daily.poolreg.attribute(selection=selection, window=1, **options)
    assert "other-blocks" in [finding.code for finding in result.findings]
    expected = daily.isel(lat=0, lon=0).groupby("time.year").max()
    np.testing.assert_allclose(result.to_dataset().series, expected)
    with pytest.raises(poolreg.InputError, match="cannot become window=1"):
        daily.poolreg.block_maxima(window=3).poolreg.fit(window=1, **options)


def test_the_accessor_warns_where_it_differs_from_a_study():
    options = {"covariate": samples.warming(), "locations": "S1", "n_resamples": 60}
    observed = poolreg.read("A.nc").poolreg.attribute(first_year=1980, **options)
    second = poolreg.read("B.nc").poolreg.attribute(observed=observed, **options)
    text = " ".join(second.warnings)
    assert "among the observations" in text
    assert "first_year=1980, which this dataset does not inherit" in text


def test_stated_smoothing_reaches_a_dataset_with_its_own_gmst():
    own = {"B": {"covariate": "gmst.csv"}}
    found = study(models=None, model_covariate=None, locations="S1", smooth=True, per_dataset=own)
    first, second = (result.to_dataset().series_gmst for result in found.results.values())
    np.testing.assert_array_equal(first, second)


def test_a_pattern_for_ratings_must_match_one_table(tmp_path):
    for name in ("old", "new"):
        (tmp_path / f"{name}.csv").write_text("model,seasonal\nM_ssp245,bad\n")
    with pytest.raises(poolreg.InputError, match="matches 2"):
        study(ratings=tmp_path / "*.csv")


def test_an_index_made_with_other_steps_warns():
    years = samples.warming().year.values
    noise = pd.Series(np.random.default_rng(0).normal(size=years.size), years)
    ours, theirs = (poolreg.index(noise, season=season) for season in ("JJA", "DJF"))
    found = study(
        models={"M": "pr_M_ssp245_r1.nc"},
        covariate={"gmst": "gmst.csv", "nao": theirs},
        model_covariate={"M": {"gmst": "tas_M_ssp245_r1.nc", "nao": ours}},
        locations="S1",
    )
    assert "M: Its nao has the steps {'season': 'JJA'" in " ".join(found.warnings)


def test_a_file_is_not_both_observed_and_a_model():
    with pytest.raises(poolreg.InputError, match="matches files of models too"):
        study({"A": "A.nc", "": "pr_{name}_ssp585_r1.nc"})


def test_listed_covariates_go_to_the_members_that_they_name(tmp_path):
    members = ["r1", "r2", "r10"]  # A pattern finds r10 before r2.
    for seed, member in enumerate(members):
        samples.stations(1, seed=seed).to_netcdf(tmp_path / f"pr_A_{member}.nc")
        gmst = (0.6 + 0.4 * seed) * samples.warming()
        gmst.rename("tas").to_series().to_csv(tmp_path / f"tas_A_{member}.csv")
    options = {"models": str(tmp_path / "pr_{model}_{member}.nc"), "locations": "S1"}
    listed = {"A": [tmp_path / f"tas_A_{member}.csv" for member in members]}
    found, expected = (
        study({"O": "A.nc"}, model_covariate=gmst, **options).results["A"].to_dataframe()
        for gmst in (listed, str(tmp_path / "tas_{model}_{member}.csv"))
    )
    pd.testing.assert_frame_equal(found, expected)


def test_a_recipe_says_that_name_cannot_act_and_takes_a_models_own_gmst(tmp_path):
    own = {"M": {"covariate": "gmst.csv"}}
    settings = SHARED | {"locations": "S1", "name": "Mine", "per_dataset": own}
    settings |= {"covariate": "tas", "observed_covariate": "gmst.csv"}
    output = script(attribute_event, tmp_path / "recipe", settings, {"A": "A.nc"}, RUNS[:1])
    said = " ".join(poolreg.Synthesis.open(output / "synthesis.nc").warnings)
    assert "name had no effect" in said
    assert "of all datasets" not in said


@pytest.mark.parametrize(
    "options",
    [
        {
            "ratings": {
                "M_ssp245": {"seasonal": "bad"},
                "N_ssp585": {"spatial": "bad", "include": "Y"},
            }
        },
        {"ratings": {"N_ssp585": {"seasonal": "bad"}}, "include": "N*", "exclude": "A"},
    ],
    ids=["table", "options"],
)
def test_a_later_synthesis_keeps_the_teams_decisions(options, tmp_path):
    made = study(locations="S1", **options)
    for name, result in made.results.items():
        result.to_netcdf(tmp_path / f"{'obs' if name in OBSERVED else 'model'}_{name}.nc")
    again = poolreg.synthesize(tmp_path / "obs_*.nc", tmp_path / "model_*.nc").to_dataframe()
    columns = ["probability_ratio", "used", "rating"]
    pd.testing.assert_frame_equal(again[columns], made.to_dataframe()[columns])
    overruled = poolreg.synthesize(tmp_path / "obs_*.nc", tmp_path / "model_*.nc", exclude="N*")
    assert not overruled.to_dataframe().used["N_ssp585"]


def test_a_rows_dispersion_is_in_the_rows_units():
    heat = [samples.stations(1, seed=seed, model="shift").rename("tasmax") for seed in (1, 2)]
    rows = [
        poolreg.attribute(
            {"obs": heat[0].assign_attrs(units="degC")},
            {"M": values.assign_attrs(units=units)},
            covariate=samples.warming(),
            model_covariate={"M": 1.1 * samples.warming()},
            model="shift",
            n_resamples=20,
        ).to_dataframe()
        for values, units in ((heat[1], "degC"), (heat[1] * 1.8 + 32, "degF"))
    ]
    pd.testing.assert_frame_equal(*rows, rtol=1e-3)
