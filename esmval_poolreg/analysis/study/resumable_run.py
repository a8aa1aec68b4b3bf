"""Running a study in parts that are saved as they finish, so that it can be resumed."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.dask_jobs import run_jobs, slots
from esmval_poolreg.analysis.pooling.pool import BOUNDS
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.study.intervals import ESTIMATORS, QUANTITIES
from esmval_poolreg.analysis.study.samples import BOOTSTRAPS, POOLINGS, run_samples
from esmval_poolreg.analysis.study.truth import Truth
from esmval_poolreg.analysis.usable_locations import check_subset_size
from esmval_poolreg.data.atomic_writes import atomic, write_text
from esmval_poolreg.errors import OptionError, OutputError, listing
from esmval_poolreg.findings.finding import Note
from esmval_poolreg.options.analysis import HomogeneityOptions
from esmval_poolreg.options.study import CASE_NAMES, Case, StudyDesign
from esmval_poolreg.progress import progress_bar

_SAMPLES_A_PART = 10
_PARTS_A_SLOT = 8
# A sample does not depend on these, so they may grow when a study is resumed.
_EXTENSIBLE = (
    "null_samples",
    "samples",
    "drifting_samples",
    "intervals",
    "c_mu",
    "c_sigma",
    "c_gamma",
    "c_alpha",
)
_DIMS = {
    "p_global": (),
    "p_value": ("procedure", "location"),
    "failed_share": ("procedure", "location"),
    "level_error": ("pooling",),
}


def run_study(design: StudyDesign, folder: Path, *, progress: bool = False) -> xr.Dataset:
    """Run what `folder` does not hold yet, and return every sample's results."""
    truth = Truth.of(design)
    if "b1" in design.procedures:
        check_subset_size(len(truth.places), design.n_years, HomogeneityOptions())
    parts = [
        (case, range(start, min(start + _SAMPLES_A_PART, count)))
        for case, count in design.counts().items()
        for start in range(0, count, _SAMPLES_A_PART)
    ]
    if not parts:
        raise OptionError("The design has no samples. Raise null_samples, or add a scenario.")
    _claim(folder, design)
    for half_written in (folder / "parts").glob(".????????????.npz"):  # by a run that was killed
        half_written.unlink(missing_ok=True)
    pending = [part for part in parts if not _path(folder, *part).exists()]
    wave = _PARTS_A_SLOT * slots()
    done = len(parts) - len(pending)
    with progress_bar(
        "Study" if progress else "", len(parts), initial=done, unit=" parts", leave=True
    ) as bar:
        for start in range(0, len(pending), wave):
            batch = pending[start : start + wave]
            results = run_jobs(
                run_samples, [(truth, *part) for part in batch], "This wave" if progress else ""
            )
            for part, result in zip(batch, results, strict=True):
                with atomic(_path(folder, *part)) as temporary:
                    np.savez(temporary, allow_pickle=False, **result)
            bar.update(len(batch))
    return _collect(truth, parts, folder)


def _path(folder: Path, case: Case, samples: range) -> Path:
    return folder / "parts" / f"{'_'.join(map(str, case))}_{samples.start}-{samples.stop}.npz"


def _claim(folder: Path, design: StudyDesign) -> None:
    """Make sure that the folder's parts, if any, belong to this design."""
    fixed = {name: getattr(design, name) for name in design.names() if name not in _EXTENSIBLE}
    fixed, path = json.loads(json.dumps(fixed)), folder / "parts" / "design.json"
    if not path.exists():
        write_text(path, json.dumps(fixed))
    earlier = json.loads(path.read_text(encoding="utf-8"))
    if changed := [name for name, value in fixed.items() if earlier.get(name, value) != value]:
        raise OutputError(
            f"{folder} holds a study with other {listing(changed)}. Use a new folder."
        )
    if fixed.keys() - earlier.keys():  # an earlier release did not have all of these options
        write_text(path, json.dumps(fixed))


def _collect(truth: Truth, parts: list[tuple[Case, range]], folder: Path) -> xr.Dataset:
    loaded = []
    for part in parts:
        with np.load(_path(folder, *part)) as stored:
            loaded.append(dict(stored))
    variables: dict[str, Any] = {
        name: (("sample", *dims), np.concatenate([part[name] for part in loaded]))
        for name, dims in _DIMS.items()
    }
    # Parts that ran without intervals, as all of format 1 did, count as missing there.
    shape = len(ESTIMATORS), len(QUANTITIES), len(BOUNDS)
    errors = [
        p.get("interval_error", np.full((len(p["p_global"]), *shape), np.nan)) for p in loaded
    ]
    dims = ("sample", "estimator", "quantity", "bound")
    variables["interval_error"] = dims, np.concatenate(errors)
    cases = [case for case, samples in parts for _ in samples]
    variables["deviating"] = ("sample", "location"), [truth.deviating(case[0]) for case in cases]
    coordinates: dict[str, Any] = {
        name: ("sample", [case[i] for case in cases]) for i, name in enumerate(CASE_NAMES)
    }
    coordinates |= {"procedure": list(BOOTSTRAPS), "pooling": list(POOLINGS)}
    coordinates |= {"estimator": list(ESTIMATORS), "quantity": list(QUANTITIES), "bound": BOUNDS}
    coordinates["location"] = np.arange(len(truth.places)) + 1
    notes: list[Note] = [
        "Synthetic data. The paper omits its coordinates: the default grid has steps of 2 by 1.25 "
        "degrees, numbered from the south-west."
    ]
    return xr.Dataset(variables, coordinates, Record(notes).attributes("study", truth.design))
