"""Datasets from patterns such as pr_{model}_{member}.nc."""

import glob
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

from esmval_poolreg.errors import MissingFileError, SameNameError

_MEMBER = "member"
_FACET = re.compile(r"\{([A-Za-z_]\w*)\}")
Facets = dict[str, str]


class Found(NamedTuple):
    """The files with one set of facets. `source` may keep wildcards, for a join along time."""

    facets: Facets
    source: str


def has_facets(item: object) -> bool:
    if not isinstance(item, str | os.PathLike):
        return False
    return bool(_FACET.search(os.fspath(item))) and not Path(item).exists()


def expand(pattern: str) -> list[Found]:
    pattern = os.path.normpath(Path(pattern).expanduser())
    found = {}
    for path in sorted(glob.glob(_FACET.sub("*", pattern))):
        if (facets := _facets_of(path, pattern)) is not None:
            filled = pattern.format_map(
                {name: glob.escape(value) for name, value in facets.items()}
            )
            found[tuple(facets.values())] = Found(
                facets, filled if re.search(r"[*?]", pattern) else path
            )
    if not found:
        raise MissingFileError(
            f"No file matches {pattern}. Check the path, and put the pattern in quotes."
        )
    return list(found.values())


def datasets(prefix: str, pattern: str) -> dict[str, list[Found]]:
    """Return each dataset's members. It is named by the prefix and its other facets."""
    named: dict[str, list[Found]] = {}
    for found in expand(pattern):
        parts = [prefix, *(value for name, value in found.facets.items() if name != _MEMBER)]
        named.setdefault("_".join(filter(None, parts)) or "model", []).append(found)
    return named


def filled(item: Any, facet: str, value: str, used: list[str]) -> Any:
    """Give a facet its value in all patterns within `item`, and list those in `used`."""
    if has_facets(item) and f"{{{facet}}}" in (text := os.fspath(item)):
        used.append(text)
        return text.replace(f"{{{facet}}}", value)
    if type(item) is dict:
        return {key: filled(one, facet, value, used) for key, one in item.items()}
    if type(item) in (list, tuple):
        return [filled(one, facet, value, used) for one in item]
    return item


def _facets_of(path: str, pattern: str) -> Facets | None:
    """Return a path's facet values. They may contain underscores only if nothing else matches."""
    for letters in ("[^/_]+", "[^/]+"):
        short, long = (re.fullmatch(_regex(pattern, letters + way), path) for way in ("?", ""))
        if short and long:
            if short.groupdict() != long.groupdict():
                raise SameNameError(
                    f"{path} fits {pattern} in two ways: {short.groupdict()} and "
                    f"{long.groupdict()}. Spell more of the name out."
                )
            return short.groupdict()
    return None


def _regex(pattern: str, facet: str) -> str:
    parts = _FACET.split(pattern)
    names = parts[1::2]
    parts[::2] = [re.escape(t).replace(r"\*", "[^/]*").replace(r"\?", "[^/]") for t in parts[::2]]
    parts[1::2] = [
        f"(?P={n})" if n in names[:i] else f"(?P<{n}>{facet})" for i, n in enumerate(names)
    ]
    return "".join(parts)
