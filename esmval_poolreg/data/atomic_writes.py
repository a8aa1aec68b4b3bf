"""Writing a file so that an interrupt or a full disk leaves the earlier one whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import xarray as xr


@contextmanager
def atomic(path: str | PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside the destination, and move it into place on success."""
    destination = Path(path).expanduser()
    destination.parent.mkdir(parents=True, exist_ok=True)
    temporary = destination.with_name(f".{uuid.uuid4().hex[:12]}{destination.suffix}")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        temporary.replace(destination)
    except RuntimeError as error:  # how the NetCDF library reports a full disk
        raise OSError(f"Could not write {destination}: {error}. Is the disk full?") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | PathLike[str], text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_netcdf(dataset: xr.Dataset, path: str | PathLike[str]) -> None:
    with atomic(path) as temporary:
        # CF allows no fill value on a coordinate variable.
        encoding = {name: {"_FillValue": None} for name in dataset.indexes}
        dataset.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
