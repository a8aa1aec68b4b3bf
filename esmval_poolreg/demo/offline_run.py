"""Running a recipe on a local tree of files, apart from the user's ESMValTool configuration."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import yaml

from esmval_poolreg.diagnostics.launch.launcher import run_recipe
from esmval_poolreg.errors import OutputError, SettingsError

_TASK_START = re.compile(r"Starting task \w+/(\w+)")
_OBSERVATIONS = (
    "Tier{tier}/{dataset}",
    "{project}_{dataset}_{type}_{version}_{mip}_{short_name}_*.nc",
)
_LAYOUTS = {
    "CMIP6": (
        "{project}/{activity}/{institute}/{dataset}/{exp}/{ensemble}/{mip}/{short_name}/{grid}/{version}",
        "{short_name}_{mip}_{dataset}_{exp}_{ensemble}_{grid}*.nc",
    ),
    "CMIP5": (
        "{project}/{dataset}/{exp}/{ensemble}",
        "{short_name}_{mip}_{dataset}_{exp}_{ensemble}*.nc",
    ),
    "CORDEX": (
        "{project}/{domain}/{institute}/{driver}/{exp}/{ensemble}/{dataset}/{rcm_version}",
        "{short_name}_{domain}_{driver}_{exp}_{ensemble}_{institute}-{dataset}_{rcm_version}_{mip}*.nc",
    ),
    "OBS": _OBSERVATIONS,
    "OBS6": _OBSERVATIONS,
}


def require_own_files(output: Path) -> None:
    """Refuse a folder whose configuration or log is not that of an earlier run."""
    path, log = output / "config" / "config.yml", output / "esmvalcore.log"
    try:
        found = yaml.safe_load(path.read_text("utf-8"))
        ours = _configuration(Path(found["auxiliary_data_dir"]), Path(found["output_dir"]).parent)
        ours["projects"] = {project: ours["projects"][project] for project in found["projects"]}
        is_ours = found == ours
    except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        is_ours = False
    if not is_ours and (taken := [file for file in (path, log) if file.exists()]):
        raise OutputError(
            f"{taken[0]} is not from the demo, and would be replaced. Choose another --output."
        )


def _configuration(data: Path, output: Path) -> dict[str, Any]:
    source = {"type": "esmvalcore.io.local.LocalDataSource", "rootpath": str(data)}
    return {
        "output_dir": str(output / "runs"),
        "auxiliary_data_dir": str(data),
        "max_parallel_tasks": 1,
        "projects": {
            project: {"data": {"local": source | {"dirname_template": d, "filename_template": f}}}
            for project, (d, f) in _LAYOUTS.items()
        },
    }


def configure(data: Path, output: Path) -> dict[str, str]:
    """Write a configuration for the files under `data`. Return the variable that selects it."""
    config = _configuration(data, output)
    (output / "config").mkdir(parents=True, exist_ok=True)
    (output / "config" / "config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return {"ESMVALTOOL_CONFIG_DIR": str(output / "config")}


def run_offline(
    recipe: str | Path,
    data: Path,
    output: Path,
    arguments: Sequence[str] = (),
    on_task: Callable[[str], None] | None = None,
) -> Path:
    """Run a recipe on the files under `data`, log to a file, and return the session's folder.

    `on_task` gets the name of each variable or script at its start.
    """
    environment = configure(data, output)
    earlier = set((output / "runs").glob("*"))
    with (output / "esmvalcore.log").open("w", encoding="utf-8") as log:

        def on_line(line: str) -> None:
            print(line, end="", file=log, flush=True)
            if on_task and (task := _TASK_START.search(line)):
                on_task(task[1])

        status = run_recipe(recipe, arguments, environment=environment, on_line=on_line)
    if status:
        raise SettingsError(f"ESMValCore failed with status {status}. See {log.name}.")
    return (set((output / "runs").glob("*")) - earlier).pop()
