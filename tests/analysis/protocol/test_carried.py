"""What belongs to one definition of the event is carried over by position or date, or refused."""

import numpy as np
import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.diagnostics.analyses.on_all_datasets import attribute_event
from tests import samples
from tests.cli.test_commands import run
from tests.test_doors import script

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
COARSE, FINE = {"lon": (4, 8, 2), "lat": (47, 51, 2)}, {"lon": (4, 8, 1), "lat": (47, 51, 1)}
OPTIONS = {"n_resamples": 20, "threads": 1, "distribution": "gumbel", "interval": "percentile"}
RAIN = samples.daily_grid("1995", "2019-12-31", "noleap")
RAIN.loc["2018-12-12"] = 40 + np.arange(16.0).reshape(4, 4)


def study(**options):
    return poolreg.attribute({"obs": RAIN}, covariate=samples.warming(), **OPTIONS | options)


def warned(result):
    return {finding.code for finding in result.findings if finding.level == "warning"}


@pytest.mark.parametrize(
    ("options", "is_carried"),
    [
        ({"vary": {"window": [1, 3]}, "target": 1}, False),
        ({"vary": {"target": [1, 2]}}, False),
        ({"vary": {"locations": [1, 2]}}, False),
        ({"vary": {"tiles": [FINE, COARSE]}, "target": {"lat": 48.4, "lon": 5.4}}, False),
        ({"vary": {"season": ["annual", "OND"]}, "reduce": "mean", "target": 1}, False),
        ({"vary": {"season": ["OND", "annual"]}, "target": 1}, True),
        ({"vary": {"season": ["OND", "JJA"]}, "target": 1}, False),
        ({"vary": {"window": [1, None]}, "target": 1}, True),
        ({"vary": {"locations": [[1, 2], [3, 4]]}, "target": 1}, True),
        ({"vary": {"first_year": [None, 2000]}, "target": 1}, True),
    ],
    ids=str,
)
def test_a_stated_value_holds_only_where_the_same_is_measured(options, is_carried):
    found = study(event=30, **options)
    assert found.variants.event_value.notna().tolist() == [True, is_carried]
    assert ("variant-left-out" in warned(found)) != is_carried


def test_a_stated_value_passes_to_the_seasons_that_hold_its_day():
    found = study(event=40, event_year=2018, target=1, vary={"season": ["annual", "OND", "JJA"]})
    assert found.variants.event_value.notna().tolist() == [True, True, False]


def test_a_stated_value_does_not_pass_to_another_file(tmp_path):
    for days in (1, 3):
        (samples.stations(1) / days).to_netcdf(tmp_path / f"rain_{days}.nc")
    found = poolreg.attribute(
        str(tmp_path / "rain_{days}.nc"),
        covariate=samples.warming(),
        event=40,
        vary={"days": [1, 3]},
        **OPTIONS,
    )
    assert found.variants.event_value.notna().tolist() == [True, False]


@pytest.mark.parametrize("first", [FINE, None], ids=["tiles", "cells"])
def test_a_numbered_target_keeps_its_place(first):
    """Number 3 is in the south-east at first, but the coarse tiles' 3 is in the north-west."""
    found = study(target=3, event_date="2018-12-12", vary={"tiles": [first, COARSE]})
    storm = RAIN.loc["2018-12-12"][0]
    expected = storm[:2, 2:].weighted(np.cos(np.radians(storm.lat[:2]))).mean()
    np.testing.assert_allclose(found.variants.event_value, [42, expected], rtol=1e-5)


def test_a_pool_keeps_its_area_and_a_target_that_splits_is_refused():
    vary = {"tiles": [COARSE, FINE]}
    found = study(locations=[2], return_period=10, vary=vary).variants
    expected = study(locations=[3, 4, 7, 8], return_period=10, tiles=FINE).to_dataframe()
    assert found.probability_ratio[1] == pytest.approx(expected.probability_ratio["Synthesis"])
    assert "variant-left-out" in warned(study(target=2, vary=vary))


def test_one_storm_in_two_seasons_is_one_event():
    found = study(target=1, event_date="2018-12-12", vary={"season": ["annual", "DJF"]})
    assert set(found.variants.event_start) == {"2018-12-12"}
    assert not any("another event" in message for message in found.warnings)


def test_none_is_varied_alike_through_each_door(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RAIN.to_netcdf("A.nc")
    samples.warming().rename("tas").to_series().to_csv("gmst.csv")
    options = {"target": 1, "covariate": "gmst.csv", "n_resamples": 20}
    vary = {"first_year": [None, 2000], "shape_prior": [None, "auto"]}
    expected = poolreg.attribute({"A": "A.nc"}, vary=vary, **options).variants
    assert expected.probability_ratio.nunique() == 4
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    flags += ["--vary=first_year=none,2000", "--vary=shape_prior=None,auto", "--plot-format=none"]
    run("attribute", "A.nc", *flags, "--output=command")
    script(attribute_event, tmp_path / "recipe", options | {"vary": vary}, {"A": "A.nc"})
    for folder in ("command", "recipe"):
        assert poolreg.Synthesis.open(f"{folder}/synthesis.nc").variants.equals(expected)
