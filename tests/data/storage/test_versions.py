"""A file that changes under living data: new readings are right, and the old data refuses."""

import mmap
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.data.storage import chunks, libraries
from esmval_poolreg.data.storage.versions import is_open_elsewhere
from tests import samples

RAIN = samples.daily_grid("2000-01-01", "2000-03-31")
FORMS = {
    "deflated": ({"zlib": True}, "NETCDF4"),
    "contiguous": ({}, "NETCDF4"),
    "classic": ({}, "NETCDF3_CLASSIC"),
}


def download(folder, factor, form="deflated"):
    """Each version has another scale_factor, so a stale header gives wrong values."""
    storage, file_format = FORMS[form]
    packing = {"dtype": "i2", "scale_factor": 0.01 * factor**2, "_FillValue": -1}
    Path(folder).mkdir(exist_ok=True)
    path = Path(folder, "pr.nc")
    (factor * RAIN).to_netcdf(path, encoding={"pr": packing | storage}, format=file_format)
    return path


def copied_over():
    earlier = os.stat("data/pr.nc")
    shutil.copyfile("next/pr.nc", "data/pr.nc")
    os.utime("data/pr.nc", ns=(earlier.st_atime_ns, earlier.st_mtime_ns))


def moved_over():
    os.replace("next/pr.nc", "data/pr.nc")


def swapped():
    os.rename("data", "earlier")
    os.rename("next", "data")


@pytest.fixture(autouse=True)
def _inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("cache", [None, "cache"])
@pytest.mark.parametrize("change", [copied_over, moved_over, swapped])
@pytest.mark.parametrize("form", FORMS)
def test_a_new_reading_is_right_and_the_old_data_refuses(form, change, cache):
    path, _ = download("data", 1, form), download("next", 2, form)
    old = poolreg.read(path, cache=cache)
    np.testing.assert_allclose(old.pr, RAIN, atol=0.01)
    change()
    for _ in range(2):  # The second reading comes from the cache, if there is one.
        np.testing.assert_allclose(poolreg.read(path, cache=cache).pr, 2 * RAIN, atol=0.03)
    with pytest.raises(poolreg.InputError, match=r"pr\.nc has changed"):
        old.pr.compute()


@pytest.mark.skipif(os.name != "posix", reason="Windows does not replace open files")
@pytest.mark.parametrize("is_large", [True, False])
@pytest.mark.parametrize("change", [copied_over, swapped])
@pytest.mark.parametrize("form", ["deflated", "contiguous"])
@pytest.mark.parametrize("opener", [xr.open_dataset, netCDF4.Dataset])
def test_the_users_own_handle_lends_no_old_header(opener, form, change, is_large, monkeypatch):
    path, _ = download("data", 1, form), download("next", 2, form)
    if is_large:
        monkeypatch.setattr(libraries, "_MOST_COPIED_BYTES", 1000)
    else:
        monkeypatch.setattr(mmap, "mmap", no_mmap)
    with opener(path.resolve()) as handle:
        np.testing.assert_allclose(handle["pr"][:], RAIN, atol=0.01)
        change()
        np.testing.assert_allclose(poolreg.read(path, cache="cache").pr, 2 * RAIN, atol=0.03)
    np.testing.assert_allclose(poolreg.read(path, cache="cache").pr, 2 * RAIN, atol=0.03)


def no_mmap(*_arguments, **_keywords):
    raise OSError(19, "No such device")


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_a_large_open_file_without_mmap_is_read_once_it_is_closed(monkeypatch):
    path = download("data", 1)
    monkeypatch.setattr(mmap, "mmap", no_mmap)
    monkeypatch.setattr(libraries, "_MOST_COPIED_BYTES", 1000)
    with netCDF4.Dataset(path), pytest.raises(poolreg.InputError, match="open elsewhere"):
        poolreg.read(path)
    np.testing.assert_allclose(poolreg.read(path).pr, RAIN, atol=0.01)


def test_our_own_threads_do_not_count_as_another_opening(monkeypatch):
    def spy(file):
        answers.append(is_open_elsewhere(file))
        return answers[-1]

    answers = []
    monkeypatch.setattr(libraries, "is_open_elsewhere", spy)
    lazy = poolreg.read(download("data", 1, "contiguous")).pr.data
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: lazy.compute(scheduler="sync"), range(60)))
    assert set(answers) == {False}


@pytest.mark.skipif(os.name != "posix", reason="needs locks")
def test_a_file_with_unsaved_edits_is_refused_but_a_temporary_file_is_read():
    path = download("data", 1)
    with netCDF4.Dataset(path, "a") as file:
        file["pr"][0, 0, 0] = 177
        with pytest.raises(poolreg.InputError, match="open for writing"):
            poolreg.read(path)
    with path.open("r+b"):  # as NamedTemporaryFile holds it
        assert poolreg.read(path).pr.max().compute() == pytest.approx(177)


def test_a_change_during_a_read_is_refused_and_not_kept(monkeypatch):
    path, _ = download("data", 1), download("next", 2)
    old, inflated = poolreg.read(path, cache="cache"), chunks.inflated

    def overtaken(*arguments):
        copied_over()
        return inflated(*arguments)

    monkeypatch.setattr(chunks, "inflated", overtaken)
    with pytest.raises(poolreg.InputError, match=r"pr\.nc has changed"):
        old.pr.compute()
    assert not list(Path("cache").iterdir())


def test_a_deleted_file_is_named():
    old = poolreg.read(path := download("data", 1))
    path.unlink()
    with pytest.raises(poolreg.InputError, match=r"pr\.nc was moved or deleted"):
        old.pr.compute()


@pytest.mark.parametrize("form", FORMS)
def test_no_handle_is_kept(form):
    data = poolreg.read(path := download("data", 1, form))
    data.pr.compute()
    assert str(path.resolve()) not in [file.path for file in psutil.Process().open_files()]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_zarr_store_that_is_written_anew(zarr_format):
    def store(factor):
        packing = {"dtype": "i2", "scale_factor": 0.01 * factor**2, "_FillValue": -1}
        values = (factor * RAIN).where(RAIN < 20)
        values.to_zarr("pr.zarr", mode="w", encoding={"pr": packing}, zarr_format=zarr_format)
        return poolreg.read("pr.zarr")

    old, new = store(1), store(2)
    np.testing.assert_allclose(new.pr, 2 * RAIN.where(RAIN < 20), atol=0.03)
    with pytest.raises(poolreg.InputError, match=r"pr\.zarr.* has changed"):
        old.pr.compute()


def test_a_saved_result_that_is_copied_over_an_open_one(selection16):
    selection16.to_netcdf("a.nc")
    samples.stations().poolreg.select(target="S1", covariate="gistemp").to_netcdf("b.nc")
    with xr.open_dataset("a.nc"):
        shutil.copyfile("b.nc", "a.nc")
        assert poolreg.Selection.open("a.nc").target == ["S1"]
