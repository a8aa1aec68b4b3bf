"""From a path or pattern to files."""

import glob
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from esmval_poolreg.data.reading.tables.cells import require_size
from esmval_poolreg.data.reading.tables.services import SIDE_FILES
from esmval_poolreg.data.storage.stores import ZARR_HEADERS
from esmval_poolreg.errors import MissingFileError, UnreadableError, listing
from esmval_poolreg.machine import require_room


class Scratch(ExitStack):
    """Temporary folders. They are made only when needed, so that files are read on a full disk."""

    def __init__(self) -> None:
        super().__init__()
        self._folders: list[Path] = []

    def folder(self) -> Path:
        self._folders.append(Path(self.enter_context(TemporaryDirectory())))
        return self._folders[-1]

    def holds(self, path: Path) -> bool:
        return any(folder in path.parents for folder in self._folders)


def matches(pattern: Path) -> list[Path]:
    found = [pattern] if pattern.exists() else [Path(p) for p in sorted(glob.glob(str(pattern)))]
    if not found:
        require_room()  # Without a free handle, glob finds nothing.
        raise MissingFileError(f"There is no file {pattern}. Check the path.")
    return found


def data_files(
    patterns: Sequence[Path], locations: Path | None, scratch: Scratch
) -> tuple[list[Path], list[Path]]:
    """Return the files of data, and what lies beside them. A file that is named is always data."""
    data, beside = [], []
    for pattern in patterns:
        found = [file for path in matches(pattern) for file in within(path)]
        if not found:
            raise MissingFileError(f"The folder {pattern} holds no file. Check the path.")
        if all(SIDE_FILES.fullmatch(p.name) or _is_archive(p) for p in found):  # not unpacked yet
            found = [
                file for p in found for file in (_unpack(p, scratch) if _is_archive(p) else [p])
            ]
        side = [p for p in found if SIDE_FILES.fullmatch(p.name)]
        side += [p for p in found if locations and p not in side and p.samefile(locations)]
        side = side if len(side) < len(found) else []
        data += [path for path in found if path not in side]
        beside += side
    return data, beside


def one_table(pattern: Path) -> Path:
    if len(found := matches(pattern)) > 1:
        raise MissingFileError(
            f"This table must be one file, but {pattern} matches {len(found)}: "
            f"{listing(path.name for path in found)}. Name one, or list a covariate's members."
        )
    return found[0]


def within(path: Path) -> list[Path]:
    if (
        not path.is_dir()
        or path.suffix == ".zarr"
        or any((path / n).exists() for n in ZARR_HEADERS)
    ):
        return [path]
    visible = sorted(p for p in path.iterdir() if not p.name.startswith((".", "__MACOSX")))
    return [file for entry in visible for file in within(entry)]


def _is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def _unpack(path: Path, scratch: Scratch) -> list[Path]:
    folder = scratch.folder() / path.stem
    try:
        with zipfile.ZipFile(path) as archive:
            require_size(path, sum(part.file_size for part in archive.infolist()))
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise UnreadableError(
            f"{path.name} cannot be unpacked ({error}). Get a new copy."
        ) from None
    return within(folder) if folder.is_dir() else []
