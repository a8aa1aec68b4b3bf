"""Synthetic values of a size that their quantity cannot have, and those that only seem so."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.notes import findings_in
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.options.analysis import ModelOptions
from esmval_poolreg.output.text.claims import Claim
from esmval_poolreg.output.text.statements import _size

YEARS, DAYS = np.arange(1961, 2021), pd.date_range("2001", "2012-12-31")
NOISE = np.random.default_rng(5).gumbel(size=60)
RAIN, HEAT, LATE = 30 + 8 * NOISE, 33 + NOISE, YEARS > 2014
DESERT = np.random.default_rng(5).gamma(0.3, 1, 60)
pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")


def yearly(values, name, units):
    return xr.DataArray(values, {"year": YEARS}, name=name, attrs={"units": units})


def daily(name="pr", units="mm/day"):
    values = np.random.default_rng(1).gamma(0.5, 6, (len(DAYS), 2, 4))
    coords = {"time": DAYS, "lat": [-0.5, 0.5], "lon": [0.5, 1.5, 2.5, 3.5]}
    return xr.DataArray(values, coords, name=name, attrs={"units": units})


def panel_of(data, **options):
    return Panel.of(data, ModelOptions(model="stationary", **options))


def said(panel, code="doubtful-units"):
    return " ".join(str(note) for note in panel.notes if getattr(note, "code", "") == code)


@pytest.mark.parametrize(
    ("values", "name", "units", "words"),
    [
        (RAIN / 1000, "pr", "mm", "too small"),
        (RAIN / 86400, "pr", "mm/day", "too small"),
        (RAIN, "pr", "kg m-2 s-1", "too large"),
        (RAIN * 1000, "rx1day", "mm", "too large"),
        (np.where(LATE, RAIN / 1000, RAIN), "pr", "mm", "6 of 60 values (in 2015"),
        (np.where(LATE, RAIN * 1000, RAIN), "rx1day", "mm", "6 of 60 values (in 2015"),
        (RAIN - 35, "pr", "mm", "anomalies"),
        (HEAT, "tasmax", "K", "'degC'"),
        (8 + NOISE, "tasmax", "K", "'degC'"),  # a winter
        (HEAT + 273.15, "tasmax", "degC", "'K'"),
        (HEAT * 1.8 + 32, "tasmax", "degC", "'degF'"),
        (np.where(LATE, HEAT, HEAT + 273.15), "tasmax", "K", "6 of 60 values"),
        (RAIN * 3.6, "gust", "m/s", "'km/h'"),
    ],
)
def test_an_impossible_size_warns_and_loses_nothing(values, name, units, words):
    panel = panel_of(yearly(values, name, units))
    assert words in said(panel)
    assert "option units" in said(panel)
    assert np.isfinite(panel.values).sum() == 60


@pytest.mark.parametrize(
    ("values", "name", "units"),
    [
        (DESERT, "pr", "mm"),
        (DESERT / 10, "rx1day", "mm"),
        (RAIN / 30, "rx1day", "mm"),
        (RAIN * 300, "pr", "mm/year"),
        (190 - NOISE, "tnn", "K"),
        (-80 - NOISE, "tnn", "degC"),
        (8 + NOISE, "heat", "K"),
        (HEAT, "tas_anomaly", "K"),
    ],
)
def test_deserts_antarctica_and_anomalies_pass(values, name, units):
    assert not said(panel_of(yearly(values, name, units)))


def test_the_advice_gives_the_right_numbers():
    panel = panel_of(yearly(RAIN / 1000, "pr", "mm/day"), units="m/day")
    assert not said(panel)
    np.testing.assert_allclose(panel.values[0], RAIN)


@pytest.mark.parametrize("factor", [1e-3, 1e3, 86400])
def test_one_year_of_days_in_other_units_is_named_and_kept(factor):
    data = daily()
    data[DAYS.year == 2005] *= factor
    panel = panel_of(data.chunk(time=500).poolreg.block_maxima())
    assert "(in 2005;" in said(panel)
    np.testing.assert_allclose(
        np.sort(panel.values[:, 4]), np.sort(data.loc["2005"].max("time"), None)
    )


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(-200, 200), st.sampled_from(["mm", "mm/day"]))
def test_a_water_balance_keeps_all_of_its_years(level, units):
    panel = panel_of(yearly(level + RAIN, "wb", units))
    np.testing.assert_array_equal(panel.values[0], level + RAIN)
    assert not panel.description.quantity


def test_unnamed_rain_is_read_as_rain_is():
    data = daily(units="mm")
    data[[5, 50, 500]], data[7], data[9] = -1, -99.9, 999.9
    named, unnamed = (data.rename(n).poolreg.block_maxima(reduce="sum") for n in ("pr", "v"))
    np.testing.assert_array_equal(named, unnamed)


@pytest.mark.parametrize("chunks", [None, {"time": 500, "lon": 1}])
@pytest.mark.parametrize(("value", "word"), [(0.0, "zero"), (7.0, "constant")])
def test_a_constant_cell_is_named_with_its_share(chunks, value, word, tmp_path):
    data = daily()
    data[:, 0, 0] = value
    data[:-1, 0, 3] = value  # it changes on the last day
    tiles = (data.chunk(chunks) if chunks else data).poolreg.tiles(lon=(0, 4, 2), lat=(-1, 1, 2))
    with warnings.catch_warnings(action="error", category=xr.SerializationWarning):
        tiles.to_netcdf(tmp_path / "tiles.nc")
    for means in (tiles, poolreg.read(tmp_path / "tiles.nc")):
        message = said(panel_of(means), "constant-cells")
        assert f"{word} in the whole record dilute the mean of: 1 (25 % of its area)." in message


def test_a_missing_cell_dilutes_nothing():
    data = daily()
    data[:, 0, 0], data[:, 0, 3] = np.nan, -999
    tiles = data.poolreg.tiles(lon=(0, 4, 2), lat=(-1, 1, 2), min_valid=0.5)
    assert "constant-cells" not in [finding.code for finding in findings_in(tiles)]


def test_a_zero_in_rain_is_named_by_its_year():
    data = yearly(np.where(YEARS == 1996, 0, RAIN), "pr", "mm")
    with pytest.raises(poolreg.InputError, match="zero in 1996") as error:
        data.poolreg.fit(covariate="gistemp", n_resamples=1)
    assert "shift" not in str(error.value)


@pytest.mark.parametrize("described", [{}, {"extreme": "min"}])
def test_a_statement_has_no_blank_end(described):
    row = Claim("relative_intensity_change", (), "cooler", (-98, np.nan, -95), "%")
    assert _size(row, described, "").endswith("(its interval could not be estimated)")


def test_several_negative_codes_do_not_lower_a_total():
    rain = daily().isel(lat=0, lon=0, drop=True)
    gaps = np.arange(len(DAYS)) % 14 == 0
    coded = rain.copy(data=np.where(gaps, -7.0 - np.arange(len(DAYS)) % 3, rain))
    found, expected = (panel_of(data, reduce="sum") for data in (coded, rain.where(~gaps)))
    np.testing.assert_allclose(found.values, expected.values)


def test_an_unusable_target_is_refused_with_the_doubt_on_its_units():
    data = yearly(np.full(60, 33.0), "tasmax", "K")
    with pytest.raises(poolreg.InputError, match=r"constant.*too cold.*option units"):
        data.poolreg.fit(covariate=None, model="stationary")
