"""A folder that keeps what was read of each file: a region's cells, a stretch of days at a time.

It holds them as they are stored, so no tile, mask or reading option can make an entry stale.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from esmval_poolreg.data.atomic_writes import atomic


def file_identity(path: Path) -> tuple[Any, ...]:
    """Return the path, size and times of change. ctime is included, as tools can restore mtime."""
    status = path.stat()
    return str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def cached(
    folder: Path | None, identity: tuple[Any, ...], part: Any, read: Callable[[], np.ndarray]
) -> np.ndarray:
    """Return this part of a file from the folder, or else read it and keep it there."""
    if folder is None:
        return read()
    key = hashlib.sha256(repr((_version(), identity, part)).encode()).hexdigest()
    entry = folder / f"{Path(identity[0]).stem[:60]}_{key[:32]}.npz"
    # An entry is a zip file, whose checksum shows any damage. It is then made again.
    with suppress(Exception), np.load(entry) as stored:
        return np.asarray(stored["arr_0"])
    values = read()
    with atomic(entry) as temporary, temporary.open("wb") as file:
        np.savez(file, values)
    return values


@cache
def _version() -> str:
    return version("esmval_poolreg")
