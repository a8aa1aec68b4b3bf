"""Each layout of CF gives the maxima of a plain (time, station) array."""

import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.variables import choose_variable
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from tests import samples

DAYS = pd.date_range("2001", "2002-12-31")
VALUES = np.random.default_rng(0).gamma(1, 5, (2, len(DAYS))).round(1)
VALUES[1, :365] = np.nan  # the second station starts a year later
EXPECTED = np.array([VALUES[:, :365].max(1), VALUES[:, 365:].max(1)])
STATION, STEP = np.nonzero(np.isfinite(VALUES))
MM = {"units": "mm"}
PLACES = {
    "name": ("station", ["a", "b"], {"cf_role": "timeseries_id"}),
    "phi": ("station", [50.0, 51.0], {"units": "degrees_north"}),
    "lam": ("station", [6.0, 7.0], {"standard_name": "longitude"}),
}


def listed(rows=slice(None), **more):
    samples = {"pr": ("obs", VALUES[STATION, STEP][rows], MM), "time": ("obs", DAYS[STEP][rows])}
    return xr.Dataset(samples | PLACES | more)


def contiguous():
    return listed(row_size=("station", [730, 365], {"sample_dimension": "obs"}))


def indexed():
    rows = np.argsort(STEP, kind="stable")
    return listed(rows, which=("obs", STATION[rows], {"instance_dimension": "station"}))


def incomplete():
    time = np.array([DAYS.values, np.roll(DAYS.values, 365)])
    time[1, 365:] = np.datetime64("NaT", "s")
    values = np.array([VALUES[0], np.roll(VALUES[1], 365)])
    dims = ("station", "obs")
    return xr.Dataset({"pr": (dims, values, MM)} | PLACES, {"time": (dims, time)})


def other_hours():
    data = contiguous()
    return data.assign(time=data.time + (7 + 2 * STATION) * np.timedelta64(1, "h"))


def stamped_at_the_end():
    data = contiguous()
    ends = data.time + np.timedelta64(1, "D")
    edges = xr.concat([data.time, ends], "nv").T
    data = data.assign(time=ends.assign_attrs(bounds="edges"), edges=edges)
    data.time.encoding["units"] = "days since 2000-01-01"
    return data


LAYOUTS = {
    "contiguous": contiguous,
    "indexed": indexed,
    "incomplete": incomplete,
    "incomplete, transposed": lambda: incomplete().transpose(),
    "other hours": other_hours,
    "bounds": stamped_at_the_end,
    "a label on each sample": lambda: listed(
        **{name: ("obs", np.array(v)[STATION], attrs) for name, (_, v, attrs) in PLACES.items()}
    ),
    "auxiliary time": lambda: xr.Dataset(
        {"pr": (("station", "n"), VALUES, MM)} | PLACES, {"date": ("n", DAYS)}
    ),
}
DOORS = {
    "read": poolreg.read,
    "xarray": xr.open_dataset,
    "undecoded": lambda path: xr.open_dataset(path, decode_cf=False),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_station_layouts(tmp_path, layout):
    LAYOUTS[layout]().to_netcdf(tmp_path / "a.nc")
    for door in DOORS.values():
        maxima = door(tmp_path / "a.nc").poolreg.block_maxima()
        np.testing.assert_array_equal(maxima.pr, EXPECTED)
        assert (maxima.name.values.tolist(), maxima.phi.values.tolist()) == (["a", "b"], [50, 51])
        assert "Caution" not in maxima.pr.poolreg_notes


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 9)), min_size=1, unique=True))
def test_every_sample_keeps_its_station_and_day(pairs):
    station, step = np.array(pairs).T
    data = xr.Dataset(
        {
            "pr": ("obs", 100.0 * station + step),
            "which": ("obs", station, {"instance_dimension": "station"}),
            "time": ("obs", DAYS[step]),
        }
        | PLACES
    )
    found = as_dataset(data)
    assert found.pr.count() == len(pairs)
    assert np.nanmax(abs(found.pr - (found.time.dt.day - 1) - [[0, 100]])) == 0
    xr.testing.assert_identical(as_dataset(found), found)


def test_a_day_that_a_station_has_twice_asks_for_overlap():
    data = indexed().isel(obs=[*range(len(STEP)), 0])
    data.pr[-1] = 300
    with pytest.raises(poolreg.InputError, match="set overlap"):
        data.poolreg.block_maxima()
    np.testing.assert_array_equal(data.poolreg.block_maxima(overlap="first").pr, EXPECTED)
    assert data.poolreg.block_maxima(overlap="last").pr[0, 0] == 300


def test_one_variable_of_a_ragged_file_is_not_taken_for_one_series():
    with pytest.raises(poolreg.InputError, match="Pass the whole Dataset"):
        contiguous().set_coords("time").pr.poolreg.block_maxima()
    one = contiguous().set_coords("time").pr[[*range(730), 0]].swap_dims(obs="time")
    np.testing.assert_array_equal(one.poolreg.block_maxima(), EXPECTED[:, 0])


def test_counts_and_indices_that_do_not_fit_the_samples():
    for part in ({"station": [1]}, {"obs": slice(400)}):
        with pytest.raises(poolreg.InputError, match=r"row_size counts.*select only after"):
            contiguous().isel(part).poolreg.block_maxima()
    from_one = indexed()
    from_one["which"].values += 1
    with pytest.raises(poolreg.InputError, match="subtract 1"):
        from_one.poolreg.block_maxima()
    from_one["which"].values -= 1
    np.testing.assert_array_equal(from_one.poolreg.block_maxima().pr, EXPECTED)


def test_forecasts_are_chained_by_their_valid_time():
    starts = xr.Variable("time", DAYS[::2] - pd.Timedelta("1D"))
    starts.attrs["standard_name"] = "forecast_reference_time"
    data = xr.Dataset(
        {"pr": (("time", "step"), VALUES[0].reshape(-1, 2), MM)},
        {"time": starts, "step": pd.to_timedelta([1, 2], "D")},
    )
    data = data.assign_coords(valid_time=(data.time + data.step).drop_attrs())
    np.testing.assert_array_equal(as_dataset(data).pr, VALUES[0])
    np.testing.assert_array_equal(as_dataset(data).valid_time, DAYS)
    data = data.assign_coords(valid_time=(data.time + 2 * data.step).drop_attrs())
    with pytest.raises(poolreg.InputError, match=r"overlap.*isel\(step=\[0\]\)"):
        as_dataset(data)
    np.testing.assert_array_equal(as_dataset(data.isel(step=[0])).pr, VALUES[0, ::2])


def test_times_as_text_and_positions_at_each_step_as_in_wrf():
    rain = samples.daily_grid(end="2000-01-05")
    dims = ("Time", "south_north", "west_east")
    lat, lon = (rain[name].broadcast_like(rain).values for name in ("lat", "lon"))
    times = rain.time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    data = xr.Dataset(
        {"pr": (dims, rain.values, MM), "Times": ("Time", times)},
        {"XLAT": (dims, lat), "XLONG": (dims, lon)},
    )
    found = data.poolreg.tiles(lon=(5.2, 5.8), lat=(48.2, 48.8)).pr[:, 0]
    np.testing.assert_allclose(found, rain.sel(lat=48.5, lon=5.5))


def test_flags_are_no_candidates_and_names_match_in_any_case():
    data = xr.Dataset(
        {
            "t2mmax": ("time", [1.0], {"ancillary_variables": "error"}),
            "error": ("time", [1.0], {"units": "K"}),
            "qc": ("time", [1], {"units": "1", "flag_values": [0, 1]}),
        }
    )
    assert (
        choose_variable(data, None, "time") == choose_variable(data, "T2M_MAX", "time") == "t2mmax"
    )
    with pytest.raises(poolreg.InputError, match="no variable"):
        choose_variable(data.assign(T2mMax=data.qc), "T2M_MAX", "time")


def test_unpacking_keeps_the_packing_in_the_encoding():
    data = contiguous()
    packed = np.round(data.pr.values * 10).astype("i2")
    data["pr"] = "obs", packed, {"scale_factor": 0.1, "add_offset": 0.0}
    found = as_dataset(data).pr
    np.testing.assert_allclose(found.T, VALUES)
    assert (found.encoding["scale_factor"], found.encoding["add_offset"]) == (0.1, 0.0)


@pytest.mark.parametrize("form", ["CLASSIC", "64BIT", "64BIT_DATA"])
@pytest.mark.parametrize("records", [["time"], []])
def test_a_classic_file_that_lacks_even_one_byte(tmp_path, form, records):
    rain = xr.Dataset({"pr": ("time", VALUES[0], MM)}, {"time": DAYS})
    path = tmp_path / "a.nc"
    rain.to_netcdf(path, format=f"NETCDF3_{form}", engine="netcdf4", unlimited_dims=records)
    content = path.read_bytes()
    with poolreg.read(path) as whole:
        np.testing.assert_array_equal(whole.pr, VALUES[0])
    for size in (len(content) - 1, len(content) - 40, 60):
        (short := tmp_path / f"{size}.nc").write_bytes(content[:size])
        with pytest.raises(poolreg.InputError, match="is cut short"):
            poolreg.read(short)
    if records:
        (tmp_path / "zeros.nc").write_bytes(content[:-400] + bytes(400))
        with pytest.raises(poolreg.InputError, match="cut short"):
            poolreg.read(tmp_path / "zeros.nc")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("download", b"GRIB\0\0\0\2" + bytes(50), "is a GRIB file.*pip install cfgrib"),
        ("a.nc", b"GRIB\0\1\0\1" + bytes(50), "is a GRIB file"),
        ("a.nc", b"PK\3\4" + bytes(50), "archive"),
        ("a.nc", b"<html>Please log in</html>", "web page"),
    ],
)
def test_other_formats_are_named(tmp_path, monkeypatch, name, content, message):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(poolreg.InputError, match=message):
        poolreg.read(tmp_path / name)


def test_grib_with_analyses_and_forecasts_as_in_era5(tmp_path):
    pytest.importorskip("cfgrib")
    eccodes = pytest.importorskip("eccodes")
    path, start = tmp_path / "era5.grib", pd.Timestamp("2001-01-01 06:00")
    with path.open("wb") as file:
        for hour in range(1, 25):
            run, step = divmod(hour - 1, 12)
            for name, since, steps in (("2t", hour, 0), ("tp", 12 * run, step + 1)):
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
                time = start + pd.Timedelta(hours=since)
                keys = {"dataDate": int(f"{time:%Y%m%d}"), "dataTime": 100 * time.hour}
                keys |= {"shortName": name, "dataType": "fc" if steps else "an", "step": steps}
                eccodes.codes_set_key_vals(message, keys)
                size = eccodes.codes_get_size(message, "values")
                eccodes.codes_set_values(message, np.full(size, float(hour)))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    found = poolreg.read(path)
    np.testing.assert_array_equal(found.time, pd.date_range(start, periods=25, freq="h")[1:])
    for name in ("t2m", "tp"):
        np.testing.assert_array_equal(found[name][:, 0, 0], np.arange(1, 25))
    assert list(tmp_path.iterdir()) == [path]
    (tmp_path / "short.grib").write_bytes(path.read_bytes()[:-20])
    with pytest.raises(poolreg.InputError, match=r"GRIB.*cut short"):
        poolreg.read(tmp_path / "short.grib")
