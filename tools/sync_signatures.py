"""Write the declared options into the signatures and docstrings of the functions that take them.

Run: python tools/sync_signatures.py

Arguments that are no options stay as written. So does a default of None, which marks an option
that a function inherits, as from a selection; and an option without a default stays required.
"""

import ast
import re
import subprocess
import sys
import textwrap
from dataclasses import MISSING
from pathlib import Path

import esmval_poolreg as poolreg
from esmval_poolreg.options import checks
from esmval_poolreg.options.base import Scope
from esmval_poolreg.options.per_dataset import check_per_dataset
from esmval_poolreg.options.signatures import TAKEN

# What users may pass, where that is more than the checked form.
ACCEPTED = {
    checks.codes: "str | Sequence[str]",
    checks.header: "int | Sequence[str]",
    checks.words: "str | float | Sequence[str | float]",
    checks.places: "Places",
    checks.model: "Model",
    checks.season: "str | Sequence[int]",
    checks.sequence: "str | Sequence[Places]",
    checks.climates: "Mapping[str, Mapping[str, float]]",
    check_per_dataset: "Mapping[str, Mapping[str, Any]]",
    checks.dates: "Any",
    checks.variants: "Mapping[str, Sequence[Any]]",
    checks.path: "str | PathLike[str]",
    checks.edges: "Sequence[float]",
    checks.years: "Sequence[int]",
}
# A function with this sentence describes only its own arguments.
SHARED = "The options are those of"
PARAMETERS = re.compile(r"\n\nParameters\n-+\n(.*?)(?=\n\n\w+\n---|\Z)", re.DOTALL)


def accepted(option):
    if isinstance(check := option.metadata["check"], checks.Choice):
        return f"Literal[{', '.join(map(repr, check.choices))}]"
    if option.metadata["check"] in ACCEPTED:
        return ACCEPTED[option.metadata["check"]]
    name = getattr(option.type, "__name__", str(option.type)).removesuffix(" | None")
    return name if name in ("str", "int", "float", "bool") else "Any"


def signature(node, options):
    """Return each argument's annotation and default, and how many are positional."""
    positional = node.args.args
    defaults = [None] * (len(positional) - len(node.args.defaults)) + node.args.defaults
    pairs = zip(positional + node.args.kwonlyargs, defaults + node.args.kw_defaults, strict=True)
    arguments = {
        a.arg: (a.annotation and ast.unparse(a.annotation), default and ast.unparse(default))
        for a, default in pairs
    }
    for name, option in options.items():
        kind, default = accepted(option), arguments.get(name, ("", ""))[1]
        if option.default is MISSING:
            default = None
        elif option.metadata["scope"] is Scope.QUESTION:
            default = "None"  # a default is not the user's word
        elif "selection" in arguments and "covariate" in arguments:
            default = (
                None if default is None else "None"
            )  # a default must not outrank what is inherited
        elif default not in (None, "None"):
            default = repr(option.default)
        if default == "None" and kind != "Any":
            kind += " | None"
        arguments[name] = kind, default
    return arguments, len(positional)


def docstring(node, options, arguments, width):
    text = ast.get_docstring(node)
    section = PARAMETERS.search(text)
    written = dict(re.findall(r"^(\w+).*\n((?:    .*\n?)+)", section[1] if section else "", re.M))
    lines = ["", "", "Parameters", "----------"]
    for name, (kind, _) in arguments.items():
        if name != "self" and not (name in options and SHARED in text):
            about = options[name].metadata if name in options else None
            meaning = f"{about['help']} {about['more']}" if about else written[name]
            usual = options[name].default if about else None
            shown = "" if usual in (None, (), MISSING) else f", default {usual!r}"
            kind = kind.removesuffix(" | None")
            if kind == "Model":
                kind, shown = f"Literal{list(checks.MODELS)} or MarginModel", ""
            lines.append(f"{name} : {kind}{shown}")
            lines += ["    " + line for line in textwrap.wrap(" ".join(meaning.split()), width - 4)]
    start, end = section.span() if section else (text.index("\n\nReturns\n"),) * 2
    return text[:start] + "\n".join(lines) + text[end:]


def synced(module):
    """Return a module's source as it should be, apart from formatting."""
    source = Path(sys.modules[module].__file__).read_text("utf-8")
    lines, tree = source.splitlines(keepends=True), ast.parse(source)
    scopes = [("", tree)] + [(f"{n.name}.", n) for n in tree.body if isinstance(n, ast.ClassDef)]
    found = [
        (node, {option.name: option for option in TAKEN[module, prefix + node.name]})
        for prefix, scope in scopes
        for node in scope.body
        if isinstance(node, ast.FunctionDef) and (module, prefix + node.name) in TAKEN
    ]
    for node, options in sorted(found, key=lambda pair: -pair[0].lineno):
        arguments, n_positional = signature(node, options)
        parts = [
            name + (f": {kind}" if kind else "") + (f" = {default}" if default else "")
            for name, (kind, default) in arguments.items()
        ]
        parts.insert(n_positional, "*")
        head = f"def {node.name}({', '.join(parts)}) -> {ast.unparse(node.returns)}:\n"
        text = docstring(node, options, arguments, 96 - node.col_offset)
        block = head + textwrap.indent(f'"""{text}\n"""\n', "    ")
        lines[node.lineno - 1 : node.body[0].end_lineno] = [
            textwrap.indent(block, " " * node.col_offset)
        ]
    return "".join(lines)


def modules():
    for name in poolreg.__all__:  # some load on first use
        getattr(poolreg, name)
    return sorted({module for module, _ in TAKEN})


if __name__ == "__main__":
    paths = {module: sys.modules[module].__file__ for module in modules()}
    for module, path in paths.items():
        Path(path).write_text(synced(module), "utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", *paths.values()], check=True)
