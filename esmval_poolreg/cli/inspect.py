"""The command that shows what was understood of an input."""

from typing import Any

import click

from esmval_poolreg.cli import flags
from esmval_poolreg.cli.flag_groups import GroupedCommand
from esmval_poolreg.options.data import BlockOptions, FileOptions


@click.command("inspect", cls=GroupedCommand)
@flags.input_flags(BlockOptions)
def inspect_files(files: tuple[str, ...], table: str | None, **chosen: Any) -> None:
    """Say what was understood of the files, without fitting anything.

    Shows a table's layout as flags that state it, each variable with its units and the evidence,
    each place's minimum, median and record, the years and gaps, the findings and the first
    maxima. The exit status is 2 if no variable can be used.

    \b
    Example:
      poolreg inspect stations.csv --season JJA
    """
    from esmval_poolreg.results.inspection import inspection

    given = {name: value for name, value in chosen.items() if value not in (None, ())}
    spelling = {name: given.pop(name, None) for name in FileOptions.names()}
    for paragraph in inspection(files, table, spelling, BlockOptions.create(given)):
        click.echo(f"{paragraph}\n")
