"""Seasonal cycles and spatial patterns of synthetic daily data."""

import numpy as np
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.analysis.protocol.run import attribute_one
from esmval_poolreg.errors import InputError, PoolregWarning
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.output.plots import style

TIME = xr.date_range("1981-01-01", "2010-12-31")
OPTIONS = {"covariate": "gistemp", "return_period": 10, "n_resamples": 100, "model": "shift"}


def daily(seed, cycle=3.0, slope=0.3):
    wave = -cycle * np.cos(2 * np.pi * TIME.day_of_year.values / 365)[:, None]
    noise = np.random.default_rng(seed).gumbel(size=(len(TIME), 6))
    coords = {"time": TIME, "location": list("abcdef")}
    values = 20 + wave + slope * np.arange(6) + noise
    return xr.DataArray(values, coords, name="tasmax", attrs={"units": "degC"})


def attribute(data, **more):
    return data.poolreg.attribute(**OPTIONS | more)


@pytest.fixture(scope="module")
def observed():
    return attribute(daily(0))


def test_scores_match_xarray_and_each_chunk_is_read_once(observed, tmp_path):
    reads = []

    def read(chunk):
        reads.append(chunk.size)
        return chunk

    data = (daily(1) + 273.15).assign_attrs(units="K")
    lazy = data.copy(data=data.chunk(time=4000).data.map_blocks(read, meta=np.empty((0, 0))))
    lazy.poolreg.block_maxima().compute()
    for_maxima = sum(reads)
    model = attribute(lazy, observed=observed)
    assert sum(reads) == 2 * for_maxima
    ours, theirs = (
        d.resample(time="MS").mean().groupby("time.month").mean() for d in (data, daily(0))
    )
    result = model.to_dataset()
    np.testing.assert_allclose(result["climatology"], ours)
    np.testing.assert_allclose(result["seasonal_cycle"], ours.mean("location") - 273.15)
    for name, over in (("seasonal_cycle", "location"), ("spatial_pattern", "month")):
        expected = xr.corr(ours.mean(over), theirs.mean(over))
        assert result[f"{name}_correlation"] == pytest.approx(float(expected))
        assert result[f"{name}_rating"] == "good"
    model.to_netcdf(tmp_path / "model.nc")
    assert poolreg.Attribution.open(tmp_path / "model.nc").plot_evaluation(style.offscreen()).lines


def test_a_reversed_climate_warns_and_counts_only_if_asked(observed):
    for counts in (False, True):
        with pytest.warns(PoolregWarning, match="unlike the observed"):
            model = attribute(daily(0, -3.0, -0.3), observed=observed, rate_climatology=counts)
        result = model.to_dataset()
        assert result["seasonal_cycle_rating"] == result["spatial_pattern_rating"] == "bad"
        assert (result["rating"] == "bad") == counts


def test_white_noise_is_not_evaluated():
    result = attribute(daily(2, 0, 0), observed=attribute(daily(3, 0, 0))).to_dataset()
    assert result["seasonal_cycle_rating"] == result["spatial_pattern_rating"] == "not evaluated"
    assert "unlike" not in result.attrs["warnings"]


def test_summer_files_have_a_pattern_but_no_cycle(observed):
    summer = daily(4).sel(time=TIME.month.isin([6, 7, 8]))
    result = attribute(summer, observed=observed, season="JJA").to_dataset()
    assert result["seasonal_cycle_rating"] == "not evaluated"
    assert result["spatial_pattern_rating"] == "good"


def test_the_option_says_that_it_had_no_daily_data(observed):
    with pytest.warns(PoolregWarning, match="the model has no monthly means"):
        model = attribute(daily(1).poolreg.block_maxima(), observed=observed, rate_climatology=True)
    with pytest.raises(InputError, match="daily data"):
        model.plot_evaluation()


def test_members_count_alike_however_they_come(observed):
    members = [daily(5), daily(6, cycle=4.0)]
    months = sum(members).resample(time="MS").mean() / 2
    selection = daily(0, slope=0).poolreg.select(
        target="a", bootstrap="bivariate", covariate="gistemp", model="shift", n_resamples=100
    )
    applied = [member.poolreg.apply(selection) for member in members]
    for data in (members, xr.concat(members, "member"), applied):
        found = attribute_one(data, AttributeOptions.create(OPTIONS), None, observed.to_dataset())[
            "climatology"
        ]
        expected = months.groupby("time.month").mean().sel(location=found["location"].values)
        np.testing.assert_allclose(found, expected)
