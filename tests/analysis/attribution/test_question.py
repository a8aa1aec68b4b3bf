"""Every dataset answers the reference's question, and the statement says only what was found."""

import numpy as np
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.options.analysis import AttributeOptions
from tests import samples
from tests.cli.test_commands import run

GMST = samples.warming()
YEARS, C = GMST.year.values, GMST.values
NORMAL = {"distribution": "normal", "model": "shift"}


def series(level, trend, spread, seed=0, name="pr", **attributes):
    values = level + trend * C + spread * np.random.default_rng(seed).normal(size=len(C))
    return xr.DataArray(values, {"year": YEARS}, name=name, attrs=attributes)


def attribute(data, **options):
    return data.poolreg.attribute(**{"covariate": GMST, "n_resamples": 50} | options)


def warned(result):
    return {f.code: f.message for f in result.findings if f.level == "warning"}


def test_each_option_says_whom_it_is_for():
    assert all(item.metadata["scope"] for item in AttributeOptions.declared().values())


def test_a_model_takes_the_whole_question_unless_the_user_objects():
    asked = {"extreme": "min", "reduce": "sum", "season": "JJA", "warming": 1.0} | NORMAL
    observed = attribute(
        series(500, -60, 80, units="mm"), return_period=30, model_return_period=10, **asked
    )
    data = series(500, -60, 80, seed=1, units="mm")
    model = attribute(data, observed=observed)
    alone = attribute(data, return_period=10, **asked)
    xr.testing.assert_allclose(*(r.to_dataset().probability_ratio for r in (model, alone)))
    assert "different-question" not in warned(model)
    assert (
        "extreme is max, not min"
        in warned(attribute(data, observed=observed, extreme="max"))["different-question"]
    )
    statement = poolreg.synthesize(observed, model, include="model 1").statement
    for words in ("drier", "low June to August totals", "the 30-year level is", "1-in-10-year"):
        assert words in statement


def test_the_events_value_is_the_references_alone(tmp_path):
    heat = series(30, 1.5, 1, name="tas", units="degC")
    heat[-1] = 34
    for name, data in {"a": heat, "biased": heat + 2, "short": heat[:-1], "gmst": GMST}.items():
        data.to_series().rename("gmst" if name == "gmst" else "tas (degC)").to_csv(
            tmp_path / f"{name}.csv"
        )
    others = [f"--observations={tmp_path / name}.csv" for name in ("biased", "short")]
    flags = ["--event=34", "--model=shift", "--distribution=normal", "--n-resamples=50"]
    run(
        "attribute",
        tmp_path / "a.csv",
        *others,
        *flags,
        "--covariate",
        tmp_path / "gmst.csv",
        "--output",
        tmp_path / "out",
    )
    table = poolreg.Synthesis.open(tmp_path / "out" / "synthesis.nc").to_dataframe()
    assert table.probability_ratio["biased"] == pytest.approx(
        table.probability_ratio["a"], rel=1e-5
    )
    assert table.return_period["short"] == pytest.approx(table.return_period["a"])


@pytest.mark.parametrize(
    ("units", "days"),
    [
        ("mm/3month", 91.31),
        ("mm/mon", 30.44),
        ("mm/year", 365.24),
        ("mm yr-1", 365.24),
        ("mm", 91.31),
    ],
)
def test_changes_are_converted_and_values_keep_their_units(units, days):
    rain = series(3, -0.5, 0.2, units="mm/day", long_name="June-August mean of rain")
    observed = attribute(rain, distribution="lognormal", extreme="min", name="o")
    model = attribute(
        (days * rain).drop_attrs().assign_attrs(units=units), observed=observed, name="m"
    )
    assert model.to_dataset().intensity_change.units == units
    changes = poolreg.synthesize(observed, model, include="m").to_dataframe().intensity_change
    assert changes["Models"] == pytest.approx(changes["o"], rel=1e-3)


def test_units_are_never_borrowed_and_counts_are_true():
    observed = attribute(series(30, 1, 1, name="tas", units="degC"), name="o", **NORMAL)
    table = {"m": {"probability_ratio": (2, 1, 4), "intensity_change": (9, 8, 10)}}
    unknown = poolreg.synthesize(observed, table, include="m")
    assert "table_units" in warned(unknown)["dataset-left-out"]
    assert "1 observed dataset and 1 model; the intensity change is from o." in unknown.statement
    told = poolreg.synthesize(observed, table, include="m", table_units="degF")
    assert told.to_dataframe().intensity_change["Models"] == pytest.approx(5)
    rain = series(3, -0.5, 0.2, units="mm/day")
    results = {n: attribute(data, **NORMAL) for n, data in (("o", rain), ("m", 92 * rain))}
    assert "92 times" in warned(poolreg.synthesize(results))["dataset-left-out"]


def test_no_percent_without_a_true_zero():
    positive, signed = (
        attribute(series(level, -1, 1, name="v", units="m/s"), **NORMAL) for level in (9, 0)
    )
    assert "%" in poolreg.synthesize(positive).statement.replace("95 %", "")
    assert "%" not in poolreg.synthesize([positive, signed]).statement.replace("95 %", "")
    heat = samples.stations(3, model="shift").rename("tasmax").assign_attrs(units="degC")
    mapped = heat.poolreg.pooling_map(radius=99, covariate=GMST, model="shift", n_resamples=50)
    assert mapped.to_dataset().relative_intensity_change.isnull().all()


@pytest.mark.parametrize(
    ("description", "words"),
    [
        ("", "yearly values of precipitation"),
        ("Total precipitation, made 3 May 2020", "yearly values"),
        ("April maximum of 5-day rain", "April 5-day maxima"),
        (
            "October-November-December maximum of 30-day accumulated rain",
            "October to December 30-day maxima",
        ),
        ("July-June accumulated precipitation averaged over Iraq", "July to June totals"),
        ("JJA mean of daily rain", "June to August means"),
    ],
)
def test_the_kind_of_value_comes_from_the_description(description, words):
    assert words in repr(attribute(series(99, 5, 9, units="mm", long_name=description), **NORMAL))


def test_a_level_is_not_drawn_as_an_observation():
    for options, stars in (({"return_period": 5}, 0), ({}, 1)):
        lines = attribute(series(99, 5, 9), **options).plot_series().lines
        assert sum(line.get_marker() == "*" for line in lines) == stars


def test_doubt_is_tied_to_its_quantity():
    row = {"probability_ratio": (3, 0.8, 9), "relative_intensity_change": (59, 18, 130)}
    assert "The change in likelihood is uncertain" in poolreg.synthesize([row]).statement


def test_far_climates_and_lost_years_warn():
    index = series(1.1, 0, 0.1, seed=3, name="amo")
    covariate = {"gmst": GMST, "amo": index[20:]}
    result = attribute(series(99, 5, 9), covariate=covariate, counterfactuals={"off": {"amo": 0}})
    assert "'off' has amo = 0" in warned(result)["extrapolation"]
    assert "amo: 1950" in warned(result)["lost-years"]


def test_an_event_just_past_the_gmst_takes_the_years_at_hand():
    data = series(99, 5, 9).assign_coords(year=YEARS + 7)
    result = attribute(data, covariate="gistemp")
    assert result.to_dataset().gmst[1] == pytest.approx((1.28 + 1.19) / 2)
    assert "2026" in warned(result)["provisional-gmst"]
    with pytest.raises(poolreg.InputError, match="2024, 2025, 2026"):
        attribute(data, covariate="gistemp-2023")
