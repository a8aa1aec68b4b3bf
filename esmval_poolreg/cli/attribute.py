"""The command that attributes an event in observations and models."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from esmval_poolreg.cli import flags
from esmval_poolreg.cli.cluster import cluster_flags, join_cluster
from esmval_poolreg.cli.saved_settings import Repeatable, Settings
from esmval_poolreg.errors import OptionError
from esmval_poolreg.options.analysis import ProtocolOptions


@click.command(cls=Repeatable)
@flags.output_option
@flags.selection_option
@flags.named_files("observations", "Further observations, with the same covariate.", "ERA5=era5.nc")
@flags.named_files("simulation", "A climate model; repeat a name for its members.", "CanESM2=pr.nc")
@flags.named_files("simulation-gmst", "A model's own GMST or global tas.", "CanESM2=tas.nc")
@flags.named_files(
    "simulation-covariate",
    "A model's own further covariate, named MODEL:NAME.",
    "CanESM2:nao=nao.dat",
)
@cluster_flags
@flags.analysis_flags(ProtocolOptions)
def attribute(
    files: tuple[str, ...],
    output: Path,
    table: str | None,
    selection: str | None,
    observations: dict[str, list[str]],
    simulation: dict[str, list[str]],
    simulation_gmst: dict[str, list[str]],
    simulation_covariate: dict[str, list[str]],
    **chosen: Any,
) -> None:
    """Attribute an event in observations and climate models, and combine the results.

    FILE holds the observations that define the event. Writes synthesis.nc, synthesis.csv,
    res-all.csv (in rwwa's layout), each dataset's result, plots and report.html.

    \b
    Example:
      poolreg attribute eobs.nc --selection results/selection.nc --covariate gistemp \\
        --event-year 2021 --simulation "cmip6/pr_{model}_{member}_*.nc" \\
        --simulation-gmst "cmip6/tas_{model}_{member}_*.nc" --output attribution
    """
    import dask

    from esmval_poolreg.analysis.dask_jobs import MAY_FORK
    from esmval_poolreg.analysis.protocol.run import run_study
    from esmval_poolreg.analysis.protocol.sources import gather
    from esmval_poolreg.analysis.protocol.variants import plan_study
    from esmval_poolreg.results.files import write_synthesis
    from esmval_poolreg.results.selection import Selection, optional_region
    from esmval_poolreg.results.synthesis import Synthesis

    join_cluster(chosen)
    given = flags.stated(chosen) | {"location_table": table}
    covariates: dict[str, dict[str, list[str]]] = {"gmst": simulation_gmst}
    for key, paths in simulation_covariate.items():
        model, _, name = key.rpartition(":")
        if not name:
            raise OptionError("Name each --simulation-covariate: MODEL:NAME=FILE, or NAME=PATTERN.")
        covariates.setdefault(name, {})[model] = paths
    observed = [(given.get("name") or "", files), *observations.items()]
    sources = partial(gather, observed, simulation, given.get("covariate"), covariates)
    selected = None if selection is None else Selection.open(selection)
    study = plan_study(sources, given, optional_region(selected), Settings.current().findings())
    with (
        flags.output_folder(output, [step.source.name for step in study.plans[0].steps]) as folders,
        dask.config.set({MAY_FORK: True}),
    ):
        synthesis = Synthesis(*run_study(study), selected)
        click.echo(synthesis)
        write_synthesis(synthesis, folders)
    click.echo(f"\nReport: {output / 'report.html'}")
