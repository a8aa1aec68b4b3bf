"""Units, packing, fill values, and E-OBS and ERA5 as published."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from tests import samples
from tests.data.time.test_axis import through_file

RAIN = samples.daily_grid().round(1)
CLEAN = RAIN.groupby("time.year").max()


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        ("kg m-2 s-1", 86400),
        ("kg/m2/s", 86400),
        ("kg m**-2 s**-1", 86400),
        ("mm s-1", 86400),
        ("m s-1", 86400e3),
        ("mm/day", 1),
        ("mm d-1", 1),
        ("mm", 1),
        ("kg m-2", 1),
        ("m", 1000),
        ("inches", 25.4),
    ],
)
def test_precipitation_units(units, factor):
    maxima = (RAIN / factor).assign_attrs(units=units).poolreg.block_maxima()
    np.testing.assert_allclose(maxima, CLEAN)
    assert maxima.units == "mm day-1"


def test_wind_is_not_taken_for_rain():
    wind = RAIN.rename("sfcWind").assign_attrs(units="m s-1").poolreg.block_maxima()
    np.testing.assert_array_equal(wind, CLEAN)
    assert wind.units == "m s-1"


@pytest.mark.parametrize(
    ("units", "scale", "zero", "reported"),
    [
        ("K", 1, 273.15, "K"),
        ("Celsius", 1, 0, "degC"),
        ("degrees_C", 1, 0, "degC"),
        ("degF", 1.8, 32, "degF"),
    ],
)
def test_temperature_units_give_one_test(units, scale, zero, reported):
    celsius = samples.stations(3, model="shift").rename("tasmax").assign_attrs(units="degC") / 2
    options = {"target": "S0", "covariate": "gistemp", "model": "shift", "n_resamples": 99}
    found = (
        (celsius * scale + zero).assign_attrs(units=units).poolreg.select(**options).to_dataset()
    )
    np.testing.assert_allclose(
        found.statistic, celsius.poolreg.select(**options).to_dataset().statistic, rtol=1e-6
    )
    assert found.units == reported


def test_no_units_are_recorded_and_can_be_declared():
    flux = (RAIN / 86400).drop_attrs()
    assert "no units" in flux.poolreg.block_maxima().poolreg_notes
    np.testing.assert_allclose(flux.poolreg.block_maxima(units="kg m-2 s-1"), CLEAN)
    with pytest.raises(poolreg.InputError, match="option units"):
        flux.assign_attrs(units="furlongs a week").poolreg.block_maxima()


@pytest.mark.parametrize("fill", [9.97e36, 1e20, -9999, -999.9, np.inf])
@pytest.mark.parametrize("units", ["mm", "kg m-2 s-1", "degC", ""])
def test_undeclared_fill_values_never_become_data(fill, units):
    factor = 86400 if units.startswith("kg") else 1
    data = (RAIN / factor).astype("float32").rename("v").assign_attrs(units=units)
    gaps = data.where(np.arange(len(data))[:, None, None] % 100 != 0)
    options = {"tiles": {"lon": (4, 8, 2), "lat": (47, 51, 2)}, "window": 2}
    for extreme in ("max", "min"):
        found = gaps.fillna(fill).poolreg.block_maxima(**options, extreme=extreme)
        np.testing.assert_array_equal(found, gaps.poolreg.block_maxima(**options, extreme=extreme))
        assert f"{11 * 16} fill" in found.poolreg_notes


def test_fill_values_are_counted_through_lazy_steps_and_in_ready_maxima():
    rain = samples.daily_grid("1990", "2019-12-31")
    rain[5, 0, 0] = 1e20
    lazy = rain.chunk(time=999).poolreg.tiles(lon=(4, 8, 2), lat=(47, 51, 2)).poolreg.block_maxima()
    ready = samples.stations()
    ready[0, 0] = -9999
    for data in (lazy, ready):
        with pytest.warns(poolreg.PoolregWarning, match="^1 fill"):
            fit = data.poolreg.fit(covariate="gistemp")
        assert 0 < fit.to_dataset().maxima.min() < fit.to_dataset().maxima.max() < 200


def test_eobs_as_published(tmp_path):
    rr = RAIN.copy().rename("rr").rename(lat="latitude", lon="longitude")
    rr.attrs = {
        "units": "mm",
        "standard_name": "thickness_of_rainfall_amount",
        "cell_methods": "time: mean",
    }
    rr[:, 0, 0] = np.nan
    opened = through_file(
        rr,
        tmp_path / "rr.nc",
        rr={"dtype": "int16", "scale_factor": np.float32(0.1), "_FillValue": -9999},
    )
    with xr.open_dataset(tmp_path / "rr.nc", decode_cf=False) as packed:
        for data in (opened, packed):
            np.testing.assert_allclose(
                data.poolreg.block_maxima().rr, CLEAN.where(rr[0].notnull().values), rtol=1e-6
            )


def test_zarr(tmp_path):
    RAIN.to_dataset().to_zarr(tmp_path / "pr.zarr", zarr_format=2)
    np.testing.assert_array_equal(
        poolreg.read(tmp_path / "pr.zarr").poolreg.block_maxima().pr, CLEAN
    )


HOURS = np.random.default_rng(0).gamma(0.3, 1.0, (366, 24, 2, 2))
HOURS[181, -1] = 90  # the last hour of June, stamped 1 July
JUNE = HOURS.sum(axis=1)[152:182].max(axis=0)


def era5(millimetres, start="2000-01-01 01:00", step="h"):
    values = millimetres.reshape(-1, 2, 2) / 1000
    coords = {
        "valid_time": pd.date_range(start, periods=len(values), freq=step),
        "latitude": [50.25, 50],
        "longitude": [7, 7.25],
    }
    tp = xr.DataArray(
        values, coords, attrs={"units": "m", "standard_name": "unknown", "GRIB_stepType": "accum"}
    )
    return tp.assign_coords(number=0, expver=("valid_time", ["0001"] * len(values))).to_dataset(
        name="tp"
    )


def test_era5_from_the_current_store(tmp_path):
    maxima = through_file(era5(HOURS), tmp_path / "tp.nc").poolreg.block_maxima(season="Jun")
    np.testing.assert_allclose(maxima.tp[0], JUNE)


def test_older_era5_with_a_dimension_of_versions():
    tp = era5(HOURS).tp.drop_vars(["expver", "number"]).rename(valid_time="time")
    final = tp.time < np.datetime64("2000-06-15")
    split = xr.concat([tp.where(final), tp.where(~final)], pd.Index([1, 5], name="expver"))
    np.testing.assert_allclose(split.poolreg.block_maxima(season="Jun")[0], JUNE)


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        (era5(HOURS.cumsum(axis=1)), "since-midnight"),
        (
            era5(HOURS.cumsum(axis=1))
            .tp.rename("pr")
            .drop_attrs()
            .assign_attrs(units="m")
            .to_dataset(),
            "since-midnight",
        ),
        (era5(HOURS.sum(axis=1), "2000-01-02", "D"), "since-midnight"),
        (era5(HOURS.mean(axis=1), "2000-01-01", "D"), "hourly"),
        (era5(HOURS.sum(axis=1), "2000-01-01", "D"), "step"),
        (era5(HOURS.reshape(366, 8, 3, 2, 2).sum(axis=2), "2000-01-01 03:00", "3h"), "step"),
    ],
)
def test_an_unknown_accumulation_is_asked_for(data, answer):
    with pytest.raises(poolreg.InputError, match="option accumulation"):
        data.poolreg.block_maxima()
    (maxima,) = data.poolreg.block_maxima(season="Jun", accumulation=answer).data_vars.values()
    np.testing.assert_allclose(maxima[0], JUNE)
