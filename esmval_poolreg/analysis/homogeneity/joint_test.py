"""One test of homogeneity on a whole set of locations."""

from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis import usable_locations as site_checks
from esmval_poolreg.analysis.margin_models import build_margins, model_attributes
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.settling import settled
from esmval_poolreg.data.inherited import Applied
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import TooLittleDataError, listing
from esmval_poolreg.options.analysis import HomogeneityOptions
from esmval_poolreg.options.base import DEFAULT_RESAMPLES
from esmval_poolreg.stats.homogeneity.subset_tests import run_tests
from esmval_poolreg.stats.tasks import Resampling


def test_homogeneity(data: Any, options: HomogeneityOptions) -> xr.Dataset:
    """What is not given comes from the selection that was applied to the data, if any was."""
    options = settled(options, applied=Applied.on(data, options.variable))
    return test_panel(Panel.of(data, options), options)


def test_panel(panel: Panel, options: HomogeneityOptions) -> xr.Dataset:
    """Test all locations of a panel at once. If the user named them, each must be usable."""
    record = Record.after(panel.notes, options)
    with_data = np.isfinite(panel.values).any(axis=1)
    site_checks.check_subset_size(int(with_data.sum()), len(panel.years), options)
    margins = build_margins(panel, options, record)
    required = np.arange(0 if options.locations is None else len(panel.values))
    screened = site_checks.screen(panel, margins, options, required, "location")
    site_checks.warn_about_left_out(panel, screened.problems, record)
    if len(screened.rows) < 2:
        raise TooLittleDataError(
            f"A test needs two usable locations or more, but has: {listing(screened.sites.names)}."
        )
    n_resamples = options.n_resamples or DEFAULT_RESAMPLES
    resampling = Resampling(n_resamples, options.seed, options.threads, options.progress)
    everything = [np.arange(len(screened.rows))]
    (outcome,) = run_tests(
        screened.sites, everything, options.bootstrap, resampling, keep_null=True
    )
    if outcome.problem:
        raise TooLittleDataError(
            f"These locations cannot be tested together ({outcome.problem}). Some may be near "
            "copies of others, or share too few years. Leave those out, or test pairs with select."
        )
    site_checks.warn_about_tests(screened.sites, [outcome], n_resamples, record)
    variables: dict[str, Any] = {
        name: ((), getattr(outcome, name), {"long_name": text})
        for name, text in site_checks.TEST_VARIABLES.items()
    }
    described = {"long_name": "Wald statistic of the bootstrap replicates"}
    variables["null_distribution"] = "replicate", outcome.null_distribution, described
    attributes = record.attributes(
        "test",
        options,
        panel.description,
        **model_attributes(panel, margins, options),
        **site_checks.dependence_attributes(screened.sites, options)
        | {"dependence_model": outcome.dependence},
        n_resamples=n_resamples,
    )
    locations = panel.locations.take(np.sort(screened.rows))
    return xr.Dataset(variables, locations.coordinates(), attributes)
