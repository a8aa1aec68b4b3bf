"""Slips in a recipe, found without ESMValCore and without data."""

import json

import pytest

from esmval_poolreg.diagnostics.inputs.steps import blocks_made, doubts
from tests.cli.test_commands import run
from tests.diagnostics.test_recipes import edited

TILES = "tiles: {lon: [4, 12, 2], lat: [47, 52, 1.25]}"
BY_YEAR = "event_date: 2021-07-13/2021-07-15", "event_year: 2021"
TARGET = "target: {lat: 50.4, lon: 6.9}"
REGION = "end_latitude: 55}"
SECOND = "again: {script: poolreg/select_region.py, variable: pr, target: 1, covariate: gistemp}"


def selecting(*settings):
    return "season: AMJJAS", "\n        ".join(["season: AMJJAS", *settings])


def attributing(*settings):
    return "warming: 1.2", "\n        ".join(["warming: 1.2", *settings])


def adding(script):
    return "      attribute:", f"      {script}\n      attribute:"


#: The message, and then the changes to the flood recipe.
SLIPS = [
    ("Give mask to its script", *attributing("mask: land")),
    # Names
    ("'seasn'. Did you mean 'season'?", "season:", "seasn:"),
    ("adjust must be one of bh, holm", *selecting("adjust: x")),
    ("Did you mean 'select_region.py'?", "select_region", "select_regions"),
    ("'target' is required", TARGET, ""),
    ("not 'prr'. Did you mean 'pr'?", "variable: pr", "variable: prr"),
    ("variable must name one of the variable groups pr, tas", "variable: pr", ""),
    ("Did you mean 'tas'?", "covariate: tas", "covariate: tass"),
    ("Did you mean 'gistemp'?", " covariate: gistemp", " covariate: gisstemp"),
    ("Did you mean 'E-OBS'?", "reference_dataset: E-OBS", "reference_dataset: EOBS"),
    ("reference_dataset must be one of", "reference_dataset: E-OBS", ""),
    ("Did you mean 'EC-Earth3'?", *attributing("exclude: [EC-Earth]")),
    ("both included and excluded", *attributing("exclude: EC-Earth3", "include: EC-Earth3")),
    ("Did you mean 'region'?", "preprocessor: region", "preprocessor: regoin"),
    # Covariates and ancestors
    ("'covariate' is required", " covariate: gistemp", ""),
    ("No model can be used", "covariate: tas", "variable: pr"),
    ("has pooling/tas: add that to this script's ancestors", "[pr, tas, select]", "[pr, select]"),
    ("No variable group is left", "[pr, tas, select]", "[tas, select]"),
    ("Did you mean 'pooling/select'?", "tas, select]", "tas, selection]"),
    ("at most one selection", "tas, select]", "tas, select, again]", *adding(SECOND)),
    ("must hold one GMST for E-OBS", "observed_covariate: gistemp", ""),
    ("Its own tas is no GMST", "preprocessor: global_mean", "preprocessor: region"),
    ("no nao of its own", "covariate: tas", "covariate: {gmst: tas, nao: short.csv}"),
    # The recipe's own files
    ("no file 'basin.geojson' in", TILES, "tiles: basin.geojson"),
    ("label must be a field", TILES, "tiles: {polygons: basins.geojson, label: NAME}"),
    ("no location 'Arh'", TILES, "tiles: basins.geojson", TARGET, "target: Arh"),
    ("'gmst.csv' is neither", " covariate: gistemp", " covariate: gmst.csv"),
    ("notes.csv", " covariate: gistemp", " covariate: notes.csv"),
    ("no file 'none.py'", *selecting("model: none.py:mine")),
    ("defines no 'mine'", *selecting("model: models.py:mine")),
    ("no file 'res.csv'", *adding("all: {script: poolreg/synthesize_results.py, models: res.csv}")),
    ("nothing to combine", *adding("all: {script: poolreg/synthesize_results.py}")),
    # Places
    ("is outside the data", TARGET, "target: {lat: 6.9, lon: 50.4}"),
    ("no location 17", TARGET, "target: 17"),
    ("whole number of steps", "[4, 12, 2]", "[4, 12, 3]"),
    ("10 is excluded, but also the target", *selecting("exclude: 10")),
    ("not among locations", *selecting("locations: [1, 2]")),
    ("outside the preprocessor's extract_region", "end_latitude: 55", "end_latitude: 49"),
    # Years
    ("the data runs from 1950 to 2020", "1950/2021", "1950/2020"),
    ("runs from 1950 to 2020", "1950/2021", "1950/2020", "r1i1p1f1", "'*'"),
    ("event_date is 2021-07-13, but", *BY_YEAR[::-1], "1950/2021", "1950/2020"),
    ("outside the season AMJJAS", "event_year: 2021", "event_date: 2021-10-02"),
    ("first_year is 2050", *selecting("first_year: 2050")),
    ("only 2010 to 2021", *selecting("first_year: 2010")),
    ("The fit ends in 1900", *attributing("last_year: 1900")),
    ("(1950 to 2010) has no value for 2011", " covariate: gistemp", " covariate: short.csv"),
    ("no value for 2040", "event_year: 2021", "event_year: 2040\n        event: 90"),
    ("ends in 2014, but is needed to 2021", "1950/2060", "1950/2014"),
    ("future_last_year, 2000", *attributing("future_last_year: 2000")),
    # Conflicts
    ("not as both", *attributing("event: 90", "return_period: 100")),
    ("Drop tiles", *attributing(TILES)),
    ("reads 010 as 8. Put it in quotes", TARGET, "target: 010"),
    ("The tiles are one box", TILES, "tiles: {lon: [4, 12], lat: [47, 52]}"),
    ("has area_statistics", REGION, f"{REGION}\n    area_statistics: {{operator: mean}}"),
    ("Drop monthly_statistics", REGION, f"{REGION}\n    monthly_statistics: {{operator: max}}"),
    ("degC has no ratio scale", REGION, f"{REGION}\n    convert_units: {{units: degrees_C}}"),
    ("per_dataset names 'EOBS'", *attributing("per_dataset: {EOBS: {first_year: 1980}}")),
    ("per_dataset cannot set season", *attributing("per_dataset: {models: {season: JJA}}")),
    ("posterior intervals", *attributing("pooling: partial", "interval: bca")),
    ("Lognormal values scale", *selecting("model: shift", "distribution: lognormal")),
    ("no change to attribute", *selecting("model: stationary")),
    ("does not fit into the season", *selecting("window: 200")),
    ("sets nao, but the covariates are", *attributing("counterfactuals: {calm: {nao: 0}}")),
    ("but the mip is Amon", "mip: day", "mip: Amon"),
    ("keeps only JJA", REGION, f"{REGION}\n    extract_season: {{season: JJA}}"),
    ("The preprocessor has made", REGION, f"{REGION}\n    annual_statistics: {{operator: max}}"),
]


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.setenv("ESMVALTOOL_CONFIG_DIR", str(tmp_path / "config"))
    ring = [[6, 50], [7, 50], [7, 51], [6, 50]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"name": "Ahr"}, "geometry": shape}
    (tmp_path / "basins.geojson").write_text(json.dumps(feature))
    rows = [f"{year},{(year - 1950) / 100}\n" for year in range(1950, 2011)]
    (tmp_path / "short.csv").write_text("".join(["year,value\n", *rows]))
    (tmp_path / "notes.csv").write_text("to do\n")
    (tmp_path / "models.py").write_text("raise SystemExit('A check must not run this.')\n")

    def check(*changes, status=2, command="check", arguments=()):
        recipe = edited("flood_2021", tmp_path, *BY_YEAR, *changes)
        return " ".join(run(command, recipe, *arguments, status=status).split())

    return check


@pytest.mark.parametrize("slip", SLIPS, ids=lambda slip: slip[0])
def test_a_slip_is_named(check, slip):
    assert slip[0] in check(*slip[1:])


def test_a_run_lists_all_slips_at_once_before_it_starts(check):
    output = check(
        *selecting("adjust: x", "windw: 2"),
        *(TARGET, "target: 17"),
        *attributing("exclude: EC-Earth", "event: 90", "return_period: 100"),
        command="run",
    )
    assert output.startswith("Error: recipe_edited.yml has 5 errors.")
    assert (output.count("- pooling/select:"), output.count("- pooling/attribute:")) == (3, 2)


def test_a_selection_that_is_no_ancestor_warns(check):
    changes = "ancestors: [pr, tas, select]", "return_period: 100"
    output = check(*changes, status=0)
    assert "set ancestors: [pr, tas, select]. [unused-selection]" in output
    assert "Warning" not in check(*changes, *attributing("accept: unused-selection"), status=0)


def test_other_blocks_than_the_selections_warn(check):
    assert "[other-blocks]" in check(*attributing("season: JJA"), status=0)


def test_a_model_that_will_be_left_out_only_warns(check):
    late = "- {<<: *model, dataset: Late}\n          # Set the"
    assert "Late will be left out" in check("# Set the", late, status=0)


@pytest.mark.parametrize(
    "changes",
    [
        ("dataset: MRI-ESM2-0", "dataset: '*'", *attributing("exclude: CanESM5")),
        ("timerange: 1950/2021", "timerange: '*'"),
        ("timerange: 1950/2021", "start_year: 1950, end_year: 2021"),
        ("1950/2021", "1950/2020", *attributing("event: 90")),
        ("ensemble: r1i1p1f1", "ensemble: 'r(1:3)i1p1f1'"),
        ("start_longitude: 0", "start_longitude: 350"),
        ("[pr, tas, select]", "['pooling/[pts]*']"),
        ("covariate: tas", "variable: pr\n        covariate: '{institute}.csv'"),
        ("covariate: tas", "covariate: {source: tas, smooth: false}"),
        adding("other: {script: examples/diagnostic.py, anything: 1}"),
    ],
)
def test_what_may_be_right_passes(check, changes):
    assert check(*changes, status=0).startswith("recipe_edited.yml shows no error")


def test_files_are_looked_up_where_esmvalcore_keeps_them(check, tmp_path):
    for name in ("auxiliary", "config"):
        (tmp_path / name).mkdir()
    (tmp_path / "basins.geojson").rename(tmp_path / "auxiliary" / "basins.geojson")
    changes = TILES, "tiles: basins.geojson", TARGET, "target: Ahr"
    assert "there is no file" in check(*changes)
    check(*changes, status=0, arguments=[f"--auxiliary_data_dir={tmp_path / 'auxiliary'}"])
    (tmp_path / "config" / "own.yml").write_text(f"auxiliary_data_dir: {tmp_path / 'auxiliary'}")
    check(*changes, status=0)


WINTER, LOWEST = {"extract_season": {"season": "djf"}}, {"operator": "min"}
RUNNING = {"coordinate": "time", "operator": "sum", "window_length": 5}
MEANS = {"season": "DJF", "reduce": "mean", "statistic": "mean", "window": 1}
COLD = {"season": "DJF", "extreme": "min", "reduce": "extreme", "window": 1}


@pytest.mark.parametrize(
    ("steps", "made", "doubt"),
    [
        (WINTER, {}, None),
        (WINTER | {"seasonal_statistics": LOWEST}, COLD, None),
        (WINTER | {"seasonal_statistics": {}}, MEANS, None),
        (WINTER | {"annual_statistics": LOWEST}, COLD, "calendar years"),
        (
            {"extract_month": {"month": 1}, "annual_statistics": LOWEST},
            COLD | {"season": "Jan"},
            None,
        ),
        ({"rolling_window_statistics": RUNNING}, {}, "use the setting window"),
        (
            {"rolling_window_statistics": RUNNING, "annual_statistics": LOWEST},
            COLD | {"season": "annual", "window": 5},
            "5-day sums",
        ),
    ],
)
def test_what_a_preprocessor_made_of_the_days(steps, made, doubt):
    assert blocks_made({"mip": "day"}, steps) == made
    assert [doubt in str(found) for found in doubts({"mip": "day"}, steps)] == [True] * bool(doubt)


def test_a_setting_that_is_stated_twice_warns(tmp_path):
    said = run("check", edited("flood_2021", tmp_path, *selecting("season: JJA")))
    assert "season is stated twice" in said
