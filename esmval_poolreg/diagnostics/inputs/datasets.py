"""A recipe's preprocessed files, grouped into datasets by their facets."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from esmval_poolreg.diagnostics.inputs.outline import Metadata
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.errors import (
    SettingsError,
    UnknownNameError,
    VariableError,
    listing,
    suggestion,
)
from esmval_poolreg.findings.finding import Note

#: Files that differ in one of these are never members of one dataset.
IDENTITY = (
    *("dataset", "driver", "exp", "rcm_version", "domain", "grid", "sub_experiment", "institute"),
    *("project", "type", "tier", "region", "branding_suffix", "mip", "frequency"),
)
# These may differ between members. They tell files apart only where a member comes twice.
_LAST_RESORT = ("version", "timerange", "alias", "recipe_dataset_index")
_STATISTICS = ("multi_model_statistics", "ensemble_statistics")


@dataclass(frozen=True)
class Inputs:
    """The datasets of the variable to analyse, by name. A dataset's files are its members."""

    datasets: dict[str, list[Metadata]]
    notes: list[Note]

    @classmethod
    def of(cls, diagnostic: Diagnostic, variable: str | None, taken: Iterable[str]) -> "Inputs":
        """`taken` are the variable groups that hold covariates."""
        groups = {name: group for name, group in diagnostic.groups.items() if name not in taken}
        if variable is None and len(groups) == 1:
            variable = next(iter(groups))
        if variable not in groups:
            if not groups:
                raise SettingsError(
                    "No variable group is left to analyse. Add one with datasets to the "
                    "diagnostic, and to ancestors if the script has that setting."
                )
            raise VariableError(
                f"variable must name one of the variable groups {listing(groups)}, not "
                f"{variable!r}.{suggestion(variable, groups)}{not_listed(diagnostic, variable)}"
            )
        runs = [entry for entry in groups[variable] if not statistic(entry)]
        if not runs:
            raise SettingsError(
                f"The variable group {variable!r} holds only statistics over several runs, whose "
                "extremes are those of no climate. Drop multi_model_statistics and "
                "ensemble_statistics from its preprocessor."
            )
        notes: list[Note] = [
            f"{name} was left out: a statistic over several runs is no model."
            for name in dict.fromkeys(map(statistic, groups[variable]))
            if name
        ]
        return cls(_named(runs), notes)

    def reference(self, name: str | None) -> str:
        """Return the name of the reference dataset, or of the only one."""
        first = next(iter(self.datasets))
        name = name or self.datasets[first][0].get("reference_dataset")
        if name is None and len(self.datasets) == 1:
            return first
        if name is None or name not in self.datasets:
            raise UnknownNameError(
                f"reference_dataset must be one of {listing(self.datasets)}, not {name!r}. "
                f"Set it on the variable or on the script.{suggestion(name, self.datasets)}"
            )
        return name


def not_listed(diagnostic: Diagnostic, group: object) -> str:
    """Return advice if the recipe has this variable group, but the script does not get it."""
    if group in diagnostic.groups:
        return ""
    tasks = [task for task in diagnostic.outline.variables if task.partition("/")[2] == group]
    return f" The recipe has {tasks[0]}: add that to this script's ancestors." if tasks else ""


def filenames(entries: Iterable[Metadata]) -> list[str]:
    return [entry["filename"] for entry in entries]


def facet(entry: Metadata, name: str) -> str:
    value = entry.get(name, "")
    return "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def is_observed(entry: Metadata) -> bool:
    return facet(entry, "project").lower() in ("obs", "obs6", "obs4mips", "native6", "ana4mips")


def statistic(entry: Metadata) -> str:
    """Return the name of a statistic over several runs, and nothing for a run."""
    tags = [facet(entry, step) for step in _STATISTICS if entry.get(step)]
    return " ".join(dict.fromkeys([facet(entry, "dataset"), *tags])).strip() if tags else ""


def is_ensemble_mean(entry: Metadata) -> bool:
    tags = entry.get("ensemble_statistics"), entry.get("multi_model_statistics")
    return tags == ("EnsembleMean", None)


def run_facets(entry: Metadata) -> dict[str, str]:
    """Return the facets that say which run a file is of."""
    names = {*IDENTITY, "ensemble", "version", "timerange"}
    if not entry.get("driver"):  # another institute may have run a global model's scenario
        names -= {"institute"}
    if is_observed(entry):
        names -= {"project", "exp", "sub_experiment", "ensemble"}
    if is_ensemble_mean(entry):  # it stands for any member
        names -= {"ensemble"}
    return {name: facet(entry, name) for name in sorted(names)}


def _named(entries: list[Metadata]) -> dict[str, list[Metadata]]:
    """Name each dataset by as few facets as tell it from the others."""
    groups = []
    for group in _split(entries, lambda entry: (_label(entry), _values(entry, IDENTITY))):
        parts = [group]
        for name in _LAST_RESORT:
            parts = [new for part in parts for new in _without_repeats(part, name)]
        groups += parts
    heads = [group[0] for group in groups]
    names = [facet(head, "dataset") for head in heads]
    counts = Counter(names)
    names = [n if counts[n] == 1 else _label(head) for n, head in zip(names, heads, strict=True)]
    for name in (*IDENTITY, *_LAST_RESORT):
        seen = {(n, facet(head, name)) for n, head in zip(names, heads, strict=True)}
        counts = Counter(n for n, _ in seen)
        names = [
            n if counts[n] == 1 else f"{n} {facet(head, name)}".strip()
            for n, head in zip(names, heads, strict=True)
        ]
    return dict(zip(names, groups, strict=True))


def _without_repeats(entries: list[Metadata], name: str) -> list[list[Metadata]]:
    if len({facet(entry, "ensemble") for entry in entries}) == len(entries):
        return [entries]
    return _split(entries, lambda entry: facet(entry, name))


def _split(entries: list[Metadata], key: Callable[[Metadata], Hashable]) -> list[list[Metadata]]:
    groups: dict[Hashable, list[Metadata]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return list(groups.values())


def _label(entry: Metadata) -> str:
    """A model's version is only the date of its files."""
    facets = ("dataset", "version") if is_observed(entry) else ("dataset", "driver", "exp")
    return " ".join(filter(None, _values(entry, facets)))


def _values(entry: Metadata, facets: Iterable[str]) -> tuple[str, ...]:
    return tuple(facet(entry, name) for name in facets)
