"""Values that are no data: codes, impossible values, and those outside a stated valid range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.screen import SUSPECTS, Screen
from esmval_poolreg.data.storage.packing import Packing
from esmval_poolreg.errors import listing
from esmval_poolreg.findings.finding import Note, warning


def with_stated_limits(screen: Screen, values: xr.DataArray) -> Screen:
    """Add what the header rules out, and xarray lets pass. `read` has applied that already."""
    encoding = values.encoding
    is_packed = "scale_factor" in encoding or "add_offset" in encoding
    stored = np.dtype(encoding.get("dtype", int if is_packed else values.dtype))
    is_netcdf = "source" in encoding and "dtype" in encoding
    packing = Packing.of(stored, {**values.attrs, **encoding}, is_netcdf)
    # The default fill of floats is beyond any value, and so needs no code.
    if packing.default_fill is not None and stored.kind != "f":
        screen = replace(screen, codes=(*screen.codes, packing.unpacked(packing.default_fill)))
    return screen.within(*packing.unpacked_range())


def without_codes(values: np.ndarray) -> np.ndarray:
    """Return values of unknown meaning, such as an index, with NaN for their codes."""
    return Screen(suspects=SUSPECTS, open_range=True).apply(values)


def screen_table(values: xr.DataArray) -> list[Note]:
    """Warn of repeated values that look like codes. Mask gauges stuck at a huge one, in place."""
    x, notes = values.values, list[Note]()
    codes, counts = np.unique(x[(x < 0) & (x > -99)], return_counts=True)
    # Rain has many dry days, and no spread of negative values as temperatures have.
    is_dry = 10 * (counts.sum() + (x == 0).sum()) > np.isfinite(x).sum()
    if 0 < len(codes) <= 3 and counts.max() >= 12 and is_dry and (x > 0).any():
        code = f"{codes[counts.argmax()]:g}"
        note = f"{values.name} looks like rain, but holds {code} {counts.max()} times. If that "
        note += f"means a dry day or a trace, set zero={code}; if no value, missing={code}."
        notes.append(warning("repeated-value", note))
    if values.dims[1:] != ("location",):
        return notes
    low, high = np.fmin.reduce(x), np.fmax.reduce(x)
    huge = max(999, 10 * max(high[low < high], default=np.inf))
    if (stuck := (low == high) & (high >= huge) & (np.isfinite(x).sum(axis=0) > 2)).any():
        x[:, stuck] = np.nan
        places = listing(values["location"].values[stuck])
        note = f"One huge value fills the whole record at {places}, and was treated as missing."
        notes.append(warning("values-dropped", note))
    return notes


def fill_note(count: int, examples: Sequence[str] = ()) -> list[Note]:
    more = ", ..." if count > len(examples) else ""
    which = f" ({', '.join(examples)}{more})" if examples else ""
    note = f"{count} fill or impossible values were treated as missing{which}. If that surprises "
    note += "you, check the units and the valid range."
    return [warning("values-dropped", note)] if count else []
