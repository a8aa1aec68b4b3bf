"""What a run may replace in its output folder."""

import json
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path

import click

from esmval_poolreg.cli.output.ownership import (
    Run,
    digest,
    earlier_runs,
    expected_names,
    has_unlisted_run,
    manifest_name,
)
from esmval_poolreg.cli.output.staging import locked, move_together, staging_folder
from esmval_poolreg.cli.saved_settings import FILE_NAME
from esmval_poolreg.data.atomic_writes import full_disk, write_text
from esmval_poolreg.errors import OutputError
from esmval_poolreg.output.folders import Folders

_RESULT_ENDINGS = (".nc", ".csv")
_WAY_OUT = "Move it away, or choose another --output."


@contextmanager
def output_folder(
    path: Path,
    command: str,
    inputs: Iterable[Path] = (),
    plot_type: str = "png",
    stems: Iterable[str] = (),
    settings: str = "",
) -> Iterator[Folders]:
    """Refuse at once if a file would be lost. On success, replace the command's earlier run."""
    read = {item.resolve() for item in inputs}
    with ExitStack() as stack:
        try:
            path.mkdir(parents=True, exist_ok=True)
            staging = stack.enter_context(staging_folder(path))
        except OSError as error:
            raise full_disk(error, path) or OutputError(
                f"{path} cannot be written ({error.strerror}). Choose another --output."
            ) from None
        _Contents(path, command, read).check(expected_names(command, plot_type, stems))
        folders = Folders(staging, staging, plot_type)
        yield folders
        with locked(path):  # the folder may have changed during the work
            contents = _Contents(path, command, read)
            name = contents.name_for_settings()
            if settings:
                heading = f"# Run again with: poolreg {command} --config {name}\n"
                write_text(folders.file(name, "The command's settings."), heading + settings)
            contents.take_in(staging, list(folders.captions))
        if settings and name != FILE_NAME:
            click.echo(f"Your {FILE_NAME} was left alone. This run's is {path / name}.", err=True)


class _Contents:
    """An output folder as it stands, seen by one command."""

    def __init__(self, folder: Path, command: str, inputs: set[Path]) -> None:
        self.folder, self.command, self.inputs = folder, command, inputs
        self.runs = earlier_runs(folder)
        self.has_unlisted_run = has_unlisted_run(folder, command, self.runs)

    def owner(self, path: Path) -> str | None:
        """Return the command that wrote a file as it stands."""
        owners = [command for command, run in self.runs.items() if run.wrote(path)]
        return self.command if self.command in owners else next(iter(owners), None)

    def name_for_settings(self) -> str:
        """Return the first name that holds no file which the user wrote, edited or reads now."""
        path, stem = self.folder / FILE_NAME, f"settings_{self.command}"
        while os.path.lexists(path) and (not self.owner(path) or path.resolve() in self.inputs):
            path, stem = path.with_stem(stem), f"{stem}_"
        return path.name

    def check(self, names: Iterable[str]) -> None:
        for path in filter(os.path.lexists, (self.folder / name for name in names)):
            if path.resolve() in self.inputs:
                raise OutputError(f"{path} is an input, and would be replaced. {_WAY_OUT}")
            owner = self.owner(path)
            if owner is None and not (self.has_unlisted_run and path.is_file()):
                changed = any(path.name in run.digests for run in self.runs.values())
                why = "was changed after it was written" if changed else "is not from this command"
                raise OutputError(f"{path} {why}, and would be replaced. {_WAY_OUT}")
            if owner not in (None, self.command) and path.suffix in _RESULT_ENDINGS:
                raise OutputError(
                    f"{path} is a result of poolreg {owner}, and would be replaced. Choose another "
                    "--output."
                )

    def take_in(self, staging: Path, staged: list[Path]) -> None:
        names = [file.name for file in staged]
        self.check(names)
        (old := staging / ".old").mkdir()
        manifests = {self.command: {file.name: digest(file) for file in staged}}
        moves = [(path, old / path.name) for path in self._earlier_files()]
        told = []
        for path in filter(Path.exists, (self.folder / name for name in names)):
            if (owner := self.owner(path)) == self.command:
                continue
            if owner is None:
                kept = self._shelf / path.name
                told.append(
                    f"The folder had no manifest, so what was replaced is in {self._shelf}."
                )
            else:  # a report or a plot, whose name two commands share
                kept = _unused(path.with_stem(f"{path.stem}_{owner}"), names)
                digests = manifests.setdefault(owner, dict(self.runs[owner].digests))
                digests[kept.name] = digests.pop(path.name)
                told.append(f"{path.name} of poolreg {owner} is now {kept.name}.")
            moves.append((path, kept))
        for command, digests in manifests.items():
            write_text(manifest := staging / manifest_name(command), json.dumps(digests))
            staged = [*staged, manifest]
            earlier = {
                self.folder / manifest.name,
                self.runs.get(command, Run(manifest, {})).manifest,
            }
            moves += [(p, old / p.name) for p in earlier - {manifest} if p.exists()]
        move_together(staging, moves + [(file, self.folder / file.name) for file in staged])
        for line in dict.fromkeys(told):
            click.echo(line, err=True)

    @cached_property
    def _shelf(self) -> Path:
        return self.folder / Path(tempfile.mkdtemp(prefix=".replaced-", dir=self.folder)).name

    def _earlier_files(self) -> list[Path]:
        """Return what this command wrote before, unless it was changed since or is read now."""
        if (run := self.runs.get(self.command)) is None:
            return []
        return [p for p in self.folder.iterdir() if run.wrote(p) and p.resolve() not in self.inputs]


def _unused(path: Path, taken: Collection[str]) -> Path:
    while os.path.lexists(path) or path.name in taken:
        path = path.with_stem(f"{path.stem}_")
    return path
