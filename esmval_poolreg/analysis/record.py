"""The record that every result carries: settings, notes, warnings and versions."""

import platform
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from esmval_poolreg.analysis.question import as_attribute, settings_attributes
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.findings.finding import Finding, Note, ranked, result_attributes, warning
from esmval_poolreg.options.base import FindingOptions, Options

FORMAT_VERSION = 1
#: A result's variables by name, each as xarray takes it: dimensions, values and attributes.
Variables = dict[str, tuple[Any, ...]]


@dataclass
class Record:
    """An analysis' findings. It raises no warning itself: its callers `announce` them, ranked."""

    notes: list[Note] = field(default_factory=list)
    accept: tuple[str, ...] = ()
    checked: list[str] = field(default_factory=list)  # the codes of the assumptions

    @classmethod
    def after(cls, notes: Iterable[Note], options: FindingOptions) -> "Record":
        """Continue the data layer's notes."""
        return cls(list(notes), options.accept)

    @property
    def findings(self) -> list[Finding]:
        return ranked(self.notes, self.accept)

    def warn(self, code: str, message: str, subjects: Iterable[object] = ()) -> None:
        self.notes.append(warning(code, message, subjects))

    def attributes(
        self, result: str, options: Options, data: Description | None = None, /, **more: object
    ) -> dict[str, object]:
        """Return a result's global attributes. What the data was outranks what was asked."""
        settings = settings_attributes(options, data.blocks if data else None)
        settings["checked"] = " ".join(dict.fromkeys(self.checked)) or None
        settings |= (data.attributes() if data else {}) | more
        return {
            "Conventions": "CF-1.10",
            "title": f"esmval_poolreg {result}",
            "history": f"Made by {_versions().partition(',')[0]}",
            "references": "Zanger et al., Extremes, doi:10.1007/s10687-023-00480-y",
            "poolreg_result": result,
            "poolreg_format": FORMAT_VERSION,
            **{name: as_attribute(value) for name, value in settings.items() if value is not None},
            **result_attributes(self.findings),
            "versions": _versions(),
        }


@cache
def _versions() -> str:
    packages = ("esmval_poolreg", "numpy", "scipy", "xarray", "numba")
    found = [f"{name} {version(name)}" for name in packages]
    return ", ".join([*found, f"Python {platform.python_version()}"])
