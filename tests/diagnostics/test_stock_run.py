"""The CORDEX recipe under a stock ``esmvaltool run``, on synthetic files, and a rerun by hand."""

import json
import os
import runpy
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import esmval_poolreg as poolreg
from esmval_poolreg.demo import world
from esmval_poolreg.demo.offline_run import configure
from esmval_poolreg.demo.world import Source
from esmval_poolreg.diagnostics import interface, recipes
from tests.diagnostics.test_recipes import NO_PLOTS, needs_core, records_of

pytestmark = needs_core
RCA4 = "RCA4 MPI-M-MPI-ESM-LR historical-"
FIRST, TWIN, NEWER = RCA4 + "rcp85 v1a", RCA4 + "rcp45", RCA4 + "rcp85 v2"
SENSITIVITY = {"MPI-ESM-LR": 1.3, "EC-EARTH": 0.8}


def write_study(folder):
    """The shipped recipe, with what may go wrong added to it."""
    recipe = yaml.safe_load(recipes.with_absolute_scripts(recipes.locate("cordex").read_text()))
    diagnostic = recipe["diagnostics"]["pooling"]
    pr, tas = (diagnostic["variables"][name]["additional_datasets"] for name in ("pr", "tas"))
    rcp45, orphan = {"exp": ["historical", "rcp45"]}, pr[1] | {"driver": "NCC-NorESM1-M"}
    pr += [pr[1] | rcp45, pr[1] | {"rcm_version": "v2"}, orphan | {"dataset": "Orphan"}]
    tas += [tas[0] | rcp45, pr[-1] | {"mip": "mon"}]
    tas += [tas[0] | {"dataset": "NorESM1-M", "ensemble": "r2i1p1"}]
    mean = {"span": "overlap", "statistics": ["mean"], "exclude": ["E-OBS"]}
    recipe["preprocessors"]["region"]["multi_model_statistics"] = mean
    periods = {"historical": range(1971, 2006), "rcp45": range(2006, 2023)}
    for variable, entries in {"pr": pr, "tas": tas}.items():
        for entry in entries:
            entry["timerange"] = "1971/2022"
            for exp in entry.get("exp", [None]):
                years = periods.get(exp, periods["rcp45"]) if exp else range(1971, 2023)
                rate = SENSITIVITY.get(entry["dataset"], 1.0)
                source = Source(entry | {"exp": exp}, years, cells_a_tile=(1, 1), sensitivity=rate)
                world.write(source, folder / "data", variable)
    (folder / "study").mkdir()
    years = pd.RangeIndex(1971, 2023, name="year")
    for seed, name in enumerate(["observed", "RCA4", "RACMO22E", "Orphan"]):
        index = pd.Series(np.random.default_rng(seed).normal(size=len(years)), years, name="nao")
        index.to_csv(folder / "study" / f"nao_{name}.csv")
    select, attribute = diagnostic["scripts"].values()
    observed = {"gmst": "gistemp", "nao": "nao_observed.csv"}
    select |= {"n_resamples": 100, "covariate": observed, "locations": [5, 6, 10]}
    attribute |= {
        "n_resamples": 100,
        "covariate": {"gmst": "tas", "nao": "nao_{dataset}.csv"},
        "observed_covariate": observed,
        "return_period": 20,
        "event_year": 2021,
        "include": [FIRST, NEWER, "RACMO22E"],
    }
    del attribute["further_warming"], attribute["event_date"]
    (folder / "study" / "recipe_study.yml").write_text(yaml.safe_dump(recipe, sort_keys=False))


def test_a_stock_run(tmp_path, monkeypatch, caplog):
    # One test, since each of pytest's workers would repeat a fixture's long run.
    session = run_study(tmp_path)
    check_datasets_are_what_esmvalcore_says(session)
    check_a_regional_run_has_its_drivers_warming_and_its_own_index(session)
    check_each_file_has_its_own_provenance(session)
    check_a_script_reruns_by_hand_after_its_cluster_is_gone(session, monkeypatch, caplog)


def run_study(folder):
    write_study(folder)
    variables = os.environ | configure(folder / "data", folder)
    if find_spec("esmpy") is None:
        paths = (variables.get("PYTHONPATH"), str(recipes.SCRIPTS.parent / "standin"))
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    command = [Path(sys.executable).with_name("esmvaltool"), "run", "study/recipe_study.yml"]
    command += ["--remove_preproc_dir=False", NO_PLOTS]
    subprocess.run(command, cwd=folder, env=variables, check=True)
    return next((folder / "runs").iterdir())


def check_datasets_are_what_esmvalcore_says(session):
    synthesis = poolreg.Synthesis.open(session / "work/pooling/attribute/synthesis.nc")
    result, warnings = synthesis.to_dataset(), " ".join(synthesis.warnings)
    used = dict(zip(result.source.values[:-3], result.used.values, strict=False))
    assert used == {"E-OBS": True, FIRST: True, "RACMO22E": True, TWIN: False, NEWER: True}
    assert f"{TWIN} and {FIRST} hold the same values or are one run" in warnings
    assert "MultiModelMean was left out" in result.notes
    assert "Add the global tas of its driving model, NCC-NorESM1-M" in warnings


def check_a_regional_run_has_its_drivers_warming_and_its_own_index(session):
    fit = poolreg.Attribution.open(session / "work/pooling/attribute/attribution_RACMO22E.nc")
    result = fit.to_dataset()
    files, present = json.loads(result.covariates), json.loads(result.present_covariates)
    assert files["gmst"].startswith("CMIP5_EC-EARTH")
    assert files["nao"] == "nao_RACMO22E.csv"
    truth = Source({}, range(0), sensitivity=SENSITIVITY["EC-EARTH"]).warming
    anomaly = truth(np.arange(2019, 2023)).mean() - truth(np.arange(1971, 2023)).mean()
    np.testing.assert_allclose(present["gmst"], anomaly, atol=1e-3)
    index = pd.read_csv(session.parents[1] / "study" / "nao_observed.csv", index_col="year").nao
    np.testing.assert_allclose(present["nao"], index[2021])


def check_each_file_has_its_own_provenance(session):
    records = records_of(session, "attribute")

    def datasets(name):
        names = [Path(path).stem for path in records[name]["ancestors"]]
        known = ("selection", "E-OBS", "RACMO22E", "CMIP5_EC-EARTH", "RCA4", "Orphan", "MultiModel")
        return [one for one in known if any(one in name for name in names)]

    assert datasets("attribution_E-OBS.nc") == ["selection", "E-OBS"]
    own = ["selection", "E-OBS", "RACMO22E", "CMIP5_EC-EARTH"]
    assert datasets("attribution_RACMO22E.nc") == own
    assert datasets("synthesis.nc") == [*own, "RCA4"]
    assert "Zanger" in (session / "work/pooling/attribute/references.bibtex").read_text()
    assert "WARNING  Orphan could not" in (session / "run/pooling/attribute/log.txt").read_text()


def check_a_script_reruns_by_hand_after_its_cluster_is_gone(session, monkeypatch, caplog):
    folder, path = session / "run/pooling/select", session / "work/pooling/select/selection.nc"
    before = poolreg.Selection.open(path).to_dataset()
    settings = yaml.safe_load((folder / "settings.yml").read_text())
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        settings["scheduler_address"] = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        (folder / "settings.yml").write_text(yaml.safe_dump(settings | {"significance": 0.2}))
        monkeypatch.chdir(folder)
        monkeypatch.setattr(interface, "_SECONDS_TO_CONNECT", 0.2)
        monkeypatch.setattr(sys, "argv", ["script", "settings.yml", "-f", "-i", "-l", "warning"])
        caplog.set_level("DEBUG", "esmval_poolreg")
        runpy.run_path(str(recipes.SCRIPTS / "select_region.py"), run_name="__main__")
    own = [record for record in caplog.records if record.name == "esmval_poolreg"]
    assert "does not answer, so this runs without it" in own[0].message
    assert {record.levelname for record in own} == {"WARNING"}
    after = poolreg.Selection.open(path).to_dataset()
    assert after.significance == 0.2
    np.testing.assert_array_equal(after.p_adjusted, before.p_adjusted)
