"""Warnings come where they matter, and nothing is claimed of values without evidence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.data.covariates.doubtful_years import with_doubt
from esmval_poolreg.data.meaning.ready_blocks import stated
from esmval_poolreg.data.reading.cf.times import with_sound_times
from esmval_poolreg.findings.finding import warnings_in
from tests.analysis.pooling.test_assumptions import GMST, YEARS, attribute, data, noise, warned

SHIFT = {"model": "shift", "distribution": "normal"}


@pytest.mark.parametrize(("target", "size", "warns"), [(3, 1.2, 1), (1, 1.2, 0), (1, 20, 1)])
def test_a_step_warns_at_the_target_or_if_it_moves_the_trend(target, size, warns):
    heat = 32 + 1.5 * noise(1, 2) + 0.3 * noise(9)
    heat[2] += size * (YEARS >= 1990)
    result = attribute(data(heat, units="degC"), target=target, **SHIFT)
    assert [f.level == "warning" for f in result.findings if f.code == "step"] == [warns]


@pytest.mark.parametrize("trend", [0, 20])
def test_a_provisional_gmst_warns_if_the_values_follow_it_closely(trend):
    values = data(30 + trend * GMST.values + noise(1), units="degC")
    doubted = with_doubt(GMST, "provisional-gmst", "The last year lacks months.", YEARS[-1:])
    result = attribute(values, covariate=doubted, **SHIFT)
    assert "provisional-gmst" in [f.code for f in result.findings]
    assert ("provisional-gmst" in warned(result)) == bool(trend)


def test_a_model_must_cover_the_warming():
    values = data(30 + noise(1), units="degC")
    observed = attribute(values, **SHIFT)
    short = attribute(values[:, :22], covariate=GMST + 0.1, observed=observed)
    assert short.to_dataset().rating == "bad"
    assert "too little" in warned(short)["short-model"].message
    slow = attribute(values, covariate=0.3 * GMST, observed=observed)
    assert slow.to_dataset().rating == "good"


@pytest.mark.parametrize(
    ("units", "options", "expected"),
    [("", {}, 0), ("m", SHIFT, 0), ("m/s", SHIFT, 1), ("", {"model": "scale"}, 1)],
)
def test_a_true_zero_needs_evidence(units, options, expected):
    result = attribute(data(30 + noise(1), name="v", units=units), **options)
    assert result.to_dataset().attrs["true_zero"] == expected


@pytest.mark.parametrize(
    ("text", "season", "window"),
    [
        ("days after September 1st", False, 0),
        ("flow 3 days after the peak", False, 0),
        ("spells of at least 5 days since March", False, 0),
        ("May be missing after a storm", False, 0),
        ("rain, in a water year beginning October", False, 0),
        ("days following September", False, 0),
        ("rain outside June-August", False, 0),
        ("rain of a 360-day model", False, 0),
        ("rain, in years with 10 days missing", False, 0),
        ("wettest 5 days in April", True, 5),
        ("rain over 3 days", False, 3),
        ("365-day rainfall", False, 365),
        ("Annual maximum rainfall, duration 3 days", False, 3),
        ("July wettest day", True, 0),
        ("May rainfall", True, 0),
        ("May 3-day maxima", True, 3),
        ("April maximum of 5-day heat", True, 5),
    ],
)
def test_loose_words_give_no_season_or_window(text, season, window):
    found = stated({"long_name": text}, None, "v")
    assert (bool(found.season), found.window) == (season, window)


@pytest.mark.parametrize(("stamp", "warns"), [("07-01", False), ("12-31", True)])
def test_one_broken_bound_leaves_stamps_in_midyear_in_no_doubt(stamp, warns):
    edges = np.array([[f"{y}-01-01", f"{y + 1}-01-01"] for y in YEARS], "datetime64[ns]")
    edges[-1] = edges[0]
    time = ("time", pd.to_datetime([f"{y}-{stamp}" for y in YEARS]), {"bounds": "edges"})
    with_sound_times(
        xr.Dataset({"edges": (("time", "two"), edges)}, {"time": time}), "time", notes := []
    )
    assert (len(notes), len(warnings_in(notes))) == (1, warns)


def test_columns_of_years_are_no_lost_results():
    row = {"name": "a", "PR_est": 2, "PR_lower": 1, "PR_upper": 4, "ystart": 1950, "yend": 2020}
    assert "unread-column" not in warned(poolreg.synthesize(pd.DataFrame([row])))


def test_a_model_that_lets_the_spread_change_vouches_for_no_percentage():
    result = attribute(data(30 + noise(1), name="v", units=""), model="shift-scale")
    assert "%" not in poolreg.synthesize(result).statement.replace("95 %", "")
