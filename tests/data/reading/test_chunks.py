"""Deflated chunks against netCDF4, what stays unread, and the cache."""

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
from esmval_poolreg.data.time.needed import ALL_YEARS, needed_days, needing
from esmval_poolreg.options.data import ReadOptions
from tests import samples

pytestmark = pytest.mark.filterwarnings("ignore::esmval_poolreg.PoolregWarning")
SHAPE, TILES = (11, 5, 7), {"lon": (4, 6, 1), "lat": (47, 49, 2)}


@pytest.fixture
def inflated(monkeypatch):
    """The shape of each box that the fast path reads."""
    shapes, original = [], chunks._inflated

    def counting(*arguments):
        found = original(*arguments)
        shapes.append(np.shape(found))
        return found

    monkeypatch.setattr(chunks, "_inflated", counting)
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


def test_a_damaged_chunk_names_its_file(tmp_path):
    path = deflated(samples.daily_grid(end="2000-12-31"), tmp_path / "pr_broken.nc")
    layout = chunks._layout(chunks.file_identity(path), "/pr", (366, 4, 4))
    offset, size = layout.places[200, 0, 0]
    content = bytearray(path.read_bytes())
    content[offset + size // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(poolreg.InputError, match=r"pr_broken\.nc is damaged"):
        poolreg.read(path).poolreg.block_maxima().compute()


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
    with needing(ALL_YEARS, whole=(1970, 1992)):
        field = needed_days(as_field(poolreg.read(pattern), ReadOptions()), "JJA", None)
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


@pytest.mark.parametrize("is_deflated", [True, False])
def test_a_file_that_is_replaced_under_open_data_is_read_anew(tmp_path, is_deflated):
    path, rain = tmp_path / "pr.nc", samples.daily_grid("2000-01-01", "2000-12-31")

    def download(values, scale):
        packed = {"zlib": is_deflated, "dtype": "i2", "scale_factor": scale, "_FillValue": -1}
        values.to_netcdf(tmp_path / "new.nc", encoding={"pr": packed})
        (tmp_path / "new.nc").replace(path)
        return poolreg.read(path, cache=tmp_path / "cache")

    old, new = download(rain, 0.01), download(2 * rain, 0.05)
    np.testing.assert_allclose(old.pr, rain, atol=0.01)
    np.testing.assert_allclose(new.pr, 2 * rain, atol=0.05)
    np.testing.assert_array_equal(poolreg.read(path, cache=tmp_path / "cache").pr, new.pr)
