"""Working out from its header how long a classic NetCDF file should be."""

from math import prod
from pathlib import Path
from typing import BinaryIO

from esmval_poolreg.errors import UnreadableError
from esmval_poolreg.machine import stop_if_machine_fault

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def is_classic(file: BinaryIO) -> bool:
    file.seek(0)
    return file.read(4) in SIGNATURES


def require_whole(path: Path, file: BinaryIO) -> None:
    size = file.seek(0, 2)
    file.seek(0)
    try:
        needed = promised_bytes(file)
    except (EOFError, LookupError, OSError, OverflowError, ValueError) as error:
        stop_if_machine_fault(error)
        raise UnreadableError(
            f"{path} is cut short or damaged in its header. Get a new copy."
        ) from None
    if size < needed:
        raise UnreadableError(
            f"{path} is cut short: it has {size:,} of its {needed:,} bytes. Get a new copy."
        )


def promised_bytes(file: BinaryIO) -> int:
    """Return where the last value ends. Raises EOFError if the header itself is cut short.

    The NetCDF library does not tell, and reads zeros beyond the end of a file.
    """
    version = file.read(4)[3]
    wide = 8 if version == 5 else 4

    def number(size: int = wide) -> int:
        if len(content := file.read(size)) < size:
            raise EOFError
        return int.from_bytes(content, "big")

    def skip(size: int) -> None:
        file.seek(size + -size % 4, 1)

    def entries() -> range:
        number(4)  # the list's tag
        return range(number())

    def skip_attributes() -> None:
        for _ in entries():
            skip(number())
            skip(_TYPE_BYTES[number(4)] * number())

    records, lengths = number(), []
    for _ in entries():
        skip(number())
        lengths.append(number())
    skip_attributes()
    fixed, growing = [0], []
    for _ in entries():
        skip(number())
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_BYTES[number(4)] * prod(filter(None, shape))
        number()  # the padded size, which overflows for large variables
        start = number(4 if version == 1 else 8)
        if 0 in shape:
            growing.append((start, size))
        else:
            fixed.append(start + size)
    if records in (0, 256**wide - 1):  # all bits set: the number of records is unknown
        return max(fixed)
    stride = sum(size + (-size % 4 if len(growing) > 1 else 0) for _, size in growing)
    return max(fixed + [start + (records - 1) * stride + size for start, size in growing])
