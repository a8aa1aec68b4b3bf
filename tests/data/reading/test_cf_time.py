"""Unusual time axes, and time bounds that cannot be right."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.notes import notes_of
from esmval_poolreg.data.reading.cf.datasets import as_dataset

DAYS = pd.date_range("2001", "2002-12-31")
RAIN = np.random.default_rng(0).gamma(1, 5, 730)
RAIN[364:366] = 80, 90  # a shift by one day changes a maximum
COUNT = np.arange(730.0)
EDGES = np.column_stack([COUNT, COUNT + 1])
STAMPS = DAYS.strftime("%Y%m%d").astype(int).values


def stored(path, time, attributes, values=RAIN, **more):
    data = xr.Dataset({"pr": ("time", values, {"units": "mm"})} | more)
    data.assign_coords(time=("time", time, attributes)).to_netcdf(path / "a.nc")
    return path / "a.nc"


@pytest.mark.parametrize(
    ("time", "units"),
    [
        ([0, 1, 2], "years since 1950-01-01"),
        ([100.5, 101.5, 102.5], "years since 1850-1-1 00:00:00"),
        ([1950, 1951, 1952], "years since 0000-07-01"),
        ([0, 12, 24], "months since 1950-12-31"),
        ([19501231.5, 19511231.5, 19521231.5], "day as %Y%m%d.%f"),
        ([195007, 195107, 195207], "month as %Y%m.%f"),
        ([1950, 1951, 1952], "year"),
        ([1950, 1951, 1952], None),
        ([1950.5, 1951.5, 1952.5], None),
    ],
)
def test_years_in_unusual_units(tmp_path, time, units):
    path = stored(tmp_path, time, {"units": units} if units else {}, RAIN[:3])
    for data in (poolreg.read(path), xr.open_dataset(path, decode_times=False)):
        found = data.poolreg.block_maxima().pr
        assert found.to_series().to_dict() == dict(zip(range(1950, 1953), RAIN, strict=False))
        assert any(note.startswith("time ") for note in notes_of(found))


@pytest.mark.parametrize(
    ("time", "attributes"),
    [
        (STAMPS + 0.5, {"units": "day as %Y%m%d.%f"}),
        (STAMPS, {}),
        (DAYS.strftime("%Y-%m-%d").tolist(), {}),
    ],
)
def test_days_in_unusual_units(tmp_path, time, attributes):
    found = poolreg.read(stored(tmp_path, time, attributes)).poolreg.block_maxima()
    assert found.pr.values.tolist() == [80, 90]


def test_days_are_those_of_the_time_zone():
    rain = xr.DataArray(RAIN, {"time": DAYS.tz_localize("Asia/Tokyo")}, name="pr")
    assert rain.poolreg.block_maxima().values.tolist() == [80, 90]


@pytest.mark.parametrize("start", [0.0, 0.5])
def test_months_are_calendar_months(start):
    months = start + np.arange(1200)
    for time in ((months, {"units": "months since 1900-01-01"}), ((1900 + months / 12).round(3),)):
        found = as_dataset(xr.Dataset(coords={"time": ("time", *time)})).time.dt
        np.testing.assert_array_equal((found.year - 1900) * 12 + found.month - 1, range(1200))


@pytest.mark.parametrize(
    ("time", "attributes", "cause"),
    [
        (COUNT, {}, "no dates follow"),
        (COUNT, {"units": "days"}, "no dates follow"),
        (COUNT / 365, {"units": "years since 2001-01-01"}, "no certain day"),
        (COUNT, {"units": "days since the start"}, "cannot be read as dates"),
        (COUNT, {"units": "days since 2001-01-01", "calendar": "lunar"}, "lunar"),
    ],
)
def test_an_ambiguous_axis_is_refused_with_a_fix_that_works(tmp_path, time, attributes, cause):
    path = stored(tmp_path, time, attributes)
    with pytest.raises(poolreg.InputError, match=cause) as error:
        poolreg.read(path)
    message = str(error.value)
    assert "poolreg.read" not in message
    assert "open_dataset" in message
    fix = message[message.index("data.assign_coords") : message.index("'D'))") + 5]
    data = xr.open_dataset(path, decode_times=False)
    assert eval(fix, {"data": data, "xarray": xr}).poolreg.block_maxima().pr.max() == 90


TWO = ("time", "nv")
MALFORMED = {
    "one column": ("time", COUNT),
    "three columns": (TWO, np.column_stack([COUNT] * 3)),
    "not over time": ("nv", [0.0, 730.0]),
    "zeros": (TWO, 0 * EDGES),
    "lower zeros": (TWO, EDGES * [0, 1]),
    "all missing": (TWO, np.nan * EDGES),
    "one missing": (TWO, np.where(EDGES == 5, np.nan, EDGES)),
    "unwritten": (TWO, EDGES + 9.97e36),
    "too large": (TWO, EDGES * 1e15),
    "in hours": (TWO, EDGES * 24),
    "a day late": (TWO, EDGES + 1),
    "the whole period": (TWO, 0 * EDGES + [0, 730]),
    "text": (TWO, np.full((730, 2), "x")),
}


@pytest.mark.parametrize("fault", MALFORMED)
def test_malformed_bounds_are_ignored_with_a_caution(tmp_path, fault):
    attributes = {"units": "days since 2001-01-01", "bounds": "time_bnds"}
    path = stored(tmp_path, COUNT + 0.5, attributes, time_bnds=MALFORMED[fault])
    doors = [poolreg.read(path)]
    if fault not in ("unwritten", "too large", "text"):  # xarray cannot open those
        doors.append(xr.open_dataset(path))
    for data in doors:
        found = data.poolreg.block_maxima().pr
        assert found.values.tolist() == [80, 90]
        assert "Caution: The time bounds time_bnds" in found.poolreg_notes


@pytest.mark.parametrize("edges", [EDGES, EDGES[:, ::-1], EDGES + 0.375, EDGES * 0 + EDGES[:, :1]])
def test_sound_bounds_are_kept_quietly(tmp_path, edges):
    attributes = {"units": "days since 2001-01-01", "bounds": "time_bnds"}
    data = poolreg.read(stored(tmp_path, COUNT, attributes, time_bnds=(TWO, edges)))
    assert "time_bnds" in data
    assert not notes_of(data)
    data.to_netcdf(tmp_path / "again.nc")


def test_steps_without_a_date_are_left_out_with_a_caution(tmp_path):
    time = np.where(COUNT == 364, np.nan, COUNT)
    data = poolreg.read(stored(tmp_path, time, {"units": "days since 2001-01-01"}))
    found = data.poolreg.block_maxima().pr
    assert found.values.tolist() == [RAIN[:364].max(), 90]
    assert "Caution: 1 steps of time have no date" in found.poolreg_notes
