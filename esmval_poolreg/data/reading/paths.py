"""From a path or pattern to files."""

import glob
from pathlib import Path

from esmval_poolreg.errors import InputError


def matches(pattern: Path) -> list[Path]:
    found = [pattern] if pattern.exists() else [Path(p) for p in sorted(glob.glob(str(pattern)))]
    if not found:
        raise InputError(f"There is no file {pattern}. Check the path.")
    return found
