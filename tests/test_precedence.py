"""Which value an option takes: by option, by the sources that offer one, and by door.

docs/studies.md has the rule. The values are read from the result of a model, which is the last to
inherit.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.notes import findings_in
from esmval_poolreg.diagnostics.analyses.on_all_datasets import attribute_event
from tests import samples
from tests.test_doors import command, script

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
QUICK = {"n_resamples": 20, "threads": 1}
SELECTED = {"season": "JJA", "window": 3, "model": "shift", "distribution": "gumbel"}
SELECTED |= {"hypothesis": "scaling", "min_coverage": 0.8}
STATED = {"season": "MAM", "window": 2, "model": "scale", "distribution": "gev"}
STATED |= {"hypothesis": "equal", "min_coverage": 0.7}
DEFAULTS = {"season": "annual", "window": 1, "model": "scale", "distribution": "gev"}
DEFAULTS |= {"hypothesis": "equal", "min_coverage": 0.9}
SELECTION = {"selection": "selected/selection.nc"}


def from_(origin, values):
    return {name: (value, origin) for name, value in values.items()}


#: The reference's file, what is given, and each option's value and origin in the model's result.
TABLE = {
    "default": ("daily.nc", {}, from_("default", DEFAULTS)),
    "the reference's words": (
        "words.nc",
        {},
        from_("default", DEFAULTS) | from_("reference", {"season": "SON", "window": 5}),
    ),
    "the reference's record": (
        "blocks.nc",
        {},
        from_("default", DEFAULTS) | from_("reference", {"season": "SON", "window": 5}),
    ),
    "applied data": (
        "applied.nc",
        {},
        from_("reference", SELECTED) | from_("default", {"min_coverage": 0.9}),
    ),
    "selection": (
        "daily.nc",
        SELECTION,
        from_("selection", SELECTED)
        | from_("reference", {n: SELECTED[n] for n in ("model", "distribution", "hypothesis")}),
    ),
    "stated over the selection": ("daily.nc", SELECTION | STATED, from_("stated", STATED)),
    "stated over words": ("words.nc", STATED, from_("stated", STATED)),
    "per_dataset over all": (
        "daily.nc",
        SELECTION
        | STATED
        | {"per_dataset": {"models": {"min_coverage": 0.5}, "M*": {"min_coverage": 0.6}}},
        from_("stated", STATED) | from_("per_dataset", {"min_coverage": 0.6}),
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("precedence")
    warming = samples.warming().rename("tas").assign_attrs(units="K")
    warming.to_series().to_csv(root / "gmst.csv")
    (1.1 * warming).assign_attrs(units="K").to_netcdf(root / "tas_M_ssp585_r1.nc")
    daily, model = (
        samples.daily_grid("1990-01-01", "2014-12-31", "noleap", seed, lat=[48, 49], lon=[5, 6])
        for seed in (1, 2)
    )
    daily.to_netcdf(root / "daily.nc")
    model.to_netcdf(root / "pr_M_ssp585_r1.nc")
    blocks = daily.poolreg.block_maxima(season="SON", window=5)
    blocks.to_netcdf(root / "blocks.nc")
    words = {"units": "mm/day", "long_name": "SON maximum of 5-day precipitation"}
    blocks.drop_attrs().assign_attrs(words).to_netcdf(root / "words.nc")
    options = SELECTED | QUICK | {"target": 1, "include": [2, 3, 4], "covariate": warming}
    selection = daily.poolreg.select(**options)
    (root / "selected").mkdir()
    selection.to_netcdf(root / "selected/selection.nc")
    daily.poolreg.apply(selection).to_netcdf(root / "applied.nc")
    return root


@pytest.fixture(autouse=True)
def _inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def in_python(reference, options, _):
    models, gmst = {"M": "pr_M_ssp585_r1.nc"}, {"M": "tas_M_ssp585_r1.nc"}
    study = poolreg.attribute(
        {"A": reference}, models, covariate="gmst.csv", model_covariate=gmst, **options
    )
    return study.results["M"].to_dataset()


def by_command(reference, options, output):
    words = reference, "--simulation=M=pr_M_ssp585_r1.nc", "--simulation-gmst=M=tas_M_ssp585_r1.nc"
    return xr.load_dataset(command("attribute", output, options, *words) / "attribution_M.nc")


def by_recipe(reference, options, output):
    settings = options | {"covariate": "tas", "observed_covariate": "gmst.csv"}
    script(attribute_event, output, settings, {"A": reference}, [("M", "ssp585", "r1")])
    return xr.load_dataset(output / "attribution_M.nc")


def by_accessor(reference, options, _):
    own = options.pop("per_dataset", {}).get("M*", {})
    observed = poolreg.read(reference).poolreg.attribute(covariate="gmst.csv", **options)
    model = poolreg.read("pr_M_ssp585_r1.nc").poolreg
    return model.attribute(
        covariate="tas_M_ssp585_r1.nc", observed=observed, **options | own
    ).to_dataset()


@pytest.mark.parametrize("row", TABLE)
def test_each_option_comes_from_its_highest_source_through_each_door(row, tmp_path):
    reference, given, expected = TABLE[row]
    ratios = []
    for door in (in_python, by_command, by_recipe, by_accessor):
        result = door(reference, given | QUICK | {"return_period": 10}, tmp_path / door.__name__)
        assert {name: result.attrs[name] for name in expected} == {
            name: value for name, (value, _) in expected.items()
        }, door.__name__
        ratios.append(result["probability_ratio"].values[0])
        origins = json.loads(result.attrs["origins"])
        if door is not by_accessor or "per_dataset" not in given:
            assert {name: origins.get(name, "default") for name in expected} == {
                name: origin for name, (_, origin) in expected.items()
            }, door.__name__
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-9)


def test_what_was_stated_for_the_reference_outranks_the_selection():
    options = QUICK | SELECTION | {"return_period": 10}
    expected = in_python("daily.nc", options | {"window": 2, "model": "scale"}, None)
    observed = poolreg.read("daily.nc").poolreg.attribute(
        covariate="gmst.csv", window=2, model="scale", **options
    )
    found = poolreg.read("pr_M_ssp585_r1.nc").poolreg.attribute(
        covariate="tas_M_ssp585_r1.nc", observed=observed, **options
    )
    xr.testing.assert_allclose(found.to_dataset().probability_ratio, expected.probability_ratio)
    assert "other-blocks" in [finding.code for finding in found.findings]


def test_the_references_default_blocks_do_not_outrank_the_selection():
    options = QUICK | {"return_period": 10}
    observed = poolreg.read("daily.nc").poolreg.attribute(covariate="gmst.csv", **options)
    found = poolreg.read("pr_M_ssp585_r1.nc").poolreg.attribute(
        covariate="tas_M_ssp585_r1.nc", observed=observed, **options, **SELECTION
    )
    assert (found.to_dataset().season, found.to_dataset().model) == ("JJA", "scale")
    assert "different-question" in [finding.code for finding in found.findings]


@pytest.mark.parametrize("way", ["selection", "saved", "applied"])
@pytest.mark.parametrize("model", [None, "scale"])
def test_a_default_model_stays_a_default(way, model, tmp_path):
    """Data of no known kind gets a percentage only on the user's word."""
    data = samples.stations(3).drop_attrs().rename("v")
    options = QUICK | {"covariate": samples.warming()}
    selection = data.poolreg.select(target="S0", model=model, **options)
    if way == "saved":
        selection.to_netcdf(selection := tmp_path / "selection.nc")
    if way == "applied":
        data, selection = data.poolreg.apply(selection), None
    result = data.poolreg.attribute(selection=selection, return_period=20, **options)
    assert bool(result.to_dataset().true_zero) == (model is not None)


def test_a_variable_takes_nothing_from_its_neighbour():
    options = QUICK | {"covariate": samples.warming()}
    rain, heat = samples.stations(3), samples.stations(3, seed=1).rename("tasmax")
    heat.attrs["units"] = "degC"
    heat = heat.poolreg.apply(heat.poolreg.select(target="S1", model="shift", **options))
    both = xr.merge([heat, rain], join="outer", compat="no_conflicts")
    for method in ("fit", "test"):
        found, alone = (
            getattr(data.poolreg, method)("pr", **options) for data in (both, rain.to_dataset())
        )
        xr.testing.assert_allclose(found.to_dataset(), alone.to_dataset())
    assert both.poolreg.fit("tasmax", **options).to_dataset().model == "shift"


@pytest.mark.parametrize("said", [{}, {"units": "mm/day"}], ids=["no units", "wrong units"])
def test_units_need_not_be_stated_again_for_the_same_data_alone(said, tmp_path):
    tenths, other = (
        (10 * samples.daily_grid("1990", "2014-12-31", seed=seed, lat=[48, 49], lon=[5, 6]))
        .drop_attrs()
        .assign_attrs(said)
        for seed in (1, 2)
    )
    options = QUICK | {"covariate": samples.warming()}
    selection = tenths.poolreg.select(target=1, units="0.1 mm", **options)
    selection.to_netcdf(path := Path(tmp_path, "selection.nc"))
    found = tenths.poolreg.attribute(selection=path, window=2, **options).to_dataset()
    pairs = tenths[:, 0, 0].groupby("time.year").map(lambda x: x.rolling(time=2).mean().max())
    np.testing.assert_allclose(found.series, pairs / 10)
    revised = tenths.sel(time=slice(None, "2011")).copy()
    revised[-400] = 900.0
    for same in (revised, revised.expand_dims(member=2)):
        assert same.poolreg.apply(path).max() < 100
    if said:
        assert "doubtful-units" in [own.code for own in findings_in(other.poolreg.apply(path))]
        expected = other[:, 0, 0].groupby("time.year").max()
        np.testing.assert_allclose(other.poolreg.apply(path).sel(location=1), expected)
    else:
        with pytest.raises(poolreg.InputError) as caught:
            other.poolreg.apply(path)
        assert caught.value.code == "units"
        study = poolreg.attribute({"a": tenths, "b": other}, selection=path, **options)
        assert study.results["b"].to_dataset().series.max() < 100
