"""The manual's examples run, and its references match the code."""

import doctest
import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.cli.main import main
from esmval_poolreg.demo import datasets
from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.diagnostics.settings import BY_SCRIPT
from esmval_poolreg.stats.margins import specification
from tests.cli.test_commands import run

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    path.name: path.read_text("utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
BLOCK = re.compile(r"(<!-- needs [^>]* -->\n)?```(python|sh)\n(.*?)```", re.DOTALL)


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    datasets.write_data(folder / "poolreg_demo" / "data")
    (folder / "stations").mkdir()
    rng, days = np.random.default_rng(1), pd.date_range("1981", "2020-12-31", name="date")
    for name in ("S0", "S1", "S2"):
        rain = rng.gamma(0.4, 9, len(days)).round(1)
        pd.DataFrame({"pr (mm)": rain}, days).to_csv(folder / "stations" / f"{name}.csv")
    (folder / "places.csv").write_text("station,lat,lon\nS0,50,7\nS1,50.3,7.2\nS2,50.1,7.6\n")
    return folder


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if BLOCK.search(text)])
def test_examples_run(page, demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    names = {}
    for needs_more, language, code in BLOCK.findall(PAGES[page]):
        if language == "python":
            compiled = compile(code, page, "exec")
            if not needs_more:
                exec(compiled, names)
        elif not needs_more:
            for command in re.findall("^poolreg (.*)", code.replace("\\\n", ""), re.MULTILINE):
                run(*shlex.split(command), "--plot-format=none")
    if "selection" in names and page != "api.md":  # what the text and the picture say
        assert sorted(set(range(1, 17)) - set(names["selection"].pooled)) == [4, 8, 13]
    if page == "examples.md":
        assert "location S0 (50.0° N" in Path("flood/report.html").read_text("utf-8")
        assert "June to August totals" in repr(names["drought"])
        assert "low yearly values of drought index" in names["study"].statement
        assert names["study"].to_dataset().window == 1  # xclim's attribute counts months
    if page == "tutorial.md":
        assert "April to September maxima of daily precipitation" in repr(names["selection"])
        assert round(names["fit"].effective_locations) == 4
        assert len(names["study"].results) == 4
        assert "Warming of 1.2 °C" in (demo_folder / "attribution" / "report.html").read_text(
            "utf-8"
        )


def test_the_published_example(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(real_data / "chile_2026")
    _, *words, _ = shlex.split(BLOCK.findall(PAGES["examples.md"])[-1][2].replace("\\\n", ""))
    run(*words, tmp_path, "--plot-format", "none")
    statement = poolreg.Synthesis.open(tmp_path / "synthesis.nc").statement
    assert "2.3 times as likely (95 % interval: 0.38 to 28)" in statement  # as in the picture


def test_the_example_of_paris_gives_what_the_text_says(real_data, tmp_path, monkeypatch):
    for path in (real_data / "paris_2019").iterdir():
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    text = PAGES["examples.md"]
    code = next(code for needs, _, code in BLOCK.findall(text) if "Paris" in needs)
    for command in re.findall("^poolreg (.*)", code.replace("\\\n", ""), re.MULTILINE):
        run(*shlex.split(command), "--plot-format=none")
    table = poolreg.Synthesis.open("paris/synthesis.nc").to_dataframe()
    change, models = table.intensity_change, table[table.group == "models"].drop("Models")
    assert len(models) == 29
    assert (
        f"{change.ERA5:.1f} K hotter in ERA5, but only {change.Models:.1f} K in the "
        f"{models.used.sum()} models that are not rated bad. The total of {change.Synthesis:.1f} K"
    ) in text


def test_the_docstring_example():
    assert doctest.testmod(specification) == (0, 3)


def test_the_references_are_complete(selection16):
    for path, page in runpy.run_path(ROOT / "tools" / "sync_docs.py")["synced"]().items():
        assert path.read_text("utf-8") == page, "Run: python tools/sync_docs.py"
    assert all(name in PAGES["recipes.md"] for name in (*BY_SCRIPT, *recipes.shipped()))
    assert all(f"::: esmval_poolreg.{name}\n" in PAGES["api.md"] for name in poolreg.__all__)
    assert all(f"`{name}`" in PAGES["api.md"] for name in main.commands)
    described = set(re.findall(r"`(\w+)`", PAGES["format.md"])) | {"covariate_gmst"}
    undescribed = {
        name.removesuffix("_se") for name in selection16.to_dataset().variables
    } - described
    assert undescribed == {"sigma", "gamma", "alpha"}  # "mu and so on"


@pytest.mark.parametrize("name", main.commands)
def test_help_gives_an_example_for_each_option(name):
    assert "Example:" in run(name, "--help")
    flags = [param for param in main.commands[name].params if param.param_type_name == "option"]
    assert all("Example: --" in flag.help for flag in flags)


@pytest.mark.parametrize("name", ["select", "test", "fit", "map", "attribute", "synthesize"])
def test_help_puts_each_flag_in_a_group(name):
    printed = run(name, "--help")
    assert printed.index("Most studies need:") < printed.index("--output DIRECTORY")
    others = re.findall(r"^  (-[\w-]+)", printed.split("Other options:")[1], re.MULTILINE)
    assert others == ["-h"], "Name the flag in cli/flag_groups.py"
    assert "--combination [average|independent]" in printed or "--extreme [max|min]" in printed
