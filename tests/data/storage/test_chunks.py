"""Deflated chunks against netCDF4, what stays unread, and the cache."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.cli.checksums import checksum
from esmval_poolreg.cli.input_files import input_files
from esmval_poolreg.data.fields import as_field
from esmval_poolreg.data.forms.pushdown import pushed_down
from esmval_poolreg.data.storage import chunks
from esmval_poolreg.data.time.needed import Needs, needed_days
from esmval_poolreg.options.data import ReadOptions
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
AXES = ("time", "lat", "lon")
SHAPE, TILES = (11, 5, 7), {"lon": (4, 6, 1), "lat": (47, 49, 2)}


@pytest.fixture
def inflated(monkeypatch):
    """The shape of each box that the fast path reads."""
    shapes, original = [], chunks.inflated

    def counting(*arguments):
        found = original(*arguments)
        shapes.append(np.shape(found))
        return found

    monkeypatch.setattr(chunks, "inflated", counting)
    return shapes


def deflated(data, path):
    chunk = (1, *data.shape[1:])
    data.to_netcdf(path, encoding={"pr": {"zlib": True, "complevel": 1, "chunksizes": chunk}})
    return path


@settings(max_examples=40)
@given(
    st.sampled_from(["<f4", ">f4", "<f8", "<i2", ">i2", "<u1", ">i4"]),
    st.tuples(*(st.integers(1, size) for size in SHAPE)),
    st.tuples(*(st.slices(size).filter(lambda s: (s.step or 1) > 0) for size in SHAPE)),
    st.fixed_dictionaries({"shuffle": st.booleans(), "fletcher32": st.sampled_from([0, 0, 0, 1])}),
    st.sampled_from([11, 11, 4]),
)
def test_values_equal_netcdf4s_bit_for_bit(tmp_path_factory, kind, chunk, box, filters, written):
    path = tmp_path_factory.mktemp("chunks") / "pr.nc"
    with netCDF4.Dataset(path, "w") as file:
        for name, size in zip(("time", "lat", "lon"), SHAPE, strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.arange(size)
        file["time"].units = "days since 2000-01-01"
        stored = {"chunksizes": chunk, "fill_value": 99, "zlib": True, **filters}
        endian = "big" if kind[0] == ">" else "little"
        pr = file.createVariable("pr", kind, tuple(file.dimensions), endian=endian, **stored)
        pr[:written] = np.random.default_rng(1).uniform(90, 120, SHAPE)[:written]
        if "f" not in kind:
            pr.setncatts({"scale_factor": 0.37, "add_offset": -4.0})
    expected = xr.load_dataset(path).pr.values
    lazy = poolreg.read(path).pr.data
    assert lazy.compute().tobytes() == expected.tobytes()
    assert pushed_down(lazy[box]).compute().tobytes() == expected[box].tobytes()


def test_real_files_equal_netcdf4s(real_data, inflated):
    for path in [*real_data.glob("*.nc"), *real_data.glob("paris_2019/tx3x_cmip6_A*.nc")]:
        expected = xr.load_dataset(path, decode_times=False)
        for name, values in poolreg.read(path).data_vars.items():
            if values.ndim > 1 and values.dtype.kind == "f":
                assert values.values.tobytes() == expected[name].values.tobytes(), path
    assert any(inflated)


def with_h5py(path, values, order=AXES, libver="v110", **storage):
    """Write rain as h5py's users do. `values` are over time, latitude and longitude."""
    units = {"time": "days since 2001-01-01", "lat": "degrees_north", "lon": "degrees_east"}
    values = values.transpose([AXES.index(name) for name in order])
    most = storage.get("maxshape") or values.shape
    with h5py.File(path, "w", libver=libver) as file:
        pr = file.create_dataset("pr", data=values, **storage)
        pr.attrs["units"] = np.bytes_("mm/day")
        for i, name in enumerate(order):
            steps = np.arange(values.shape[i]) + 0.5
            axis = file.create_dataset(name, data=steps, maxshape=most[i : i + 1])
            axis.make_scale(name)
            axis.attrs["units"] = np.bytes_(units[name])
            pr.dims[i].attach_scale(axis)
    return path


@settings(max_examples=60)
@given(
    st.permutations(AXES),
    st.sampled_from(["earliest", "v110", "v114"]),
    st.tuples(*[st.integers(1, 5)] * 3),
    st.tuples(*[st.sampled_from([0, 0, 9, None])] * 3),
)
def test_each_kind_of_chunk_index_gives_what_was_written(
    tmp_path_factory, order, libver, chunk, room
):
    rain = np.random.default_rng(2).gamma(0.5, 6, SHAPE)
    sizes = [SHAPE[AXES.index(name)] for name in order]
    most = [None if more is None else n + more for n, more in zip(sizes, room, strict=True)]
    path = tmp_path_factory.mktemp("index") / "pr.nc"
    with_h5py(path, rain, order, libver, chunks=chunk, maxshape=tuple(most), compression="gzip")
    lazy = poolreg.read(path).pr.transpose(*AXES).data
    np.testing.assert_array_equal(pushed_down(lazy[3:9, :2, 1:4]), rain[3:9, :2, 1:4])
    np.testing.assert_array_equal(lazy, rain)


@pytest.mark.parametrize(
    "last",
    [
        ((0, 4), 0, 120, 10),  # outside the variable
        ((1, 2), 0, 120, 10),  # between chunks
        ((0, 2), 0, 120, 10),  # twice
        ((2, 0), 0, 115, 10),  # in another chunk's bytes
        ((2, 0), 0, 195, 10),  # beyond the file's end
    ],
)
def test_an_impossible_chunk_index_is_not_used(last):
    listed = [((0, 0), 0, 100, 10), ((0, 2), 0, 110, 10)]
    sound = chunks.checked_places([*listed, ((2, 0), 0, 120, 10)], (4, 4), (2, 2), 200)
    assert sound.tolist() == [[[100, 10], [110, 10]], [[120, 10], [0, 0]]]
    assert chunks.checked_places([*listed, last], (4, 4), (2, 2), 200) is None


def damage(path, is_damaged):
    """Flip a bit in each chunk of pr whose first index is chosen."""
    listed, content = [], bytearray(path.read_bytes())
    with h5py.File(path) as file:
        file["pr"].id.chunk_iter(listed.append)
    for chunk in listed:
        if is_damaged(chunk.chunk_offset):
            content[chunk.byte_offset + chunk.size // 2] ^= 1
    path.write_bytes(content)


def test_a_damaged_chunk_names_its_file(tmp_path):
    path = deflated(samples.daily_grid(end="2000-12-31"), tmp_path / "pr_broken.nc")
    damage(path, lambda first: first[0] == 200)
    with pytest.raises(poolreg.InputError, match=r"pr_broken\.nc is damaged"):
        poolreg.read(path).poolreg.block_maxima().compute()


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("order", [("lat", "lon", "time"), ("lon", "time", "lat")])
def test_only_the_regions_chunks_are_read_in_any_order_of_dimensions(tmp_path, order, unlimited):
    """All other chunks are damaged, so reading one would fail. Depths are sampled too."""
    wide = np.arange(4.5, 16)
    rain = samples.daily_grid("1990", "2013-12-31", lon=wide).assign_attrs(units="mm")
    sizes = {"time": 2000, "lat": 4, "lon": 6}
    storage = {"zlib": True, "complevel": 1, "chunksizes": [sizes[name] for name in order]}
    for name, years in (("a", slice("2001")), ("b", slice("2002", None))):
        part, path = rain.loc[years].transpose(*order), tmp_path / f"{name}.nc"
        part.to_netcdf(path, encoding={"pr": storage}, unlimited_dims=unlimited)
        damage(path, lambda first: first[order.index("lon")] > 0)
    data = poolreg.read(tmp_path / "?.nc")
    options = {"covariate": samples.warming(), "tiles": TILES, "n_resamples": 20, "target": 1}
    found, expected = (own.poolreg.attribute(**options).to_dataset() for own in (data, rain))
    assert "event_map" in found
    xr.testing.assert_allclose(found, expected, rtol=1e-9)
    cell = data.sel(lat=48.5, lon=5.5).poolreg.block_maxima().pr
    np.testing.assert_allclose(cell, rain.sel(lat=48.5, lon=5.5).groupby("time.year").max())


@pytest.fixture
def files(tmp_path):
    rain = samples.daily_grid("1990-01-01", "2013-12-31", calendar="noleap")
    for first, last in (("1990", "2001"), ("2002", "2013")):
        deflated(rain.loc[first:last], tmp_path / f"pr_{first}.nc")
    return rain, tmp_path / "pr_*.nc"


def fitted(data, **options):
    options = {"covariate": samples.warming(), "tiles": TILES, "n_resamples": 1} | options
    return data.poolreg.fit(**options).to_dataset().maxima


def test_only_the_region_the_years_and_the_season_are_read(files, inflated):
    rain, pattern = files
    options = {"season": "DJF", "first_year": 1995, "window": 3}
    xr.testing.assert_equal(fitted(poolreg.read(pattern), **options), fitted(rain, **options))
    assert {shape[1:] for shape in inflated} == {(2, 2)}
    assert sum(shape[0] for shape in inflated) <= 20 * 94


def test_a_model_is_read_whole_only_in_the_observed_years(files, inflated):
    rain, pattern = files
    options = {"covariate": samples.warming(), "tiles": TILES, "n_resamples": 20, "season": "JJA"}
    observed = rain.loc["1995":"2006"].poolreg.attribute(target=1, **options)
    lazy, loaded = (
        data.poolreg.attribute(observed=observed, **options).to_dataset()
        for data in (poolreg.read(pattern), rain)
    )
    xr.testing.assert_allclose(lazy, loaded, rtol=1e-9)
    assert sum(shape[0] for shape in inflated) <= 12 * 365 + 5 * 96 + 4


def test_a_seasonal_cycle_of_too_few_shared_years_has_all_days(files):
    rain, pattern = files
    needs = Needs(whole=(1970, 1992))
    field = needed_days(as_field(poolreg.read(pattern), ReadOptions()), "JJA", needs)
    assert len(field.values) == len(rain)


def test_a_model_is_read_in_the_event_year_after_its_fit(files):
    rain, pattern = files
    options = {"covariate": samples.warming(), "tiles": TILES, "n_resamples": 20, "season": "JJA"}
    observed = rain.loc["1995":"2006"].poolreg.attribute(target=1, **options)
    options |= {"observed": observed, "last_year": 2006, "event_year": 2011}
    lazy, loaded = (
        data.poolreg.attribute(**options).to_dataset() for data in (poolreg.read(pattern), rain)
    )
    xr.testing.assert_allclose(lazy, loaded, rtol=1e-9)


def test_a_cache_serves_other_blocks_but_nothing_stale_or_damaged(files, inflated, tmp_path):
    (rain, pattern), cache = files, tmp_path / "cache"

    def reads(expected, **options):
        inflated.clear()
        found = fitted(poolreg.read(pattern, cache=cache), **options)
        xr.testing.assert_equal(found, fitted(expected, **options))
        return len(inflated)

    assert reads(rain, season="JJA") == 2
    assert reads(rain, season="DJF", window=5) == 0
    entry = min(cache.iterdir())
    entry.write_bytes(entry.read_bytes()[:999] + b"damaged" + entry.read_bytes()[1006:])
    assert reads(rain) == 1
    rain.loc["2002":] *= 2
    deflated(rain.loc["2002":], tmp_path / "new.nc").replace(tmp_path / "pr_2002.nc")
    assert reads(rain) == 1
    assert reads(rain, tiles={"lon": (6, 8, 1), "lat": (47, 49, 2)}) == 2


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_zarr_store_has_one_checksum(tmp_path):
    rain, store = samples.daily_grid(end="2000-02-01").chunk(time=1), tmp_path / "pr.zarr"
    rain.to_zarr(store)
    before = checksum(store)
    assert input_files([str(store)]) == [store]
    (rain * 2).to_zarr(store, mode="w")
    assert checksum(store) != before
