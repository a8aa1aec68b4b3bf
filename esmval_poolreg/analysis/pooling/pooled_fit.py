"""From data to a fitted pool, and from that to its Dataset."""

from dataclasses import replace
from typing import Any

import xarray as xr

from esmval_poolreg.analysis.attribution.apply import on_selection, settled_for
from esmval_poolreg.analysis.pooling.assumptions import check_assumptions
from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import Question
from esmval_poolreg.analysis.settling import OF_THE_MODEL, require_model
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.time.needed import EVERYTHING, Needs
from esmval_poolreg.findings.finding import findings_of
from esmval_poolreg.options.analysis import FitOptions
from esmval_poolreg.options.origins import Origin, layer

_OF_A_FIT = ("n_resamples", "seed", "pooling", "shape_prior", "independent", "interval", "accept")


def fit_pool(data: Any, options: FitOptions, selection: Region | None = None) -> Pool:
    """Fit the data, or the selection's pool in it. What is not given is inherited."""
    options = settled_for(data, options, selection)
    if selection is not None:
        data, options, _ = on_selection(data, options, selection)
    return check_assumptions(Pool.of(panel_with_target(data, options), options))


def restore_pool(dataset: xr.Dataset, model: Any) -> Pool:
    """Fit a saved fit's data again, with its settings and its warnings."""
    question = Question.of(dataset, model and FitOptions.check("model", model))
    saved = question.handed_on(Origin.SELECTION, (*OF_THE_MODEL, *_OF_A_FIT))
    target = layer(Origin.SELECTION, {"target": [str(dataset.attrs["reference"])]})
    options = FitOptions.settle(saved, target)
    require_model(options, question.lacking_model)
    pool = Pool.of(Panel.restore(dataset), options)
    pool.record.notes[:] = findings_of(dataset.attrs)
    return pool


def panel_with_target(
    data: Any, options: FitOptions, needed_until: int | None = None, needs: Needs = EVERYTHING
) -> Panel:
    """Load the chosen locations. The target belongs to the pool even if they leave it out."""
    if options.locations is not None and options.target is not None:
        options = replace(options, locations=options.locations + options.target)
    return Panel.of(data, options, needed_until, needs=needs)


def fit_dataset(pool: Pool) -> xr.Dataset:
    fit, panel = pool.fit, pool.panel
    variables = pool.variables()
    described = {"long_name": "effective number of independent locations"}
    variables["effective_locations"] = (), fit.effective_locations, described
    if (local := fit.margins.local) and pool.options.pooling == "full":
        mu = panel.sign * fit.margins.gev(fit.parameters, 0.0 * panel.c[:1]).centre[:, 0]
        reference = mu[pool.reference]
        values = mu / reference if local == "factor" else mu - reference
        variables[local] = "location", values, {"long_name": f"{local} from the reference location"}
    coordinates = panel.locations.coordinates()
    return xr.Dataset(variables | panel.variables(), coordinates, pool.attributes("fit"))
