"""The commands that analyse files."""

from pathlib import Path
from typing import Any

import click

from esmval_poolreg.cli import flags
from esmval_poolreg.cli.cluster import cluster_flags, join_cluster
from esmval_poolreg.cli.saved_settings import Repeatable
from esmval_poolreg.options.analysis import (
    HomogeneityOptions,
    PoolingMapOptions,
    ReturnTableOptions,
    SelectOptions,
)


@click.command(cls=Repeatable)
@flags.output_option
@flags.analysis_flags(SelectOptions)
def select(files: tuple[str, ...], output: Path, table: str | None, **chosen: Any) -> None:
    """Select the locations that may be pooled with a target.

    FILE holds daily values or block maxima: NetCDF, Zarr or a table. Writes selection.nc,
    selection.csv, comparison.csv, a map and report.html.

    \b
    Example:
      poolreg select maxima.csv --locations stations.csv --target S01 \\
        --covariate gistemp --output results
    """
    data, given = flags.load(files, table, chosen)
    options = SelectOptions.create(given)
    from esmval_poolreg.analysis.homogeneity.select import select as select_region
    from esmval_poolreg.output.text.wording import warning_line
    from esmval_poolreg.results.files import write_selection
    from esmval_poolreg.results.selection import Selection

    with flags.output_folder(output) as folders:
        selection = Selection(select_region(data(), options), options.model)
        click.echo(selection)
        for warning in write_selection(selection, folders):
            click.echo(f"\n{warning_line(warning)}")
    click.echo(f"\nReport: {output / 'report.html'}")


@click.command(cls=Repeatable)
@flags.output_option
@flags.analysis_flags(HomogeneityOptions)
def test(files: tuple[str, ...], output: Path, table: str | None, **chosen: Any) -> None:
    """Test one hypothesis on a whole set of locations.

    Writes test.nc.

    \b
    Example:
      poolreg test maxima.csv --locations stations.csv --only S01,S02,S04 \\
        --covariate gistemp --output results
    """
    data, given = flags.load(files, table, chosen)
    options = HomogeneityOptions.create(given)
    from esmval_poolreg.analysis.homogeneity.joint_test import test_homogeneity
    from esmval_poolreg.results.homogeneity_test import HomogeneityTest

    with flags.output_folder(output) as folders:
        result = test_homogeneity(data(), options)
        click.echo(HomogeneityTest(result))
        folders.result(result, "test", "A test of homogeneity.")


@click.command(cls=Repeatable)
@flags.output_option
@flags.selection_option
@flags.analysis_flags(ReturnTableOptions)
def fit(
    files: tuple[str, ...], output: Path, table: str | None, selection: str | None, **chosen: Any
) -> None:
    """Fit a pool, and report its return levels and periods, local and regional.

    Writes fit.nc, returns.csv and plots.

    \b
    Example:
      poolreg fit maxima.csv --locations stations.csv --covariate gistemp \\
        --selection results/selection.nc --periods 100 --levels 55 --output results
    """
    from esmval_poolreg.analysis.pooling.pooled_fit import fit_pool
    from esmval_poolreg.analysis.pooling.return_levels import tabulate
    from esmval_poolreg.output.tables import rounded
    from esmval_poolreg.results.files import write_fit
    from esmval_poolreg.results.fit import Fit
    from esmval_poolreg.results.selection import optional_region

    data, given = flags.load(files, table, chosen)
    options = ReturnTableOptions.create(given)
    with flags.output_folder(output) as folders:
        pool = fit_pool(data(), options, optional_region(selection))
        returns, result = tabulate(pool, options), Fit(pool)
        click.echo(f"{result}\n\n{rounded(returns).to_string(index=False)}")
        write_fit(result, returns, folders)


@click.command("map", cls=Repeatable)
@flags.output_option
@cluster_flags
@flags.analysis_flags(PoolingMapOptions)
def map_pools(files: tuple[str, ...], output: Path, table: str | None, **chosen: Any) -> None:
    """Take every location in turn as the target, and map its pool and return level.

    Writes pooling_map.nc, pooling_map.csv and maps.

    \b
    Example:
      poolreg map pr.nc --radius 150 --covariate gistemp --output map
    """
    from esmval_poolreg.analysis.homogeneity.pooling_map import pooling_map
    from esmval_poolreg.results.files import write_pooling_map
    from esmval_poolreg.results.pooling_map import PoolingMap

    join_cluster(chosen)
    data, given = flags.load(files, table, chosen)
    options = PoolingMapOptions.create(given)
    with flags.output_folder(output) as folders:
        result = PoolingMap(pooling_map(data(), options))
        click.echo(result)
        write_pooling_map(result, folders)


COMMANDS = (select, test, fit, map_pools)
