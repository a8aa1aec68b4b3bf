"""One version of a file. Data that was read from it is never completed from another."""

import os
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from esmval_poolreg.errors import UnavailableError

_SAMPLE_BYTES = 2**14
_RECENT_SECONDS, _PAUSE_SECONDS = 5.0, 0.5
_own_descriptors: set[int] = set()
_descriptors_lock = threading.Lock()


class Identity(NamedTuple):
    """What tells versions apart. It has no inode, which may differ between a cluster's machines."""

    size: int
    modified: int
    changed: int  # Tools can restore the time of modification, but not this one.
    checksum: int  # of both ends of the file, since some file systems count whole seconds

    @classmethod
    def of(cls, file: BinaryIO) -> "Identity":
        status = os.fstat(file.fileno())
        start = file.read(_SAMPLE_BYTES)
        file.seek(max(status.st_size - _SAMPLE_BYTES, 0))
        checksum = zlib.crc32(start + file.read(_SAMPLE_BYTES))
        file.seek(0)
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns, checksum)


@dataclass(frozen=True)
class FileVersion:
    path: Path
    identity: Identity

    @classmethod
    def current(cls, path: Path) -> "FileVersion":
        path = path.resolve()  # A link may point elsewhere next time.
        with _open(path) as file:
            return cls(path, Identity.of(file))

    @contextmanager
    def opened(self) -> Iterator[BinaryIO]:
        """Give the open file. Refuse if it is another version, before the block or after it."""
        with self._checked() as file:
            try:
                yield file
            except UnavailableError:
                raise
            except Exception:
                self.require_unchanged()  # A change would explain any other error.
                raise
        self.require_unchanged()

    def require_unchanged(self) -> None:
        with self._checked():
            pass

    def require_at_rest(self) -> None:
        """Refuse a file that is still being copied or downloaded. That takes no lock."""
        if abs(time.time() - self.identity.modified / 1e9) > _RECENT_SECONDS:
            return
        time.sleep(_PAUSE_SECONDS)
        try:
            self.require_unchanged()
        except UnavailableError:
            raise UnavailableError(
                f"{self.path} is still being written. Wait until it is complete, and try again."
            ) from None

    @contextmanager
    def _checked(self) -> Iterator[BinaryIO]:
        if not self.path.is_file():
            raise UnavailableError(
                f"{self.path} was moved or deleted after it was opened. Read it again from where "
                "it is now."
            )
        with _open(self.path) as file:
            if Identity.of(file) != self.identity:
                raise UnavailableError(
                    f"{self.path} has changed since it was opened. Read it again, and do not use "
                    "the data from before the change."
                )
            yield file


def is_open_elsewhere(file: BinaryIO) -> bool:
    """Tell whether other code in this process has the file open, as far as the system shows it."""
    if not os.path.isdir("/dev/fd"):
        return False
    own = os.fstat(file.fileno())
    with _descriptors_lock:
        for descriptor in set(map(int, os.listdir("/dev/fd"))) - _own_descriptors:
            with suppress(OSError):  # closed by now
                if os.path.samestat(own, os.fstat(descriptor)):
                    return True
    return False


def lock_error(file: BinaryIO) -> OSError | None:
    """Try the lock that HDF5 takes for reading. A writer's lock gives a BlockingIOError."""
    try:
        import fcntl
    except ImportError:  # Windows
        return None
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.flock(file, fcntl.LOCK_UN)
    except OSError as error:
        return error
    return None


@contextmanager
def _open(path: Path) -> Iterator[BinaryIO]:
    with _descriptors_lock:
        file = path.open("rb")
        _own_descriptors.add(file.fileno())
    try:
        yield file
    finally:
        with _descriptors_lock:
            _own_descriptors.discard(file.fileno())
            file.close()
