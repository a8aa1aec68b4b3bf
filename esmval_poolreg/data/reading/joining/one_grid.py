"""Files of one grid, brought to the names and the layout of the first."""

from collections.abc import Hashable, Iterator
from itertools import permutations

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.cf_lookup import bounds_name, candidates, stated
from esmval_poolreg.data.forms.variables import data_variables
from esmval_poolreg.data.space.projections import grid_mappings
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import JoinError, listing
from esmval_poolreg.findings.finding import Note, warning

#: The first file's name for each of another file's.
Names = dict[Hashable, Hashable]
_POSITIONS = ("latitude", "longitude")
_TOLERANCE = 1e-4


def on_one_grid(
    parts: list[xr.Dataset], files: list[str], as_one_station: bool, notes: list[Note]
) -> list[xr.Dataset]:
    """Give all files the same names, and all that any of them says about the grid."""
    parts = _without_lone_levels(parts, files, notes)
    first, time = parts[0], find_time(parts[0])
    later = []
    for part, file in zip(parts[1:], files[1:], strict=True):
        both = f"{files[0]} and {file}"
        dims, names = _match(first, part, both, as_one_station)
        if not as_one_station:
            _doubt_levels(first, part, both, notes)
        first = _with_extras(first, part, dims, names, (files[0], file), notes)
        dims, names = _with_time(first, part, dims, names)
        if renamed := [f"{old} became {new}" for old, new in (dims | names).items() if old != new]:
            notes.append(f"To join {both}, the latter's {listing(renamed, 99)}.")
        later.append((part, dims, names))
    fixed = first.drop_dims(time)
    joinable = [first]
    for part, dims, names in later:
        own_time = find_time(part)
        steps = {n: _renamed(v, dims) for n, v in part.variables.items() if own_time in v.dims}
        coords = {names.get(n, n): v for n, v in steps.items() if n in part.coords}
        values = {names.get(n, n): v for n, v in steps.items() if n not in part.coords}
        if own_bounds := bounds_name(part, own_time):
            bounds = names[own_bounds]
            place = coords if bounds in first.coords else values
            place[bounds] = (coords if own_bounds in part.coords else values).pop(bounds)
        joinable.append(fixed.assign_coords(coords).assign(values))
    return joinable


def _space(part: xr.Dataset) -> list[Hashable]:
    """Return the dimensions that the values have beside time."""
    time = find_time(part)
    series = [part.variables[name] for name in data_variables(part, time)]
    return list(dict.fromkeys(dim for v in series for dim in v.dims if dim != time))


def _along(part: xr.Dataset, role: str) -> str | None:
    """Return the coordinate with a role that runs along the values' own dimensions."""
    space = set(_space(part))
    found = [name for name in candidates(part, role) if part.variables[name].dims]
    return next((name for name in found if set(part.variables[name].dims) <= space), None)


def _without_lone_levels(
    parts: list[xr.Dataset], files: list[str], notes: list[Note]
) -> list[xr.Dataset]:
    """Drop a dimension of length one, such as height, that only some of the files have."""
    spaces = [_space(part) for part in parts]
    if len(set(map(len, spaces))) == 1:
        return parts
    squeezed = []
    for part, space, file in zip(parts, spaces, files, strict=True):
        positions = filter(None, (_along(part, role) for role in (*_POSITIONS, "X", "Y")))
        placed = {dim for name in positions for dim in part.variables[name].dims}
        lone = [d for d in space if part.sizes[d] == 1 and d not in placed]
        if lone := [dim for dim in lone if not all(dim in other for other in spaces)]:
            notes.append(f"In {file}, {listing(lone)} has one entry, and was read as a constant.")
        squeezed.append(part.squeeze(lone))
    return squeezed


def _match(
    first: xr.Dataset, part: xr.Dataset, both: str, as_one_station: bool
) -> tuple[Names, Names]:
    """Pair the dimensions so that the coordinates agree, and return them with the coordinates."""
    reasons = []
    for dims in _pairings(first, part):
        names, reason = _compare(first, part, dims, as_one_station)
        if reason is None:
            return dims, names
        reasons.append(reason)
    if reasons:
        raise JoinError(f"{both} {reasons[0]}. Pass files of one grid.")
    expected, found = ({dim: own.sizes[dim] for dim in _space(own)} for own in (first, part))
    raise JoinError(
        f"{both} cannot be joined along time, since their sizes differ: {expected} and {found}. "
        "Pass files of one dataset."
    )


def _pairings(first: xr.Dataset, part: xr.Dataset) -> Iterator[Names]:
    """Yield each way to pair dimensions of equal size, those with the most equal names first."""
    ours, theirs = _space(first), _space(part)
    if len(ours) != len(theirs):
        return
    pairings = [dict(zip(order, ours, strict=True)) for order in permutations(theirs)]
    for dims in sorted(pairings, key=lambda dims: sum(old != new for old, new in dims.items())):
        if all(part.sizes[old] == first.sizes[new] for old, new in dims.items()):
            yield dims


def _compare(
    first: xr.Dataset, part: xr.Dataset, dims: Names, as_one_station: bool
) -> tuple[Names, str | None]:
    """Return the coordinates that correspond, and why the grids differ if they do."""
    ours = [n for n, v in first.coords.items() if v.dims and set(v.dims) <= set(dims.values())]
    positions: Names = {
        _along(part, role): _along(first, role)
        for role in _POSITIONS
        if _along(part, role) and _along(first, role)
    }
    others: Names = {old: new for old, new in dims.items() if old in part.variables and new in ours}
    others |= {name: name for name in ours if name in part.variables and name not in others}
    names = positions | {
        old: new
        for old, new in others.items()
        if old not in positions and new not in positions.values()
    }
    placed = {dim for name in positions.values() for dim in first.variables[name].dims}
    is_placed = len(positions) == len(placed) == 2
    confirmed: set[Hashable] = set()
    for old, new in names.items():
        expected, found = first.variables[new], _renamed(part.variables[old], dims)
        if is_placed and old not in positions and set(expected.dims) <= placed:
            continue  # where all cells lie in the same places, their numbering does not matter
        if as_one_station and expected.size == 1:
            continue
        if not _same(expected, found):
            return names, f"differ in {new!r}"
        confirmed.update(expected.dims)
    for old, new in dims.items():
        needs_proof = old != new or any(new in first.variables[name].dims for name in ours)
        if needs_proof and new not in confirmed and not (as_one_station and part.sizes[old] == 1):
            return names, f"share no coordinate that shows {new!r} to be the same in both"
    if len(positions) < 2 and not _same_projection(first, part):
        return names, "differ in their grid mappings"
    return names, None


def _same(first: xr.Variable, second: xr.Variable) -> bool:
    # A regular grid may give its positions for each row in one file, and for each cell in another.
    if not (set(first.dims) <= set(second.dims) or set(second.dims) <= set(first.dims)):
        return False
    kinds = {first.dtype.kind, second.dtype.kind}
    if "f" not in kinds or not kinds <= set("fiu"):
        return bool(first.broadcast_equals(second))
    sizes = {**first.sizes, **second.sizes}
    left, right = (variable.set_dims(sizes).values for variable in (first, second))
    return bool(np.allclose(left, right, rtol=0, atol=_TOLERANCE, equal_nan=True))


def _same_projection(first: xr.Dataset, part: xr.Dataset) -> bool:
    """Return whether the projections agree. If not, equal x and y values are different places."""
    ours, theirs = (
        {key: value for name in grid_mappings(own)[:1] for key, value in own[name].attrs.items()}
        for own in (first, part)
    )
    for key in ours.keys() & theirs.keys():
        left, right = np.ravel(ours[key]), np.ravel(theirs[key])
        if {left.dtype.kind, right.dtype.kind} <= set("fiu"):
            if left.size != right.size or not np.allclose(left, right, rtol=1e-6, atol=_TOLERANCE):
                return False
        elif key == "grid_mapping_name" and ours[key] != theirs[key]:
            return False
    return True


def _doubt_levels(first: xr.Dataset, part: xr.Dataset, both: str, notes: list[Note]) -> None:
    for name, ours in first.coords.variables.items():
        theirs = part.variables.get(name)
        if theirs is None or ours.dims or theirs.dims or name in grid_mappings(first):
            continue
        if ours.dtype.kind in "fiu" and "units" in ours.attrs and not _same(ours, theirs):
            message = (
                f"{both} were joined, although {name} is {ours.values} in one and {theirs.values} "
                "in the other. Check that they hold the same quantity."
            )
            notes.append(warning("doubtful-layout", message))


def _with_extras(
    first: xr.Dataset,
    part: xr.Dataset,
    dims: Names,
    names: Names,
    files: tuple[str, str],
    notes: list[Note],
) -> xr.Dataset:
    """Add the corners, areas and other constants that the first file lacks."""
    first, time, twins = first.copy(), find_time(part), dict(names)
    for old, new in names.items():
        if theirs := bounds_name(part, str(old)):
            is_alike = {dims.get(dim) for dim in part[old].dims} == set(first[new].dims)
            if (ours := bounds_name(first, str(new))) or not is_alike:
                twins[theirs] = ours
            else:
                first.variables[new].attrs["bounds"] = theirs
    if grid_mappings(first):
        twins |= dict.fromkeys(grid_mappings(part), grid_mappings(first)[0])
    known = {*twins.values(), *part.variables}
    lacking = [n for n in first.drop_dims(find_time(first)).variables if n not in known]
    gained = []
    for name, variable in part.variables.items():
        counts_corners = variable.dims == (name,) and name not in dims
        is_known = name in twins or dims.get(name, name) in first.variables
        if time in variable.dims or is_known or counts_corners:
            continue
        # One name, such as bnds, may count two edges in one file and four corners in another.
        clashes: Names = {
            dim: f"{dim}_{size}"
            for dim, size in variable.sizes.items()
            if first.sizes.get(dim, size) != size or dim in dims.values()
        }
        place = first.assign_coords if name in part.coords else first.assign
        first = place({dims.get(name, name): _renamed(variable, clashes | dims)})
        gained.append(name)
    for name in first.data_vars.keys() & part.data_vars.keys():
        for key in ("grid_mapping", "cell_measures"):
            text = stated(part.variables[name], key)
            if set(text.split()) & set(gained) and not stated(first.variables[name], key):
                first.variables[name].attrs[key] = text
    if lacking:
        notes.append(f"{files[1]} has no {listing(lacking)}, so those of the others were used.")
    if gained:
        notes.append(f"{files[0]} has no {listing(gained)}, so those of {files[1]} were used.")
    return first


def _with_time(
    first: xr.Dataset, part: xr.Dataset, dims: Names, names: Names
) -> tuple[Names, Names]:
    """Add the names of time and of its bounds."""
    old, new = find_time(part), find_time(first)
    dims, names = dims | {old: new}, names | {old: new}
    if (theirs := bounds_name(part, old)) and (ours := bounds_name(first, new)):
        names[theirs] = ours
        edges = [dim for dim in first[ours].dims if dim != new]
        dims.update(zip((dim for dim in part[theirs].dims if dim != old), edges, strict=False))
    return dims, names


def _renamed(variable: xr.Variable, dims: Names) -> xr.Variable:
    renamed = variable.to_base_variable().copy(deep=False)
    renamed.dims = tuple(dims.get(dim, dim) for dim in variable.dims)
    return renamed
