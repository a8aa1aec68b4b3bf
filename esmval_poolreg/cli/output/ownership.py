"""Which files of an output folder belong to which command."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from esmval_poolreg.data.storage.netcdf import global_attributes
from esmval_poolreg.errors import InputError
from esmval_poolreg.machine import machine_fault

_RESULTS = {
    "select": "selection",
    "test": "test",
    "fit": "fit",
    "map": "pooling_map",
    "attribute": "synthesis",
    "synthesize": "synthesis",
    "study": "study",
}
_CHANGES = ("probability_ratio", "intensity_change", "relative_intensity_change")
_MAPPED = (*_CHANGES, "return_level", "return_level_se", "return_period")
_OF_SYNTHESIS = ("synthesis.csv", "res-all.csv", "report.html")
_BARS = (*_CHANGES, *(f"future_{name}" for name in _CHANGES))
#: What each command may write beside its result: files, and plots without their ending.
_WRITES = {
    "select": (
        ("selection.csv", "comparison.csv", "report.html"),
        ("selection", "differences", "weights", "trends_1", "trends_2"),
    ),
    "test": ((), ()),
    "fit": (("returns.csv",), ("return_levels", "quantiles", "extremal_coefficients", "weights")),
    "map": (("pooling_map.csv",), ("pool_size", *_MAPPED, *(f"unpooled_{n}" for n in _MAPPED))),
    "attribute": (
        (*_OF_SYNTHESIS, "variants.csv"),
        (*_BARS, "evaluation", "model_return_levels", "variants"),
    ),
    "synthesize": (_OF_SYNTHESIS, _BARS),
    "study": (("summary.csv", "cases.csv"), ("power", "level_errors")),
}
_PLOTS_OF_A_DATASET = (
    *("series_by_year", "series_by_gmst", "return_levels", "weights"),
    *("event_days", "event_map"),
)


class Run(NamedTuple):
    """A command's earlier run, with a digest of each file as it was written."""

    manifest: Path
    digests: dict[str, str]

    def wrote(self, path: Path) -> bool:
        return (
            path.name in self.digests and path.is_file() and digest(path) == self.digests[path.name]
        )


def expected_names(command: str, plot_type: str, stems: Iterable[str] = ()) -> list[str]:
    """Return the files that a command may write, for datasets with these stems."""
    files, plots = (list(names) for names in _WRITES[command])
    for stem in stems:
        files.append(f"attribution_{stem}.nc")
        plots += [f"{name}_{stem}" for name in _PLOTS_OF_A_DATASET]
    return [f"{_RESULTS[command]}.nc", *files, *(f"{name}.{plot_type}" for name in plots)]


def manifest_name(command: str) -> str:
    return f".poolreg_{command}.json"


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def earlier_runs(folder: Path) -> dict[str, Run]:
    """Read the manifests. Some from version 0.1.0 are named after the result, not the command."""
    runs = {}
    for command, result in _RESULTS.items():
        for name in (result, command):
            path = folder / manifest_name(name)
            try:
                digests = dict(json.loads(path.read_text("utf-8")))
            except (OSError, ValueError, TypeError) as error:
                if machine_fault(error):
                    raise
                continue
            has_parts = any(file.startswith("attribution_") for file in digests)
            if name != "synthesis" or has_parts == (command == "attribute"):
                runs[command] = Run(path, digests)
    return runs


def has_unlisted_run(folder: Path, command: str, runs: Mapping[str, Run]) -> bool:
    """Recognise an early output folder, which has no manifest, by its result file."""
    result = folder / f"{_RESULTS[command]}.nc"
    if not result.is_file() or any(result.name in run.digests for run in runs.values()):
        return False
    if result.stem == "synthesis" and any(folder.glob("attribution_*.nc")) != (
        command == "attribute"
    ):
        return False
    try:
        kind = global_attributes(result).get("poolreg_result")
    except (InputError, PermissionError):
        return False
    return bool(kind == result.stem.replace("_", " "))
