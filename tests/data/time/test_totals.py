"""Seasonal sums and means."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from tests import samples


@settings(max_examples=8)
@given(
    st.sampled_from(["standard", "noleap", "360_day"]),
    st.sampled_from(["mm", "mm/month", "kg m-2 s-1"]),
)
def test_daily_and_monthly_data_give_one_total(calendar, units):
    daily = samples.daily_series(end="2002-12-30", calendar=calendar)
    months = daily.resample(time="MS")
    monthly = (months.mean() / 86400 if units.startswith("kg") else months.sum()).assign_attrs(
        units=units
    )
    winter = daily.sel(time=slice("2000-12", "2001-02"))
    for data in (daily, monthly):
        total = data.poolreg.block_maxima(season="DJF", reduce="sum")
        assert (total.units, float(total.sel(year=2001))) == (
            "mm",
            pytest.approx(float(winter.sum())),
        )
        assert np.isnan(total.sel(year=2000))
        mean = data.poolreg.block_maxima(season="DJF", reduce="mean").sel(year=2001)
        assert float(mean) == pytest.approx(float(winter.mean()))


def test_gaps_never_make_a_season_look_dry():
    rain = xr.ones_like(samples.daily_series(calendar="360_day", end="2002-12-30"))
    rain = rain.where(rain.time.dt.month != 7, 20.0).assign_attrs(units="mm")
    rain[185:195] = np.nan  # a third of the wet month
    rain[540:570] = np.nan  # all of it
    np.testing.assert_allclose(rain.poolreg.block_maxima(reduce="sum"), [930, np.nan, 930])
    monthly = rain.resample(time="MS").sum(skipna=False).assign_attrs(units="mm")
    np.testing.assert_allclose(monthly.poolreg.block_maxima(reduce="sum"), [np.nan, np.nan, 930])


def test_monthly_tiles_and_tables(tmp_path):
    daily, tiles = samples.daily_grid(), {"lon": (4, 8, 2), "lat": (47, 51, 2)}
    monthly = daily.resample(time="MS").sum().assign_attrs(units="mm")
    expected = daily.poolreg.block_maxima(reduce="sum", tiles=tiles)
    np.testing.assert_allclose(
        monthly.poolreg.tiles(**tiles).poolreg.block_maxima(reduce="sum"), expected
    )
    rows = "".join(f"{year},{month},{month}.5\n" for year in (2000, 2001) for month in range(1, 13))
    (tmp_path / "a.csv").write_text("year,month,pr (mm)\n" + rows)
    total = poolreg.read(tmp_path / "a.csv").poolreg.block_maxima(reduce="sum", season="JJA")
    np.testing.assert_allclose(total.pr, [22.5, 22.5])


@pytest.mark.parametrize(
    ("units", "options", "message"),
    [("K", {}, "reduce='mean'"), ("mm", {"window": 3}, "no window")],
)
def test_what_has_no_meaning(units, options, message):
    with pytest.raises(poolreg.InputError, match=message):
        samples.daily_series().assign_attrs(units=units).poolreg.block_maxima(
            reduce="sum", **options
        )
