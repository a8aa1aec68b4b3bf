"""Why the NetCDF library could not read a file. Damage is the last cause that is considered."""

from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from esmval_poolreg.data.storage.libraries import with_h5py
from esmval_poolreg.data.storage.versions import lock_error
from esmval_poolreg.errors import InputError, UnavailableError, UnreadableError
from esmval_poolreg.machine import stop_if_machine_fault

#: What netCDF4 and h5py raise for a file that they cannot read.
LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, LookupError, OverflowError, AttributeError)
_OTHER_KINDS = {
    (b"PK\x03\x04", b"\x1f\x8b", b"BZh"): "is a compressed archive, not NetCDF. Unpack it.",
    (b"<", b"{"): "is a web page or a server's message, not NetCDF. Download it again.",
    (b"version https://git-lfs",): "is a pointer of Git LFS, not NetCDF. Run: git lfs pull",
}


def first_line(error: BaseException) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text.splitlines()[0].rstrip(".")


def why_not_opened(error: Exception, path: Path, file: BinaryIO) -> InputError:
    """Return the error for a file whose header could not be read."""
    stop_if_machine_fault(error)
    file.seek(0)
    start = file.read(256).lstrip()
    for marks, what in _OTHER_KINDS.items():
        if start.startswith(marks):
            return UnreadableError(f"{path} {what}")
    if locked := _locked(path, file):
        return locked
    if _opens_as_hdf5(file):
        return UnreadableError(
            f"{path} is an HDF5 file that cannot be read as NetCDF ({first_line(error)}). If it "
            "was written as plain HDF5, convert it to NetCDF. Otherwise get a new copy."
        )
    return UnreadableError(
        f"{path} cannot be read as NetCDF ({first_line(error)}). It is in another format, or it is "
        "damaged or cut short. If it is being copied, wait for that. Otherwise get a new copy."
    )


def why_not_read(error: Exception, path: Path, name: str, needed_bytes: int) -> InputError:
    """Return the error for a variable whose values could not be read."""
    stop_if_machine_fault(error, needed_bytes)
    name = name.lstrip("/")
    if isinstance(error, UnicodeError):
        return UnreadableError(
            f"{name} in {path} holds text that is not UTF-8. Give it the attribute _Encoding with "
            "its code page, or save the file without it."
        )
    if "undefined filter" in first_line(error):
        return UnavailableError(
            f"{name} in {path} is compressed with a filter that the NetCDF library here lacks. "
            "Run `pip install hdf5plugin`, which has the common filters, and try again. Or save "
            "the file with zlib compression on a machine that can read it."
        )
    return UnreadableError(
        f"The values of {name} cannot be read ({first_line(error)}): {path} is damaged. Get a new "
        "copy."
    )


def _locked(path: Path, file: BinaryIO) -> UnavailableError | None:
    error = lock_error(file)
    if isinstance(error, BlockingIOError):
        return UnavailableError(
            f"{path} is open for writing in another program. Let that program finish or close the "
            "file, and try again."
        )
    if error is not None and _opens_as_hdf5(file):
        return UnavailableError(
            f"{path} lies on a file system that gives no locks ({first_line(error)}), and the "
            "NetCDF library asks for one. Set the environment variable "
            "HDF5_USE_FILE_LOCKING=FALSE, and start again."
        )
    return None


def _opens_as_hdf5(file: BinaryIO) -> bool:
    with suppress(*LIBRARY_ERRORS), with_h5py(file) as opened:
        opened.visititems(lambda _name, _item: None)
        return True
    return False
