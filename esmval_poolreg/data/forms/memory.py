"""What the variants of a study share while they work on one dataset, so that it is read once."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from os import PathLike
from typing import Any, TypeVar

import xarray as xr

from esmval_poolreg.data.forms.pushdown import pushed_down

Kept = TypeVar("Kept")
#: More daily values than this stay in their files, and are read again where they are needed.
MOST_IN_MEMORY = 50_000_000


class Memory:
    """A store of what was read. One that is not on keeps nothing."""

    def __init__(self, *, is_on: bool) -> None:
        self.is_on = is_on
        self._kept: dict[object, tuple[Any, object]] = {}

    def recall(
        self,
        about: object,
        make: Callable[[], Kept],
        is_kept: Callable[[Kept], bool] = lambda _: True,
    ) -> Kept:
        """Return what `make` returned before for the same settings and the same objects."""
        if not self.is_on:
            return make()
        if (key := _key(about)) in self._kept:
            found: Kept = self._kept[key][0]
            return found
        found = make()
        if is_kept(found):
            self._kept[key] = found, about  # Objects that are kept keep their identity.
        return found

    def read_once(self, values: xr.DataArray) -> xr.DataArray:
        """Read only the selected part of the files, and keep it if it is small enough."""
        if values.chunks is None:
            return values
        data = pushed_down(values.data)
        if self.is_on and values.size <= MOST_IN_MEMORY:
            data = self.recall(values.data.name, data.persist)
        return values.copy(deep=False, data=data)


NO_MEMORY = Memory(is_on=False)


def _key(item: Any) -> object:
    if isinstance(item, str | PathLike | int | float | None):
        return item
    if isinstance(item, Mapping) and not isinstance(item, xr.Dataset | xr.DataTree):
        return _key(list(item.items()))
    if isinstance(item, list | tuple):
        return tuple(map(_key, item))
    if is_dataclass(item):
        return _key([getattr(item, part.name) for part in fields(item) if part.compare])
    return id(item)
