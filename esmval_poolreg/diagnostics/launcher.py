"""Running a recipe through ESMValCore, in a process of its own."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from esmval_poolreg.diagnostics import recipes, settings
from esmval_poolreg.diagnostics.interface import CORE_SETTINGS, ERROR_PREFIX, load_yaml
from esmval_poolreg.diagnostics.recipe_folder import RECIPE_FOLDER
from esmval_poolreg.errors import InputError, listing

_STAND_IN = Path(__file__).resolve().parent / "standin"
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
    _check_settings(path)
    if not has_esmvalcore():
        raise InputError(
            "Recipes need ESMValCore, which needs Python 3.12 or later. Install this package with "
            "its extra 'esmvaltool' there, or use 'poolreg select', which needs neither."
        )
    variables = {**os.environ, **(environment or {}), RECIPE_FOLDER: str(path.parent)}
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
        return _relay(command, variables, on_line)


def _check_settings(path: Path) -> None:
    """Check our scripts' settings now, rather than after hours of preprocessing."""
    diagnostics = load_yaml(path).get("diagnostics")
    for name, diagnostic in diagnostics.items() if isinstance(diagnostics, dict) else ():
        scripts = diagnostic.get("scripts") if isinstance(diagnostic, dict) else None
        for script_name, given in scripts.items() if isinstance(scripts, dict) else ():
            script = Path(str(given.get("script") if isinstance(given, dict) else ""))
            if script.parent not in (Path("poolreg"), recipes.SCRIPTS):
                continue
            try:
                if script.name not in settings.BY_SCRIPT:
                    raise InputError(
                        f"script must be one of {listing(settings.BY_SCRIPT)}, not {script.name}."
                    )
                own = {k: v for k, v in given.items() if k not in (*CORE_SETTINGS, "ancestors")}
                if ":" in str(own.get("model")):  # only the script knows where to find this file
                    del own["model"]
                settings.BY_SCRIPT[script.name].create(own)
            except InputError as error:
                raise InputError(f"{path.name}, {name}/{script_name}: {error}") from None


def _relay(command: list[str], variables: dict[str, str], on_line: Callable[[str], None]) -> int:
    """Pass the output on. ESMValCore only names a failed script's log, so fetch the cause."""
    failed = []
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
    for script_log in failed:
        for line in Path(script_log).read_text(errors="replace").splitlines():
            if line.startswith(ERROR_PREFIX):
                raise InputError(line.removeprefix(ERROR_PREFIX))
    return process.returncode
