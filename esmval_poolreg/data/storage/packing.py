"""What a variable's stored numbers stand for: their scale, and which of them are no values.

The rules are those of netCDF4-python. Where it ignores an attribute of the wrong type, we obey it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.invalid import INVALID

VALID_ATTRIBUTES = ("valid_min", "valid_max", "valid_range")
#: The keys of an encoding that decide which numbers a file can hold.
PACKING_KEYS = (
    *("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"),
    "least_significant_digit",
)


def without_packing(encoding: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return an encoding under which values are saved as they are."""
    return {key: value for key, value in encoding.items() if key not in PACKING_KEYS}


@dataclass(frozen=True)
class Packing:
    """All numbers but `scale` and `offset` are in stored units, and signed or not as `kind` is."""

    kind: np.dtype
    scale: float | None
    offset: float | None
    missing: tuple[float, ...]
    default_fill: float | None  # what netCDF stores where nothing was written
    lowest: float
    highest: float

    @classmethod
    def of(cls, stored: np.dtype, header: Mapping[Any, Any], is_netcdf: bool) -> "Packing":
        """`header` holds a variable's attributes, with those that xarray moved to the encoding."""
        stored = stored.newbyteorder("=")
        kind = _with_sign(stored, str(header.get("_Unsigned")).lower())
        scale, offset = (_first(header.get(key)) for key in ("scale_factor", "add_offset"))
        missing = [
            number
            for key in ("_FillValue", "missing_value")
            for number in _as_kind(_numbers(header.get(key)), stored, kind).tolist()
        ]
        default_fill = None
        # Bytes have so few values that none is set aside, unless the file says so.
        if is_netcdf and stored.itemsize > 1 and header.get("_FillValue") is None:
            from netCDF4 import default_fillvals

            fills = _numbers(default_fillvals.get(stored.str[1:]))
            default_fill = next(iter(_as_kind(fills, stored, kind).tolist()), None)
        limits = _stored_limits(header, stored, kind, scale, offset)
        return cls(kind, scale, offset, tuple(missing), default_fill, *limits)

    @property
    def is_packed(self) -> bool:
        return self.scale is not None or self.offset is not None

    @property
    def has_range(self) -> bool:
        return self.lowest > -np.inf or self.highest < np.inf

    def unpack(self, stored: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Return the values as floats, with NaN where there are none."""
        numbers = stored.astype(stored.dtype.newbyteorder("="), copy=False).view(self.kind)
        values = numbers.astype(dtype)
        with np.errstate(over="ignore", invalid="ignore"):  # Fill values may be huge.
            if self.scale is not None:
                values *= self.scale
            if self.offset is not None:
                values += self.offset
            if self.lowest > -np.inf:
                values[numbers < self.lowest] = INVALID
            if self.highest < np.inf:
                values[numbers > self.highest] = INVALID
            if self.default_fill is not None:
                values[numbers == self.default_fill] = INVALID
            for code in self.missing:
                values[numbers == code] = np.nan
        return values

    def unpacked(self, number: float) -> float:
        return number * (1.0 if self.scale is None else self.scale) + (self.offset or 0.0)

    def unpacked_range(self) -> tuple[float, float]:
        """Return the valid range for values that xarray unpacked, with room for rounding."""
        step = 0.5 if self.is_packed and self.kind.kind != "f" else 0.0
        low, high = sorted(map(self.unpacked, (self.lowest - step, self.highest + step)))
        return low - 1e-6 * abs(low), high + 1e-6 * abs(high)


def _with_sign(stored: np.dtype, unsigned: str) -> np.dtype:
    if stored.kind == "i" and unsigned == "true":
        return np.dtype(f"u{stored.itemsize}")
    if stored.kind == "u" and unsigned == "false":
        return np.dtype(f"i{stored.itemsize}")
    return stored


def _stored_limits(
    header: Mapping[Any, Any],
    stored: np.dtype,
    kind: np.dtype,
    scale: float | None,
    offset: float | None,
) -> tuple[float, float]:
    """CF states the range of packed integers in packed integers. Floats there are unpacked."""
    both = _numbers(header.get("valid_range"))
    ends = [both[:1], both[1:]]
    if len(both) != 2:
        ends = [_numbers(header.get(name))[:1] for name in ("valid_min", "valid_max")]
    is_packed = stored.kind != "f" and (scale is not None or offset is not None)
    limits = [-np.inf, np.inf]
    for side, end in enumerate(ends):
        if not end.size or np.isnan(end[0]):
            continue
        if is_packed and end.dtype.kind == "f" and scale != 0:
            step = 1.0 if scale is None else scale
            limit = float(np.round((end.item() - (offset or 0.0)) / step))
            limits[side if step > 0 else 1 - side] = limit
        else:
            limits[side] = _as_kind(end, stored, kind).item()
    if limits[0] >= limits[1]:  # a placeholder, such as 0 to 0
        return -np.inf, np.inf
    return limits[0], limits[1]


def _as_kind(numbers: np.ndarray, stored: np.dtype, kind: np.dtype) -> np.ndarray:
    """With _Unsigned, an attribute that fits the stored type changes its sign as the values do."""
    if kind == stored:
        return numbers
    limits = np.iinfo(stored)
    if ((numbers >= limits.min) & (numbers <= limits.max)).all() and not (numbers % 1).any():
        return numbers.astype(stored).view(kind)
    return numbers


def _numbers(attribute: Any) -> np.ndarray:
    """Return an attribute's numbers, also if they were written as text, and none for a word."""
    found = np.ravel([] if attribute is None else attribute)
    if found.dtype.kind in "fiu":
        return found
    try:
        return found.astype(float)
    except (TypeError, ValueError):
        return np.empty(0)


def _first(attribute: Any) -> float | None:
    numbers = _numbers(attribute)
    return float(numbers[0]) if numbers.size else None
