"""ESMValCore's interface to a diagnostic: settings and metadata in, provenance out.

`esmvaltool.diag_scripts.shared` does the same, but cannot be imported without ESMF.
"""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from esmval_poolreg.data.atomic_writes import write_text
from esmval_poolreg.diagnostics.recipes import read_yaml_text
from esmval_poolreg.diagnostics.settings import with_paths
from esmval_poolreg.errors import InputError
from esmval_poolreg.output.folders import Folders

Metadata = dict[str, Any]
#: Starts the line of a script's log that says what is wrong with its input.
ERROR_PREFIX = "poolreg error: "
#: The launcher runs a copy of the recipe, and names the original's folder in this variable.
RECIPE_FOLDER = "POOLREG_RECIPE_FOLDER"
_CORE_SETTINGS = {
    "auxiliary_data_dir",
    "exit_on_ncl_warning",
    "input_files",
    "log_level",
    "output_file_type",
    "plot_dir",
    "profile_diagnostic",
    "recipe",
    "run_dir",
    "scheduler_address",
    "script",
    "version",
    "work_dir",
    "write_ncl_interface",
}


@dataclass
class Diagnostic:
    """One run of a script."""

    config: Mapping[str, Any]
    _provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        """What the recipe says, without what ESMValCore adds."""
        own = {name: value for name, value in self.config.items() if name not in _CORE_SETTINGS}
        return with_paths(own, self.resolve)

    @cached_property
    def folders(self) -> Folders:
        config = self.config
        return Folders(
            Path(config["work_dir"]), Path(config["plot_dir"]), config["output_file_type"]
        )

    @property
    def datasets(self) -> list[Metadata]:
        """The facets of each preprocessed file, in the recipe's order."""
        indexes = [path for path in map(Path, self.config["input_files"]) if not path.is_dir()]
        found = [entry for path in indexes for entry in load_yaml(path).values()]
        return sorted(found, key=lambda entry: entry.get("recipe_dataset_index", 0))

    def ancestor_selections(self) -> list[Path]:
        """Return the selection that an ancestor script wrote, as a list of one or none."""
        paths = [Path(folder, "selection.nc") for folder in self.config["input_files"]]
        found = [path for path in paths if path.is_file()]
        if len(found) > 1:
            raise InputError(f"ancestors must hold at most one selection, not {len(found)}.")
        return found

    def resolve(self, path: str) -> str:
        """Look for a relative path in the auxiliary data folder, then beside the recipe."""
        beside_recipe = os.environ.get(RECIPE_FOLDER, Path(self.config["recipe"]).parent)
        for folder in (self.config["auxiliary_data_dir"], beside_recipe):
            if Path(folder, path).exists():
                return str(Path(folder, path))
        return path

    def record(self, ancestors: Iterable[str | Path]) -> None:
        """Record where the files written so far came from."""
        sources = list(dict.fromkeys(map(str, ancestors)))
        for path, caption in self.folders.captions.items():
            self._provenance.setdefault(
                str(path),
                {
                    "caption": caption,
                    "authors": ["unmaintained"],
                    "domains": ["reg"],
                    "statistics": ["other"],
                    "ancestors": list(sources),
                },
            )
        path = Path(self.config["run_dir"], "diagnostic_provenance.yml")
        write_text(path, yaml.safe_dump(self._provenance))


def load_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(read_yaml_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} cannot be read as plain YAML: {error}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold a YAML mapping, not {type(content).__name__}.")
    return content


def run_diagnostic(work: Callable[[Diagnostic], None]) -> None:
    """Run as ``python script.py settings.yml``, on ESMValCore's Dask cluster if it has one."""
    try:
        if len(sys.argv) != 2:
            raise InputError("A recipe runs this script, with the path of its settings.yml.")
        config = load_yaml(Path(sys.argv[1]))
        with ExitStack() as stack:
            if address := config.get("scheduler_address"):
                from distributed import Client

                stack.enter_context(Client(address))
                print(f"Using the Dask cluster at {address}")
            work(Diagnostic(config))
    except InputError as error:
        print(ERROR_PREFIX + " ".join(str(error).split()), file=sys.stderr)
        sys.exit(2)
