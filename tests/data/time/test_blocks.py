import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from esmval_poolreg import InputError
from tests import samples


def plain_extremes(series, months, window, extreme):
    """The definition, a day at a time, on a complete axis that reaches beyond the data."""
    calendar = series.time.dt.calendar
    full = series.reindex(time=xr.date_range("1998", "2005", calendar=calendar, use_cftime=True))
    month, year = full.time.dt.month.values, full.time.dt.year.values
    block = np.where(np.isin(month, months), year + (month > months[-1]), 0)
    found = {}
    for label in range(2000, 2004):
        days = full.values[block == label]
        means = np.convolve(days, np.ones(window) / window, "valid")
        if np.isfinite(days).sum() >= 0.9 * len(days) - 1e-9:
            found[label] = np.nanmax(means) if extreme == "max" else np.nanmin(means)
    return found


@given(
    calendar=st.sampled_from(["standard", "noleap", "360_day", "all_leap", "proleptic_gregorian"]),
    first=st.integers(0, 11),
    length=st.integers(1, 12),
    window=st.integers(1, 5),
    extreme=st.sampled_from(["max", "min"]),
    gap=st.tuples(st.integers(0, 1000), st.integers(0, 40)),
    chunk=st.sampled_from([None, 50, 400]),
)
def test_extremes_match_the_definition(calendar, first, length, window, extreme, gap, chunk):
    series = samples.daily_series("2000-01-10", "2002-12-20", calendar)
    series[gap[0] : gap[0] + gap[1]] = np.nan
    months = [(first + i) % 12 + 1 for i in range(length)]
    data = series.chunk(time=chunk) if chunk else series
    found = data.poolreg.block_maxima(season=months, window=window, extreme=extreme)
    expected = plain_extremes(series, months, window, extreme)
    assert found.compute().dropna("year").to_series().to_dict() == pytest.approx(expected)


def test_a_winter_belongs_to_the_year_it_ends_in():
    series = samples.daily_series()
    series.loc["2000-12-24"] = 500.0
    maxima = series.poolreg.block_maxima(season="DJF")
    assert maxima.sel(year=2001) == 500
    assert maxima.isnull().values.tolist() == [True, False, False, True]


def test_coverage_is_judged_at_ninety_percent_of_the_calendars_block():
    series = samples.daily_series(end="2002-12-30", calendar="360_day")
    series[:36] = series[360:397] = np.nan
    assert series.poolreg.block_maxima().notnull().values.tolist() == [True, False, True]
    assert series.poolreg.block_maxima(min_coverage=0.8).notnull().all()


def test_a_flux_comes_out_in_mm_per_day_in_the_type_that_came_in():
    rain = samples.daily_grid()
    flux = (rain / 86400).assign_attrs(units="kg m-2 s-1")
    maxima = flux.to_dataset().poolreg.block_maxima("pr")
    assert isinstance(maxima, xr.Dataset)
    assert maxima.pr.dims == ("year", "lat", "lon")
    assert maxima.pr.units == "mm day-1"
    assert "times 86400" in maxima.pr.poolreg_notes
    np.testing.assert_allclose(maxima.pr, rain.groupby("time.year").max())


def test_nothing_is_computed_under_dask():
    def refuse(*arguments, **keywords):
        raise AssertionError("computed")

    rain = samples.daily_grid().chunk(time=100, lat=2)
    with dask.config.set(scheduler=refuse):
        lazy = rain.poolreg.tiles(lon=(4, 8, 2), lat=(47, 51, 2)).poolreg.block_maxima()
    assert lazy.chunks is not None
    eager = rain.compute().poolreg.tiles(lon=(4, 8, 2), lat=(47, 51, 2)).poolreg.block_maxima()
    np.testing.assert_array_equal(lazy, eager)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": "JAN-X"}, "run of consecutive months"),
        ({"season": [1, 3]}, "run of consecutive months"),
        ({"season": "Feb", "window": 30}, "does not fit"),
        ({"variable": "rain"}, "The data has: pr"),
        ({"seson": "JJA"}, "Did you mean 'season'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        samples.daily_series().poolreg.block_maxima(**options)


def test_all_variables_of_a_dataset_are_reduced_each_with_its_own_record():
    rain = samples.daily_grid("1990", "2019-12-31")
    heat = (rain + 280).assign_attrs(units="K")
    heat[3, 0, 0] = 1e20
    both = xr.Dataset({"pr": rain, "tasmax": heat}).chunk(time=2000)
    maxima = both.poolreg.tiles(lon=(4, 8, 2), lat=(47, 51, 2)).poolreg.block_maxima()
    np.testing.assert_allclose(maxima.tasmax[1:], maxima.pr[1:] + 280)
    for name, n_warnings in (("pr", 0), ("tasmax", 1)):
        assert (
            len(maxima.poolreg.fit(name, covariate="gistemp", model="shift").warnings) == n_warnings
        )
    with pytest.raises(InputError, match="pr, tasmax"):
        maxima.poolreg.select(target=1, covariate="gistemp")
