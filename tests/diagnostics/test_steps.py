"""Each step of a preprocessor is harmless, understood, or warns."""

import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.demo import world
from esmval_poolreg.demo.offline_run import run_offline
from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.diagnostics.inputs import step_kinds
from esmval_poolreg.diagnostics.inputs.steps import doubts, doubts_of_gmst
from tests.cli.test_commands import run
from tests.diagnostics.test_recipes import NO_PLOTS, edited, needs_core

RAIN = {"mip": "day", "short_name": "pr"}
MAX, MEAN, SUM = ({"operator": name} for name in ("max", "mean", "sum"))
REGION = "    extract_region: {start_longitude: 0"


@needs_core
def test_every_step_of_esmvalcore_has_one_kind():
    code = "from esmvalcore.preprocessor import DEFAULT_ORDER; print(*DEFAULT_ORDER)"
    variables = os.environ | {"PYTHONPATH": str(recipes.SCRIPTS.parent / "standin")}
    theirs = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    ours = [*step_kinds.HARMLESS, *step_kinds.UNDERSTOOD, *step_kinds.CHANGING]
    assert sorted(ours) == sorted(theirs.split())


@pytest.mark.parametrize(
    ("entry", "steps", "count"),
    [
        (RAIN, {"regrid": {}, "area_statistics": MEAN, "annual_statistics": MAX}, 0),
        (RAIN, {"annual_statistics": MAX, "area_statistics": MEAN}, 0),  # ESMValCore sorts them
        (RAIN, {"custom_order": {}, "annual_statistics": MAX, "area_statistics": MEAN}, 1),
        (RAIN, {"area_statistics": MAX}, 1),
        (RAIN, {"area_statistics": MEAN | {"normalize": "subtract"}}, 1),
        (RAIN, {"monthly_statistics": SUM, "annual_statistics": SUM}, 0),
        (RAIN, {"monthly_statistics": MEAN, "annual_statistics": MAX}, 1),
        (RAIN, {"annual_statistics": {"operator": "std_dev"}}, 1),
        (RAIN | {"mip": "Amon"}, {"annual_statistics": SUM}, 1),
        (RAIN | {"mip": "3hr"}, {"daily_statistics": MEAN}, 0),
        (RAIN | {"mip": "3hr"}, {"daily_statistics": SUM}, 1),
        ({"mip": "3hr", "short_name": "tas"}, {"daily_statistics": MAX}, 0),
        ({"mip": "day", "short_name": "tas"}, {"annual_statistics": SUM}, 1),
        (RAIN, {"extract_time": {"start_year": 1990}}, 0),
        (RAIN, {"extract_time": {"start_year": None}}, 1),
        (RAIN, {"monthly_statistics": MAX}, 1),
        (RAIN, {"seasonal_statistics": MEAN | {"seasons": None}}, 0),
        (RAIN, {"a_later_step": {}}, 1),
        *((RAIN, {name: {}}, 1) for name in step_kinds.CHANGING),
    ],
    ids=str,
)
def test_a_step_warns_if_it_changes_the_quantity(entry, steps, count):
    assert [found.code for found in doubts(entry, steps)] == ["doubtful-preprocessor"] * count


def test_a_gmst_may_be_an_anomaly_in_kelvin():
    usual = {"area_statistics": MEAN, "annual_statistics": MEAN, "anomalies": {"period": "full"}}
    assert not doubts_of_gmst(usual)
    assert doubts_of_gmst(usual | {"anomalies": {"standardize": True}})
    assert doubts_of_gmst(usual | {"detrend": {}})
    assert doubts_of_gmst(usual | {"extract_season": {"season": "JJA"}})


@pytest.mark.parametrize("models", ["MRI-ESM2-0", "'*'"])
@pytest.mark.parametrize("before", [REGION, "    area_statistics"])
def test_the_check_warns_of_a_step(models, before, tmp_path):
    changes = "MRI-ESM2-0", models, before, f"    detrend: true\n{before}"
    assert "[doubtful-preprocessor]" in run("check", edited("flood_2021", tmp_path, *changes))


@pytest.mark.parametrize("wildcard", ["MRI-ESM2-0", "{dataset: E-OBS"])
@pytest.mark.parametrize(
    "setting",
    ["ratings: absent.csv", "ratings: notes.csv", "observed_covariate: notes.csv"],
)
def test_the_check_reads_the_recipes_files_despite_wildcards(wildcard, setting, tmp_path):
    (tmp_path / "notes.csv").write_text("to do\n")
    name = wildcard.rpartition(" ")[2]
    changes = wildcard, wildcard.replace(name, "'*'"), "include_event: true", setting
    said = run("check", edited("flood_2021", tmp_path, *changes), status=2)
    assert "1 error" in said


@needs_core
def test_real_sums_and_anomalies_are_called_what_they_are(tmp_path):
    observed = {"dataset": "Obs", "project": "OBS6", "type": "ground", "tier": 1, "version": "v1"}
    world.write(
        world.Source(observed, range(1981, 2021), cells_a_tile=(1, 1)), tmp_path / "data", "pr"
    )
    point = {"extract_point": {"latitude": 47.625, "longitude": 5.0, "scheme": "nearest"}}
    yearly = point | {"annual_statistics": SUM}
    preprocessors = {
        "total": yearly,
        "monthly": point | {"monthly_statistics": SUM},
        "anomaly": yearly | {"anomalies": {"period": "full"}},
        "standardised": yearly | {"anomalies": {"period": "full", "standardize": True}},
    }
    script = {"script": "poolreg/attribute_event.py", "covariate": "gistemp", "n_resamples": 20}
    script |= {"distribution": "normal", "model": "shift", "reduce": "sum"}
    variables = {
        name: {"short_name": "pr", "mip": "day", "timerange": "1981/2020", "preprocessor": name}
        for name in preprocessors
    }
    scripts = {f"of_{name}": script | {"ancestors": [name]} for name in preprocessors}
    recipe = {
        "documentation": {"title": "t", "description": "d", "authors": ["unmaintained"]},
        "datasets": [observed],
        "preprocessors": preprocessors,
        "diagnostics": {"d": {"variables": variables, "scripts": scripts}},
    }
    (tmp_path / "recipe_steps.yml").write_text(yaml.safe_dump(recipe))
    session = run_offline(tmp_path / "recipe_steps.yml", tmp_path / "data", tmp_path, [NO_PLOTS])

    days = xr.load_dataset(next((tmp_path / "data").rglob("*.nc"))).pr[:, 0, 0]
    totals = 86400 * days.astype(float).groupby("time.year").sum()
    lengths = days.groupby("time.year").count()
    anomalies = totals - totals.weighted(lengths).mean()  # as ESMValCore weighs the years
    expected = {"total": totals, "monthly": totals, "anomaly": anomalies}
    expected["standardised"] = anomalies / anomalies.std(ddof=1)
    for name, values in expected.items():
        work = session / "work" / "d" / f"of_{name}"
        result = poolreg.Attribution.open(work / "attribution_Obs.nc")
        np.testing.assert_allclose(result.to_dataset().series, values, atol=0.02)
        is_anomaly = "anomalies" in preprocessors[name]
        codes = {found.code for found in result.findings if found.level == "warning"}
        assert codes & {"doubtful-preprocessor", "doubtful-units"} == (
            {"doubtful-preprocessor"} if is_anomaly else set()
        )
        statement = poolreg.Synthesis.open(work / "synthesis.nc").statement
        assert ("anomaly of precipitation" in statement) == is_anomaly
        assert "mm/day" not in statement
