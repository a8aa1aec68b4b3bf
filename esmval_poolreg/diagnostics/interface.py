"""ESMValCore's interface to a diagnostic: settings and metadata in, provenance out.

`esmvaltool.diag_scripts.shared` does the same, but cannot be imported without ESMF.
"""

import argparse
import atexit
import gc
import glob
import logging
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from esmval_poolreg.data.atomic_writes import write_text
from esmval_poolreg.diagnostics import provenance
from esmval_poolreg.diagnostics.inputs.outline import Metadata, Outline
from esmval_poolreg.diagnostics.launch.closing import Outcome
from esmval_poolreg.diagnostics.launch.recipe_folder import recipe_folder
from esmval_poolreg.diagnostics.recipes import read_yaml_text
from esmval_poolreg.diagnostics.settings import with_paths
from esmval_poolreg.errors import MissingFileError, SettingsError, UnreadableError
from esmval_poolreg.findings.finding import Note, ranked, warnings_in
from esmval_poolreg.machine import plain_message
from esmval_poolreg.output.folders import Folders
from esmval_poolreg.output.text.summaries import summarise
from esmval_poolreg.output.text.wording import warning_line

logger = logging.getLogger("esmval_poolreg")
logger.addHandler(logging.NullHandler())  # silent unless a script runs as a program
#: Marks the line of a script's log that says what is wrong with its input.
ERROR_PREFIX = "poolreg error: "
_SECONDS_TO_CONNECT = 10
# What ESMValCore writes beside each file of a script.
_COMPANIONS = ("_provenance.xml", "_citation.bibtex", "_data_citation_info.txt")
#: The settings that belong to ESMValCore and ESMValTool.
CORE_SETTINGS = {
    "auxiliary_data_dir",
    "exit_on_ncl_warning",
    "input_files",
    "log_level",
    "no_distributed",
    "output_file_type",
    "plot_dir",
    "profile_diagnostic",
    "realms",
    "recipe",
    "run_dir",
    "scheduler_address",
    "script",
    "themes",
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
        own = {name: value for name, value in self.config.items() if name not in CORE_SETTINGS}
        return with_paths(own, self.resolve)

    @cached_property
    def folders(self) -> Folders:
        """The output folders, rid of what an earlier run of this script wrote."""
        config = self.config
        own = Path(config["work_dir"]), Path(config["plot_dir"])
        for path in map(Path, load_yaml(self._ledger) if self._ledger.is_file() else ()):
            if path.parent in own:
                for name in (path.name, *(path.stem + end for end in _COMPANIONS)):
                    path.with_name(name).unlink(missing_ok=True)
        return Folders(*own, config["output_file_type"])

    @cached_property
    def groups(self) -> dict[str, list[Metadata]]:
        """The facets of each preprocessed file, by variable group and in the recipe's order."""
        indexes = [path for path in map(Path, self.config["input_files"]) if not path.is_dir()]
        if gone := [path for path in indexes if not path.exists()]:
            raise MissingFileError(
                f"{gone[0]} is gone. ESMValCore removes its preprocessed files after a successful "
                "run. To rerun a script, run the recipe with --remove_preproc_dir=False first."
            )
        found = [entry for path in indexes for entry in load_yaml(path).values()]
        groups: dict[str, list[Metadata]] = {}
        for entry in sorted(found, key=lambda entry: entry.get("recipe_dataset_index", 0)):
            if entry.get("short_name") == "":  # Iris drops the name when a step divides two cubes.
                entry["short_name"] = self.outline.short_name(entry["variable_group"])
            groups.setdefault(entry["variable_group"], []).append(entry)
        return groups

    def preprocessor(self, entry: Metadata) -> dict[str, Mapping[str, Any]]:
        """Return the steps that made a file, with their arguments."""
        steps = self.outline.preprocessors.get(entry.get("preprocessor", "default"))
        listed = steps.items() if isinstance(steps, dict) else ()
        # ESMValCore runs a step unless it is set to false.
        return {n: own if isinstance(own, dict) else {} for n, own in listed if own is not False}

    @cached_property
    def outline(self) -> Outline:
        # ESMValCore keeps a copy of the recipe in the folder above the diagnostics'.
        recipe = Path(self.config["run_dir"]).parent.parent / self.config["recipe"]
        return Outline(load_yaml(recipe) if recipe.is_file() else {})

    @property
    def task(self) -> str:
        return "/".join(Path(self.config["run_dir"]).parts[-2:])

    def from_ancestors(self, name: str) -> list[Path]:
        """Return the files of this name that ancestor scripts wrote."""
        paths = [Path(folder, name) for folder in self.config["input_files"]]
        return [path for path in paths if path.is_file()]

    def ancestor_selections(self) -> list[Path]:
        """Return the selection that an ancestor script wrote, as a list of one or none."""
        if len(found := self.from_ancestors("selection.nc")) > 1:
            raise SettingsError(f"ancestors must hold at most one selection, not {len(found)}.")
        return found

    def unused_selections(self) -> list[Note]:
        script = self.outline.scripts.get(self.task)
        if script is None or self.from_ancestors("selection.nc"):
            return []
        return self.outline.unused_selections(script)

    @cached_property
    def search_path(self) -> list[Path]:
        """Where relative paths are looked up: the auxiliary data folder, then the recipe's."""
        beside = recipe_folder(Path(self.config["recipe"]), Path(self.config["run_dir"]))
        return [Path(self.config["auxiliary_data_dir"]), *([beside] if beside else [])]

    def locate(self, path: str) -> str | None:
        """Return the full form of a path or pattern, if it names any file."""
        for folder in self.search_path:
            full = folder / Path(path).expanduser()
            if full.exists() or glob.glob(str(Path(path).expanduser()), root_dir=folder):
                return str(full)
        return None

    def resolve(self, path: str) -> str:
        return self.locate(path) or path

    @property
    def _ledger(self) -> Path:
        return Path(self.config["run_dir"], "diagnostic_provenance.yml")

    def record(
        self,
        ancestors: Iterable[str | Path],
        plot_type: str = "other",
        suffix: str = "",
    ) -> None:
        """Record where the new files came from: all, or those whose names have the `suffix`."""
        sources, folders = list(ancestors), self.folders
        report = folders.data / "report.html"
        for path, caption in folders.captions.items():
            if str(path) in self._provenance or not path.stem.endswith(suffix):
                continue
            is_plot = path.suffix == f".{folders.plot_type}"
            # Under a plain `esmvaltool run`, index.html cannot link the report, so name its path.
            if is_plot and report in folders.captions:
                caption += f" See the report, {'/'.join(report.parts[-4:])}."
            self._provenance[str(path)] = provenance.describe(
                path, caption, sources, plot_type if is_plot else None
            )
        write_text(self._ledger, yaml.safe_dump(self._provenance))

    def conclude(
        self, result: xr.Dataset, more: Iterable[Note] = (), left_out: Iterable[str] = ()
    ) -> None:
        """Log the result and `more` findings, and leave their gist for the end of the run."""
        write_text(self.folders.data / "references.bibtex", provenance.bibtex(self.folders.gmst))
        summary = summarise(result)
        logger.info("%s", replace(summary, warnings=[]).text())
        warnings = warnings_in(ranked([*summary.warnings, *more]))
        for finding in warnings:
            logger.warning("%s [%s]", finding, finding.code)
        lines, files = list(map(warning_line, warnings)), list(self._provenance)
        work = str(self.folders.data)
        Outcome(self.task, summary.finding, lines, list(left_out), work, files).hand_over()


def load_yaml(path: Path, loader: type[yaml.SafeLoader] = yaml.SafeLoader) -> dict[str, Any]:
    try:
        content = yaml.load(read_yaml_text(path), loader)
    except yaml.YAMLError as error:
        raise UnreadableError(f"{path} cannot be read as plain YAML: {error}") from error
    if not isinstance(content, dict):
        raise UnreadableError(f"{path} must hold a YAML mapping, not {type(content).__name__}.")
    return content


def run_diagnostic(work: Callable[[Diagnostic], None]) -> None:
    """Run as ``python script.py settings.yml``, on ESMValCore's Dask cluster if it has one."""
    flags = _parser().parse_args()
    atexit.register(gc.freeze)  # Skip the garbage collection at exit, which takes a second.
    logging.basicConfig(format="%(asctime)s %(levelname)-8s %(message)s")
    try:
        config = load_yaml(flags.filename)
        if "input_files" not in config:
            raise SettingsError(f"{flags.filename} is no settings.yml of a recipe's run folder.")
        # Only our own logger: at the level debug, numba's would bury everything else.
        logger.setLevel((flags.log_level or config.get("log_level", "info")).upper())
        with ExitStack() as stack:
            address = config.get("scheduler_address")
            if address and not (flags.no_distributed or config.get("no_distributed")):
                _join_cluster(address, stack)
            work(Diagnostic(config))
    except Exception as error:
        if (message := plain_message(error)) is None:
            raise
        logger.error("%s%s", ERROR_PREFIX, " ".join(message.split()))
        sys.exit(2)


def _parser() -> argparse.ArgumentParser:
    """The flags of every Python diagnostic of ESMValTool."""
    parser = argparse.ArgumentParser(description="A diagnostic script of esmval_poolreg.")
    parser.add_argument("filename", type=Path, help="the settings.yml in the script's run folder")
    always = "accepted; a rerun always replaces the script's own files, and no others"
    parser.add_argument("-f", "--force", action="store_true", help=always)
    parser.add_argument("-i", "--ignore-existing", action="store_true", help=always)
    parser.add_argument("-n", "--no-distributed", action="store_true", help="use no Dask cluster")
    parser.add_argument("-l", "--log-level", choices=["debug", "info", "warning", "error"])
    return parser


def _join_cluster(address: str, stack: ExitStack) -> None:
    from distributed import Client

    try:
        stack.enter_context(Client(address, timeout=_SECONDS_TO_CONNECT))
    except OSError:
        logger.warning("The Dask cluster at %s does not answer, so this runs without it.", address)
    else:
        logger.info("Using the Dask cluster at %s", address)
