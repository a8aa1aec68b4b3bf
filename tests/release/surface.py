"""What programs, commands and recipes can rely on, as plain data.

At a release, add its record:
python -m tests.release.surface > tests/release/surface_VERSION.json
"""

import inspect
import json
from dataclasses import MISSING

import xarray as xr

import esmval_poolreg as poolreg
from esmval_poolreg.cli.main import main
from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.diagnostics.command import Poolreg
from esmval_poolreg.diagnostics.settings import BY_SCRIPT


def arguments(function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    return {
        "positional": [p.name for p in named if p.kind is p.POSITIONAL_OR_KEYWORD],
        "keywords": sorted(p.name for p in named),
        "required": sorted(p.name for p in named if p.default is p.empty),
    }


def python_names():
    public = {name: getattr(poolreg, name) for name in poolreg.__all__}
    public |= {"Dataset.poolreg": xr.Dataset.poolreg, "DataTree.poolreg": xr.DataTree.poolreg}
    public |= {"DataArray.poolreg": xr.DataArray.poolreg, "esmvaltool poolreg": Poolreg}
    found = {}
    for name, item in public.items():
        is_called = inspect.isfunction(item) or item is poolreg.MarginModel
        found[name] = arguments(item) if is_called else {}
        if inspect.isclass(item) and not issubclass(item, Exception):
            for member, value in inspect.getmembers(item):
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = arguments(value) if callable(value) else {}
    return found


def commands():
    return {
        name: {
            "positional": [p.name for p in command.params if p.param_type_name == "argument"],
            "keywords": sorted(f for p in command.params for f in p.opts + p.secondary_opts),
            "required": sorted(p.opts[0] for p in command.params if p.required),
        }
        for name, command in main.commands.items()
    }


def scripts():
    """Each script's path within the package, with its settings and their defaults."""
    package = recipes.SCRIPTS.parents[1]
    return {
        (recipes.SCRIPTS / name).relative_to(package).as_posix(): {
            "keywords": sorted(item.name for item in settings.declared().values()),
            "required": sorted(
                item.name for item in settings.declared().values() if item.default is MISSING
            ),
            "defaults": {
                item.name: repr(item.default)
                for item in settings.declared().values()
                if item.default not in (MISSING, None, ())
            },
        }
        for name, settings in BY_SCRIPT.items()
        if (recipes.SCRIPTS / name).is_file()
    }


def surface():
    shipped = {name: {} for name in recipes.shipped()}
    return {"python": python_names(), "command": commands(), "script": scripts(), "recipe": shipped}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
