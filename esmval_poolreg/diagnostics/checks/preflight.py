"""Every mistake that a recipe and its own files show, found before hours of preprocessing."""

import argparse
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import dask.config
import yaml

from esmval_poolreg.diagnostics.checks.script_review import Review
from esmval_poolreg.diagnostics.inputs.outline import Outline
from esmval_poolreg.diagnostics.interface import load_yaml
from esmval_poolreg.diagnostics.recipes import read_yaml_text
from esmval_poolreg.errors import SettingsError, listing, suggestion
from esmval_poolreg.findings.finding import Finding, prefixed, warning
from esmval_poolreg.output.text.wording import warning_line, wrapped


def check_recipe(
    path: Path, arguments: Sequence[str] = (), variables: Mapping[str, str] = os.environ
) -> list[str]:
    """Return the warnings as lines. If anything would stop a script, raise it all in one error."""
    outline = Outline(load_yaml(path))
    search_path = [_auxiliary_folder(arguments, variables), path.parent]
    nodes = yaml.compose(read_yaml_text(path))
    errors, warnings = list(_misread(nodes)), list(map(warning_line, _stated_twice(nodes)))
    for task, entries in outline.variables.items():
        known = list(outline.preprocessors)
        for name in dict.fromkeys(str(entry.get("preprocessor", "default")) for entry in entries):
            if name not in ("default", *known):
                errors.append(
                    f"{task}: preprocessor must be one of {listing(known)}, not {name!r}."
                    f"{suggestion(name, known)}"
                )
    scripts = [script for script in outline.scripts.values() if script.file]
    for script in scripts:
        review = Review(outline, script, search_path)
        review.run()
        errors += [f"{script.name}: {error}" for error in dict.fromkeys(review.errors)]
        warnings += [warning_line(prefixed(script.name, found)) for found in review.warnings()]
    if errors:
        count = f"{len(errors)} errors" if len(errors) > 1 else "1 error"
        lines = [f"{path.name} has {count}.", *(wrapped(f"- {error}") for error in errors)]
        raise SettingsError("\n".join(lines + warnings))
    return warnings if scripts else [f"{path.name} names no script as poolreg/NAME.py."]


def _misread(node: Any, is_setting: bool = False) -> Iterator[str]:
    """ESMValCore reads YAML 1.1, in which the label 010 is 8, and 4:12:2 a number of seconds."""
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            yield from _misread(value, is_setting or key.value == "scripts")
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _misread(item, is_setting)
    elif is_setting and node.tag.endswith(":int"):
        number = str(yaml.safe_load(node.value))
        if number != node.value.replace("_", "").lstrip("+").lstrip("0") and number != "0":
            line = node.start_mark.line + 1
            yield f"Line {line}: YAML reads {node.value} as {number}. Put it in quotes."


def _stated_twice(node: Any) -> Iterator[Finding]:
    """Of two equal keys, YAML keeps the last in silence."""
    if not isinstance(node, yaml.MappingNode):
        return
    names = [key.value for key, _ in node.value]
    for i, (key, value) in enumerate(node.value):
        if key.value in names[:i] and key.value != "<<":
            line = key.start_mark.line + 1
            message = f"{key.value} is stated twice, and only line {line} counts. Keep one."
            yield warning("option-without-effect", message)
        yield from _stated_twice(value)


def _auxiliary_folder(arguments: Sequence[str], variables: Mapping[str, str]) -> Path:
    """Read ESMValCore's configuration in its order, without the seconds that its import takes."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name in ("config_dir", "auxiliary_data_dir"):
        parser.add_argument(f"--{name}", f"--{name.replace('_', '-')}", nargs="?")
    flags = parser.parse_known_args(arguments)[0]
    folders = variables.get("ESMVALTOOL_CONFIG_DIR", "~/.config/esmvaltool"), flags.config_dir
    try:
        config = dask.config.collect([os.path.expanduser(f) for f in folders if f], env={})
    except ValueError as error:
        raise SettingsError(f"ESMValCore's configuration cannot be read: {error}") from None
    folder = flags.auxiliary_data_dir or config.get("auxiliary_data_dir") or "~/auxiliary_data"
    return Path(os.path.expandvars(folder)).expanduser().absolute()
