"""An output folder, and the record of what was written to it."""

import hashlib
import json
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import xarray as xr

from esmval_poolreg.data.atomic_writes import write_netcdf, write_text
from esmval_poolreg.errors import InputError
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.tables import write_csv


@dataclass
class Folders:
    """Where data and plots go. `captions` lists what has been written."""

    data: Path
    plots: Path
    plot_type: str = "png"
    captions: dict[Path, str] = field(default_factory=dict)

    def result(self, dataset: xr.Dataset, name: str, caption: str) -> None:
        write_netcdf(dataset, self._add(self.data / f"{name}.nc", caption))

    def table(self, table: pd.DataFrame, name: str, caption: str) -> None:
        write_csv(table, self._add(self.data / f"{name}.csv", caption))

    def figures(self, plots: list[catalogue.Plot], suffix: str = "") -> None:
        for plot in plots:
            path = self._add(self.plots / f"{plot.name}{suffix}.{self.plot_type}", plot.caption)
            plot.save(path)

    def report(self, page: str) -> None:
        write_text(self._add(self.data / "report.html", "The report."), page)

    def file(self, name: str, caption: str) -> Path:
        """Return the path for a file that the caller writes."""
        return self._add(self.data / name, caption)

    def _add(self, path: Path, caption: str) -> Path:
        self.captions[path] = caption
        return path


@contextmanager
def output_folder(
    path: Path, inputs: Iterable[str | Path] = (), plot_type: str = "png"
) -> Iterator[Folders]:
    """Stage a command's files, and on success let them replace those of its earlier run.

    A manifest, named after the run's first file, lists what may be removed next time.
    """
    try:
        path.mkdir(parents=True, exist_ok=True)
        staging = tempfile.TemporaryDirectory(prefix=".poolreg-", dir=path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another --output."
        ) from None
    with staging as folder:
        folders = Folders(Path(folder), Path(folder), plot_type)
        yield folders
        staged = list(folders.captions)
        manifest = path / f".poolreg_{staged[0].stem}.json"
        digests = {file.name: _digest(file) for file in staged}
        kept = {Path(item).expanduser().resolve() for item in inputs}
        with _uninterrupted():
            for file in _earlier_files(manifest):
                if file.resolve() not in kept:
                    file.unlink()
            write_text(manifest, json.dumps(digests))
            for file in staged:
                file.replace(path / file.name)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _earlier_files(manifest: Path) -> list[Path]:
    """Return the folder's own files that the manifest lists, unless they were changed since."""
    try:
        digests = dict(json.loads(manifest.read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return []
    listed = (file for file in manifest.parent.iterdir() if file.name in digests)
    return [file for file in listed if file.is_file() and _digest(file) == digests[file.name]]


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment in which the folder is neither the old run nor the new."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)
