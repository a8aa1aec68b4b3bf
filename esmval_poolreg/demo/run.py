"""The demo: synthetic data, the demo recipe, and the results beside the truth."""

from pathlib import Path

import click
import pandas as pd

from esmval_poolreg.demo import datasets, world
from esmval_poolreg.demo.offline_run import run_offline
from esmval_poolreg.diagnostics import launcher
from esmval_poolreg.output.tables import location_table, rounded
from esmval_poolreg.results.selection import Selection
from esmval_poolreg.results.synthesis import Synthesis


def run_demo(output: Path) -> None:
    click.echo(f"Writing synthetic CMOR files to {output / 'data'}")
    datasets.write_data(output / "data")
    click.echo("Next: select the region, attribute the event in each dataset, and draw reports.")
    if launcher.has_esmvalcore():
        click.echo(
            f"Running {datasets.RECIPE} through ESMValCore (log: {output / 'esmvalcore.log'})"
        )
        session = run_offline(datasets.RECIPE, output / "data", output)
    else:
        click.echo(
            "ESMValCore (Python 3.12+) is not installed: running the same analysis directly."
        )
        session = datasets.run_directly(output / "data", output / "runs" / "direct")
    work = session / "work" / "pooling"
    click.echo(f"\n{_beside_truth(Selection.open(work / 'select' / 'selection.nc'))}\n")
    synthesis = Synthesis.open(work / "attribute" / "synthesis.nc")
    result = synthesis.to_dataset()
    ratio, change = datasets.true_changes(
        float(result["return_period"][0, 0]), result.attrs["warming"]
    )
    click.echo(f"{synthesis}\n")
    click.echo(f"The truth: probability ratio {ratio:.2f}, intensity change {change:.1f} %.\n")
    click.echo(f"Report on the pool: {work / 'select' / 'report.html'}")
    click.echo(f"Report: {work / 'attribute' / 'report.html'}")


def _beside_truth(selection: Selection) -> str:
    table = location_table(selection.to_dataset())
    factors = table["location"].map(world.DEVIATING)
    truth = ["like the target" if pd.isna(f) else f"{f:g} times the target" for f in factors]
    shown = rounded(table[["location", "status", "p_adjusted"]]).assign(truth=truth)
    return str(shown.rename(columns={"location": "tile"}).to_string(index=False))
