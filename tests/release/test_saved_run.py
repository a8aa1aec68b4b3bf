"""A command's run on synthetic data, as each release left it. Never write these anew."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr
import yaml

from tests.cli.test_commands import run
from tests.release.test_saved_files import FIXTURES, assert_same_numbers

MANIFEST = ".poolreg_attribute.json"


@pytest.fixture(scope="module", params=["4f1236d", "0.2.0"])
def release(request):
    return request.param


@pytest.fixture(scope="module")
def released(release):
    return FIXTURES / release / "study" / "output"


@pytest.fixture(scope="module")
def repeated(released, tmp_path_factory):
    """Repeat the run into a copy of its folder, to which the user has added a file."""
    study = shutil.copytree(released.parent, tmp_path_factory.mktemp("released") / "study")
    (study / "output" / "mine.txt").write_text("my notes")
    # The study has moved, so its settings must name the new folder.
    settings = yaml.safe_load((study / "output" / "settings.yml").read_text())
    (study / "moved.yml").write_text(yaml.safe_dump(settings | {"directory": str(study)}))
    printed = run("attribute", "--config", study / "moved.yml", "--output", study / "output")
    return study / "output", printed


@pytest.mark.parametrize("name", ["attribution_observed.nc", "attribution_A.nc", "synthesis.nc"])
def test_the_settings_repeat_the_numbers(release, released, repeated, name):
    output, printed = repeated
    assert "input-changed" not in printed
    now, then = xr.load_dataset(output / name), xr.load_dataset(released / name)
    if release == "4f1236d":
        assert_same_numbers(now, then)
    else:
        xr.testing.assert_allclose(now[list(then.variables)], then, rtol=1e-6)


def test_the_tables_keep_their_columns_in_place(release, released, repeated):
    tables = [path.name for path in released.glob("*.csv")]
    assert {"synthesis.csv", "res-all.csv"} <= set(tables)
    for name in tables:
        then, now = (pd.read_csv(folder / name) for folder in (released, repeated[0]))
        assert list(now)[: then.shape[1]] == list(then)
        numbers = then.select_dtypes("number").dropna(axis=1, how="all")
        if release == "4f1236d":
            # The draws behind these now allow for persistence. The best fits are as they were.
            drawn = numbers.filter(regex="return_period_(lower|upper)|calibrated_return_period")
            numbers = numbers.drop(columns=list(drawn))
        pd.testing.assert_frame_equal(now[list(numbers)], numbers, rtol=1e-6)


def test_a_run_into_the_released_folder_replaces_its_own_files_and_loses_none(released, repeated):
    output, _ = repeated
    then, now = (json.loads((f / MANIFEST).read_text()) for f in (released, output))
    assert then.keys() <= now.keys()
    assert then["settings.yml"] != now["settings.yml"]
    assert {path.name for path in output.iterdir()} == {*now, MANIFEST, "mine.txt"}
    assert (output / "mine.txt").read_text() == "my notes"
