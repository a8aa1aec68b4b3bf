"""A recipe's tasks and their links, as far as its text shows them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from esmval_poolreg.errors import listing
from esmval_poolreg.findings.finding import Note, warning

Metadata = dict[str, Any]
SELECT, FIT, ATTRIBUTE = "select_region.py", "fit_region.py", "attribute_event.py"
_OURS = re.compile(r"(?:poolreg|.*/esmval_poolreg/diagnostics/scripts)/([^/]+)")
_RANGE = re.compile(r"\((\d+):(\d+)\)")


@dataclass(frozen=True)
class Script:
    """A script's entry. `file` is empty if the script is not one of this package."""

    name: str  # diagnostic/script
    file: str
    settings: dict[str, Any]
    patterns: list[str]  # of its ancestors


class Outline:
    """What breaks ESMValCore's schema is passed over, since ESMValCore says that at once."""

    def __init__(self, content: Mapping[str, Any]) -> None:
        self.preprocessors = _mapping(content.get("preprocessors"))
        self.variables: dict[str, list[Metadata]] = {}
        self.scripts: dict[str, Script] = {}
        for title, diagnostic in _mapping(content.get("diagnostics")).items():
            diagnostic = _mapping(diagnostic)
            shared = _list(content.get("datasets")) + _list(diagnostic.get("additional_datasets"))
            variables = _mapping(diagnostic.get("variables"))
            for group, variable in variables.items():
                self.variables[f"{title}/{group}"] = _entries(group, _mapping(variable), shared)
            for name, given in _mapping(diagnostic.get("scripts")).items():
                settings = _mapping(given)
                ours = _OURS.fullmatch(Path(str(settings.pop("script", ""))).as_posix())
                patterns = map(str, _list(settings.pop("ancestors", list(variables))))
                self.scripts[f"{title}/{name}"] = Script(
                    f"{title}/{name}",
                    ours[1] if ours else "",
                    settings,
                    [pattern if "/" in pattern else f"{title}/{pattern}" for pattern in patterns],
                )

    def matching(self, *patterns: str) -> list[str]:
        tasks = (*self.variables, *self.scripts)
        return [task for task in tasks if any(fnmatchcase(task, one) for one in patterns)]

    def groups(self, script: Script) -> dict[str, list[Metadata]]:
        """Return the facets that a script will get, without those that only files can tell."""
        groups: dict[str, list[Metadata]] = {}
        for task in self.matching(*script.patterns):
            for entry in self.variables.get(task, ()):
                groups.setdefault(entry["variable_group"], []).append(entry)
        return groups

    def short_name(self, group: str) -> str:
        entries = (entry for own in self.variables.values() for entry in own)
        return next((e["short_name"] for e in entries if e["variable_group"] == group), group)

    def ancestors(self, script: Script, file: str) -> list[Script]:
        found = (self.scripts.get(task) for task in self.matching(*script.patterns))
        return [other for other in found if other and other.file == file]

    def unused_selections(self, script: Script) -> list[Note]:
        """Warn if the recipe selects a pool, and this fit or attribution has none."""
        beside = [other.name for other in self.scripts.values() if other.file == SELECT]
        if script.file not in (FIT, ATTRIBUTE) or not beside or self.ancestors(script, SELECT):
            return []
        title = script.name.partition("/")[0]
        mended = [task.removeprefix(f"{title}/") for task in (*script.patterns, beside[0])]
        message = (
            f"The selection {listing(beside)} is not among this script's ancestors, so its pool, "
            "tiles, season and model are not used, and no location is left out as rejected. To "
            f"use it, set ancestors: [{', '.join(mended)}]."
        )
        return [warning("unused-selection", message)]


def years_of(entry: Metadata) -> tuple[int | None, int | None]:
    """Return the first and last year. A wildcard or a duration gives none."""
    stated = entry.get("timerange") or f"{entry.get('start_year')}/{entry.get('end_year')}"
    start, end = (re.match(r"\d{4}", part) for part in str(stated).partition("/")[::2])
    return int(start[0]) if start else None, int(end[0]) if end else None


def _entries(group: str, variable: Metadata, shared: list[Any]) -> list[Metadata]:
    datasets = shared + _list(variable.pop("additional_datasets", None))
    entries = [{"short_name": group} | variable | _mapping(dataset) for dataset in datasets]
    for name in ("ensemble", "sub_experiment"):
        entries = [new for entry in entries for new in _expanded(entry, name)]
    return [
        entry | {"variable_group": group, "recipe_dataset_index": i, "filename": ""}
        for i, entry in enumerate(entries)
    ]


def _expanded(entry: Metadata, name: str) -> list[Metadata]:
    """Spell out ranges such as r(1:3)i1p1."""
    value = entry.get(name)
    if not isinstance(value, str) or not (found := _RANGE.search(value)):
        return [entry]
    values = (_RANGE.sub(str(i), value, 1) for i in range(int(found[1]), int(found[2]) + 1))
    return [new for one in values for new in _expanded(entry | {name: one}, name)]


def _mapping(value: Any) -> dict[str, Any]:
    return {str(key): item for key, item in value.items()} if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]
