"""Reading a YAML file of settings into the words of the command line."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click
import yaml

from esmval_poolreg.diagnostics.interface import load_yaml
from esmval_poolreg.errors import OptionError, SettingsError
from esmval_poolreg.options.base import require_known
from esmval_poolreg.options.checks import TRUTHS

_ABOUT = ("command", "version", "directory", "options", "inputs")
_SPECIAL = {"": None, "~": None, "null": None, ".inf": "inf", "-.inf": "-inf", ".nan": "nan"}
_SEPARATORS = {"baseline": "-", "lon": ":", "lat": ":", "x": ":", "y": ":"}
_POINTS = ("target", "only", "include", "exclude", "nested")


class AsTyped(yaml.SafeLoader):
    """Keeps values as text. YAML would take 010 for 8, 4:12:2 for 15122, and NO for false."""

    def as_typed(self, node: Any) -> str | None:
        return _SPECIAL.get(node.value, node.value)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        names = [key.value for key, _ in node.value]
        if twice := [name for name in names if names.count(name) > 1]:
            raise yaml.YAMLError(f"{twice[0]} is stated twice. Keep one.")
        return super().construct_mapping(node, deep)


for _kind in ("null", "bool", "int", "float", "timestamp", "value"):
    AsTyped.add_constructor(f"tag:yaml.org,2002:{_kind}", AsTyped.as_typed)


def read_settings(path: Path, command: str, flags: Mapping[str, click.Parameter]) -> dict[str, Any]:
    """Read a file of ours, or a plain mapping. An option may stand under options, or beside it."""
    content = load_yaml(path, AsTyped)
    if not all(isinstance(content.get(key, {}), dict) for key in ("options", "inputs")):
        raise SettingsError(f"In {path}, options and inputs must each be a mapping.")
    if content.get("command", command) != command:
        raise SettingsError(
            f"{path} is for poolreg {content['command']}. Run that command with it."
        )
    for name, checksum in content.get("inputs", {}).items():
        if not re.fullmatch(r"(\w+-)?sha256:\w+", str(checksum)):
            raise SettingsError(f"In {path}, {name} is among the checksums. Move it under options.")
    beside = [(key, value) for key, value in content.items() if key not in _ABOUT]
    options: dict[str, Any] = {}
    for key, value in [*content.get("options", {}).items(), *beside]:
        require_known([name := str(key).replace("-", "_")], set(flags) - {"config", "help"})
        if name in options:
            raise SettingsError(f"In {path}, {name} is stated twice. Keep one.")
        options[name] = None if value is None else _flag_value(name, value, flags[name])
    return content | {"options": {k: v for k, v in options.items() if v is not None}}


def _flag_value(name: str, value: Any, flag: click.Parameter) -> bool | str | list[str]:
    if flag.secondary_opts:
        if str(value).lower() not in TRUTHS:
            raise OptionError(f"The setting {name} must be true or false, not {value!r}.")
        return TRUTHS[str(value).lower()]
    if flag.multiple or flag.nargs == -1:
        return [text for item in _listed(value) for text in _repeats(name, item)]
    return _pairs(value) if isinstance(value, dict) else _joined(name, value)


def _repeats(name: str, value: Any) -> list[str]:
    """Return a text for each time that the flag would be given."""
    if not isinstance(value, dict):
        return [_text(name, value)]
    if name in _POINTS:
        return [_pairs(value)]
    texts = []
    for key, own in value.items():
        if isinstance(own, dict) and name == "counterfactuals":
            texts.append(f"{key}:{_pairs(own)}")
        elif isinstance(own, dict) and name in ("per_dataset", "index", "simulation_covariate"):
            texts += [f"{key}:{text}" for text in _repeats(f"{name}: {key}", own) or [""]]
        elif name == "vary" and isinstance(own, list):  # A value may hold commas of its own.
            values = [_pairs(x) if isinstance(x, dict) else _joined(key, x) for x in own]
            separator = ";" if set("".join(values)) & set(",=") else ","
            texts.append(f"{key}={separator.join(values)}{separator.strip(',')}")
        elif name.startswith(("per_dataset", "index", "vary")):
            texts.append(_pairs({key: own}))
        else:  # NAME=FILE
            texts += [f"{key}={_text(name, item)}" for item in _listed(own)]
    return texts


def _pairs(values: Mapping[str, Any]) -> str:
    return ",".join(f"{key}={_joined(key, value)}" for key, value in values.items())


def _joined(name: str, value: Any) -> str:
    if not isinstance(value, list):
        return _text(name, value)
    if name == "scenarios" and any(isinstance(item, list) for item in value):
        return "/".join(_joined(name, item) for item in value)
    texts = [_text(name, item) for item in value]
    return _SEPARATORS.get(name, ",").join(f'"{t}"' if "," in t else t for t in texts)


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise OptionError(f"The setting {name} cannot hold {value!r}. Write it as for its flag.")
    return value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
