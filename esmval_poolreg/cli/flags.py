"""Command-line flags, made from the declared options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field
from pathlib import Path
from typing import Any, TypeVar

import click

from esmval_poolreg.analysis.protocol.patterns import has_facets
from esmval_poolreg.cli.input_files import named
from esmval_poolreg.cli.output.current import PLOT_FORMAT
from esmval_poolreg.cli.output.current import output_folder as output_folder
from esmval_poolreg.cli.saved_settings import Settings
from esmval_poolreg.data.forms.notes import notes_attribute, notes_of
from esmval_poolreg.errors import ConflictError, OptionError, UnknownNameError
from esmval_poolreg.options import checks
from esmval_poolreg.options.base import Options
from esmval_poolreg.options.data import AnomalyOptions, FileOptions
from esmval_poolreg.options.index import IndexOptions
from esmval_poolreg.options.per_dataset import check_per_dataset

Command = TypeVar("Command", bound=Callable[..., Any])
# Here --locations is the table of coordinates, so the choice of locations needs another name.
_RENAMED = {"locations": "only"}
_REPEATABLE = (
    *(checks.places, checks.codes, checks.sequence, checks.climates, checks.anything),
    *(check_per_dataset, checks.variants),
)
_KINDS: dict[checks.Check, str] = {
    checks.year: "YEAR",
    checks.years: "YEAR-YEAR",
    checks.dates: "DATE",
    checks.season: "MONTHS",
    checks.places: "NAME",
    checks.codes: "CODE",
    checks.words: "LIST",
    checks.path: "PATH",
    checks.table: "FILE",
}


def flags_for(options: type[Options]) -> Callable[[Command], Command]:
    """Add a flag for each option. Values stay text; the options' own checks read them."""

    def decorate(command: Command) -> Command:
        for item in reversed(options.declared().values()):
            flag = _RENAMED.get(item.name, item.name).replace("_", "-")
            text, example = item.metadata["help"], item.metadata["example"]
            if item.metadata["check"] is checks.flag:
                other = f"--no-{flag}" if item.default else f"--{flag}"
                text = f"{text} Example: {other}"
                add = click.option(f"--{flag}/--no-{flag}", item.name, default=None, help=text)
            else:
                repeats = item.metadata["check"] in _REPEATABLE
                text += " May be repeated." if repeats else ""
                text += (
                    ""
                    if item.default in (None, (), MISSING)
                    else f" Default: {_shown(item.default)}."
                )
                add = click.option(
                    f"--{flag}",
                    item.name,
                    multiple=repeats,
                    required=item.default is MISSING,
                    metavar=_metavar(item),
                    help=f"{text} Example: --{flag} {example}",
                )
            command = add(command)
        return command

    return decorate


def _metavar(option: Field[Any]) -> str:
    """Show a flag's choices, or else the kind of value that it takes."""
    check = option.metadata["check"]
    if isinstance(check, checks.Choice):
        return f"[{'|'.join(check.choices)}]"
    if check is checks.model:
        return f"[{'|'.join(checks.MODELS)}|FILE:NAME]"
    if check in _KINDS:
        return _KINDS[check]
    if option.type in (int, float, int | None, float | None):
        return "NUMBER"
    return "TEXT"


def _shown(default: Any) -> str:
    if isinstance(default, tuple):
        return ("/" if isinstance(default[0], tuple) else ",").join(map(_shown, default))
    return f"{default:g}" if isinstance(default, float) else str(default)


def analysis_flags(options: type[Options]) -> Callable[[Command], Command]:
    """Add the options for reading GMST too."""
    return lambda command: input_flags(options)(flags_for(AnomalyOptions)(_index_option(command)))


def input_flags(options: type[Options]) -> Callable[[Command], Command]:
    """Add the files, some options, and those for reading tables."""
    return lambda command: _files_argument(
        _locations_option(flags_for(options)(flags_for(FileOptions)(command)))
    )


def stated(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that the user set, with the covariates by name."""
    chosen = {name: value for name, value in flags.items() if value not in (None, ())}
    covariates: dict[str, Any] = _covariates(chosen.pop("covariate", ()))
    try:
        indices = checks.named_settings(chosen.pop("index", {}))
    except checks.Invalid:
        raise OptionError("Write --index as in enso:season=DJF,lag=1.") from None
    for name, steps in indices.items():
        if name not in list(covariates)[1:]:
            raise UnknownNameError(
                f"--index names {name!r}, which is no further covariate. Add --covariate "
                f"{name}=FILE after that of GMST."
            )
        IndexOptions.create(steps)
        covariates[name] = {"source": covariates[name], "season": "annual", **steps}
    return chosen | ({"covariate": covariates} if covariates else {})


def load(
    files: Sequence[str], table: str | None, flags: Mapping[str, Any]
) -> tuple[Callable[[], Any], dict[str, Any]]:
    """Return a function that opens the data, and the analysis' options that the user set."""
    chosen = stated(flags)
    spelling, anomalies = (
        {name: chosen.pop(name) for name in kind.names() if name in chosen}
        for kind in (FileOptions, AnomalyOptions)
    )
    if "covariate" in chosen:
        name, source = next(iter(chosen["covariate"].items()))
        chosen["covariate"][name] = {"source": source, **anomalies}
    elif anomalies:
        raise ConflictError(f"--{next(iter(anomalies))} is for GMST. Add --covariate, or drop it.")

    def open_data() -> Any:
        from esmval_poolreg.data.reading.files import read

        data = read(files, table, **spelling)
        return data.assign_attrs(notes_attribute(notes_of(data) + Settings.current().findings()))

    return open_data, chosen


def output_option(command: Command) -> Command:
    """Add the folder, and the format of its plots, which `output_folder` reads."""

    def remember(context: click.Context, _flag: click.Parameter, value: str) -> None:
        context.meta[PLOT_FORMAT] = value

    plot_format = click.option(
        "--plot-format",
        type=click.Choice(["png", "pdf", "svg", "none"]),
        default="png",
        expose_value=False,
        callback=remember,
        help="The format of plot files; none draws nothing, and is fastest. Default: png. "
        "Example: --plot-format pdf",
    )
    return _output_option(plot_format(command))


def named_files(flag: str, text: str, example: str) -> Callable[[Command], Command]:
    """Add a repeatable flag NAME=FILE, whose value is the list of files for each name."""

    def group(_context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> Any:
        files: dict[str, list[str]] = {}
        for name, source in map(named, texts):
            files.setdefault(name or ("" if has_facets(source) else Path(source).stem), []).append(
                source
            )
        return files

    text += " In a pattern, * joins files along time, and {facets} tell datasets apart."
    text += f" Example: --{flag} {example}"
    return click.option(f"--{flag}", multiple=True, metavar="NAME=FILE", callback=group, help=text)


def _covariates(texts: tuple[str, ...]) -> dict[str, str]:
    pairs = [named(text) for text in texts]
    covariates = {name or "gmst": source for name, source in pairs}
    if len(covariates) < len(pairs):
        raise OptionError("Name each further covariate, as in --covariate enso=nino34.csv.")
    return {"gmst": covariates["gmst"]} | covariates if "gmst" in covariates else covariates


_files_argument = click.argument("files", nargs=-1, required=True, metavar="FILE...")
_index_option = click.option(
    "--index",
    multiple=True,
    metavar="NAME:STEPS",
    help="Make a further covariate from its monthly series, in models too. The steps are season, "
    "lag, standardize, detrend and baseline. Example: --index enso:season=DJF,lag=1",
)
_locations_option = click.option(
    "--locations",
    "table",
    metavar="TABLE",
    help="A table of each location's label and lat, lon or x, y. Example: --locations stations.csv",
)
selection_option = click.option(
    "--selection",
    metavar="FILE",
    help="Use the pool, blocks and model of a saved selection. Example: --selection selection.nc",
)
_output_option = click.option(
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results. Example: --output results",
)
