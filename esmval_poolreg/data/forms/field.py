"""One variable with its axes understood: the form in which the data layer passes data on."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.blocks import Blocks
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.locations import Stations
from esmval_poolreg.data.forms.meaning import Meaning
from esmval_poolreg.data.forms.memory import NO_MEMORY, Memory
from esmval_poolreg.data.forms.time_axis import TimeAxis
from esmval_poolreg.findings.finding import Note, from_json

Space = Grid | Stations
MEMBER = "member"
_OF_MEMBERS = re.compile(
    r"(ens(emble)?_?)?(members?|mem)(_?(id|number))?|reali[sz]ations?|ens(emble)?|number|runs?|variant_label",
    re.IGNORECASE,
)
# A lazy result carries its count of fill values in a coordinate, until it is computed.
FILL_COUNT = "n_fill_values_"
# So it does with findings that need all of its values, as JSON.
LAZY_NOTES = "pending_findings_"


@dataclass(frozen=True)
class Field:
    """Values over (time or year, [member], *space.dims), in time order and each step once."""

    values: xr.DataArray
    time: TimeAxis | None  # None for block maxima, whose first dimension is `year`
    space: Space
    source: xr.Dataset
    meaning: Meaning
    notes: list[Note] = field(default_factory=list)
    blocks: Blocks | None = None  # of yearly values, once it is known how they were made
    memory: Memory = NO_MEMORY

    def with_data(self, data: Any, dim: str, steps: Any, **attributes: Any) -> "Field":
        """Return the field with other values along a new first dimension."""
        old = self.values.dims[0]
        coords = {name: c.variable for name, c in self.values.coords.items() if old not in c.dims}
        values = xr.DataArray(
            data,
            dims=(dim, *self.values.dims[1:]),
            coords={**coords, dim: steps},
            name=self.values.name,
            attrs=self.values.attrs | attributes,
        )
        return replace(self, values=values)


def recalled_days(memory: Memory, about: object, make: Callable[[], Field]) -> Field:
    """Keep only daily fields in the memory: yearly ones depend on the season."""
    found = memory.recall(about, make, is_kept=lambda own: own.time is not None)
    return replace(found, notes=list(found.notes), memory=memory)


def member_dims(data: xr.DataArray | xr.Dataset) -> list[str]:
    """Return the dimensions of ensemble members, by CF's `realization` or their usual names."""
    marked = [c.dims for c in data.coords.values() if c.attrs.get("standard_name") == "realization"]
    return [str(dim) for dim in data.dims if (dim,) in marked or _OF_MEMBERS.fullmatch(str(dim))]


def names_members(coordinate: xr.DataArray) -> bool:
    is_marked = coordinate.attrs.get("standard_name") == "realization"
    return is_marked or bool(_OF_MEMBERS.fullmatch(str(coordinate.name)))


def pop_fill_count(values: xr.DataArray) -> tuple[xr.DataArray, Any]:
    """Split off the count of fill values that earlier steps have removed."""
    names = [str(name) for name in values.coords if str(name).startswith(FILL_COUNT)]
    if not names:
        return values, 0
    own = f"{FILL_COUNT}{values.name}"
    return values.drop_vars(names), values[own if own in names else names[0]].data


def pop_lazy_notes(values: xr.DataArray) -> tuple[xr.DataArray, list[Note]]:
    """Split off the findings that came with computing the values."""
    names = [str(name) for name in values.coords if str(name).startswith(LAZY_NOTES)]
    own = f"{LAZY_NOTES}{values.name}"
    texts = [
        text for name in ([own] if own in names else names) for text in values[name].values.flat
    ]
    return values.drop_vars(names), [note for text in texts for note in from_json(text)]


def with_fill_count(values: xr.DataArray, count: Any) -> xr.DataArray:
    values, earlier = pop_fill_count(values)
    return values.assign_coords({f"{FILL_COUNT}{values.name}": ((), count + earlier)})
