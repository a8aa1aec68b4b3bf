"""Running a recipe through ESMValCore, in a process of its own."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.diagnostics.checks.preflight import check_recipe
from esmval_poolreg.diagnostics.interface import ERROR_PREFIX
from esmval_poolreg.diagnostics.launch import closing
from esmval_poolreg.diagnostics.launch.recipe_folder import RECIPE_FOLDER
from esmval_poolreg.errors import InputError, UnavailableError
from esmval_poolreg.machine import fault_named_in

_STAND_IN = Path(__file__).resolve().parents[1] / "standin"
_FAILED_LOG = re.compile(r"failed with return code 2\. See the log in (.+log\.txt)")


def has_esmvalcore() -> bool:
    return find_spec("esmvalcore") is not None


def run_recipe(
    recipe: str | Path,
    arguments: Sequence[str] = (),
    *,
    environment: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] = lambda line: print(line, end="", flush=True),
) -> int:
    """Run a recipe with the arguments of ``esmvaltool run``, and return the exit status."""
    path = recipes.locate(recipe)
    variables = {**os.environ, **(environment or {}), RECIPE_FOLDER: str(path.parent)}
    for line in check_recipe(path, arguments, variables):
        on_line(f"{line}\n")
    if not has_esmvalcore():
        raise UnavailableError(
            "Recipes need ESMValCore, which needs Python 3.12 or later. Install this package with "
            "its extra 'esmvaltool' there, or use 'poolreg select', which needs neither."
        )
    if find_spec("esmpy") is None and find_spec("ESMF") is None:
        print(
            "poolreg: esmpy is not installed, so an import-only stand-in takes its place for this "
            "run. Everything works except ESMF regridding.",
            file=sys.stderr,
        )
        search_path = filter(None, (variables.get("PYTHONPATH"), str(_STAND_IN)))
        variables["PYTHONPATH"] = os.pathsep.join(search_path)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", f"{__package__}.esmvalcore_main", "run"]
        command += [str(recipes.copy(path, Path(folder))), *arguments]
        try:
            return _relay(command, variables | {closing.OUTCOMES: folder}, on_line)
        finally:  # what was finished before a failure still counts
            on_line(closing.close(Path(folder)))


def _relay(command: list[str], variables: dict[str, str], on_line: Callable[[str], None]) -> int:
    """Pass the output on. ESMValCore only names a failed script's log, so fetch the cause."""
    failed, fault = [], None
    with subprocess.Popen(
        command,
        env=variables | {"PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        for line in process.stdout or ():
            on_line(line)
            failed += _FAILED_LOG.findall(line)
            fault = fault or fault_named_in(line)
    for script_log in failed:
        for line in Path(script_log).read_text(errors="replace").splitlines():
            if ERROR_PREFIX in line:
                raise InputError(line.partition(ERROR_PREFIX)[2])
    if process.returncode and fault:
        raise OSError(fault)
    return process.returncode
