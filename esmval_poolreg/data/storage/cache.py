"""A folder that keeps what was read of each file: a region's cells, a stretch of days at a time.

It holds them as they are stored, so no tile, mask or reading option can make an entry stale.
"""

import hashlib
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from esmval_poolreg.data.atomic_writes import atomic
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.errors import PoolregWarning
from esmval_poolreg.machine import causes

_TRIAL_BYTES = 2**16
_warned: set[Path] = set()
_warning_lock = threading.Lock()


@dataclass(frozen=True)
class Cache:
    folder: Path
    is_writable: bool

    @classmethod
    def at(cls, folder: Path) -> "Cache":
        """Try the folder now, so that the user is warned here and not in the logs of a cluster."""
        folder = folder.expanduser().absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryFile(dir=folder) as file:
                file.write(bytes(_TRIAL_BYTES))
        except OSError as error:
            _warn_once(folder, error)
            return cls(folder, is_writable=False)
        return cls(folder, is_writable=True)

    def get(self, version: FileVersion, part: object, read: Callable[[], np.ndarray]) -> np.ndarray:
        """Return this part of a file from the folder, or else read it and keep it there.

        `read` must refuse any other version of the file.
        """
        about = _package_version(), str(version.path), tuple(version.identity), part
        key = hashlib.sha256(repr(about).encode()).hexdigest()
        entry = self.folder / f"{version.path.stem[:60]}_{key[:32]}.npz"
        if (kept := _load(entry)) is not None:
            version.require_unchanged()
            return kept
        values = read()
        if self.is_writable:
            try:
                with atomic(entry) as temporary, temporary.open("wb") as file:
                    np.savez(file, values)
            except OSError as error:
                _warn_once(self.folder, error)
        return values


def _load(entry: Path) -> np.ndarray | None:
    # An entry is a zip file, whose checksum shows any damage. It is then made again.
    with suppress(Exception), np.load(entry) as stored:
        return np.asarray(stored["arr_0"])
    return None


def _warn_once(folder: Path, error: OSError) -> None:
    """This is no finding of the result, which is the same with and without a cache."""
    with _warning_lock:
        if folder in _warned:
            return
        _warned.add(folder)
    reason = getattr(list(causes(error))[-1], "strerror", None) or error
    message = (
        f"The cache {folder} cannot be written ({reason}). The run goes on without it, and gives "
        "the same results. To speed up later runs, choose a folder that you may write to and that "
        "has free space."
    )
    warnings.warn(PoolregWarning(message, code="cache-not-written"), stacklevel=2)


@cache
def _package_version() -> str:
    return metadata.version("esmval_poolreg")
