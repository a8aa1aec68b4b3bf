"""Opening a NetCDF file. No handle is kept, so each later read checks the file's version anew."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from xarray.backends import NetCDF4DataStore

from esmval_poolreg.data.storage.boxes import lazy_variable
from esmval_poolreg.data.storage.cache import Cache
from esmval_poolreg.data.storage.classic import is_classic, require_whole
from esmval_poolreg.data.storage.failures import LIBRARY_ERRORS, why_not_opened
from esmval_poolreg.data.storage.libraries import with_netcdf4
from esmval_poolreg.data.storage.variables import StoredVariable
from esmval_poolreg.data.storage.versions import FileVersion
from esmval_poolreg.errors import InputError, UnavailableError

ROOT = "/"
_SMALL_BYTES, _MOST_BOUNDS = 2**24, 4


class StoredGroup(NamedTuple):
    """A group as it is stored."""

    variables: dict[str, xr.Variable]
    attrs: dict[str, Any]
    encoding: dict[str, Any]
    is_netcdf: bool


def stored_groups(path: Path, cache: Cache | None) -> dict[str, StoredGroup]:
    """Return each group by its path. Small variables are read now, and the others stay lazy."""
    version = FileVersion.current(path)
    with _opened(version) as root:
        return {group.path: _stored(group, version, cache) for group in _groups(root)}


def global_attributes(path: Path) -> dict[str, Any]:
    with _opened(FileVersion.current(path)) as root:
        return dict(NetCDF4DataStore(root, lock=False).get_attrs())


def load_group(path: Path, group: str = ROOT) -> xr.Dataset:
    """Return a whole group as xarray decodes it, apart from its times."""
    with _opened(FileVersion.current(path)) as root:
        store = NetCDF4DataStore(root if group == ROOT else root[group], lock=False)
        variables = {name: own.load() for name, own in store.get_variables().items()}
        attributes = dict(store.get_attrs())
    stored = xr.Dataset(variables, attrs=attributes)
    return xr.decode_cf(stored, decode_times=False, decode_timedelta=False).load()


def is_small(variable: xr.Variable) -> bool:
    """Tell whether this may be an axis, its bounds or a list of stations, and cheap to read."""
    if variable.ndim > 2 or (variable.ndim == 2 and min(variable.shape) > _MOST_BOUNDS):
        return False
    return variable.nbytes <= _SMALL_BYTES


@contextmanager
def _opened(version: FileVersion) -> Iterator[Any]:
    with version.opened() as file:
        try:
            if is_classic(file):
                require_whole(version.path, file)
            with with_netcdf4(version.path, file) as root:
                yield root
        except UnavailableError:
            raise
        except LIBRARY_ERRORS as error:
            version.require_at_rest()
            if isinstance(error, InputError):
                raise
            raise why_not_opened(error, version.path, file) from error


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _stored(group: Any, version: FileVersion, cache: Cache | None) -> StoredGroup:
    store = NetCDF4DataStore(group, lock=False)  # The lock is held already.
    variables = {
        name: _without_handle(variable, f"{group.path.rstrip('/')}/{name}", version, cache)
        for name, variable in store.get_variables().items()
    }
    encoding = store.get_encoding() | {"source": str(version.path)}
    return StoredGroup(variables, dict(store.get_attrs()), encoding, is_netcdf=True)


def _without_handle(
    variable: xr.Variable, name: str, version: FileVersion, cache: Cache | None
) -> xr.Variable:
    if is_small(variable):
        with suppress(*LIBRARY_ERRORS):  # If it is needed after all, a later read gives the cause.
            return variable.load()
    dtype = variable.dtype if variable.dtype.isnative else variable.dtype.newbyteorder("=")
    stored = StoredVariable(
        version,
        name,
        variable.shape,
        dtype,
        chunk=variable.encoding.get("chunksizes") or (),
        is_deflated=bool(variable.encoding.get("zlib")),
        cache=cache,
    )
    return lazy_variable(variable, stored.read, dtype)
