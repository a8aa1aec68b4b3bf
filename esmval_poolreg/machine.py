"""Faults of the machine, such as a full disk. They stop a run, and no dataset is to blame."""

import errno
import os
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from esmval_poolreg.errors import InputError

_MEMORY = (
    "The memory is full. Run with more memory, or with fewer workers, threads, locations or "
    "resamples."
)
_HANDLES = "Too many files are open. Raise the limit, as with `ulimit -n 4096`, and run again."
_FILE_SYSTEM = "A disk or a network drive failed to answer. Check it, and run again."
_BY_NUMBER = {
    errno.ENOSPC: "The disk is full. Free some space, and run again.",
    errno.EDQUOT: "Your disk quota is used up. Free some space, and run again.",
    errno.EFBIG: "A file has reached the largest size allowed. Raise the limit `ulimit -f`.",
    errno.ENOMEM: _MEMORY,
    errno.EMFILE: _HANDLES,
    errno.ENFILE: _HANDLES,
    errno.EIO: _FILE_SYSTEM,
    errno.ESTALE: _FILE_SYSTEM,
}
# Libraries in C, and Python itself, often give the cause only in words.
_BY_WORDS = {os.strerror(number).lower(): text for number, text in _BY_NUMBER.items()} | {
    "memory allocation": _MEMORY,
    "out of memory": _MEMORY,
    "nanny failed to start": (
        "A worker of Dask could not start, most often for lack of memory or file handles. Use "
        "fewer workers, or raise the limits `ulimit -n` and `ulimit -v`."
    ),
    "failed to map segment": _MEMORY,
    "can't start new thread": (
        "No further thread can be started. Raise the limits `ulimit -u` and `ulimit -v`, or use "
        "fewer workers or threads."
    ),
}
_BY_CLASS = dict.fromkeys(
    ("KilledWorker", "BrokenProcessPool"),
    "A worker of Dask died, most often for lack of memory. Use fewer workers, or give each more "
    "memory.",
)
_SPARE_HANDLES, _SPARE_BYTES = 8, 2**26


def causes(error: BaseException) -> Iterator[BaseException]:
    """Yield the error, and then each one that it was raised in place of."""
    seen = [error]
    yield error
    while error.__suppress_context__:
        earlier = error.__cause__ or error.__context__
        if earlier is None or earlier in seen:
            return
        seen.append(error := earlier)
        yield error


def machine_fault(error: BaseException) -> str | None:
    """Return the cause and the fix in plain words, if the error comes from the machine."""
    for cause in causes(error):
        if text := _own_fault(cause):
            return text
    return None


def fault_named_in(message: str) -> str | None:
    """Return the cause and the fix, if a library's or a program's message names such a fault."""
    return next((text for words, text in _BY_WORDS.items() if words in message.lower()), None)


def plain_message(error: BaseException) -> str | None:
    """Return what a command says in place of a traceback, or nothing for an unforeseen error."""
    if isinstance(error, InputError):
        return str(error)
    if not isinstance(error, OSError):
        return machine_fault(error)
    if error.errno and error.strerror and error.strerror.endswith("."):  # our own sentence
        return error.strerror
    if error.errno is None or (fault := machine_fault(error)) is None:
        return str(error)
    return f"{fault} ({error})"


def stop_if_machine_fault(error: BaseException, needed_bytes: int = 0) -> None:
    """Raise the machine's fault, if there is one. Call this before an error is put down to data.

    HDF5 gives the same error for a lack of memory or handles as for a damaged file. So if the error
    names no fault, the machine is tried. `needed_bytes` is the memory that the failed step needed.
    """
    for cause in reversed(list(causes(error))):
        if (text := _own_fault(cause)) is None:
            continue
        if isinstance(cause, MemoryError | OSError):
            raise cause
        raise OSError(text) from cause
    require_room(needed_bytes)


def require_room(needed_bytes: int = 0, needed_handles: int = 0) -> None:
    """Raise the system's own error unless it has a few file handles and some memory to spare."""
    with ExitStack() as stack:
        for _ in range(_SPARE_HANDLES + needed_handles):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
    np.empty(_SPARE_BYTES + needed_bytes, np.uint8)


def _own_fault(error: BaseException) -> str | None:
    if isinstance(error, MemoryError):
        return _MEMORY
    if isinstance(error, OSError) and error.errno in _BY_NUMBER:
        return _BY_NUMBER[error.errno]
    return fault_named_in(str(error)) or _BY_CLASS.get(type(error).__name__)
