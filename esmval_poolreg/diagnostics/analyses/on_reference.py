"""The diagnostics that work on the reference dataset."""

from dataclasses import replace
from typing import Any

from esmval_poolreg.analysis.homogeneity.joint_test import test_homogeneity
from esmval_poolreg.analysis.homogeneity.pooling_map import pooling_map
from esmval_poolreg.analysis.homogeneity.select import select
from esmval_poolreg.analysis.pooling.pooled_fit import fit_pool
from esmval_poolreg.analysis.pooling.return_levels import tabulate
from esmval_poolreg.data.covariates.names import named_covariates
from esmval_poolreg.diagnostics.inputs.covariates import Finder, sources
from esmval_poolreg.diagnostics.inputs.datasets import Inputs, filenames
from esmval_poolreg.diagnostics.inputs.preprocessed import open_members
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.settings import (
    FitSettings,
    HomogeneitySettings,
    MapSettings,
    SelectSettings,
)
from esmval_poolreg.options.analysis import PoolingMapOptions
from esmval_poolreg.results.files import write_fit, write_pooling_map, write_selection
from esmval_poolreg.results.fit import Fit
from esmval_poolreg.results.pooling_map import PoolingMap
from esmval_poolreg.results.selection import Selection, region_of


def select_region(diagnostic: Diagnostic) -> None:
    data, options, files = _load(diagnostic, SelectSettings.create(diagnostic.settings))
    result = select(data, options)
    selection = Selection(result, options.model)
    findings = write_selection(selection, diagnostic.folders)
    diagnostic.record(files)
    if options.pooling_map is not None:
        survey = PoolingMapOptions.within(options, options.pooling_map)
        findings += _map(diagnostic, data, survey, files).findings
    diagnostic.conclude(result, findings)


def map_pools(diagnostic: Diagnostic) -> None:
    data, options, files = _load(diagnostic, MapSettings.create(diagnostic.settings))
    diagnostic.conclude(_map(diagnostic, data, options, files).to_dataset())


def check_homogeneity(diagnostic: Diagnostic) -> None:
    data, options, files = _load(diagnostic, HomogeneitySettings.create(diagnostic.settings))
    result = test_homogeneity(data, options)
    diagnostic.folders.result(result, "test", "A test of homogeneity, with its null distribution.")
    diagnostic.record(files)
    diagnostic.conclude(result)


def fit_region(diagnostic: Diagnostic) -> None:
    """With a selection as its ancestor, fit that pool in the way that it was selected."""
    selections = diagnostic.ancestor_selections()
    data, options, files = _load(diagnostic, FitSettings.create(diagnostic.settings))
    pool = fit_pool(data, options, region_of(selections[0]) if selections else None)
    returns, fit = tabulate(pool, options), Fit(pool)
    write_fit(fit, returns, diagnostic.folders)
    diagnostic.record([*files, *selections])
    diagnostic.conclude(fit.to_dataset())


def _map(
    diagnostic: Diagnostic, data: Any, options: PoolingMapOptions, files: list[str]
) -> PoolingMap:
    result = PoolingMap(pooling_map(data, options))
    write_pooling_map(result, diagnostic.folders)
    diagnostic.record(files, "geo")
    return result


def _load(diagnostic: Diagnostic, settings: Any) -> tuple[Any, Any, list[str]]:
    """Return the reference data, the options for it, and the files behind both."""
    inputs = Inputs.of(diagnostic, settings.variable, sources(vars(settings)))
    name = inputs.reference(settings.reference_dataset)
    finder, named = Finder(diagnostic), named_covariates(settings.covariate)
    members = finder.usable(name, inputs.datasets[name], named)
    options = replace(
        settings,
        variable=members[0]["short_name"],
        covariate=finder.find(name, members, named),
        reference_dataset=name,
    )
    notes = diagnostic.unused_selections() + inputs.notes + finder.notes
    return open_members(diagnostic, members, notes), options, filenames(members) + finder.files
