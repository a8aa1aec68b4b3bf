"""The poolreg command."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from esmval_poolreg import __version__
from esmval_poolreg.cli import analyses, attribute, study, synthesize
from esmval_poolreg.cli.inspect import inspect_files
from esmval_poolreg.cli.stopping import stopping_cleanly
from esmval_poolreg.errors import PoolregWarning
from esmval_poolreg.machine import plain_message


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print the package's own warnings as a result's are printed, without a line of code."""
    usual = warnings.showwarning

    def show(message: Warning | str, *arguments: Any, **keywords: Any) -> None:
        if isinstance(message, PoolregWarning):
            click.echo(f"Warning: {message} [{message.code}]", err=True)
        else:
            usual(message, *arguments, **keywords)

    warnings.showwarning = show  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = usual


class _Poolreg(click.Group):
    """Turns bad input, or a fault of the machine, into one message and exit status 2."""

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        # On Windows, click would turn a pattern into several words before we see it.
        return super().main(*arguments, **{"windows_expand_args": False, **keywords})

    def invoke(self, ctx: click.Context) -> Any:
        atexit.register(gc.freeze)  # Collecting everything on the way out would take a second,
        gc.set_threshold(50_000)  # and collecting during imports, half a second.
        if isinstance(sys.stdout, io.TextIOWrapper):  # A label must not crash a narrow locale.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with stopping_cleanly(), _plain_warnings():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except Exception as error:
            if (message := plain_message(error)) is None:
                raise
            click.echo(f"Error: {message}", err=True)
        ctx.exit(2)


@click.group(cls=_Poolreg, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="poolreg")
def main() -> None:
    """Select regions for pooling extremes, and attribute events to warming.

    Start with: poolreg demo
    """


for _command in (
    *analyses.COMMANDS,
    attribute.attribute,
    synthesize.synthesize,
    study.study,
    inspect_files,
):
    main.add_command(_command)


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("recipe")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def run(recipe: str, arguments: tuple[str, ...]) -> None:
    """Run a recipe, yours or a shipped one, through ESMValCore.

    It checks the recipe first, and ends with the results. ARGUMENTS go to `esmvaltool run`.

    Example: poolreg run recipe_poolreg_sample_data.yml --config_dir=config
    """
    from esmval_poolreg.diagnostics.launch.launcher import run_recipe

    sys.exit(run_recipe(recipe, arguments))


@main.command(context_settings={"ignore_unknown_options": True})
@click.argument("recipe")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def check(recipe: str, arguments: tuple[str, ...]) -> None:
    """List a recipe's mistakes without running it. `poolreg run` does this first.

    ARGUMENTS are those of `esmvaltool run`, of which --config_dir and --auxiliary_data_dir count.

    Example: poolreg check recipe_poolreg_flood_2021.yml
    """
    from esmval_poolreg.diagnostics.checks.preflight import check_recipe
    from esmval_poolreg.diagnostics.recipes import locate

    path = locate(recipe)
    for line in check_recipe(path, arguments):
        click.echo(line)
    click.echo(f"{path.name} shows no error. Its datasets' files were not looked at.")


@main.command()
@click.argument("recipe", required=False)
@click.option(
    "--output",
    default=".",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the copy. Default: the current one. Example: --output recipes",
)
def recipes(recipe: str | None, output: Path) -> None:
    """List the shipped recipes, or copy one out for a stock `esmvaltool run`.

    Example: poolreg recipes recipe_poolreg_demo.yml
    """
    from esmval_poolreg.diagnostics import recipes as shipped

    click.echo(shipped.describe() if recipe is None else shipped.copy(recipe, output))


@main.command()
@click.option(
    "--output",
    default="poolreg_demo",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the data and results. Default: poolreg_demo. Example: --output demo",
)
def demo(output: Path) -> None:
    """Run the whole analysis offline, on synthetic data whose truth is known.

    Example: poolreg demo --output demo
    """
    from esmval_poolreg.demo.run import run_demo

    run_demo(output.expanduser().resolve())
