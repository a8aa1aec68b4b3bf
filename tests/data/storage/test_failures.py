"""A sound file is read, or refused for the true cause."""

import errno
import mmap
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.data.storage import chunks
from esmval_poolreg.errors import UnavailableError
from tests import samples
from tests.data.storage.test_chunks import deflated, with_h5py
from tests.data.storage.test_versions import no_mmap
from tests.test_safety import posix

RAIN = samples.daily_grid(end="2000-03-31")


@pytest.fixture
def path(tmp_path):
    return deflated(RAIN, tmp_path / "pr.nc")


def test_a_file_system_without_mmap(path, monkeypatch):
    monkeypatch.setattr(mmap, "mmap", no_mmap)
    np.testing.assert_array_equal(poolreg.read(path).pr, RAIN)


@pytest.mark.parametrize("step", ["chunk_index", "inflated"])
@pytest.mark.parametrize("error", [OSError, ImportError, MemoryError, TypeError])
def test_whatever_fails_on_the_fast_path_is_left_to_netcdf4(path, monkeypatch, step, error):
    def failing(*_arguments):
        tried.append(step)
        raise error

    tried = []
    monkeypatch.setattr(chunks, step, failing)
    np.testing.assert_array_equal(poolreg.read(path).pr, RAIN)
    assert tried


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit of the address space")
def test_a_file_larger_than_the_address_limit(path):
    with netCDF4.Dataset(path, "a") as file:  # sparse, and so small on the disk
        file.createDimension("n", 2**31)
        file.createVariable("other", "f4", ("n",), contiguous=True, fill_value=False)[-1] = 1
    code = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32));"
        "import esmval_poolreg as poolreg;"
        "print(poolreg.read(sys.argv[1]).pr.max().compute(scheduler='sync').item())"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code, path])) == RAIN.max()


def test_a_filter_that_only_h5py_has(tmp_path):
    rain = RAIN.values.round()
    path = with_h5py(tmp_path / "pr.nc", rain, compression="lzf")
    with netCDF4.Dataset(path) as file, pytest.raises(RuntimeError, match="filter"):
        file["pr"][:]
    np.testing.assert_array_equal(poolreg.read(path).pr, rain)


def test_a_filter_that_nothing_has_is_named_as_the_cause(tmp_path):
    unknown = {"compression": 300, "allow_unknown_filter": True, "chunks": RAIN.shape}
    path = with_h5py(tmp_path / "pr.nc", RAIN.values, **unknown)
    with h5py.File(path, "a") as file:
        file["pr"].id.write_direct_chunk((0, 0, 0), b"in another code")
    with pytest.raises(UnavailableError, match=r"pr\.nc is compressed with a filter"):
        poolreg.read(path).pr.compute()


@posix
def test_a_file_that_another_program_is_writing(path, monkeypatch):
    import fcntl

    code = "import netCDF4, sys; own = netCDF4.Dataset(sys.argv[1], 'a'); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(UnavailableError, match="open for writing"):
            poolreg.read(path)
        with monkeypatch.context() as patch:
            patch.setattr(fcntl, "flock", no_locks)
            with pytest.raises(UnavailableError, match="HDF5_USE_FILE_LOCKING"):
                poolreg.read(path)
        writer.communicate(b"\n")
    np.testing.assert_array_equal(poolreg.read(path).pr, RAIN)


def no_locks(*_arguments):
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.skipif(sys.platform != "linux", reason="counts Linux's descriptors")
@pytest.mark.parametrize("is_deflated", [True, False])
def test_too_few_handles_are_never_damage(tmp_path, is_deflated):
    """The limit is real, so HDF5 meets it too, and gives its usual vague error."""
    RAIN.to_netcdf(tmp_path / "pr.nc", encoding={"pr": {"zlib": is_deflated}})
    code = """
import os, resource, sys
import esmval_poolreg as poolreg
def record(): return poolreg.read(sys.argv[1]).pr.max().compute(scheduler="sync").item()
record()
used = len(os.listdir("/dev/fd")) - 1
for spare in range(6):
    resource.setrlimit(resource.RLIMIT_NOFILE, (used + spare, 256))
    try: print(record())
    except OSError as error: print(error.errno)
"""
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "pr.nc"])
    assert set(map(float, printed.split())) == {errno.EMFILE, RAIN.max().item()}


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_codec_that_zarr_lacks(tmp_path):
    RAIN.to_zarr(store := tmp_path / "pr.zarr")
    for header in store.rglob("zarr.json"):
        header.write_text(header.read_text().replace('"zstd"', '"rare"'))
    with pytest.raises(UnavailableError, match="needs a codec"):
        poolreg.read(store)


def test_bad_text_in_another_group_spares_the_data(path):
    with h5py.File(path, "a") as file:
        file.create_dataset("about/names", data=[b"Z\xfcrich"], dtype=h5py.string_dtype("ascii"))
    np.testing.assert_array_equal(poolreg.read(path).pr, RAIN)
