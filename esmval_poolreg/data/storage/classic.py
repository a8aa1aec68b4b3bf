"""Working out from its header how long a classic NetCDF file should be."""

from math import prod
from typing import BinaryIO

_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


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
