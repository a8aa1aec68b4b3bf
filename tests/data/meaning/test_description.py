"""What a variable means comes from the best evidence."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.data.meaning.units import is_weather_units
from tests import samples

DAYS = pd.date_range("2001", "2002-12-31")
RAIN = np.random.default_rng(0).gamma(0.5, 8.0, len(DAYS)).round(1)
WARMTH = np.random.default_rng(1).normal(15, 5, len(DAYS)).round(1)


def series(values, name="pr", freq="D", start="2001", **attributes):
    time = pd.date_range(start, periods=len(values), freq=freq)
    return xr.DataArray(np.array(values), {"time": time}, name=name, attrs=attributes)


def by_year(values, how="max"):
    return getattr(pd.Series(values, DAYS).groupby(DAYS.year), how)().to_numpy()


def maxima(data, **options):
    return data.poolreg.block_maxima(**options)


@pytest.mark.parametrize(
    ("units", "in_mm"),
    [
        *(
            (text, 1)
            for text in ("mm 3h-1", "mm/3hr", "mm/3 hours", "mm (3h)-1", "mm per 3 h", "MM", "l/m2")
        ),
        ("kg m⁻² s⁻¹", 10800),
        ("0.1 mm", 0.1),
        ("1/10 mm", 0.1),
        ("tenths of mm", 0.1),
        ("0.1 mm/3h", 0.1),
        ("Mg m-2", 1000),
        ("mg m-2", 1e-6),
        ("0.01 inches", 0.254),
        ("m of water equivalent", 1000),
    ],
)
def test_three_hourly_rain_in_any_units(units, in_mm):
    steps = (RAIN[:, None] * np.array([1, 3, 0, 2, 0, 1, 1, 0]) / 8).ravel()
    found = maxima(series(steps / in_mm, freq="3h", units=units))
    np.testing.assert_allclose(found, by_year(RAIN))


def test_tenths_of_a_degree_keep_their_zero():
    found = maxima(series(10 * WARMTH, "tx", units="0.1 degC"))
    np.testing.assert_allclose(found, by_year(WARMTH))
    assert found.units == "degC"


def test_a_remark_is_no_unit():
    assert all(map(is_weather_units, ("0.1 mm", "mm/3hr", "m/s", "hPa", "m3/s", "°C", "in")))
    assert not any(map(is_weather_units, ("old", "A", "C", "1500 m", "1000 m", "2", "MI", "")))


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("v", {"units": "kg m-2", "standard_name": "surface_snow_amount"}),
        ("v", {"units": "mm", "long_name": "Sea level"}),
        ("v", {"units": "mm", "standard_name": "thickness_of_something_new"}),
        ("v", {"units": "mm", "cell_methods": "time: point"}),
        ("mrsos", {"units": "kg m-2"}),
    ],
)
def test_stored_water_is_not_rain(name, attributes):
    stock = series(np.repeat(RAIN - 5, 4), name, "6h", **attributes)
    with pytest.raises(poolreg.InputError, match="option daily"):
        maxima(stock)
    found = maxima(stock, daily="max", extreme="min")
    np.testing.assert_allclose(found, by_year(RAIN - 5, "min"))
    assert found.units == attributes["units"]


def test_runoff_is_a_flow_but_no_precipitation():
    found = maxima(series(RAIN / 86400, "mrro", units="kg m-2 s-1"))
    np.testing.assert_allclose(found, by_year(RAIN))
    assert found.quantity == "runoff"


def test_temperature_without_units_is_known_by_its_name():
    heat = samples.stations(1, model="shift").rename("TXx").drop_attrs()
    options = {"covariate": "gistemp", "n_resamples": 50}
    assert "shift" in heat.poolreg.fit(**options).warnings[0]
    result = heat.poolreg.attribute(model="shift", return_period=20, **options)
    assert result.to_dataset().relative_intensity_change.isnull().all()
    assert "TXx is temperature, by its name" in result.to_html()


def test_cell_methods_outrank_the_name_and_daily_means_say_so():
    hours = (WARMTH[:, None] + np.array([-3, 0, 3, 0])).ravel()
    peaks = series(hours, "tas", "6h", units="degC", cell_methods="time: maximum")
    np.testing.assert_allclose(maxima(peaks), by_year(WARMTH) + 3)
    plain = series(hours, "t2m", "6h", units="degC")
    assert "daily='max'" in maxima(plain).poolreg_notes
    np.testing.assert_allclose(maxima(plain, daily="max"), by_year(WARMTH) + 3)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("total_precipitation", {}),
        ("v", {"short_name": "tp"}),
        ("pr", {"long_name": "Total precipitation"}),
    ],
)
def test_era5_under_any_name_asks_for_its_accumulation(name, attributes):
    data = series(RAIN / 24_000, name, units="m", **attributes)
    with pytest.raises(poolreg.InputError, match="option accumulation"):
        maxima(data)
    np.testing.assert_allclose(maxima(data, accumulation="hourly"), by_year(RAIN))


def test_a_gauges_total_precipitation_needs_no_option():
    gauge = series(RAIN, "total_precipitation", units="mm", long_name="Total precipitation")
    np.testing.assert_allclose(maxima(gauge), by_year(RAIN))


@pytest.mark.parametrize("name", ["RAINNC", "pr"])
@pytest.mark.parametrize("form", ["plain", "monthly restarts", "bucket", "single precision"])
def test_a_running_total(name, form):
    totals = (
        pd.Series(RAIN, DAYS).groupby(DAYS.to_period("M")).cumsum()
        if "restarts" in form
        else RAIN.cumsum()
    )
    totals = np.append(0, totals % 100 if form == "bucket" else totals)
    totals = (totals + 9000).astype("f4") if form == "single precision" else totals
    data = series(totals, name, units="mm").to_dataset()
    data.attrs["BUCKET_MM"] = 100.0 if form == "bucket" else -1.0
    with pytest.raises(poolreg.InputError, match=r"running total.*since-start"):
        maxima(data)
    found = maxima(data.chunk(time=100), accumulation="since-start")[name]
    np.testing.assert_allclose(found, by_year(RAIN), atol=2e-3)


def test_a_running_total_does_not_put_a_gaps_rain_on_one_day():
    data = series(np.arange(731.0), "RAINNC", units="mm").drop_isel(time=range(100, 110))
    np.testing.assert_allclose(maxima(data, accumulation="since-start"), 1)


@pytest.mark.parametrize(
    ("attributes", "packed"),
    [
        ({"valid_range": [0.0, 500.0]}, False),
        ({"valid_max": 500.0}, False),
        ({"valid_range": np.array([0, 5000], "i2")}, True),
        ({"valid_range": np.array([0, 500], "f4")}, True),
    ],
)
def test_the_valid_range_holds(tmp_path, attributes, packed):
    data = series(np.where(np.arange(730) == 5, 888, RAIN), units="mm", **attributes)
    encoding = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1} if packed else {}
    data.to_netcdf(tmp_path / "a.nc", encoding={"pr": encoding})
    np.testing.assert_allclose(maxima(poolreg.read(tmp_path / "a.nc")).pr, by_year(RAIN))


@pytest.mark.parametrize(
    ("name", "units", "values", "code", "count"),
    [
        ("tmin", "", WARMTH, -99.9, 1),
        ("tmax", "degC", WARMTH, 99.9, 1),
        ("pr", "", RAIN, 999.9, 1),
        ("pr", "inches", RAIN / 25.4, 99.99, 1),
        ("pr", "0.1 mm", (10 * RAIN).round(), 9999, 1),
        ("pr", "0.1 mm", (10 * RAIN).round(), 999, 4),
        ("pr", "mm", RAIN, 99.9, 4),
        ("flow", "m3 s-1", 20 * RAIN, 999, 8),
    ],
)
def test_codes_are_judged_as_stored(name, units, values, code, count):
    coded = series(values, name, units=units)
    coded[10 : 10 + 80 * count : 80] = code
    for extreme in ("max", "min"):
        found = maxima(coded.chunk(time=50), extreme=extreme).compute()
        np.testing.assert_array_equal(found, maxima(coded.where(coded != code), extreme=extreme))


def test_a_code_that_could_be_true_stays_through_every_step():
    tenths = series((10 * RAIN).round(), units="0.1 mm")
    tenths[200] = 999
    assert maxima(maxima(tenths))[0] == pytest.approx(99.9)


@given(st.integers(0, 10_000), st.floats(80, 100))
def test_ninety_nine_degrees_fahrenheit_are_weather(seed, mean):
    heat = np.random.default_rng(seed).normal(mean, 6, 730).round()
    assert "fill" not in maxima(series(heat, "tmax", units="degF")).attrs.get("poolreg_notes", "")


@pytest.mark.parametrize(
    ("first", "season"),
    [
        ("1999-10-01", "Oct-Sep"),
        ("2000-04-01", "Oct-Sep"),
        ("2000-09-30", "Oct-Sep"),
        ("1999-12-01", "DJF"),
        ("2000-03-01", "DJF"),
        ("1999-12-31", "ONDJFM"),
        ("2000-06-01", "JJA"),
    ],
)
def test_ready_made_blocks_get_the_year_they_end_in(first, season):
    blocks = series(RAIN[:4], freq=pd.DateOffset(years=1), start=first, units="mm")
    assert maxima(blocks, season=season).year.values.tolist() == [2000, 2001, 2002, 2003]


def test_the_season_of_ready_made_blocks_is_read_or_asked_for():
    blocks = series(RAIN[:4], freq="YS-OCT", start="1999-10-01", units="mm")
    assert "Caution: The blocks are stamped 1 October" in maxima(blocks).poolreg_notes
    described = maxima(blocks.assign_attrs(long_name="maximum of October-March daily rain"))
    assert (described.season, int(described.year[0])) == ("ONDJFM", 2000)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("tnnETCCDI", {}),
        ("TXn", {"cell_methods": "time: maximum"}),
        ("v", {"long_name": "Annual minimum of daily maximum temperature"}),
        ("v", {"cell_methods": "time: maximum within days time: minimum over days"}),
    ],
)
def test_an_index_of_minima_fitted_as_maxima_warns(name, attributes):
    data = samples.stations(1, model="shift").rename(name).assign_attrs(units="degC", **attributes)
    options = {"covariate": "gistemp", "model": "shift"}
    assert "holds minima" in " ".join(data.poolreg.fit(**options).warnings)
    assert "holds m" not in " ".join(data.poolreg.fit(**options, extreme="min").warnings)


def test_files_that_are_packed_differently_keep_their_own_ranges(tmp_path):
    data = series(RAIN * np.repeat([1, 3], 365), units="mm", valid_range=np.array([0, 30000], "i2"))
    for year, part in data.groupby("time.year"):
        packing = {"dtype": "i2", "scale_factor": float(part.max()) / 30000, "_FillValue": -1}
        part.to_netcdf(tmp_path / f"{year}.nc", encoding={"pr": packing})
    found = maxima(poolreg.read(tmp_path / "*.nc")).pr
    np.testing.assert_allclose(found, by_year(RAIN) * [1, 3])


def test_a_lone_column_keeps_its_released_form_and_tells_its_meaning(tmp_path):
    (tmp_path / "a.csv").write_text("year,TXx\n2000,31\n2001,33\n")
    data = poolreg.read(tmp_path / "a.csv")
    assert data.value.sel(location="TXx").values.tolist() == [31, 33]
    assert maxima(data, variable="txx").value.quantity == "temperature"


def test_ninety_nine_among_other_round_numbers_is_rain():
    rain = RAIN.copy()
    rain[:20] = np.repeat([92, 95, 99, 104], 5)
    rain[5:10] = rain[15:20] = 90
    assert maxima(series(rain, units="mm"))[0] == 99


def test_real_rain_loses_no_value(real_data):
    rain = poolreg.read(real_data / "trentino_pr_daily.nc").pr
    expected = rain.groupby("time.year").max()
    np.testing.assert_array_equal(maxima(rain, min_coverage=0), expected.transpose("year", ...))


@pytest.mark.parametrize(("name", "stays"), [("pr", False), ("v", True)])
def test_a_code_among_ready_made_blocks_is_named(name, stays):
    data = samples.stations().rename(name).drop_attrs()
    data.loc["S1", 1987] = 999.9
    fit = data.poolreg.fit(covariate="gistemp")
    assert any(all(word in w for word in ("S1", "1987", "999.9")) for w in fit.warnings)
    assert (fit.to_dataset().maxima.max() == 999.9) == stays
