"""Unpacked and masked values against netCDF4's, and saving them again."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.notes import findings_in
from tests import samples

DAYS = 365


def write(path, stored, attributes, fill=None, written=DAYS, year=2001, **storage):
    """Write numbers as they are, and return what netCDF4 makes of them, with NaN for its mask."""
    dims = ("time", "lat", "lon")[: stored.ndim]
    with netCDF4.Dataset(path, "w", format=storage.pop("format", "NETCDF4")) as file:
        for name, size in zip(dims, stored.shape, strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.arange(size) + 0.5
        file["time"].units = f"days since {year}-01-01"
        values = file.createVariable("v", stored.dtype, dims, fill_value=fill, **storage)
        values.setncatts({"units": "m s-1", **attributes})
        values.set_auto_maskandscale(False)
        values[:written] = stored[:written]
    return by_netcdf4(path)


def by_netcdf4(path):
    with netCDF4.Dataset(path) as file:
        return file["v"][:].astype(float).filled(np.nan)


@st.composite
def variables(draw):
    """Stored numbers over the type's whole range, with attributes that cut into them."""
    stored = np.dtype(draw(st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"])))
    kind, attributes = stored, {}
    if stored.kind == "i" and draw(st.booleans()):
        kind = np.dtype(f"u{stored.itemsize}")
        attributes["_Unsigned"] = draw(st.sampled_from(["true", "True"]))
    limits = np.iinfo("i2" if kind.kind == "f" else kind)
    marks = np.linspace(limits.min, limits.max, 8).astype(kind)
    edges = np.concatenate([marks, marks[1:-1] + 1, marks[1:-1] - 1])
    shape = draw(st.sampled_from([(DAYS,), (DAYS, 2, 2)]))
    numbers = np.random.default_rng(0).choice(edges, shape).view(stored)
    marks = marks.view(stored)
    options = {
        "valid_range": marks[[1, 6]],
        "valid_min": marks[2],
        "valid_max": marks[5],
        "missing_value": draw(st.sampled_from([marks[4], marks[[3, 7]]])),
        "scale_factor": draw(st.sampled_from([np.float32(0.5), 0.01, -0.25])),
        "add_offset": draw(st.sampled_from([np.float32(16), 1e5])),
    }
    attributes |= {key: value for key, value in options.items() if draw(st.booleans())}
    fill = draw(st.sampled_from([None, None, False, marks[7]]))
    written = DAYS if fill is False else DAYS - 2
    storage = draw(st.sampled_from([{}, {"zlib": True}, {"format": "NETCDF3_64BIT_DATA"}]))
    return numbers, attributes, {"fill": fill, "written": written, **storage}


def assert_as_netcdf4(found, expected):
    """xarray's precision is kept, which may be single where netCDF4's is double."""
    size = np.nanmax(np.abs(expected), initial=0)
    np.testing.assert_allclose(found, expected, rtol=0, atol=3e-7 * size)


@pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")
@settings(max_examples=150)
@given(variables())
def test_values_equal_netcdf4s_and_are_saved_so(tmp_path_factory, variable):
    numbers, attributes, storage = variable
    folder = tmp_path_factory.mktemp("packing")
    expected = write(folder / "v.nc", numbers, attributes, **storage)
    data = poolreg.read(folder / "v.nc")
    assert_as_netcdf4(data.v, expected)
    data.to_netcdf(folder / "again.nc")
    assert_as_netcdf4(by_netcdf4(folder / "again.nc"), expected)


def unsigned_bytes(path, **keywords):
    numbers = np.random.default_rng(1).integers(0, 200, (DAYS, 2, 2), "u1")
    numbers[5, 0, 0] = 254
    attributes = {"_Unsigned": "true", "scale_factor": np.float32(0.25)}
    attributes["valid_range"] = np.array([0, 250], "u1").view("i1")
    return write(path, numbers.view("i1"), attributes, fill=-1, **keywords), 1


def unwritten_shorts(path, **keywords):
    numbers = np.random.default_rng(1).integers(0, 4000, (DAYS, 2, 2), "u2")
    return write(path, numbers, {"scale_factor": np.float32(0.01)}, written=364, **keywords), 4


@pytest.mark.parametrize("make", [unsigned_bytes, unwritten_shorts])
@pytest.mark.parametrize(
    "opener", [poolreg.read, xr.load_dataset, lambda path: xr.load_dataset(path, decode_cf=False)]
)
def test_values_that_the_header_rules_out_are_missing_and_counted(tmp_path, make, opener):
    expected, count = make(tmp_path / "v.nc", zlib=True)
    data = opener(tmp_path / "v.nc")
    maxima = data.compute().poolreg.block_maxima()
    np.testing.assert_allclose(maxima.v.squeeze(), np.nanmax(expected, axis=0), rtol=1e-6)
    (dropped,) = [note for note in findings_in(maxima.v) if note.code == "values-dropped"]
    assert dropped.message.startswith(f"{count} fill")


def test_each_joined_file_keeps_its_own_valid_range(tmp_path):
    numbers = np.arange(DAYS, dtype="i2")
    narrow = {"scale_factor": 0.1, "valid_max": np.int16(300)}
    expected = [
        write(tmp_path / "a.nc", numbers, narrow, fill=-1),
        write(tmp_path / "b.nc", numbers, {"scale_factor": 0.2}, fill=-1, year=2002),
    ]
    data = poolreg.read(tmp_path / "?.nc", join="time")
    np.testing.assert_allclose(data.v, np.concatenate(expected))
    maxima = data.poolreg.block_maxima(min_coverage=0.5).v
    np.testing.assert_allclose(maxima.squeeze(), [30, 72.8])


def test_joined_stations_apply_a_packed_range_and_count_what_it_cuts(tmp_path):
    numbers = np.arange(DAYS, dtype="i2")
    attributes = {"scale_factor": 0.1, "valid_range": np.array([100, 362], "i2")}
    expected = [write(tmp_path / f"{name}.nc", numbers, attributes, fill=-1) for name in "ab"]
    data = poolreg.read(tmp_path / "?.nc", join="stations")
    np.testing.assert_allclose(data.v.T, expected)
    assert any(note.message.startswith("204 fill") for note in findings_in(data))
    np.testing.assert_allclose(data.poolreg.block_maxima(min_coverage=0.5).v, 36.2)


def test_positions_and_station_numbers_are_spared(tmp_path):
    rain = samples.daily_series(end="2000-12-31").expand_dims(station=2).to_dataset()
    rain["lon"] = "station", [350.0, 10.0], {"valid_range": [-180.0, 180.0]}
    rain["number"] = "station", np.array([1001, 1002], "i4")
    rain.to_netcdf(tmp_path / "a.nc")
    data = poolreg.read(tmp_path / "a.nc")
    assert (data.lon.values.tolist(), data.number.dtype) == ([350, 10], "i4")


@pytest.mark.parametrize(
    "first",
    [
        {"dtype": "i2", "scale_factor": 0.002, "_FillValue": -1},
        {"dtype": "i2", "_FillValue": -1},
        {"dtype": "f4", "least_significant_digit": 0},
    ],
)
def test_what_was_joined_is_saved_whole(tmp_path, first):
    rain = samples.daily_grid("2000-01-01", "2001-12-31").clip(0, 50)
    rain[-9, 0, 0] = 180.25
    early = {"pr": first, "time": {"dtype": "i1", "units": "days since 2000-01-01"}}
    rain[:100].to_netcdf(tmp_path / "a.nc", encoding=early)
    rain[100:].to_netcdf(tmp_path / "b.nc")
    data = poolreg.read(tmp_path / "?.nc")
    data.to_netcdf(tmp_path / "joined.nc")
    saved = poolreg.read(tmp_path / "joined.nc")
    xr.testing.assert_equal(saved.pr, data.pr)
    assert saved.pr.max().compute() == 180.25


def test_the_range_is_on_record_after_the_users_own_steps(tmp_path):
    numbers = np.arange(DAYS, dtype="i2")
    write(tmp_path / "a.nc", numbers, {}, fill=-1)
    write(tmp_path / "b.nc", numbers, {"valid_max": np.int16(300)}, fill=-1, year=2002)
    values = poolreg.read(tmp_path / "?.nc", join="time").v
    yearly = values.resample(time="YS").max(keep_attrs=True).compute().poolreg.block_maxima()
    assert "outside the valid range" in yearly.poolreg_notes


def test_a_scale_that_was_written_as_text(tmp_path):
    numbers = np.arange(DAYS, dtype="i2")
    write(path := tmp_path / "a.nc", numbers, {})
    with netCDF4.Dataset(path, "a") as file:
        file["v"].scale_factor = "0.1"
    np.testing.assert_allclose(poolreg.read(path).v, numbers / 10)


def test_a_masks_unwritten_cells_keep_nothing(tmp_path):
    rain = samples.daily_grid()
    rain[0].drop_vars("time").to_dataset().drop_vars("pr").to_netcdf(path := tmp_path / "orog.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("orog", "u2", ("lat", "lon"))[:2] = 500
    tile = rain.poolreg.tiles(lon=(4, 8, 4), lat=(47, 51, 4), mask=f"{path}>100")
    south = rain[:, :2].weighted(np.cos(np.radians(rain.lat[:2]))).mean(["lat", "lon"])
    np.testing.assert_allclose(tile.squeeze(), south, rtol=1e-4)
